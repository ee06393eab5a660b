"""Adds the best sites, and then plugs in batches. All trips are planned again after each step."""

import dataclasses
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Flags, Inputs
from evsched_mpi.model.limits import MAX_PLUGS_PER_STATION
from evsched_mpi.parallel.held import Held
from evsched_mpi.pipeline import run_pipeline
from evsched_mpi.preflight import check_outputs
from evsched_mpi.results.finances import price_of
from evsched_mpi.results.reader import Result, open_file
from evsched_mpi.scenario import Scenario
from evsched_mpi.studies.comparing.running import Pair, replicated
from evsched_mpi.studies.gaps.rule import GapRule
from evsched_mpi.studies.siting.batches import Batch, batches_of, sites_where_trips_fail
from evsched_mpi.studies.siting.best_sites import BestSites, Site, best_sites
from evsched_mpi.studies.siting.plugs import Bottlenecks, Lots, bottlenecks_of
from evsched_mpi.studies.siting.request import MOST_SITES, Request
from evsched_mpi.support.files import published
from evsched_mpi.support.log import Log
from evsched_mpi.support.wording import counted, dollars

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
    report: Path
    curve: Path | None = None  # Only with sites.


def outputs_in(folder: Path, *, with_curve: bool = False) -> Outputs:
    names = ["stations.csv", "additions.csv", "before.h5", "after.h5", "report.html"]
    return Outputs(*(folder.absolute() / name for name in names + ["curve.csv"] * with_curve))


def run_expansion(
    scenario: Scenario,
    inputs: Held[Inputs],
    request: Request,
    output: Path | None,
    log: Log,
    scenario_file: Path | None,
) -> tuple[Outputs, Held["Findings"]]:
    """Every rank calls this. `output` is a folder, in which all but the report is written."""
    world = inputs.world
    folder = output or scenario.output.with_name(f"{scenario.output.stem}-expanded")
    outputs = outputs_in(Path(folder), with_curve=request.chooses_sites)
    files = [*filter(None, outputs), outputs.report.with_name("changes.csv")]
    protected = [path for path in (scenario_file, request.candidates) if path]
    world.on_root(lambda: request.check_against(scenario))
    world.on_root(lambda: check_outputs(files, scenario, protected))

    study = _Study(scenario, inputs, request, outputs, log)
    if request.budget:
        study.spend(request.budget)
    else:
        if request.sites:
            study.add_sites_or_plugs(request.sites)
        if request.plugs:
            study.add_plugs(batches_of(request.plugs, request.batches, request.site_share))
    return outputs, study.check()


