"""What a stop costs a car, and how long it takes, as the planner reckons them."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.intrinsics import prefetch
from evsched_mpi.compiling.jit import inlined
from evsched_mpi.model.schedule import TOLERANCE_M, Cars, Prices, Rules
from evsched_mpi.model.units import SECONDS_PER_HOUR
from evsched_mpi.schedule.corridor import buckets_down, buckets_up
from evsched_mpi.schedule.curves import Battery, Curves, charging_s, plug_in, s_per_soc
from evsched_mpi.schedule.legs import Leg
from evsched_mpi.schedule.periods import period_of

# Too little to matter, except that of two plans of equal cost the one with fewer stops wins.
STOP_USD = 1e-7
_DIP_GROWTH_PER_SOC = 0.1


class Ride(NamedTuple):
    battery: Battery
    depart_s: float
    m_per_soc: float
    soc_per_m: float
    start_m: float  # Reach at the start of the leg.
    finish_m: float  # The reach that ends it.
    margin_m: float
    goal_m: float  # The reach that ends the leg with the margin kept.
    top_up_soc: float  # What the last stop takes beyond that, as the destination may have no plug.
    key: np.uint64


class Stand(NamedTuple):
    """A chance as one car finds it, whenever it comes and with whatever charge."""

    need_m: float
    rested_s: float
    drive_s: float
    detour_s: float
    toll_usd: float
    row: int  # Of the price table, or -1.


class Quote(NamedTuple):
    """A stop's outcome, once the time to charge from empty to the level wanted is added."""

    cost_usd: float
    usd_per_s: float
    clock_s: float


@inlined
def car_of(cars: Cars, number: int, leg: Leg, length_m: float, rules: Rules) -> Ride:
    start_m, finish_m, m_per_soc = leg.start_m, leg.finish_m, cars.range_m[number] / 100
    floor_soc, bucket = rules.floor_soc, rules.bucket_soc
    if bucket > 0:
        start_m = buckets_down(cars.start_soc[number] - floor_soc, bucket) * bucket * m_per_soc
        finish_m = length_m + buckets_up(rules.finish_soc - floor_soc, bucket) * bucket * m_per_soc
    margin_soc, is_last = cars.margin_soc[number], leg.until_s == np.inf
    kws_per_soc = cars.battery_kwh[number] * SECONDS_PER_HOUR / 100
    return Ride(
        battery=Battery(cars.model[number], kws_per_soc, cars.least_per_kw[number]),
        depart_s=cars.depart_s[number],
        m_per_soc=m_per_soc,
        soc_per_m=1 / m_per_soc,
        start_m=start_m,
        finish_m=finish_m,
        margin_m=margin_soc * m_per_soc,
        goal_m=finish_m + max(margin_soc - is_last * (rules.finish_soc - floor_soc), 0) * m_per_soc,
        top_up_soc=rules.top_up_soc + is_last * margin_soc,
        key=cars.key[number],
    )


@inlined
def dip_usd(short_m: float, car: Ride, rules: Rules) -> float:
    """What a driver makes of arriving this far short of the margin."""
    if car.margin_m == 0 or short_m <= TOLERANCE_M:
        return 0.0
    return rules.margin_usd * (1 + short_m * car.soc_per_m * _DIP_GROWTH_PER_SOC)


@inlined
def toll_usd(chance: np.record, car: Ride, rules: Rules, prices: Prices) -> float:
    """The part of a stop's cost that is the same at any hour and with any charge."""
    detour_usd = chance.detour_m * (2 * rules.detour_s_per_m * rules.detour_usd_per_s)
    usd = detour_usd + prices.penalty_usd[np.uint32(chance.pool)] + STOP_USD
    if rules.taste_usd > 0:
        usd += rules.taste_usd * (pair_draw(car.key, chance.site_key) + chance.smallness)
    return usd


@inlined
def pair_draw(key: np.uint64, other: np.uint64) -> float:
    """A number in [0, 1) for two random keys."""
    bits = (key ^ other) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@inlined
