"""Runs a scenario without and with a change, on the same seeds."""

import dataclasses
import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from evsched_mpi.congestion.own_rule import Pricing, name_of_rule
from evsched_mpi.model.limits import MAX_TRIPS
from evsched_mpi.parallel.held import Held
from evsched_mpi.parallel.world import World
from evsched_mpi.preflight import check_outputs
from evsched_mpi.prepare.preparation import catalogue_of
from evsched_mpi.scenario import Scenario
from evsched_mpi.scenario.loading import Overrides, load_scenario
from evsched_mpi.studies.gaps.rule import GapRule
from evsched_mpi.studies.teams import forget_inputs, inputs_of, run_quietly, share_out
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.log import Log
from evsched_mpi.support.wording import counted

if TYPE_CHECKING:
    from evsched_mpi.studies.comparing.figures import Comparison

COMPARED_FILES = ("before.h5", "after.h5", "changes.csv", "report.html")


class Pair(NamedTuple):
    before: Scenario
    after: Scenario


class _Replicate(NamedTuple):
    scenario: Scenario  # Its output is the result, which may be there already.
    is_done: bool
    figures: Path
    rule: GapRule
    pricing: Pricing | None


def load_pair(
    path: Path | None, common: Overrides, changed: Overrides, is_priced: bool = False
) -> Pair:
    """A seed among the changes is for both."""
    common = list(common)
    before, after = load_scenario(path, common), load_scenario(path, [*common, *changed])
    before = dataclasses.replace(before, seed=after.seed, output=after.output)
    if before == after and not is_priced:
        raise InputError(
            "compare has nothing to compare: the settings change no key of the scenario. "
            "Give one that does, such as --set demand.ev_growth=3."
        )
    return Pair(before, after)


def run_comparison(
    world: World,
    pair: Pair,
    n_seeds: int,
    folder: Path | None,
    protected: list[Path],
    log: Log,
    pricing: Pricing | None = None,
) -> Held["Comparison"]:
    """Every rank calls this. The first seed's results are kept in `folder`, if there is one.

    Rank 0's `pricing` rule is for the changed side.
    """
    files = [folder / name for name in COMPARED_FILES] if folder else []

    def checked() -> int:
        forget_inputs()
        # With one team for all the runs, it is rank 0 that calls the rule.
        notes, most_trips = dict[str, None](), MAX_TRIPS if name_of_rule(pricing, pair.after) else 1
        for scenario in pair[::-1]:
            check_outputs(files or [scenario.output], scenario, protected)
            notes |= dict.fromkeys((inputs := inputs_of(scenario)).notes)
            catalogue = catalogue_of(inputs, scenario)
            most_trips = max(most_trips, catalogue.n_trips_with_an_end_in_area)
        log.note(*notes)
        return most_trips

    most_trips = world.on_root(checked)
    first = (files[0], files[1]) if files else None
    return replicated(world, pair, n_seeds, most_trips, log, first=first, pricing=pricing)


def replicated(
    world: World,
    pair: Pair,
    n_seeds: int,
    most_trips: int,
    log: Log,
    *,
    first: tuple[Path, Path] | None,
    first_is_done: bool = False,
    rule: GapRule | None = None,
    pricing: Pricing | None = None,
) -> Held["Comparison"]:
    """Seeds go up from the scenario's. Results other than the `first` seed's are not kept."""
    seeds = [pair.before.seed + number for number in range(n_seeds)]
    log.say(f"Comparing the two on {counted(n_seeds, 'seed')}")
    with _scratch_folder(world, (first[0] if first else pair.before.output).parent) as scratch:
        sides: list[list[_Replicate]] = [[], []]
        for side, scenario in enumerate(pair):
            for seed in seeds:
                output = scratch / f"{seed}-{side}.h5"
                kept = first[side] if first and seed == seeds[0] else None
                seeded = dataclasses.replace(scenario, seed=seed, output=kept or output)
                is_done, figures = first_is_done and bool(kept), output.with_suffix(".json")
                run = _Replicate(seeded, is_done, figures, rule or GapRule(), (None, pricing)[side])
                sides[side].append(run)
        share_out(world, [*sides[0], *sides[1]], most_trips, _carry_out, log, "Run")
        forget_inputs()

        def compared() -> "Comparison":
            from evsched_mpi.studies.comparing.figures import comparison_of

            pairs = list(zip(*sides, strict=True))
            figures = [[json.loads(run.figures.read_text()) for run in each] for each in pairs]
            results = [(old.scenario.output, new.scenario.output) for old, new in pairs]
            return comparison_of(results, figures, seeds)

        return Held(world, compared)


def _carry_out(team: World, run: _Replicate) -> None:
    if not run.is_done:
        inputs = Held(team, lambda: inputs_of(run.scenario))
        run_quietly(run.scenario, inputs, run.scenario.output, run.pricing)
    if team.is_root:
        from evsched_mpi.studies.comparing.figures import figures_of

        run.figures.write_text(json.dumps(figures_of(run.scenario.output, run.rule)))


@contextmanager
def _scratch_folder(world: World, parent: Path) -> Iterator[Path]:
    """On the output's disk, which every rank can see."""

    def made() -> Path:
        parent.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(".partial", ".runs.", parent))

    folder = world.on_root(made)
    try:
        yield folder
    finally:
        if world.is_root:
            shutil.rmtree(folder, ignore_errors=True)
