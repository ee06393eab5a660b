"""What new sites would gain, by planning again the trips that pass them.

A site gives no trip a new way round, and queues are left out. A driver who chooses between two cars
counts by the probability of taking the EV, which is steadier than that driver's one draw.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.arrays import row_sums
from evsched_mpi.model.inputs import Floats, Routes, Rows
from evsched_mpi.model.schedule import Cars, Network, Rests, Rules, Shard, Status
from evsched_mpi.model.units import SECONDS_PER_DAY
from evsched_mpi.parallel.world import World
from evsched_mpi.prepare.network import smallness_of
from evsched_mpi.routing.rerouting.diversions import RoadMap, reroute
from evsched_mpi.routing.store import crosses
from evsched_mpi.scenario import Scenario
from evsched_mpi.schedule.car_choice import probability_of_ev, stop_times_s
from evsched_mpi.schedule.locality import renumbered
from evsched_mpi.schedule.money import TimeValues
from evsched_mpi.schedule.plans import plan_alone
from evsched_mpi.schedule.pruning import screen
from evsched_mpi.schedule.replay import replay
from evsched_mpi.schedule.rests import with_rests
from evsched_mpi.schedule.screening import classify
from evsched_mpi.studies.siting.batches import NEW_SITE_UTILISATION
from evsched_mpi.studies.siting.covering.needs import Offers
from evsched_mpi.support.arrays import block_offsets_of, entries_of, offsets_of, ranges_from
from evsched_mpi.support.draws import random_bits, uniform

MOST_CARS = 60_000  # More are sampled.
_UNITS = 1_000  # Sums are in whole thousandths, so that no rank count shows.


class Gains(NamedTuple):
    """By site, in the run's days."""

    trips: Floats
    time_s: Floats  # Saved by the trips that are made either way.
    usd: Floats  # Both, at the rates of `costs`.


class NewPlugs(NamedTuple):
    """By candidate."""

    n_plugs: np.ndarray
    power_kw: Floats


class _NewStops(NamedTuple):
    car: np.ndarray
    candidate: np.ndarray
    amounts: np.ndarray  # [stop, (trips, time off the road, time charging, time on its plug)]