def stand_of(chance: np.record, car: Ride, rules: Rules, prices: Prices, curves: Curves) -> Stand:
    """Also fills `curves` with the car's curve on that plug."""
    plug_in(curves, car.battery, chance.per_kw, rules)
    return Stand(
        chance.need_m,
        chance.rested_s,
        chance.drive_s,
        chance.detour_m * rules.detour_s_per_m,
        toll_usd(chance, car, rules, prices),
        prices.row[np.uint32(chance.pool)],
    )


@inlined
def quote(
    reach_m: float,
    cost_usd: float,
    clock_s: float,
    stand: Stand,
    car: Ride,
    rules: Rules,
    prices: Prices,
    curves: Curves,
) -> Quote:
    """The stop of a car that has this reach, cost and clock."""
    clock_s, wait_s, usd_per_s = max(clock_s, stand.rested_s), 0.0, rules.charging_usd_per_s
    if stand.row >= 0:
        arrive_s = clock_s + stand.drive_s + stand.detour_s
        period = np.uint32(period_of(arrive_s, prices.periods_per_s, prices.n_even_periods))
        wait_s += prices.table[np.uint32(stand.row), period, 0]
        usd_per_s += prices.table[np.uint32(stand.row), period, 1]
        if prices.table.shape[2] > 2:
            cost_usd += prices.table[np.uint32(stand.row), period, 2]
    soc_in = rules.floor_soc + (reach_m - stand.need_m) * car.soc_per_m
    plug_s = rules.overhead_s - charging_s(soc_in, curves)
    cost_usd += stand.toll_usd + wait_s * rules.wait_usd_per_s + plug_s * usd_per_s
    cost_usd += dip_usd(stand.need_m + car.margin_m - reach_m, car, rules)
    # The risk of giving up is priced as waiting, but no real wait outlasts the driver's patience.
    return Quote(
        cost_usd, usd_per_s, clock_s + 2 * stand.detour_s + min(wait_s, rules.patience_s) + plug_s
    )


@inlined
def prefetch_price(chance: np.record, clock_s: float, prices: Prices) -> None:
    arrive_s, row = max(clock_s, chance.rested_s) + chance.drive_s, prices.row[chance.pool]
    period = int(min(arrive_s * prices.periods_per_s, prices.n_even_periods))
    prefetch(prices.table, prices.table.shape[2] * (row * prices.table.shape[1] + period))


@inlined
def least_usd_per_m(chances: np.ndarray, car: Ride, rules: Rules) -> float:
    """What a metre of range costs at the fastest plug, on the fastest step of the curve."""
    if rules.charging_usd_per_s == 0:
        return 0.0
    per_kw = least_s_per_soc = 1e9
    for index in range(len(chances)):
        per_kw = min(per_kw, chances[index].per_kw)
    for step in range(len(rules.curve_soc)):
        least_s_per_soc = min(least_s_per_soc, s_per_soc(car.battery, step, per_kw, rules))
    return least_s_per_soc * car.soc_per_m * rules.charging_usd_per_s


@inlined
def cost_of(
    stops: np.ndarray, chances: np.ndarray, car: Ride, rules: Rules, prices: Prices, curves: Curves
) -> float:
    """What the search would make of a plan, given with the chances that it takes."""
    if len(stops) == 0 and car.start_m + TOLERANCE_M < car.finish_m:
        return np.inf
    reach_m, cost_usd, clock_s = car.start_m, 0.0, car.depart_s
    for index in range(len(stops)):
        chance, soc = chances[index], stops[index].target_soc
        soc = soc if soc < rules.ceiling_soc else rules.levels_soc[-1]
        stand = stand_of(chance, car, rules, prices, curves)
        offer = quote(reach_m, cost_usd, clock_s, stand, car, rules, prices, curves)
        level_s = charging_s(soc, curves)
        reach_m = chance.leave_m + (soc - rules.floor_soc) * car.m_per_soc
        cost_usd, clock_s = offer.cost_usd + offer.usd_per_s * level_s, offer.clock_s + level_s
    return cost_usd + dip_usd(car.goal_m - reach_m, car, rules)
