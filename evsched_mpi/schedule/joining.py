"""Joins each car's trips into one long trip, so that the planner and the queues need nothing new.

The long route is the trips' routes end to end, with a *parking link* between each two. That link
has no length and no offers, and it takes as long as the shortest stay. The rest of the stay is a
rest, like a night's, which absorbs delay and may fill the battery.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.intrinsics import copy_record
from evsched_mpi.compiling.jit import kernel
from evsched_mpi.model.inputs import Flags, Offsets, Routes, Rows
from evsched_mpi.model.schedule import REST, Cars, Network, Rests, Shard, Stays
from evsched_mpi.schedule.corridor import measure_route, new_corridor
from evsched_mpi.support.arrays import block_offsets_of, offsets_of

# Rests are placed by driving time, so even a stay of no length must take some.
_INSTANT_S = 2.0**-14


class Journeys(NamedTuple):
    """How a shard of joined cars stands to their trips. Car `c` has `offsets[c]:offsets[c + 1]`."""

    trips: Shard  # With a "car" for each trip.
    stays: Stays
    offsets: Offsets
    is_joined: Flags  # By trip, like the next. A journey ends before its first trip that fails.
    first_link: np.ndarray  # Where its own links start in its car's route.

    @property
    def car(self) -> np.ndarray:
        return np.cumsum(~self.stays.follows) - 1

    @property
    def has_stay(self) -> Flags:
        return self.is_joined & self.stays.follows


def join(
    trips: Shard, stays: Stays, is_joined: Flags, least_stay_s: float
) -> tuple[Shard, Journeys]:
    """`least_stay_s` holds for the stays that are drawn."""
    offsets = np.append(np.flatnonzero(~stays.follows), len(stays.follows))
    has_stay, first, n_trips = is_joined & stays.follows, offsets[:-1], np.diff(offsets)
    parking = np.where(has_stay, len(trips.network.length_m) + ~np.isnan(stays.drawn_s), -1)
    part = np.where(is_joined, trips.cars.route, -1)
    before = offsets_of(np.diff(trips.routes.offsets)[part] * is_joined + has_stay)
    first_link = before[:-1] - before[first].repeat(n_trips) + has_stay
    journeys = Journeys(trips, stays, offsets, is_joined, first_link)

    # Cars come in order of route, so most can share the long route of the car before.
    earlier = (np.arange(len(part)) - n_trips.repeat(n_trips)).clip(min=0)
    n_unlike = offsets_of((part != part[earlier]) | (parking != parking[earlier]))[offsets]
    is_new = (np.diff(n_unlike) > 0) | (np.diff(n_trips, prepend=0) != 0)
    used, lengths = is_new.repeat(n_trips), np.diff(before[offsets])[is_new]
    links = _long_links(trips.routes, part[used], parking[used], lengths.sum())
    assert len(trips.routes.time_s) == 0  # Only POLARIS's trips have times, and they have no cars.
    routes = Routes(offsets_of(lengths), links, trips.routes.time_s)
    cars = Cars._make(column[first] for column in trips.cars)
    cars = cars._replace(route=np.cumsum(is_new, dtype=np.int32) - 1, has_route=is_joined[first])

    rest_offsets = offsets_of(np.diff(trips.rests.offsets) * is_joined + has_stay)[offsets]
    rests = Rests(rest_offsets, np.empty(rest_offsets[-1], REST))
    network = _with_parking(trips.network, least_stay_s)
    shard = Shard(cars, routes, network, rests, trips.last_departure_s)
    _fill_rests(shard, journeys)
    return shard, journeys


def _with_parking(network: Network, least_stay_s: float) -> Network:
    """With two more links: for a stay whose end is given, and for one that is drawn."""
    ends, time_s = network.offers[:, -1].repeat(2), [_INSTANT_S, max(least_stay_s, _INSTANT_S)]
    n_offers = np.pad(np.diff(network.offers), [(0, 0), (0, 2)], constant_values=1)
    return network._replace(
        length_m=np.pad(network.length_m, (0, 2)),
        time_s=np.append(network.time_s, time_s),
        energy_m=np.pad(network.energy_m, (0, 2)),
        lag_s=np.pad(network.lag_s, (0, 2)),
        is_ferry=np.append(network.is_ferry, [True, True]),
        offers=block_offsets_of(n_offers),
        pool=np.insert(network.pool, ends, -1),
        detour_m=np.insert(network.detour_m, ends, np.inf),
    )


@kernel
def _long_links(routes: Routes, part: Rows, parking: np.ndarray, n_links: int) -> Rows:
    """By trip, `part` is its route and `parking` the link before it. Either may be -1, for none."""
    links, end = np.empty(n_links, np.int32), 0
    for trip, route in enumerate(part):
        if parking[trip] >= 0:
            links[end], end = parking[trip], end + 1
        for entry in range(routes.offsets[route], routes.offsets[route + 1] if route >= 0 else 0):
            links[end], end = routes.links[entry], end + 1
    return links


@kernel
def _fill_rests(shard: Shard, journeys: Journeys) -> None:
    """Each trip's stay and then its nights, at their places on the long route."""
    corridor, route, row = new_corridor(shard.routes, shard.network), -1, 0
    ends_m, ends_s, trips = corridor.link_end_m, corridor.link_end_s, journeys.trips
    for car in range(len(shard.cars.trip)):
        if shard.cars.route[car] != route:
            route = shard.cars.route[car]
            measure_route(shard.routes, route, shard.network, corridor)
        for trip in range(journeys.offsets[car], journeys.offsets[car + 1]):
            if not journeys.is_joined[trip]:
                break
            start_m, start_s, parking = 0.0, 0.0, journeys.first_link[trip] - 1
            if journeys.stays.follows[trip]:
                start_m, start_s = ends_m[parking], ends_s[parking]
                stay, row = shard.rests.nights[row], row + 1
                stay.position_m, stay.drive_s = start_m, ends_s[parking - 1] if parking else 0.0
                stay.wake_s = trips.cars.depart_s[trip] - (start_s - stay.drive_s)
                stay.charges, stay.is_stay = journeys.stays.charges[trip], True
            for own in range(trips.rests.offsets[trip], trips.rests.offsets[trip + 1]):
                night, row = shard.rests.nights[row], row + 1
                copy_record(night, trips.rests.nights[own])
                night.position_m += start_m
                night.drive_s += start_s
