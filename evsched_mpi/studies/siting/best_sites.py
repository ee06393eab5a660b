"""The best sites after one run, for either aim, and what each of them promises."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, chain, islice, tee
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Flags, Floats, Inputs
from evsched_mpi.model.schedule import Rules, Shard
from evsched_mpi.parallel.held import Held
from evsched_mpi.prepare.preparation import Catalogue, deal_out, take_stock
from evsched_mpi.results.reader import open_file
from evsched_mpi.routing.rerouting.diversions import road_map_of
from evsched_mpi.scenario import Scenario
from evsched_mpi.schedule.journeys import settled
from evsched_mpi.schedule.rules import rules_of
from evsched_mpi.studies.siting.covering.model import Cover
from evsched_mpi.studies.siting.covering.needs import Offers, cover_of
from evsched_mpi.studies.siting.covering.search import gains_in_order
from evsched_mpi.studies.siting.exchange import (
    Rest,
    Scores,
    added_by_each,
    exchanged,
    worth_scoring,
)
from evsched_mpi.studies.siting.for_trips import Options, Package, ahead_of_plugs
from evsched_mpi.studies.siting.limits import Limits
from evsched_mpi.studies.siting.request import Request
from evsched_mpi.studies.siting.trial import NewPlugs, Trial, Trials
from evsched_mpi.support.log import Log

if TYPE_CHECKING:
    from evsched_mpi.studies.siting.candidates import Candidates
    from evsched_mpi.studies.siting.covering.choice import Choice

FOR_GAPS, FOR_TRIPS, FOR_TIME, FOR_QUEUES = "gaps", "trips", "trips and time", "queues"
_MOST_ON_SEVERAL_SEEDS = 100  # A longer list of candidates is chosen from on the first seed alone.
_MOST_SEEDS = 5  # Whose trips are held at once.
_SAMPLING_ERROR = 0.02  # By so much, a choice that is proven may seem the worse.


class Site(NamedTuple):
    candidate: int
    chosen_for: str
    trips_won: float
    saved_s: float
    benefit_usd: float
    trips_gained: int  # That can now keep to their first routes.
    trip_miles_closed: int


class Proof(NamedTuple):
    """What the sites gain of the thing that they were chosen for, and the most that any could.

    That is trip-miles of today's gaps, trips that keep to their first routes, or dollars.
    """

    chosen_for: str
    gained: float
    bound: float


class BestSites(NamedTuple):
    sites: list[Site]  # In building order.
    limits: Limits
    proof: Proof | None
    scores: Scores | None  # Of a user's candidates: trip-miles, or dollars in the run's days.
    sampled_share: float


class _Chosen(NamedTuple):
    packages: dict[Package, str]  # In building order, with what each was chosen for.
    proof: Proof | None
    scores: Scores | None = None
    trip_miles_closed: list[int] | None = None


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
    limits: Limits,
    rest: Rest,
) -> BestSites:
    """`result_file` is the scenario's run. The modules that only rank 0 needs are loaded late."""
    world, stage = inputs.world, _stage(scenario, inputs, candidates, request)
    cover = cover_of(world, stage.shard, stage.rules, stage.offers, limits.n_sites)
    trials = [stage.trial]
    del stage
    later = (
        _stage(replace(scenario, seed=scenario.seed + number), inputs, candidates, request).trial
        for number in range(1, request.replications)
    )
    if request.aim == "gaps":
        chosen = candidates.ask(lambda held: _for_gaps(held, result_file, request, limits))
    else:
        if request.candidates and len(limits.cost) <= _MOST_ON_SEVERAL_SEEDS:
            trials += islice(later, _MOST_SEEDS - 1)
        chosen = _for_trips(Trials(trials), cover, candidates, result_file, request, limits, rest)

    # The seed on which a site was the best of many flatters it, so promises are means over all.
    packages, sites = list(chosen.packages), [*chain(*chosen.packages)]
    by_seed = [_promises(trial, packages) for trial in chain(trials, later if sites else ())]
    trips, saved_s, usd = np.mean(by_seed, axis=0).T.tolist()
    gained = world.on_root(lambda: gains_in_order(cover, sites))
    reasons = [reason for package, reason in chosen.packages.items() for _ in package]
    closed = chosen.trip_miles_closed or [0] * len(sites)
    rows = zip(sites, reasons, trips, saved_s, usd, gained, closed, strict=True)
    return BestSites(
        [Site(*row) for row in rows], limits, chosen.proof, chosen.scores, trials[0].share
    )


