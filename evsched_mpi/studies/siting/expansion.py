"""Adds the best sites, and then plugs in batches. All trips are planned again after each step."""

import dataclasses
import shutil
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Flags, Inputs
from evsched_mpi.model.limits import MAX_PLUGS_PER_STATION
from evsched_mpi.parallel.held import Held
from evsched_mpi.parallel.world import World
from evsched_mpi.pipeline import run_pipeline
from evsched_mpi.preflight import check_outputs, read_scenario
from evsched_mpi.results.reader import Result, open_file
from evsched_mpi.scenario import Scenario
from evsched_mpi.scenario.loading import Overrides
from evsched_mpi.studies.comparing.running import Side, replicated
from evsched_mpi.studies.siting.batches import Batch, batches_of, sites_where_trips_fail
from evsched_mpi.studies.siting.best_sites import BestSites, Site, best_sites
from evsched_mpi.studies.siting.exchange import Rest
from evsched_mpi.studies.siting.limits import Limits
from evsched_mpi.studies.siting.plugs import Bottlenecks, Lots, bottlenecks_of
from evsched_mpi.studies.siting.request import MOST_SITES, Request
from evsched_mpi.studies.workspace import Workspace, unchanged, workspace_for
from evsched_mpi.support.log import Log
from evsched_mpi.support.wording import Notes, counted, dollars

if TYPE_CHECKING:
    from evsched_mpi.studies.comparing.text import Findings
    from evsched_mpi.studies.siting.additions import Additions
    from evsched_mpi.studies.siting.candidates import Candidates

_LEAST_PLUGS_A_BATCH = 16  # Of a budget's: each batch costs a run.


class Outputs(NamedTuple):
    stations: Path
    additions: Path
    before: Path
    after: Path
    changes: Path
    report: Path
    curve: Path | None  # Only with sites.
    candidates: Path | None  # Only with a user's.


def outputs_in(folder: Path, request: Request) -> Outputs:
    names = "stations.csv", "additions.csv", "before.h5", "after.h5", "changes.csv", "report.html"
    stations, additions, before, after, changes, report = (folder / name for name in names)
    curve = folder / "curve.csv" if request.chooses_sites else None
    candidates = folder / "candidates.csv" if request.candidates else None
    return Outputs(stations, additions, before, after, changes, report, curve, candidates)


class _Given(NamedTuple):
    """All that a study reads, which only rank 0 holds."""

    inputs: Inputs
    additions: "Additions"
    listed: "Candidates | None"
    why_left_out: np.ndarray  # By row of `listed`; empty text for one that may be chosen.
    notes: Notes  # On the candidates.


def run_expansion(
    world: World,
    file: Path | None,
    overrides: Overrides,
    request: Request,
    output: Path | None,
    log: Log,
    write_report: Callable[["Findings", Path], None],
) -> tuple[Outputs, Held["Findings"]]:
    """Every rank calls this. `output` is a folder."""
    typed = world.on_root(lambda: read_scenario(file, overrides, log.say))
    folder = (output or typed.output.with_name(f"{typed.output.stem}-expanded")).absolute()

    def checked() -> list[Path]:
        from evsched_mpi.sources.reading import input_files

        request.check_against(typed)
        protected = [path for path in (file, request.candidates) if path]
        check_outputs(filter(None, outputs_in(folder, request)), typed, protected)
        return protected + input_files(typed)

    def read() -> tuple[Scenario, _Given]:
        from evsched_mpi.prepare.inputs import inputs_for

        with unchanged(input_paths):
            inputs, scenario = inputs_for(typed), workspace.with_copies(typed)
            return scenario, _given_for(scenario, inputs, request)

    def publish(findings: "Findings") -> None:
        write_report(findings, workspace.outputs)
        log.note(*workspace.publish(folder, input_paths))

    input_paths = world.on_root(checked)
    with world.entered_on_root(lambda: workspace_for(folder)) as workspace:
        study = _Study(*Held(world, read).split(), request, workspace, log)
        if request.budget:
            study.spend()
        else:
            if request.sites:
                study.add_sites_or_plugs(request.sites)
            if request.plugs:
                study.add_plugs(batches_of(request.plugs, request.batches, request.site_share))
        (findings := study.check()).ask(publish)
    return outputs_in(folder, request), findings


