"""The DAG's arc costs: what a stop costs a car, and how long it takes, as the planner sees it.

    stop = fixed + wait(t) C_wait + time on the plug (C_charging + price(t))
           + energy x tariff(t + wait(t)) + margin penalty
    fixed = 2 (detour time) C_detour + the station's penalty + the driver's taste

The paper has only the first two terms of `fixed`, which are its 2 T C + pi. The wait and the price
depend on the time of arrival t, and come from the latest queues (`congestion.pricing`).
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.intrinsics import prefetch
from evsched_mpi.compiling.jit import inlined
from evsched_mpi.model.schedule import TOLERANCE_M, Cars, Prices, Rules
from evsched_mpi.model.units import SECONDS_PER_HOUR
from evsched_mpi.schedule.curves import Battery, Curves, charging_s, plug_in, s_per_soc
from evsched_mpi.schedule.legs import Leg
from evsched_mpi.schedule.money import detour_usd, usd_per_kwh_at
from evsched_mpi.schedule.periods import period_of

# Too little to matter, except that of two plans of equal cost the one with fewer stops wins.
STOP_USD = 1e-7
_PENALTY_GROWTH_PER_SOC = 0.1


class CarOnLeg(NamedTuple):
    battery: Battery
    depart_s: float
    m_per_soc: float
    soc_per_m: float
    start_m: float  # Its reach at the start of the leg.
    finish_m: float  # The least reach that completes the leg.
    margin_m: float  # The charge above the floor that its driver would like to keep.
    goal_m: float  # The least reach that completes the leg with that margin.
    top_up_soc: float  # What the last stop takes beyond that, as the destination may have no plug.
    least_usd_per_m: float  # A lower bound on the cost of charging, for A*.
    key: np.uint64


class Subproblem(NamedTuple):
    """All that the cost of one car's stops depends on."""

    car: CarOnLeg
    rules: Rules
    prices: Prices
    curves: Curves  # Scratch, which `stop_terms` fills for one plug at a time.


class StopTerms(NamedTuple):
    """What holds for one car at one candidate, whenever it comes and with whatever charge."""

    need_m: float
    rested_s: float
    drive_s: float
    detour_s: float
    fixed_cost_usd: float
    row: int  # Of the price table, or -1.
    tariff: int


class PricedStop(NamedTuple):
    """A label after a stop whose level is still open.

    If charging from empty to a level takes T, the label has the clock `clock_s + T`, and the cost
    that `cost_at_level_usd` gives. So one of these serves all levels.
    """

    cost_usd: float
    usd_per_s: float
    usd_per_soc: float
    clock_s: float


@inlined
def car_on_leg(cars: Cars, number: int, leg: Leg, candidates: np.ndarray, rules: Rules) -> CarOnLeg:
    m_per_soc, margin_soc = cars.range_m[number] / 100, cars.margin_soc[number]
    kws_per_soc = cars.battery_kwh[number] * SECONDS_PER_HOUR / 100
    battery = Battery(cars.model[number], kws_per_soc, cars.least_per_kw[number])
    is_last, is_priced = leg.until_s == np.inf, rules.charging_usd_per_s > 0
    least_s_per_soc = _least_s_per_soc(candidates, battery, rules) if is_priced else 0.0
    least_usd_per_m = least_s_per_soc * (1 / m_per_soc) * rules.charging_usd_per_s
    least_usd_per_m += (
        _least_per_kwh(candidates, rules) * cars.battery_kwh[number] / cars.range_m[number]
    )
    return CarOnLeg(
        battery=battery,
        depart_s=cars.depart_s[number],
        m_per_soc=m_per_soc,
        soc_per_m=1 / m_per_soc,
        start_m=leg.start_m,
        finish_m=leg.finish_m,
        margin_m=margin_soc * m_per_soc,
        goal_m=max(leg.finish_m, leg.end_m + margin_soc * m_per_soc),
        top_up_soc=rules.top_up_soc + is_last * margin_soc,
        least_usd_per_m=least_usd_per_m,
        key=cars.key[number],
    )


@inlined
def margin_penalty_usd(short_m: float, car: CarOnLeg, rules: Rules) -> float:
    """The cost of arriving with this much less charge than the driver's margin."""
    if car.margin_m == 0 or short_m <= TOLERANCE_M:
        return 0.0
    return rules.margin_usd * (1 + short_m * car.soc_per_m * _PENALTY_GROWTH_PER_SOC)


@inlined
def fixed_cost_usd(candidate: np.record, problem: Subproblem) -> float:
    """The part of a stop's cost that is the same at any hour and with any charge."""
    car, rules, prices, _ = problem
    penalty_usd = prices.penalty_usd[np.uint32(candidate.pool)]
    usd = detour_usd(candidate.detour_m, rules) + penalty_usd + STOP_USD
    if rules.taste_usd > 0:
        usd += rules.taste_usd * (pair_draw(car.key, candidate.site_key) + candidate.smallness)
    return usd


@inlined
def pair_draw(key: np.uint64, other: np.uint64) -> float:
    """A uniform draw in [0, 1) from two random keys, such as a driver's and a site's."""
    bits = (key ^ other) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@inlined
