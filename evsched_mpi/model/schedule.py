"""The records that kernels take and return. docs/concepts.md has the glossary.

An *access class* is a set of car models that can use the same ports, at the same power. A *pool* is
the ports of one site that a class can use, and is all that the planner knows of a site. In the
paper's model there is one class, and a pool is simply a station.

Energy is measured in metres of a car's range, so that a link's energy is the same for all cars.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Flags, Floats, Keys, Offsets, Routes, Rows
from evsched_mpi.support.arrays import record_type

# Arriving this little past the floor is rounding, not a shortfall.
TOLERANCE_M = 1e-5
# Timetables use whole ticks. Doubles add those exactly, so a wait of zero is exactly zero.
TICKS_PER_SECOND = 2.0**20


class Status(IntEnum):
    scheduled = 0
    no_charge_needed = 1
    infeasible = 2
    start_below_floor = 3
    no_route = 4
    long_link = 5
    start_above_ceiling = 6
    pruned_by_lookahead = 7
    infeasible_on_grid = 8
    gave_up = 9
    took_petrol = 10
    invalid_plan = 11
    earlier_trip_failed = 12


class Cars(NamedTuple):
    """Trips in order of route and access class, so that those on one corridor come together."""

    trip: Rows  # The trip's row in the whole demand, which is in id order.
    route: Rows
    has_route: Flags
    has_own_route: Flags
    access: np.ndarray
    model: np.ndarray  # Its row of the charging curves.
    depart_s: Floats
    range_m: Floats
    battery_kwh: Floats
    start_soc: Floats
    margin_soc: Floats
    least_per_kw: Floats  # The inverse of the highest power that it takes on this trip, or 0.
    key: Keys  # Random bits that follow from the seed and the trip's id.


class Network(NamedTuple):
    """A link's *offers* are the pools that a car may turn off to from its end, nearest first.

    A link with none has one all the same: pool -1, infinitely far away.
    """

    length_m: Floats  # By link, like the next four.
    time_s: Floats
    energy_m: Floats
    lag_s: Floats  # How far the local clock is behind the run's.
    is_ferry: Flags  # Whether the car stands still, as it also does on a parking link.
    offers: Offsets  # [access, link]: where its offers start. They end where the next link's do.
    pool: Rows  # By offer, like the next.
    detour_m: Floats  # One way.
    power_kw: Floats  # By pool, like the rest: that of its fastest port.
    plugs: Rows  # Those in service.
    tariff: Rows  # A row of `Rules.tariffs`.
    site_key: Keys
    smallness: Floats  # All drivers' dislike of a site with few plugs, in `Rules.taste_usd`.


class Pools(NamedTuple):
    """Which ports serve each pool. A *bank* is the ports of a site that no car can tell apart.

    Pool `s` is the whole of site `s`. A class that can use only part of a site, or that gets less
    power there, has a further pool, which shares the site's banks. Pool `p` has the entries
    `offsets[p]:offsets[p + 1]`, best first. An entry's `speed` is a column of `power_kw`.
    """

    site: Rows  # By pool.
    power_kw: Floats  # [pool, speed]: its powers, from the greatest, and then NaN.
    offsets: Offsets
    bank: Rows  # By entry, like the next.
    speed: Rows
    bank_plugs: Rows  # Those in service.

    @classmethod
    def plain(cls, plugs: Rows) -> "Pools":
        """Sites of one bank each, of a power that is not known."""
        rows, power_kw = np.arange(len(plugs), dtype=np.int32), np.full((len(plugs), 1), np.nan)
        return cls(rows, power_kw, np.arange(len(plugs) + 1), rows, 0 * rows, plugs)

    @property
    def n_sites(self) -> int:
        return int(self.site.max(initial=-1)) + 1

    @property
    def plugs(self) -> Rows:
        below = np.append(0, np.cumsum(self.bank_plugs[self.bank]))
        return np.diff(below[self.offsets]).astype(np.int32)

    @property
    def share_banks(self) -> bool:
        """Whether any site has several pools."""
        return len(self.site) > self.n_sites

    @property
    def have_slower_ports(self) -> bool:
        """Whether any pool has ports of several powers."""
        return self.power_kw.shape[1] > 1


# A night's stop or a stay between trips, `drive_s` into the route. If it `charges`, the car leaves
# full.
REST = record_type(drive_s="f8", position_m="f8", wake_s="f8", charges="?", is_stay="?", align=True)


class Rests(NamedTuple):
    """Car `c` takes `nights[offsets[c]:offsets[c + 1]]`."""

    offsets: Offsets
    nights: np.ndarray


class Stays(NamedTuple):
    """By trip, where each car's trips come together and in order: the stay before it."""

    follows: Flags  # False for a car's first trip, which has no stay.
    asked_s: Floats  # The trip's own departure, or one whose hour of the day it would like.
    drawn_s: Floats  # How long the stay is to be; NaN if the trip has its own departure.
    has_plug: Flags
    charges: Flags  # Whether it also lasts long enough, which `stays.end_stay_s` fills in.


class WholeLinks(NamedTuple):
    """Plans are made on pieces of links, but results name whole links. Both are by piece."""

    link: Rows
    is_first: Flags

    @classmethod
    def of(cls, link: Rows, n_doorsteps: int = 0) -> "WholeLinks":
        link = np.append(link, link[-1] + 1 + np.arange(n_doorsteps, dtype=np.int32))
        return cls(link, np.diff(link, prepend=-1) != 0)


