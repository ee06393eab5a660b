"""Runs a scenario without and with a change, on the same seeds."""

import dataclasses
import json
from collections.abc import Callable, Sequence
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
from evsched_mpi.studies.gaps.rule import NEVI, GapRule
from evsched_mpi.studies.teams import reading_key, run_quietly, share_out
from evsched_mpi.studies.workspace import Workspace, kept_inputs, unchanged, workspace_for
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.log import Log
from evsched_mpi.support.wording import counted

if TYPE_CHECKING:
    from evsched_mpi.studies.comparing.figures import Comparison
    from evsched_mpi.studies.comparing.text import Findings

COMPARED_FILES = ("before.h5", "after.h5", "changes.csv", "report.html")


class Pair(NamedTuple):
    before: Scenario
    after: Scenario


class Side(NamedTuple):
    scenario: Scenario
    inputs: Path  # From `Workspace.keep`.


class _Replicate(NamedTuple):
    scenario: Scenario  # Its output is the result, which may be there already.
    inputs: Path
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
    write_report: Callable[["Findings", Path], None],
    pricing: Pricing | None = None,
) -> Held["Findings"]:
    """Every rank calls this. The report and the first seed's results go in `folder`, if any.

    Rank 0's `pricing` rule is for the changed side.
    """

    def checked() -> list[Path]:
        from evsched_mpi.sources.reading import input_files

        files = [folder / name for name in COMPARED_FILES] if folder else [pair.before.output]
        for scenario in pair:
            check_outputs(files, scenario, protected)
        return [*protected, *input_files(pair.before), *input_files(pair.after)]

    def read() -> tuple[list[Side], int]:
        from evsched_mpi.prepare.inputs import inputs_for

        # With one team for all the runs, it is rank 0 that calls the rule.
        notes, most_trips = dict[str, None](), MAX_TRIPS if name_of_rule(pricing, pair.after) else 1
        sides: list[Side] = []
        with unchanged(input_paths):
            for scenario in pair[::-1]:
                if not sides or reading_key(pair.before) != reading_key(pair.after):
                    kept = workspace.keep(inputs := inputs_for(scenario))
                notes |= dict.fromkeys(inputs.notes)
                catalogue = catalogue_of(inputs, scenario)
                most_trips = max(most_trips, catalogue.n_trips_with_an_end_in_area)
                sides.insert(0, Side(workspace.with_copies(scenario), kept))
        log.note(*notes)
        return sides, most_trips

    def concluded(comparison: "Comparison") -> "Findings":
        from evsched_mpi.studies.comparing.text import findings_of

        findings = findings_of(comparison, *pair)
        if folder:
            write_report(findings, workspace.outputs)
            log.note(*workspace.publish(folder, input_paths))
        return findings

    input_paths = world.on_root(checked)
    with world.entered_on_root(lambda: workspace_for(folder or pair.before.output)) as workspace:
        sides, most_trips = world.on_root(read)
        runs = replicated(world, workspace, sides, n_seeds, most_trips, log, NEVI, pricing)
        return runs.derive(concluded)


def replicated(
    world: World,
    workspace: Workspace,
    sides: Sequence[Side],
    n_seeds: int,
    most_trips: int,
    log: Log,
    rule: GapRule,
    pricing: Pricing | None = None,
    *,
    first_is_done: bool = False,
) -> Held["Comparison"]:
    """Seeds go up from the scenario's. The first seed's results are among the outputs."""
    seeds = [sides[0].scenario.seed + number for number in range(n_seeds)]
    log.say(f"Comparing the two on {counted(n_seeds, 'seed')}")
    runs = []
    for (scenario, inputs), name, own in zip(sides, COMPARED_FILES, (None, pricing), strict=False):
        for seed in seeds:
            scratch, is_first = workspace.root / f"{seed}-{name}", seed == seeds[0]
            output = workspace.outputs / name if is_first else scratch
            seeded = dataclasses.replace(scenario, seed=seed, output=output)
            figures = scratch.with_suffix(".json")
            runs.append(_Replicate(seeded, inputs, first_is_done and is_first, figures, rule, own))
    share_out(world, runs, most_trips, _carry_out, log, "Run")

    def compared() -> "Comparison":
        from evsched_mpi.studies.comparing.figures import comparison_of

        pairs = list(zip(runs[:n_seeds], runs[n_seeds:], strict=True))
        figures = [[json.loads(run.figures.read_text()) for run in each] for each in pairs]
        results = [(old.scenario.output, new.scenario.output) for old, new in pairs]
        return comparison_of(results, figures, seeds, rule)

    return Held(world, compared)


def _carry_out(team: World, run: _Replicate) -> None:
    if not run.is_done:
        inputs = Held(team, lambda: kept_inputs(run.inputs))
        run_quietly(run.scenario, inputs, run.scenario.output, run.pricing)
    if team.is_root:
        from evsched_mpi.studies.comparing.figures import figures_of

        run.figures.write_text(json.dumps(figures_of(run.scenario.output, run.rule)))
