"""Turns a scenario file and its overrides into a Scenario, or into all of its errors at once."""

import dataclasses
import json
from collections.abc import Iterable, Iterator
from operator import attrgetter
from pathlib import Path
from typing import Any

from evsched_mpi.scenario.conflicts import conflicts
from evsched_mpi.scenario.document import Entry, entry_of, read_document
from evsched_mpi.scenario.key_units import unit_advice
from evsched_mpi.scenario.presets import ONLY_EXACT, PRESETS
from evsched_mpi.scenario.schema import Scenario
from evsched_mpi.scenario.values import Converter, suggestion
from evsched_mpi.support.errors import Problems

Overrides = Iterable[tuple[str, Entry]]

_SECTIONS: dict[str, Any] = {
    field.name: field.default_factory
    for field in dataclasses.fields(Scenario)
    if not field.metadata
}
CONVERTERS: dict[str, Converter] = {
    prefix + field.name: field.metadata["convert"]
    for prefix, record in [("", Scenario), *((f"{name}.", s) for name, s in _SECTIONS.items())]
    for field in dataclasses.fields(record)
    if field.metadata
}


def load_scenario(path: Path | None, overrides: Overrides = ()) -> Scenario:
    """The scenario in `path` (or the default one), with dotted keys overridden."""
    problems = Problems()
    scenario = check_scenario(path, overrides, problems)
    problems.raise_if_any()
    return scenario


def scenario_from_dict(settings: dict[str, Any]) -> Scenario:
    """Undo `Scenario.as_dict`, as for the scenario that a result holds."""
    return load_scenario(None, entry_of(settings, "the stored scenario").value.items())


def check_scenario(path: Path | None, overrides: Overrides, problems: Problems) -> Scenario:
    """Like `load_scenario`, but a bad key goes to `problems` and keeps its default."""
    typed: dict[str, Entry] = {}
    document = read_document(path, problems) if path else {}
    for key, entry in _flatten(document.items(), problems):
        if key in typed:
            problems.add(f"{entry.place}: {key} is a duplicate of {typed[key].place}. Keep one.")
        typed[key] = entry
    typed.update(_flatten(overrides, problems))
    if (files := typed.get("stations.path")) and isinstance(files.value, list) and files.value:
        typed["stations.path"] = dataclasses.replace(files, value=files.value[0])
        typed["stations.later_paths"] = dataclasses.replace(files, value=files.value[1:])

    chosen: dict[str, Any] = {}
    for key, entry in typed.items():
        if entry.value is not None:
            chosen |= convert_entry(key, entry, CONVERTERS[key], problems)
        elif default_of(key) in (None, ()):
            chosen[key] = default_of(key)  # An empty key switches off what a preset switched on.
        else:
            problems.add(f"{entry.place}: {key} has no value. Give one, or remove the key.")
    scenario = _build(_implied_defaults(path, chosen) | chosen)

    for keys, cause in conflicts(scenario):
        given = [key for key in keys if key in typed]
        if all(key in chosen for key in given):  # Else the conflict may be with a stand-in default.
            problems.add(f"{typed[given[0]].place if given else path}: {cause}")
    return scenario


def sets_nothing(path: Path | None, overrides: Overrides) -> bool:
    """Whether the file or, without one, the overrides give no key but the output's name."""
    problems = Problems()
    entries = read_document(path, problems).items() if path else overrides
    return all(key == "output" for key, _ in _flatten(entries, problems))


def convert_entry(key: str, entry: Entry, convert: Converter, problems: Problems) -> dict[str, Any]:
    """`{key: value}`, or nothing and one more problem."""
    try:
        value = convert(entry.plain())
    except ValueError as error:
        typed = json.dumps(entry.plain(), ensure_ascii=False).replace('"', "")[:80]
        problems.add(f"{entry.place}: {key} cannot be {typed}. {error}")
        return {}
    return {key: _anchored(value, entry.folder)}


def _anchored(value: Any, folder: Path) -> Any:
    if isinstance(value, tuple):
        return tuple(_anchored(each, folder) for each in value)
    return (folder / value).resolve() if isinstance(value, Path) else value


def default_of(key: str) -> Any:
    return attrgetter(key)(Scenario())


def _flatten(entries: Overrides, problems: Problems) -> Iterator[tuple[str, Entry]]:
    for key, entry in entries:
        if key in CONVERTERS:
            yield key, entry
        elif key not in _SECTIONS:
            problems.add(f"{entry.place}: unknown key {key}. {_suggest_key(key)}")
        elif isinstance(entry.value, dict):
            yield from _flatten(((f"{key}.{k}", e) for k, e in entry.value.items()), problems)
        elif entry.value is not None:
            first = dataclasses.fields(_SECTIONS[key])[0].name
            problems.add(f"{entry.place}: {key} is a section. Write {key}: {{{first}: ...}}.")


def _suggest_key(key: str) -> str:
    section, _, name = key.rpartition(".")
    misplaced = [known for known in CONVERTERS if known.rpartition(".")[2] == name]
    if misplaced:
        return f"Did you mean {' or '.join(misplaced)}?"
    if advice := unit_advice(name, sorted(CONVERTERS, key=lambda k: not k.startswith(section))):
        return advice
    if section in _SECTIONS:
        return suggestion(name, (field.name for field in dataclasses.fields(_SECTIONS[section])))
    return suggestion(
        key, CONVERTERS if section else (f.name for f in dataclasses.fields(Scenario))
    )


def _implied_defaults(path: Path | None, chosen: dict[str, Any]) -> dict[str, Any]:
    """Defaults that follow from the file's name or from other keys."""
    implied: dict[str, Any] = dict(PRESETS[chosen.get("preset", "corrected")])
    if chosen.get("solver.method", "exact") != "exact":
        implied = {key: value for key, value in implied.items() if key not in ONLY_EXACT}
    if path:
        implied["output"] = path.absolute().parent / "results" / f"{path.stem}.h5"
    if chosen.get("stations.level") == "l2":
        key = "stations.l2_power_kw"
        implied["stations.power_kw"] = chosen.get(key, default_of(key))
    return implied


def _build(chosen: dict[str, Any]) -> Scenario:
    by_section: dict[str, dict[str, Any]] = {name: {} for name in ("", *_SECTIONS)}
    for key, value in chosen.items():
        section, _, name = key.rpartition(".")
        by_section[section][name] = value
    sections = {name: record(**by_section[name]) for name, record in _SECTIONS.items()}
    return Scenario(**by_section[""], **sections)


def dotted(settings: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """`Scenario.as_dict`, by dotted key."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= (
            dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(shown, value)) or "-"
    if isinstance(value, dict):
        return f"{{{'; '.join(f'{key}: {shown(each)}' for key, each in value.items())}}}"
    if isinstance(value, bool):
        return str(value).lower()
    return "-" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