class Shard(NamedTuple):
    """One rank's cars and their routes, with the whole network."""

    cars: Cars
    routes: Routes
    network: Network
    rests: Rests
    last_departure_s: float  # Of the whole fleet, so that it is the same however that is divided.


# Dollars for a kWh that reaches the battery, in each hour of the run's clock, and their range.
TARIFF = record_type(usd_per_kwh="24f8", least_per_kwh="f8", most_per_kwh="f8")


class Rules(NamedTuple):
    """How cars may charge, and what their time and energy are worth."""

    floor_soc: float  # The paper's lower and upper bounds on the state of charge, in percent.
    ceiling_soc: float
    finish_soc: float  # The least charge at the destination.
    levels_soc: Floats  # What a stop may charge to, rising to the ceiling, which a grid rounds up.
    top_up_soc: float  # What the last stop takes beyond the trip's need: 0, or infinity to fill up.
    curve_soc: Floats  # Where each step of the curves ends. On a step, the battery takes ...
    curve_s_per_soc: Floats  # [model, step]: ... at least this long to gain a percent, ...
    curve_per_kw: Floats  # [model, step]: ... and no more power than the inverse of this.
    hot_per_kw: Floats  # By model: the inverse of `Models.hot_kw`.
    overhead_s: float
    detour_s_per_m: float
    detour_usd_per_s: float
    wait_usd_per_s: float
    charging_usd_per_s: float
    tariffs: np.ndarray  # Empty if no station has a price of its own. Plans then ignore the price.
    patience_s: float  # The longest wait that a driver accepts.
    give_up_usd: float
    margin_usd: float  # The cost of using any of the safety margin; 0 if no driver keeps one.
    taste_usd: float  # Each driver adds a random cost of up to this much to each site.
    offers_skip_links: bool  # Whether a site may be offered at only some link ends near it.
    bucket_soc: float  # The size of a bucket of the paper's grid, or 0 for no grid.
    lookahead: bool  # Whether the paper's pruning and long-link filter apply.
    most_start_soc: float  # The paper leaves out a trip that starts with more, and has to charge.


class Prices(NamedTuple):
    """What congestion adds to the cost of a stop."""

    penalty_usd: Floats  # By pool: the paper's pi.
    row: Rows  # By pool: its row of `table`, or -1 where it would be all 0.
    # float32 [row, period, (wait in s, dollars a second on the plug, and perhaps dollars a stop)]
    table: np.ndarray
    periods_per_s: float
    n_even_periods: int  # Later periods grow longer: see schedule.periods.


class ShadowPrices(NamedTuple):
    """The Lagrange multipliers lambda(pool, t): the price of a second on a plug.

    They are linear between knots, and 0 from the last knot on.
    """

    knots_s: Floats
    usd_per_s: Floats  # [pool, knot]


# A stop after a route's `link_index`-th link, at that link's `choice`-th offer. Both count from 0.
STOP = record_type(link_index="i4", choice="i4", target_soc="f8")
# A stop of someone else's plan. Its `link_index` counts whole links, and its last two may be NaN.
GIVEN_STOP = record_type(link_index="i4", site="i4", target_soc="f8", route_m="f8", start_s="f8")


class Plans(NamedTuple):
    """Car `c` makes `stops[offsets[c]:offsets[c + 1]]`."""

    offsets: Offsets
    stops: np.ndarray


# A request for a plug. `arrive_s` is when the car would come if it had never waited, and
# `charge_s` its time on the pool's fastest port.
SESSION = record_type(trip="i4", pool="i4", arrive_s="f8", charge_s="f8")


class Timetable(NamedTuple):
    """Plans as driven: a row for each of their stops."""

    sessions: np.ndarray
    soc_in: Floats
    soc_out: Floats
    detour_m: Floats
    rested_s: Floats  # Since the stop before; it absorbs delay. Empty if no car of the shard rests.
    rest_start_s: Floats  # By row of `Rests.nights`, like the next.
    rest_soc: Floats  # On arrival.
    empty_at_m: Floats  # By car: how far along its route it could go after its last charge.


class LocalDrivers(NamedTuple):
    """The sessions of drivers who make no long trip, in order of arrival."""

    arrive_s: Floats
    charge_s: np.ndarray
    site: Rows  # The first choice.
    fallbacks: Rows  # [site, choice]: where its drivers look when it is full, and then -1.
    patience_s: Floats  # By site.

    @classmethod
    def nobody(cls) -> "LocalDrivers":
        none = np.empty(0)
        return cls(none, none.astype("f4"), none.astype("i4"), np.empty((0, 1), np.int32), none)


# Where a local driver charged, and after how long. The wait is infinite for one who left.
VISIT = record_type(bank="i4", wait_s="f4")


class Verdicts(NamedTuple):
    """For each car: its `Status`, its route's totals, and where it fails on its first route."""

    status: np.ndarray
    distance_m: Floats
    drive_s: Floats
    energy_m: Floats
    failed_link_index: Rows
    failed_link: Rows
    shortfall_kwh: Floats
    rerouted: Flags
    petrol_distance_m: Floats  # A petrol car keeps to the first route.
    petrol_drive_s: Floats
    ferry_m: Floats  # The part of `distance_m` on which the car is carried.
    petrol_ferry_m: Floats
    expected_delay_s: Floats  # Against petrol, before queues. NaN where the driver has no choice.
