"""Adds the best sites, and then plugs in batches. All trips are planned again after each step."""

import dataclasses
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from evsched_mpi.model.inputs import Inputs
from evsched_mpi.parallel.held import Held
from evsched_mpi.pipeline import run_pipeline
from evsched_mpi.preflight import check_outputs
from evsched_mpi.results.reader import Result
from evsched_mpi.scenario import Scenario
from evsched_mpi.studies.siting.batches import Batch
from evsched_mpi.studies.siting.best_sites import best_sites
from evsched_mpi.studies.siting.request import Request
from evsched_mpi.support.files import published
from evsched_mpi.support.log import Log
from evsched_mpi.support.wording import dollars

if TYPE_CHECKING:
    from evsched_mpi.studies.siting.additions import Additions
    from evsched_mpi.studies.siting.candidates import Candidates


class Outputs(NamedTuple):
    stations: Path
    additions: Path
    before: Path
    after: Path
    report: Path
    curve: Path | None = None  # Only with sites.


def outputs_in(folder: Path, *, with_curve: bool = False) -> Outputs:
    names = ["stations.csv", "additions.csv", "before.h5", "after.h5", "report.html"]
    return Outputs(*(folder.absolute() / name for name in names + ["curve.csv"] * with_curve))


def batches_of(n_plugs: int, n_batches: int, site_share: float) -> list[Batch]:
    """New sites open in the earlier batches, so that the later ones can size them."""
    n_batches, for_sites, batches = min(n_batches, n_plugs), round(site_share * n_plugs), []
    for number in range(1, n_batches + 1):
        plugs = (n_plugs + n_batches - number) // n_batches
        at_sites = min(-(-for_sites // max(n_batches - number, 1)), plugs)
        for_sites -= at_sites
        batches.append(Batch(number, plugs, at_sites))
    return batches


def run_expansion(
    scenario: Scenario,
    inputs: Held[Inputs],
    request: Request,
    write_report: Callable[[list[Path], Path], object],
    output: Path | None,
    log: Log,
    scenario_file: Path | None,
) -> Outputs:
    """Every rank calls this. `output` is a folder."""
    world = inputs.world
    folder = output or scenario.output.with_name(f"{scenario.output.stem}-expanded")
    outputs = outputs_in(Path(folder), with_curve=bool(request.sites))
    files = [path for path in outputs if path]
    protected = [path for path in (scenario_file, request.candidates) if path]
    world.on_root(lambda: check_outputs(files, scenario, protected))

    study = _Study(scenario, inputs, request, outputs, log)
    if request.sites:
        study.add_sites()
    if request.plugs:
        study.add_plugs(batches_of(request.plugs, request.batches, request.site_share))
    study.finish()
    world.on_root(lambda: write_report([outputs.before, outputs.after], outputs.report))
    log.say(f"Wrote {', '.join(path.name for path in files)} in {outputs.report.parent}")
    return outputs


class _Study:
    """Every rank takes each step, of which the first is a run on today's plugs."""

    def __init__(
        self, scenario: Scenario, inputs: Held[Inputs], request: Request, outputs: Outputs, log: Log
    ) -> None:
        self._scenario, self._inputs = scenario, inputs
        self._request, self._outputs, self._log = request, outputs, log
        self._additions = inputs.derive(self._no_additions)
        notes = list(inputs.ask(lambda held: held.notes))
        if request.sites:
            self._candidates = inputs.derive(lambda held: self._candidates_in(held, notes))
        for note in notes:
            log.say(f"Note: {note}")
        log.say("Planning trips on today's plugs")
        self._run(scenario, inputs, outputs.before)

    def add_sites(self) -> None:
        request, outputs, additions = self._request, self._outputs, self._additions
        self._log.say(f"Choosing sites, up to {request.sites:,}")
        # Its scratch file goes beside the output.
        scenario = dataclasses.replace(self._scenario, output=outputs.after)
        sites, bound = best_sites(scenario, self._inputs, self._candidates, request, outputs.before)
        additions.ask(
            lambda held: held.add_sites(sites, self._candidates.value, request.site_plugs)
        )
        if sites:
            self._log.say("Planning trips with the new sites")
            self._run_again()
        if additions.world.is_root and outputs.curve:
            from evsched_mpi.studies.siting.account import account_of

            curve = additions.value.write_curve(outputs.curve, self._latest)
            self._log.say(account_of(curve, bound, request, outputs.before, self._latest))

    def add_plugs(self, batches: list[Batch]) -> None:
        for batch in batches:
            self._log.say(f"Placing batch {batch.number} of {len(batches)}: {batch.plugs:,} plugs")
            if not self._place(batch):
                self._log.say("Stopped: no plug would save waiting. For failed trips, use --sites")
                break
            self._run_again()

    def finish(self) -> None:
        self._additions.ask(self._write)

    def _no_additions(self, inputs: Inputs) -> "Additions":
        from evsched_mpi.studies.siting.additions import Additions

        return Additions(self._scenario, inputs)

    def _candidates_in(self, inputs: Inputs, notes: list[str]) -> "Candidates":
        from evsched_mpi.studies.siting.candidates import candidates_for

        basemap = self._additions.value.stations.basemap
        return candidates_for(self._request.candidates, basemap, self._scenario, inputs, notes)

    def _place(self, batch: Batch) -> bool:
        may_open = not self._request.sites
        return self._additions.ask(
            lambda held: held.add_batch(batch, self._latest, may_open_sites=may_open)
        )

    def _write(self, additions: "Additions") -> None:
        outputs = self._outputs
        if self._latest == outputs.before:
            additions.stations.save(outputs.stations)
            with published(outputs.after) as scratch:
                shutil.copyfile(outputs.before, scratch)
        ranking = additions.write_ranking(outputs.additions, outputs.after)
        self._log.say(
            f"Placed {ranking['plugs_added'].sum():,} plugs at {len(ranking):,} stations, "
            f"{ranking['new_site'].sum():,} of them new"
        )

    def _run_again(self) -> None:
        saved = self._additions.derive(lambda held: held.stations.save(self._outputs.stations))
        self._run(*saved.split(), self._outputs.after)

    def _run(self, scenario: Scenario, inputs: Held[Inputs], output: Path) -> None:
        run_pipeline(dataclasses.replace(scenario, output=output), inputs, Log(silent=True))
        self._latest = output
        if inputs.world.is_root:
            summary = Result(output).summary
            self._log.say(
                f"{summary['plugs']:,} plugs: {summary['feasible_trips']:,} feasible trips, "
                f"detours {dollars(summary['detour_usd'])}, waiting {dollars(summary['wait_usd'])}"
            )