def _given_for(scenario: Scenario, inputs: Inputs, request: Request) -> _Given:
    from evsched_mpi.studies.siting.additions import Additions
    from evsched_mpi.studies.siting.bids import read_bids
    from evsched_mpi.studies.siting.candidates import road_candidates, why_left_out

    roads, additions, notes = inputs.roads, Additions(scenario, inputs, request), Notes()
    request.rule.judges(np.array([""]) if roads.name is None else roads.name)
    if request.candidates:
        bids = read_bids(request.candidates, additions.stations.basemap, request, scenario, notes)
        why = why_left_out(bids, request, scenario, inputs, notes)
        return _Given(inputs, additions, bids, why, notes)
    nodes = road_candidates(request, scenario, inputs) if request.chooses_sites else None
    return _Given(inputs, additions, nodes, np.full(len(nodes.node) if nodes else 0, ""), notes)


def _open_candidates(given: _Given) -> "Candidates":
    assert given.listed
    return given.listed.only(np.flatnonzero(given.why_left_out == ""))


class _Study:
    """Every rank takes each step, of which the first is a run on today's plugs."""

    def __init__(
        self,
        scenario: Scenario,
        given: Held[_Given],
        request: Request,
        workspace: Workspace,
        log: Log,
    ) -> None:
        self._scenario, self._given, self._request, self._log = scenario, given, request, log
        self._workspace, self._outputs = workspace, outputs_in(workspace.outputs, request)
        self._inputs = given.derive(lambda held: held.inputs)
        self._additions = given.derive(lambda held: held.additions)
        self._choice: BestSites | None = None
        if request.chooses_sites:
            self._candidates = given.derive(_open_candidates)
        log.note(*given.ask(lambda held: [*held.inputs.notes, *held.notes]))
        log.say("Planning trips on today's plugs")
        self._run(scenario, self._inputs, self._outputs.before)

    def add_sites_or_plugs(self, count: int) -> None:
        """A site's plugs go to a station instead, if they gain more there."""
        if not self._request.plugs_compete:
            self._build(self._best_sites(self._limits(), lambda _: 0))
            return
        lot, queues = self._request.plugs_a_site, bottlenecks_of(self._latest)
        lots = queues.ask(lambda held: held.lots(count * lot, lot, self._near_candidates()))
        totals_usd = np.append(0, lots.saved_usd.cumsum())
        sites = self._best_sites(
            self._limits(), lambda sites: totals_usd.take(count - len(sites), mode="clip")
        )
        has_news = queues.ask(lambda held: self._add_lots(held, lots, count - len(sites), 0))
        del queues
        self._build(sites, has_news=has_news)

    def spend(self) -> None:
        """A site is built if it gains more than the plugs that its price would buy."""
        request, limits = self._request, self._limits()
        plug_usd = self._scenario.economics.plug_price
        most = MAX_PLUGS_PER_STATION if request.plugs is None else request.plugs

        def plugs_after(sites: Collection[int]) -> int:
            return most and int(np.clip(limits.left_usd(sites) // plug_usd, 0, most))

        saved_usd = np.empty(0)
        if request.plugs_compete and limits.n_sites:
            saved_usd = bottlenecks_of(self._latest).ask(
                lambda held: held.lots(plugs_after([])).saved_usd
            )
        totals_usd = np.append(0, saved_usd.cumsum())
        sites = self._best_sites(
            limits, lambda each: totals_usd.take(plugs_after(each), mode="clip")
        )
        self._build(sites)
        if count := plugs_after([site.candidate for site in sites]):
            n_batches = min(request.batches, -(-count // _LEAST_PLUGS_A_BATCH))
            self.add_plugs(batches_of(count, n_batches, 0))

    def add_plugs(self, batches: list[Batch]) -> None:
        for batch in batches:
            plugs = counted(batch.plugs, "plug")
            self._log.say(f"Placing batch {batch.number} of {len(batches)}: {plugs}")
            if not self._place(batch):
                self._log.say("Stopped: no plug would save waiting. For failed trips, use --sites")
                break
            self._run_again()

    def check(self) -> Held["Findings"]:
        """Against full runs on several seeds."""
        request, outputs, after = self._request, self._outputs, self._latest.job.scenario
        n_trips, has_news = self._latest.job.n_trips, after.output == outputs.after
        del self._latest
        if not has_news:
            self._additions.ask(self._write_unchanged)
        sides = [
            Side(scenario, inputs.ask(self._workspace.keep))
            for scenario, inputs in ((self._scenario, self._inputs), (after, self._latest_inputs))
        ]
        runs = request.replications if has_news else 1, n_trips, self._log, request.rule
        comparison = replicated(
            self._inputs.world, self._workspace, sides, *runs, first_is_done=True
        )

        def found(given: _Given) -> "Findings":
            from evsched_mpi.studies.siting.account import account_of
            from evsched_mpi.studies.siting.scorecard import write_scorecard

            if outputs.curve:
                given.additions.write_curve(outputs.curve, outputs.after)
            ranking = given.additions.write_ranking(
                outputs.additions, outputs.after, comparison.value.stations
            )
            n_listed = len(given.why_left_out)
            findings = account_of(ranking, n_listed, self._choice, comparison.value, request, after)
            if not (outputs.candidates and given.listed and self._choice):
                return findings
            bids = given.listed, given.why_left_out, self._choice
            scorecard = write_scorecard(*bids, request, outputs.before, outputs.candidates)
            notes = findings.notes + [f"Of the {note}" for note in given.notes]
            return findings._replace(candidates=scorecard, notes=notes)

        return self._given.derive(found)

    def _limits(self) -> Limits:
        price_usd = self._candidates.ask(lambda held: held.price_usd)
        return Limits.of(self._request.sites or MOST_SITES, price_usd, self._request.budget)

    def _best_sites(self, limits: Limits, rest: Rest) -> list[Site]:
        self._choice = BestSites([], limits, None, None, 1)
        if limits.n_sites or self._request.candidates:  # A user's are scored even if none fits.
            self._log.say(f"Choosing sites: at most {limits.n_sites:,} can be built")
            # Its scratch file goes beside the output.
            scenario = dataclasses.replace(self._scenario, output=self._outputs.after)
            given = scenario, self._inputs, self._candidates, self._request, self._outputs.before
            self._choice = best_sites(*given, limits, rest)
        return self._choice.sites

    def _build(self, sites: list[Site], *, has_news: bool = False) -> None:
        self._additions.ask(lambda held: held.add_sites(sites, self._candidates.value))
        if sites or has_news:
            self._log.say("Planning trips with the additions")
            self._run_again()

    def _place(self, batch: Batch) -> bool:
        """By the latest run. Returns whether any of the batch was of use."""
        n_at_sites = 0 if self._request.chooses_sites else self._open_where_trips_fail(batch)
        count, queues = batch.plugs - n_at_sites, bottlenecks_of(self._latest)

        def placed(held: Bottlenecks) -> bool:
            catalogue = self._latest.catalogue.value
            may_grow = self._additions.value.may_grow(catalogue.inputs.stations)
            lots = held.lots(count, 1, may_grow & catalogue.area.has_station)
            return self._add_lots(held, lots, count, batch.number)

        return queues.ask(placed) or n_at_sites > 0

    def _add_lots(self, queues: Bottlenecks, lots: Lots, count: int, batch: int) -> bool:
        extras = queues.promises(lots, count)
        stations = self._latest.catalogue.value.inputs.stations
        self._additions.value.add_plugs(extras, stations, batch)
        return bool(extras)

    def _open_where_trips_fail(self, batch: Batch) -> int:
        def opened(additions: "Additions") -> int:
            scenario = self._latest.job.scenario
            with open_file(scenario.output) as result:
                most = batch.most_at_new_sites if len(result["stations/plugs"]) else batch.plugs
                sites = sites_where_trips_fail(
                    result, scenario, most, self._request.site_kw(scenario)
                )
            additions.open_where_trips_fail(sites, batch.number)
            return sum(site.plugs for site in sites)

        return self._additions.ask(opened)

    def _near_candidates(self) -> Flags | None:
        """A list of candidates limits where a site's plugs may go."""
        from evsched_mpi.studies.siting.candidates import stations_near

        if not self._request.candidates:
            return None
        catalogue = self._latest.catalogue.value
        return stations_near(self._candidates.value, catalogue.inputs) & catalogue.area.has_station

    def _write_unchanged(self, additions: "Additions") -> None:
        additions.stations.save(self._outputs.stations)
        shutil.copyfile(self._outputs.before, self._outputs.after)

    def _run_again(self) -> None:
        del self._latest  # Two runs at once would set the peak of memory.
        saved = self._additions.derive(lambda held: held.stations.save(self._outputs.stations))
        self._run(*saved.split(), self._outputs.after)

    def _run(self, scenario: Scenario, inputs: Held[Inputs], output: Path) -> None:
        scenario = dataclasses.replace(scenario, output=output)
        self._latest, self._latest_inputs = run_pipeline(scenario, inputs, Log(silent=True)), inputs
        if inputs.world.is_root:
            summary = Result(output).summary
            self._log.say(
                f"{summary['plugs']:,} plugs: {summary['feasible_trips']:,} trips made with stops, "
                f"detours {dollars(summary['detour_usd'])}, waiting {dollars(summary['wait_usd'])}"
            )