class _Study:
    """Every rank takes each step, of which the first is a run on today's plugs."""

    def __init__(
        self, scenario: Scenario, inputs: Held[Inputs], request: Request, outputs: Outputs, log: Log
    ) -> None:
        self._scenario, self._inputs = scenario, inputs
        self._request, self._outputs, self._log = request, outputs, log
        self._additions = inputs.derive(self._no_additions)
        self._choice: BestSites | None = None
        notes = list(inputs.ask(lambda held: held.notes))
        if request.chooses_sites:
            self._candidates = inputs.derive(lambda held: self._candidates_in(held, notes))
        log.note(*notes)
        log.say("Planning trips on today's plugs")
        self._run(scenario, inputs, outputs.before)

    def add_sites_or_plugs(self, count: int) -> None:
        """A site's plugs go to a station instead, if they gain more there."""
        lot, rivals_usd = self._request.site_plugs, np.zeros(count)
        n_lots = count * (self._request.aim == "trips")
        queues = bottlenecks_of(self._latest)
        lots = queues.ask(lambda held: held.lots(n_lots * lot, lot, self._may_grow()))
        rivals_usd[: len(lots.saved_usd)] = lots.saved_usd[:count]
        sites = self._best_sites(count, rivals_usd[::-1])
        has_news = queues.ask(lambda held: self._add_lots(held, lots, count - len(sites), 0))
        del queues
        self._build(sites, has_news=has_news)

    def spend(self, budget_usd: float) -> None:
        """A site is built if it gains more than the plugs that its price would buy."""
        request, scenario = self._request, self._scenario
        site_usd = price_of(request.site_plugs, True, scenario)
        n_sites = min(int(budget_usd // site_usd), request.sites or MOST_SITES)
        # The plugs that the rest would buy, after 0, 1, 2 ... sites.
        n_plugs = (budget_usd - site_usd * np.arange(n_sites + 1)) // scenario.economics.plug_price
        n_plugs = n_plugs.clip(max=request.plugs or MAX_PLUGS_PER_STATION).astype(int)
        sites: list[Site] = []
        if n_sites:
            saved_usd = bottlenecks_of(self._latest).ask(
                lambda held: held.lots(n_plugs[0]).saved_usd
            )
            totals_usd = np.append(0, saved_usd.cumsum()).take(n_plugs, mode="clip")
            self._build(sites := self._best_sites(n_sites, -np.diff(totals_usd)))
        if count := int(n_plugs[len(sites)]):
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
        comparison = replicated(
            self._inputs.world,
            Pair(self._scenario, after),
            request.replications if has_news else 1,
            n_trips,
            self._log,
            first=(outputs.before, outputs.after),
            first_is_done=True,
            rule=GapRule(request.spacing_mi),
        )

        def found(additions: "Additions") -> "Findings":
            from evsched_mpi.studies.siting.account import account_of

            if outputs.curve:
                additions.write_curve(outputs.curve, outputs.after)
            ranking = additions.write_ranking(
                outputs.additions, outputs.after, comparison.value.stations
            )
            return account_of(
                ranking, additions.promised(), self._choice, comparison.value, request, after
            )

        return self._additions.derive(found)

    def _best_sites(self, most: int, rivals_usd: np.ndarray) -> list[Site]:
        self._log.say(f"Choosing sites, up to {most:,}")
        # Its scratch file goes beside the output.
        scenario = dataclasses.replace(self._scenario, output=self._outputs.after)
        given = scenario, self._inputs, self._candidates, self._request, self._outputs.before
        self._choice = best_sites(*given, most, rivals_usd.item)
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
        has_more = queues.ask(
            lambda held: self._add_lots(held, held.lots(count), count, batch.number)
        )
        return has_more or n_at_sites > 0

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

    def _may_grow(self) -> Flags | None:
        """A list of candidates limits where a site's plugs may go."""
        from evsched_mpi.studies.siting.candidates import stations_near

        if not self._request.candidates:
            return None
        catalogue = self._latest.catalogue.value
        return stations_near(self._candidates.value, catalogue.inputs) & catalogue.area.has_station

    def _no_additions(self, inputs: Inputs) -> "Additions":
        from evsched_mpi.studies.siting.additions import Additions

        return Additions(self._scenario, inputs, self._request)

    def _candidates_in(self, inputs: Inputs, notes: list[str]) -> "Candidates":
        from evsched_mpi.studies.siting.candidates import candidates_for

        basemap = self._additions.value.stations.basemap
        return candidates_for(self._request.candidates, basemap, self._scenario, inputs, notes)

    def _write_unchanged(self, additions: "Additions") -> None:
        additions.stations.save(self._outputs.stations)
        with published(self._outputs.after) as scratch:
            shutil.copyfile(self._outputs.before, scratch)

    def _run_again(self) -> None:
        del self._latest  # Two runs at once would set the peak of memory.
        saved = self._additions.derive(lambda held: held.stations.save(self._outputs.stations))
        self._run(*saved.split(), self._outputs.after)

    def _run(self, scenario: Scenario, inputs: Held[Inputs], output: Path) -> None:
        scenario = dataclasses.replace(scenario, output=output)
        self._latest = run_pipeline(scenario, inputs, Log(silent=True))
        if inputs.world.is_root:
            summary = Result(output).summary
            self._log.say(
                f"{summary['plugs']:,} plugs: {summary['feasible_trips']:,} feasible trips, "
                f"detours {dollars(summary['detour_usd'])}, waiting {dollars(summary['wait_usd'])}"
            )