class Trial:
    """Every rank has its own cars, and gets the same answers.

    A car's *delay* is its seconds off the fastest road, and those on a plug; NaN if it cannot go.
    """

    def __init__(
        self,
        world: World,
        shard: Shard,
        rules: Rules,
        scenario: Scenario,
        offers: Offers,
        plugs: NewPlugs,
        road_map: RoadMap | None,
        halving_h: float | None,
        n_choosing: int,
    ) -> None:
        """With a map, a trip that fails on its first route goes round until a site mends that.

        The last two are as in `choose_cars`.
        """
        self._world, self._rules, self._scenario = world, rules, scenario
        self._plugs, self._halving_h, self._opened = plugs, halving_h, frozenset[int]()
        self._stops = _NewStops(np.empty(0, int), np.empty(0, int), np.empty((0, 4), np.int64))
        self.share = min(MOST_CARS / int(world.sum(len(shard.cars.trip))), 1)
        which = np.flatnonzero(uniform(scenario.seed, "trial", shard.cars.key) < self.share)
        self._shard, former = renumbered(_part_of(shard, which))
        self._has_choice = self._shard.cars.trip < n_choosing
        self._offers = offers._replace(link_end=offers.link_end[former])
        self._delay_s = self._planned(self._shard)[0]
        if road_map and len(failing := np.flatnonzero(np.isnan(self._delay_s[:, 0]))):
            self._delay_s[failing] = self._going_round_s(_part_of(shard, which[failing]), road_map)

    def move_to(self, sites: Collection[int]) -> Gains:
        """Open these and no others. Another set is then quick to try if it differs little."""
        self._stops, self._opened = self._stops_with(sorted(sites)), frozenset(sites)
        return self.gains(sites)

    def gains(self, sites: Collection[int], *, as_rivals: bool = False) -> Gains:
        """If these were the only new ones, in their sorted order. A car's stops share its gain."""
        ordered, rules = sorted(sites), self._rules
        stops = self._stops_with(ordered, as_rivals=as_rivals)
        totals = np.zeros((len(ordered), 4), np.int64)
        np.add.at(totals, np.searchsorted(ordered, stops.candidate), stops.amounts)
        trips, off_road_s, charge_s, busy_s = self._world.sum(totals).T / (_UNITS * self.share)

        # Beyond what its plugs can take, a site saves no time, and its queue turns drivers away.
        plugs_s = self._plugs.n_plugs[ordered] * float(self._scenario.demand.days * SECONDS_PER_DAY)
        taken = 1 / np.maximum(busy_s / (NEW_SITE_UTILISATION * plugs_s), 1)
        trips *= taken if rules.patience_s < np.inf else 1
        # A lower price only moves money from an owner to a driver, and so is no gain.
        saved = TimeValues.of_a_second(rules).costs(
            detour=taken * off_road_s, charging=taken * charge_s, n_gave_up=trips
        )
        return Gains(trips, taken * (off_road_s + charge_s), saved.total)

    def _stops_with(self, sites: list[int], *, as_rivals: bool = False) -> _NewStops:
        if not (changed := self._opened.symmetric_difference(sites)):
            return self._stops
        cars = self._passing(list(changed))
        part, former = renumbered(_part_of(self._shard, cars))
        network = self._with_sites(part.network, former, sites, as_rivals)
        delay_s, car, pool, plug_s = self._planned(part._replace(network=network))
        is_new = pool >= len(part.network.plugs)
        car, site, plug_s = car[is_new], pool[is_new] - len(part.network.plugs), plug_s[is_new]

        old_s, new_s = self._delay_s[cars[car]], delay_s[car]
        before, after = (self._probability(each, cars[car]) for each in (old_s, new_s))
        saved_s = np.nan_to_num(old_s - new_s) * np.minimum(before, after)[:, None]
        saved_s[:, 1] *= self._rules.charging_usd_per_s > 0
        shares = np.column_stack([after - before, saved_s]) / np.bincount(car)[car][:, None]
        amounts = np.rint(_UNITS * np.column_stack([shares, after * plug_s])).astype(np.int64)
        new, stays = (
            (cars[car], np.array(sites, int)[site], amounts),
            ~np.isin(self._stops.car, cars),
        )
        pairs = zip(self._stops, new, strict=True)
        return _NewStops(*(np.concatenate([old[stays], more]) for old, more in pairs))

    def _probability(self, delay_s: Floats, cars: np.ndarray) -> Floats:
        felt_s = delay_s.sum(axis=1) * self._has_choice[cars]
        return np.nan_to_num(probability_of_ev(felt_s, self._halving_h or np.inf))

    def _going_round_s(self, shard: Shard, road_map: RoadMap) -> Floats:
        rules, first = self._rules, screen(shard, self._rules)
        shard = reroute(World(), shard, rules, first, road_map, self._scenario.routing)
        shard = with_rests(shard, rules, self._scenario)
        delay_s = self._planned(shard)[0]
        delay_s[:, 0] += (classify(shard, rules).drive_s - first.drive_s).clip(min=0)
        return delay_s

    def _planned(self, shard: Shard) -> tuple[Floats, np.ndarray, Rows, Floats]:
        """Each car's delay, and each stop's car, pool and time on the plug."""
        verdicts, plans = plan_alone(shard, self._rules)
        timetable = replay(shard, self._rules, plans)
        _, plug_s = parts_s = stop_times_s(timetable, self._rules)
        delay_s = np.column_stack([row_sums(plans.offsets, each) for each in parts_s])
        delay_s[verdicts.status > Status.no_charge_needed] = np.nan
        car = np.repeat(np.arange(len(delay_s)), np.diff(plans.offsets))
        return delay_s, car, timetable.sessions["pool"], plug_s

    def _passing(self, candidates: list[int]) -> np.ndarray:
        offers, routes = self._offers, self._shard.routes
        is_near = np.diff(offsets_of(np.isin(offers.candidate, candidates))[offers.offsets]) > 0
        return np.flatnonzero(
            crosses(is_near[offers.link_end], *routes[:2])[self._shard.cars.route]
        )

    def _with_sites(
        self, network: Network, former: Rows, sites: list[int], as_rivals: bool
    ) -> Network:
        offers, count = self._offers, len(sites)
        number = np.full(offers.n_candidates, -1)
        number[sites] = np.arange(count)
        rows = np.flatnonzero(number[offers.candidate] >= 0)
        offsets, ends = rows.searchsorted(offers.offsets), offers.link_end[former]
        rows = rows[entries_of(offsets, ends)]
        link = np.repeat(np.arange(len(ends)), np.diff(offsets)[ends])
        pool = len(network.plugs) + number[offers.candidate[rows]]
        most = self._scenario.charging.nearest_stations
        network = _with_offers(network, link, pool, offers.detour_m[rows], most)
        plugs = self._plugs.n_plugs[sites].astype(np.int32)
        # Compare candidates on common random numbers, then redraw the tastes for the winner to
        # avoid selection bias.
        is_rival = as_rivals & ~np.isin(sites, list(self._opened))
        turn = len(self._opened) + is_rival.cumsum()
        draw = np.where(is_rival, 2 * turn + 1, 2 * np.array(sites, int))
        keys = random_bits(self._scenario.seed, "trial site", draw)
        return network._replace(
            power_kw=np.append(network.power_kw, self._plugs.power_kw[sites]),
            plugs=np.append(network.plugs, plugs),
            tariff=np.pad(network.tariff, (0, count)),
            site_key=np.append(network.site_key, keys),
            smallness=np.append(network.smallness, smallness_of(plugs)),
        )


