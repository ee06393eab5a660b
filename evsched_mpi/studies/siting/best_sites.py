"""The best sites after one run, for either aim, and what each of them promises."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Inputs
from evsched_mpi.model.schedule import Rules, Shard
from evsched_mpi.parallel.held import Held
from evsched_mpi.prepare.preparation import Catalogue, deal_out, take_stock
from evsched_mpi.results.reader import open_file
from evsched_mpi.routing.rerouting.diversions import road_map_of
from evsched_mpi.scenario import Scenario
from evsched_mpi.schedule.journeys import settled
from evsched_mpi.schedule.rules import rules_of
from evsched_mpi.studies.gaps.rule import GapRule
from evsched_mpi.studies.siting.covering.model import Cover
from evsched_mpi.studies.siting.covering.needs import Offers, cover_of
from evsched_mpi.studies.siting.for_trips import Options
from evsched_mpi.studies.siting.request import Request
from evsched_mpi.studies.siting.trial import Gains, NewPlugs, Trial
from evsched_mpi.support.log import Log

if TYPE_CHECKING:
    from evsched_mpi.studies.siting.candidates import Candidates

FOR_GAPS, FOR_TRIPS, FOR_TIME, FOR_QUEUES = "gaps", "trips", "trips and time", "queues"
Steps = list[tuple[int, int]]


class Site(NamedTuple):
    candidate: int
    chosen_for: str
    trips_won: float
    saved_s: float
    benefit_usd: float
    trips_gained: int  # That can now keep to their first routes.
    trip_miles_closed: int


class BestSites(NamedTuple):
    sites: list[Site]  # In building order.
    most: int  # How many there could have been.
    # What the first sites were chosen for, and the most of it that any could gain: trip-miles,
    # trips that keep to their first routes, or dollars.
    chosen_for: str
    bound: float
    sampled_share: float
    trip_miles_closed: float  # Less those of the gaps that were part of a closed one, and now show.


class _Stage(NamedTuple):
    """One seed's trips on their first routes, and where they may turn off to a candidate."""

    shard: Shard
    rules: Rules
    offers: Offers
    trial: Trial


def best_sites(
    scenario: Scenario,
    inputs: Held[Inputs],
    candidates: Held["Candidates"],
    request: Request,
    result_file: Path,
    n_sites: int,
    rival_usd: Callable[[int], float],
) -> BestSites:
    """`result_file` is the scenario's run. `rival_usd` is what plugs gain in each site's place.

    The modules that only rank 0 needs are loaded late.
    """
    world, stage = inputs.world, _stage(scenario, inputs, candidates, request)
    trial, cover = stage.trial, cover_of(world, stage.shard, stage.rules, stage.offers, n_sites)
    del stage
    built: list[tuple[list[int], str, Gains]] = []  # Sites that open together, why, and their gain.
    opened, closed, trip_miles = list[int](), 0.0, dict[int, int]()

    def build(package: list[int], reason: str) -> None:
        built.append((package, reason, trial.gains(package, keep=True)))
        opened.extend(package)

    if request.aim == "gaps":
        found = candidates.ask(lambda held: _for_gaps(held, result_file, request, n_sites))
        (steps, bound, closed), chosen_for, trip_miles = found, FOR_GAPS, dict(found[0])
    else:
        steps, bound = world.on_root(lambda: _chosen(cover, n_sites))
        # With no petrol car to fall back on and no budget, no price says what a lost trip is worth.
        chosen_for = FOR_TRIPS if steps and not (trial.halving_h or request.budget) else FOR_TIME
    for package in _packages(steps) if chosen_for != FOR_TIME else []:
        build(list(package), chosen_for)
    if chosen_for != FOR_GAPS and len(opened) < n_sites:
        screened = candidates.ask(lambda held: _screened(held, result_file, request))
        options = Options(trial, np.setdiff1d(screened, opened), _packages(steps))
        bound = bound if opened else options.bound_usd(n_sites)
        for more in options.best_first(opened, n_sites, rival_usd):
            build(more, FOR_TIME)

    # The seed on which a site was the best of many flatters it, so promises are means over all.
    by_seed = [np.hstack([np.empty((3, 0)), *(gains for _, _, gains in built)])]
    for seed in range(scenario.seed + 1, scenario.seed + request.replications * bool(opened)):
        trial = _stage(replace(scenario, seed=seed), inputs, candidates, request).trial
        by_seed.append(np.hstack([trial.gains(package, keep=True) for package, _, _ in built]))
    gained = world.on_root(lambda: _trips_gained(cover, opened))
    closed_by_site = [trip_miles.get(site, 0) for site in opened]
    trips, saved_s, usd = np.mean(by_seed, axis=0).tolist()
    reasons = [reason for package, reason, _ in built for _ in package]
    rows = zip(opened, reasons, trips, saved_s, usd, gained, closed_by_site, strict=True)
    return BestSites([Site(*row) for row in rows], n_sites, chosen_for, bound, trial.share, closed)