def stop_terms(candidate: np.record, problem: Subproblem) -> StopTerms:
    """Also fills `problem.curves` with the car's curve on that plug."""
    car, rules, prices, curves = problem
    plug_in(curves, car.battery, candidate.per_kw, rules)
    return StopTerms(
        candidate.need_m,
        candidate.rested_s,
        candidate.drive_s,
        candidate.detour_m * rules.detour_s_per_m,
        fixed_cost_usd(candidate, problem),
        prices.row[np.uint32(candidate.pool)],
        candidate.tariff,
    )


@inlined
def price_stop(
    reach_m: float, cost_usd: float, clock_s: float, terms: StopTerms, problem: Subproblem
) -> PricedStop:
    """Extend a label with this reach, cost and clock by one stop."""
    car, rules, prices, curves = problem
    clock_s, wait_s, usd_per_s = max(clock_s, terms.rested_s), 0.0, rules.charging_usd_per_s
    arrive_s, usd_per_soc = clock_s + terms.drive_s + terms.detour_s, 0.0
    if terms.row >= 0:
        period = np.uint32(period_of(arrive_s, prices.periods_per_s, prices.n_even_periods))
        wait_s += prices.table[np.uint32(terms.row), period, 0]
        usd_per_s += prices.table[np.uint32(terms.row), period, 1]
        if prices.table.shape[2] > 2:  # Only a user's rule needs it, and it takes 50% more memory.
            cost_usd += prices.table[np.uint32(terms.row), period, 2]
    soc_in = rules.floor_soc + (reach_m - terms.need_m) * car.soc_per_m
    plug_s = rules.overhead_s - charging_s(soc_in, curves)
    cost_usd += terms.fixed_cost_usd + wait_s * rules.wait_usd_per_s + plug_s * usd_per_s
    cost_usd += margin_penalty_usd(terms.need_m + car.margin_m - reach_m, car, rules)
    # The risk of giving up is priced as waiting, but no real wait outlasts the driver's patience.
    wait_s = min(wait_s, rules.patience_s)
    if len(rules.tariffs) > 0:
        usd_per_kwh = usd_per_kwh_at(arrive_s + wait_s, rules.tariffs[terms.tariff])
        usd_per_soc = usd_per_kwh * car.battery.kws_per_soc / SECONDS_PER_HOUR
        cost_usd -= usd_per_soc * soc_in
    clock_s = clock_s + 2 * terms.detour_s + wait_s + plug_s
    return PricedStop(cost_usd, usd_per_s, usd_per_soc, clock_s)


@inlined
def cost_at_level_usd(stop: PricedStop, soc: float, from_empty_s: float) -> float:
    return stop.cost_usd + stop.usd_per_s * from_empty_s + stop.usd_per_soc * soc


@inlined
def prefetch_price(candidate: np.record, clock_s: float, prices: Prices) -> None:
    arrive_s, row = max(clock_s, candidate.rested_s) + candidate.drive_s, prices.row[candidate.pool]
    period = int(min(arrive_s * prices.periods_per_s, prices.n_even_periods))
    prefetch(prices.table, prices.table.shape[2] * (row * prices.table.shape[1] + period))


@inlined
def _least_s_per_soc(candidates: np.ndarray, battery: Battery, rules: Rules) -> float:
    """The time to gain a percent at the fastest plug, on the fastest step of the curve."""
    per_kw = least_s_per_soc = 1e9
    for index in range(len(candidates)):
        per_kw = min(per_kw, candidates[index].per_kw)
    for step in range(len(rules.curve_soc)):
        least_s_per_soc = min(least_s_per_soc, s_per_soc(battery, step, per_kw, rules))
    return least_s_per_soc


@inlined
def _least_per_kwh(candidates: np.ndarray, rules: Rules) -> float:
    if len(rules.tariffs) == 0 or len(candidates) == 0:
        return 0.0
    least_per_kwh = np.inf
    for index in range(len(candidates)):
        least_per_kwh = min(least_per_kwh, rules.tariffs[candidates[index].tariff].least_per_kwh)
    return least_per_kwh


@inlined
def plan_cost_usd(stops: np.ndarray, candidates: np.ndarray, problem: Subproblem) -> float:
    """A given plan's cost, as the search would count it. `candidates` has a row for each stop."""
    car, rules, _, curves = problem
    if len(stops) == 0 and car.start_m + TOLERANCE_M < car.finish_m:
        return np.inf
    reach_m, cost_usd, clock_s = car.start_m, 0.0, car.depart_s
    for index in range(len(stops)):
        candidate, soc = candidates[index], stops[index].target_soc
        soc = soc if soc < rules.ceiling_soc else rules.levels_soc[-1]
        stop = price_stop(reach_m, cost_usd, clock_s, stop_terms(candidate, problem), problem)
        level_s = charging_s(soc, curves)
        reach_m = candidate.leave_m + (soc - rules.floor_soc) * car.m_per_soc
        cost_usd, clock_s = cost_at_level_usd(stop, soc, level_s), stop.clock_s + level_s
    return cost_usd + margin_penalty_usd(car.goal_m - reach_m, car, rules)