class Trials(NamedTuple):
    """The mean gain over some seeds, in dollars. It is a `Measure`."""

    by_seed: list[Trial]

    def total(self, sites: Collection[int]) -> float:
        return float(np.mean([trial.gains(sites).usd.sum() for trial in self.by_seed]))

    def move_to(self, sites: Collection[int]) -> None:
        for trial in self.by_seed:
            trial.move_to(sites)


def _part_of(shard: Shard, which: np.ndarray) -> Shard:
    """Some cars, with only their routes."""
    cars, (offsets, links, time_s), rests = shard.cars, shard.routes, shard.rests
    used, route = np.unique(cars.route[which], return_inverse=True)
    entries = entries_of(offsets, used)
    return shard._replace(
        cars=Cars(*(column[which] for column in cars))._replace(route=route.astype(np.int32)),
        routes=Routes(
            offsets_of(np.diff(offsets)[used]), links[entries], time_s[entries[: len(time_s)]]
        ),
        rests=Rests(
            offsets_of(np.diff(rests.offsets)[which]),
            rests.nights[entries_of(rests.offsets, which)],
        ),
    )


def _with_offers(
    network: Network, link: np.ndarray, pool: np.ndarray, detour_m: Floats, most: int | str
) -> Network:
    """These further offers are made to every class. Each link keeps its `most` nearest."""
    counts = np.diff(network.offers)
    n_classes, n_links = counts.shape
    new_cell = (n_links * np.arange(n_classes)[:, None] + link).ravel()
    cell = np.append(new_cell, np.repeat(np.arange(counts.size), counts.ravel()))
    pool = np.append(np.tile(pool, n_classes), network.pool).astype(np.int32)
    detour_m = np.append(np.tile(detour_m, n_classes), network.detour_m)
    order = np.lexsort((detour_m, cell))
    rank = ranges_from(0, np.bincount(cell, minlength=counts.size))
    is_kept = (rank == 0) | ((pool[order] >= 0) & (isinstance(most, str) or rank < most))
    kept = order[is_kept]
    counts = np.bincount(cell[kept], minlength=counts.size).reshape(counts.shape)
    return network._replace(
        offers=block_offsets_of(counts), pool=pool[kept], detour_m=detour_m[kept]
    )