def _stage(
    scenario: Scenario, inputs: Held[Inputs], candidates: Held["Candidates"], request: Request
) -> _Stage:
    are_own, catalogue = bool(request.candidates), take_stock(scenario, inputs, Log(silent=True))

    def with_candidates(held: Catalogue) -> Catalogue:
        return replace(held, candidates_m=candidates.value.points_m)

    def offered(held: "Candidates") -> Offers:
        from evsched_mpi.studies.siting.candidates import offers_of

        return offers_of(held, catalogue.value.cut.roads, scenario, are_own=are_own)

    if are_own:
        catalogue = catalogue.derive(with_candidates)
    rules = catalogue.ask(lambda held: rules_of(scenario, held.inputs.models, held.sites.tariffs))
    # Sites are judged trip by trip. In a journey, each starts with the most charge that it could.
    trips, _, _, stays = deal_out(scenario, catalogue, Log(silent=True))
    shard = settled(trips, stays, rules, scenario)
    offers, reroutes = candidates.ask(offered), scenario.routing.reroute
    road_map = catalogue.ask(lambda held: road_map_of(held.cut.roads)) if reroutes else None
    choice = catalogue.ask(lambda held: held.car_choice(scenario)) or (None, 0)
    plugs = NewPlugs(request.site_plugs, request.power_in_run_kw(scenario))
    trial = Trial(inputs.world, shard, rules, scenario, offers, plugs, road_map, *choice)
    return _Stage(shard, rules, offers, trial)


def _packages(steps: Steps) -> list[tuple[int, ...]]:
    """A site that gains nothing yet goes with those after it that need it."""
    packages, pending = [], list[int]()
    for candidate, gained in steps:
        pending.append(candidate)
        if gained:
            packages.append(tuple(pending))
            pending = []
    return packages


def _chosen(cover: Cover, n_sites: int) -> tuple[Steps, float]:
    from evsched_mpi.studies.siting.covering.choice import choose

    return choose(cover, n_sites)


def _trips_gained(cover: Cover, sites: list[int]) -> list[int]:
    from evsched_mpi.studies.siting.covering.search import gains_in_order

    return gains_in_order(cover, sites)


def _for_gaps(
    candidates: "Candidates", result_file: Path, request: Request, n_sites: int
) -> tuple[Steps, float, float]:
    from evsched_mpi.studies.gaps.finding import find_gaps
    from evsched_mpi.studies.siting.for_gaps import cover_of_gaps

    rule = GapRule(request.spacing_mi)
    with open_file(result_file) as result:
        gaps, points_m = find_gaps(result, rule), candidates.points_m
        steps, bound = _chosen(cover_of_gaps(gaps, points_m, rule), n_sites)
        left = find_gaps(result, rule, points_m[[candidate for candidate, _ in steps]])
    return steps, bound, sum(gap.trip_miles for gap in gaps) - sum(gap.trip_miles for gap in left)


def _screened(candidates: "Candidates", result_file: Path, request: Request) -> np.ndarray:
    from evsched_mpi.studies.siting.candidates import busiest_of_each_square

    if request.candidates:
        return np.arange(len(candidates.node))
    with open_file(result_file) as result:
        links, n_nodes = result["links"], len(result["nodes/x_m"])
        traffic = np.bincount(links["to_node"][:], links["trips"][:], n_nodes)
        traffic += np.bincount(links["from_node"][:], links["trips"][:], n_nodes)
    return busiest_of_each_square(candidates, traffic[candidates.node])