def _for_trips(
    trials: Trials,
    cover: Cover,
    candidates: Held["Candidates"],
    result_file: Path,
    request: Request,
    limits: Limits,
    rest: Rest,
) -> _Chosen:
    """For the most dollars: one site at a time, or from the set that mends most trips."""
    trial, is_buildable = trials.by_seed[0], candidates.ask(lambda held: held.is_buildable)
    steps, most_trips = candidates.world.on_root(lambda: _covering(cover, limits, is_buildable))
    screened = candidates.ask(lambda held: _screened(held, result_file, request))
    mending = _packages(steps)
    options = Options(trial, screened, mending, limits, is_buildable)
    bound_usd = 0 if request.candidates else options.bound_usd()
    greedy, unstopped = tee(options.best_first([]))
    packages = dict.fromkeys(ahead_of_plugs([], greedy, rest), FOR_TIME)

    menders = [*chain(*mending)]
    if request.budget:
        rivals = [*chain(*packages)][: len(menders)]
        proven_usd, rival_usd = (trials.total(each) + rest(each) for each in (menders, rivals))
    else:  # Whoever asks for sites gets those that mend trips, even where plugs would gain more.
        rivals = [*islice(chain.from_iterable(each for each, _ in unstopped), len(menders))]
        proven_usd, rival_usd = map(trials.total, (menders, rivals))
    is_proven = bool(menders) and proven_usd >= (1 - _SAMPLING_ERROR) * rival_usd
    proof = None
    if is_proven:
        more = dict.fromkeys(ahead_of_plugs(mending, options.best_first(mending), rest), FOR_TIME)
        packages = dict.fromkeys(mending, FOR_TRIPS) | more
        proof = Proof(FOR_TRIPS, sum(trips for _, trips in steps), most_trips)
    elif bound_usd:
        proof = Proof(FOR_TIME, trials.total([*chain(*packages)]), bound_usd)
    if not request.candidates:
        return _Chosen(packages, proof)

    start, points_m = [*chain(*packages)], candidates.ask(lambda held: held.points_m)
    others = worth_scoring(options.rough_usd, limits)
    sites, scores = exchanged(trials, start, others, points_m, limits, rest)
    are_menders = is_proven and set(sites) == set(menders)
    gains_usd = added_by_each(trials, sites).round(2)
    packages = dict.fromkeys(
        _packages(list(zip(sites, gains_usd, strict=True))), FOR_TRIPS if are_menders else FOR_TIME
    )
    return _Chosen(packages, proof if are_menders else None, scores)


def _for_gaps(
    candidates: "Candidates", result_file: Path, request: Request, limits: Limits
) -> _Chosen:
    from evsched_mpi.studies.siting.for_gaps import sites_for_gaps

    with open_file(result_file) as result:
        are_own = bool(request.candidates)
        found = sites_for_gaps(candidates, result, request.rule, limits, are_own=are_own)
    proof = Proof(FOR_GAPS, found.in_todays_gaps, found.bound)
    packages: dict[Package, str] = {(site,): FOR_GAPS for site in found.sites}
    return _Chosen(packages, proof, found.scores, found.trip_miles)


def _promises(trial: Trial, packages: list[Package]) -> Floats:
    """[site, as in `Gains`]: what it adds to those before it. A package's sites share equally."""
    totals = [np.sum(trial.move_to(sites), axis=1) for sites in accumulate(packages, initial=())]
    sizes = np.array([*map(len, packages)], int)
    return np.repeat(np.diff(totals, axis=0) / sizes[:, None], sizes, axis=0)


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
    plugs = candidates.ask(lambda held: NewPlugs(held.plugs, held.power_kw))
    if not scenario.stations.mixed_power:
        plugs = plugs._replace(power_kw=np.full(len(plugs.n_plugs), scenario.stations.power_kw))
    trial = Trial(inputs.world, shard, rules, scenario, offers, plugs, road_map, *choice)
    return _Stage(shard, rules, offers, trial)


def _packages(steps: Sequence[tuple[int, float]]) -> list[Package]:
    """A site that gains nothing yet goes with those after it that need it."""
    packages: list[Package] = [()]
    for candidate, gained in steps:
        packages[-1] += (candidate,)
        packages += [()] * bool(gained)
    return [*filter(None, packages)]


def _covering(cover: Cover, limits: Limits, is_buildable: Flags) -> "Choice":
    from evsched_mpi.studies.siting.covering.choice import choose

    return choose(cover, limits, is_buildable)


def _screened(candidates: "Candidates", result_file: Path, request: Request) -> np.ndarray:
    from evsched_mpi.studies.siting.candidates import busiest_of_each_square

    if request.candidates:
        return np.arange(len(candidates.node))
    with open_file(result_file) as result:
        links, n_nodes = result["links"], len(result["nodes/x_m"])
        traffic = np.bincount(links["to_node"][:], links["trips"][:], n_nodes)
        traffic += np.bincount(links["from_node"][:], links["trips"][:], n_nodes)
    return busiest_of_each_square(candidates, traffic[candidates.node])
