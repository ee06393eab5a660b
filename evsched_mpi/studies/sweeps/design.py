"""Reads a sweep file into the list of runs that it stands for."""

import dataclasses
import itertools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from evsched_mpi.scenario import Scenario, values
from evsched_mpi.scenario.document import Entry, entry_of, read_document
from evsched_mpi.scenario.loading import Overrides, check_scenario, convert_entry
from evsched_mpi.support.errors import InputError, Problems

MAX_RUNS = 100_000

_SETTINGS = {
    "scenario": values.path,
    "output": values.path,
    "replications": values.whole(1, MAX_RUNS),
    "design": values.choice("one-at-a-time", "grid"),
}
_SECTIONS = ("set", "vary")


class SweepRun(NamedTuple):
    parameter: str
    level: str
    replication: int
    scenario: Scenario


@dataclass(frozen=True)
class Sweep:
    base: Scenario
    runs: list[SweepRun]
    output: Path
    files: list[Path]  # The YAML files that it was read from.


class _Level(NamedTuple):
    parameter: str
    label: str
    overrides: list[tuple[str, Entry]]


def load_sweep(path: Path, overrides: Overrides = (), output: Path | None = None) -> Sweep:
    problems = Problems()
    document = read_document(path, problems)
    settings = _read_settings(document, problems)
    fixed = [*_section(document, "set", problems).items(), *overrides]
    axes = [_levels(*each, problems) for each in _section(document, "vary", problems).items()]
    if not axes:
        problems.add(f"{path}: nothing to vary. Add, say, vary: {{stations.power_kw: [50, 150]}}.")
    scenario_path, replications = settings.get("scenario"), settings.get("replications", 1)
    base = check_scenario(scenario_path, fixed, problems)
    problems.raise_if_any()

    is_grid = settings.get("design") == "grid"
    n_runs = replications * (math.prod if is_grid else sum)(map(len, axes))
    if n_runs > MAX_RUNS:
        raise InputError(
            f"{path}: {n_runs:,} runs, over the limit of {MAX_RUNS:,}. Use fewer levels."
        )
    runs = []
    for level in map(_combined, itertools.product(*axes)) if is_grid else itertools.chain(*axes):
        scenario = check_scenario(scenario_path, [*fixed, *level.overrides], problems)
        # Every level meets the same seeds, so that levels differ by less than their noise.
        seeded = (
            dataclasses.replace(scenario, seed=scenario.seed + n) for n in range(replications)
        )
        runs += [SweepRun(level.parameter, level.label, *each) for each in enumerate(seeded)]
    problems.raise_if_any()

    output = output or settings.get("output") or path.parent / "results" / f"{path.stem}.h5"
    if output.suffix.lower() == ".csv":
        raise InputError(f"{output}: name the sweep's .h5 file. The CSV is written beside it.")
    return Sweep(base, runs, output.absolute(), [path, scenario_path] if scenario_path else [path])


def _read_settings(document: dict[str, Entry], problems: Problems) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for key, entry in document.items():
        if key in _SETTINGS:
            settings |= convert_entry(key, entry, _SETTINGS[key], problems)
        elif key not in _SECTIONS:
            remedy = values.suggestion(key, [*_SETTINGS, *_SECTIONS])
            problems.add(f"{entry.place}: unknown key {key} in a sweep. {remedy}")
    return settings


def _section(document: dict[str, Entry], name: str, problems: Problems) -> dict[str, Entry]:
    entry = document.get(name)
    if entry and not isinstance(entry.value, dict | None):
        problems.add(f"{entry.place}: {name} takes scenario keys, such as {{demand.scale: ...}}.")
    return entry.value if entry and isinstance(entry.value, dict) else {}


def _levels(parameter: str, entry: Entry, problems: Problems) -> list[_Level]:
    keys = [key.strip() for key in parameter.split(",")]
    if not isinstance(entry.value, list) or not entry.value:
        problems.add(f"{entry.place}: give {parameter} a list of levels, such as [1, 2, 3].")
        return []
    levels: list[_Level] = []
    for level in entry.value:
        parts = level if len(keys) > 1 else [level]
        if not isinstance(parts, list) or len(parts) != len(keys):
            problems.add(
                f"{entry.place}: each level of {parameter} is a list of {len(keys)} values."
            )
            continue
        typed = [entry_of(part, entry.place, entry.folder) for part in parts]
        label = "–".join(map(str, level)) if isinstance(level, list) else str(level)
        if any(label == each.label for each in levels):
            problems.add(f"{entry.place}: {parameter} has the level {label} twice. Keep one.")
        levels.append(_Level(parameter, label, list(zip(keys, typed, strict=True))))
    return levels


def _combined(levels: tuple[_Level, ...]) -> _Level:
    parameters, labels, overrides = zip(*levels, strict=True)
    return _Level(" × ".join(parameters), ", ".join(labels), list(itertools.chain(*overrides)))
