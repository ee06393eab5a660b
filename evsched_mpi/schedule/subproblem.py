"""The Lagrangian subproblem: one car's least cost at shadow prices, if it may wait as it likes.

    least cost = min { detours + waiting + sum over its sessions of the integral of lambda dt }

A plan's *delay* X is its waiting, plus its detours and the charging that they add. Its sessions all
lie in a *window*, from the earliest that it could plug in, until X after the latest that it could
unplug with no delay. For a bound, each session pays its pool's lowest price in the window. Prices
are then fixed for a given X, so `search` finds the best stops exactly. Between two knots of the
prices the least cost is concave in X, so only the knots need trying. docs/bound.md has the proof.

For a schedule, the sessions pay the prices at the middle of the delayed trip instead.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.arrays import with_room
from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Floats, Rows
from evsched_mpi.model.schedule import STOP, Network, Plans, Prices, Rules, ShadowPrices, Shard
from evsched_mpi.schedule.candidates import lay_candidates
from evsched_mpi.schedule.corridor import (
    Corridor,
    count_offers,
    count_within,
    for_access_class,
    links_of,
    measure_route,
    new_corridor,
)
from evsched_mpi.schedule.curves import charging_s, plug_in, s_per_soc
from evsched_mpi.schedule.knots import Moment, cheapest, moment_of, price_at
from evsched_mpi.schedule.legs import leg_of
from evsched_mpi.schedule.search import Incumbent, Scratch, backtrack, new_scratch, search
from evsched_mpi.schedule.stop_costs import Subproblem, car_on_leg

# A delay up to this share of the trip's time is not charged as waiting, since it may be all detour.
_FREE_SHARE = 0.15
_DETOUR_RATE = Rules._fields.index("detour_usd_per_s")
_AFTER_IT = _DETOUR_RATE + 1


class Responses(NamedTuple):
    plans: Plans
    cost_usd: Floats  # By car, like the next.
    turn_s: Floats  # The time whose prices it waits for, or 0 if it does not wait.
    load_ms: np.ndarray  # [pool, knot]: all their time on plugs, shared out between the knots.


class _Extent(NamedTuple):
    """What holds over all of a route's offers, even those that are dominated."""

    first_s: float  # The least of drive + detour.
    last_s: float  # The most of drive - detour.
    last_leave_m: float
    detours_s: float  # Of a car that would stop at them all.


class _Timing(NamedTuple):
    """How one car's delay X sets its window of prices, and what X costs."""

    opens_s: float  # The window is from this, or from its close if that is earlier, ...
    closes_s: float  # ... until this + max(X, free_s).
    free_s: float
    # A detour may be a cheaper way to pass time than waiting. It can save this much a second, ...
    saving_usd_per_s: float
    most_saving_s: float  # ... on this much of X.
    detour_usd_per_s: float  # What a detour costs beyond the delay, once that is charged.


def respond(
    shard: Shard, rules: Rules, shadow: ShadowPrices, which: Rows, *, is_bound: bool
) -> Responses:
    """For the cars in `which`, which rises. Each must need to charge, and be able to arrive."""
    n_pools = len(shadow.usd_per_s)
    table = np.zeros((n_pools, 1, 2), np.float32)
    fixed = Prices(np.zeros(n_pools), np.arange(n_pools, dtype=np.int32), table, 0.0, 1)
    return _respond(shard, rules, shadow, fixed, which, is_bound)


@kernel
def _respond(
    shard: Shard, rules: Rules, shadow: ShadowPrices, fixed: Prices, which: Rows, is_bound: bool
) -> Responses:
    """`fixed` is scratch for the prices of one window."""
    cars, corridor = shard.cars, new_corridor(shard.routes, shard.network)
    scratch = new_scratch(len(corridor.candidates), rules)
    offsets, stops = np.zeros(len(which) + 1, np.int64), np.empty(6 * len(which), STOP)
    cost_usd, turn_s = np.empty(len(which)), np.empty(len(which))
    load_ms = np.zeros(shadow.usd_per_s.shape, np.int64)

    route, access, candidates, length_m = -1, -1, corridor.candidates, 0.0
    extent = _Extent(0.0, 0.0, 0.0, 0.0)
    for slot, number in enumerate(which):
        if cars.route[number] != route or cars.access[number] != access:
            route, access = cars.route[number], cars.access[number]
            links = links_of(shard.routes, cars.route[number])
            network = for_access_class(shard.network, cars.access[number])
            length_m, _ = measure_route(shard.routes, route, network, corridor)
            candidates = corridor.candidates[: lay_candidates(links, network, corridor, rules, 1.0)]
            extent = _extent_of(links, network, corridor, rules)
        leg = leg_of(shard, rules, number, 0, length_m)
        car = car_on_leg(cars, number, leg, candidates, rules)
        problem, start = Subproblem(car, rules, fixed, scratch.curves), offsets[slot]
        timing = _timing(candidates, problem, extent, is_bound)
        stops = with_room(stops, start + len(candidates))
        n_stops, cost_usd[slot], delay_s = _best_delay(
            candidates, problem, timing, shadow, scratch, stops[start:]
        )
        offsets[slot + 1] = start + n_stops
        turn_s[slot] = timing.closes_s + delay_s if delay_s > 0 else 0.0
        window = _window(timing, delay_s, shadow.knots_s)
        _add_load(stops[start : start + n_stops], candidates, problem, window, shadow, load_ms)
    return Responses(Plans(offsets, stops[: offsets[-1]]), cost_usd, turn_s, load_ms)


@inlined
def _extent_of(links: Rows, network: Network, corridor: Corridor, rules: Rules) -> _Extent:
    first_s, last_s, leave_m, detours_s = np.inf, -np.inf, -np.inf, 0.0
    for index in range(len(links)):
        for choice in range(count_offers(network, links[index])):
            detour_m = network.detour_m[np.uint64(network.offers[np.uint32(links[index])] + choice)]
            drive_s, detour_s = corridor.link_end_s[index], detour_m * rules.detour_s_per_m
            first_s, last_s = min(first_s, drive_s + detour_s), max(last_s, drive_s - detour_s)
            leave_m = max(leave_m, corridor.link_end_m[index] - detour_m)
            detours_s += 2 * detour_s if detour_s < np.inf else 0.0
    return _Extent(first_s, last_s, leave_m, detours_s)


@inlined
def _timing(
    candidates: np.ndarray, problem: Subproblem, extent: _Extent, is_bound: bool
) -> _Timing:
    car, rules, per_kw, s_per_m = problem.car, problem.rules, 0.0, 0.0
    for index in range(len(candidates)):
        per_kw = max(per_kw, candidates[index].per_kw)
    for step in range(len(rules.curve_soc)):
        s_per_m = max(s_per_m, s_per_soc(car.battery, step, per_kw, rules) * car.soc_per_m)
    window_m = (rules.ceiling_soc - rules.floor_soc) * car.m_per_soc
    plugs_s = (extent.last_leave_m + window_m - car.start_m) * s_per_m
    opens_s = car.depart_s + extent.first_s
    closes_s = max(car.depart_s + extent.last_s + plugs_s, opens_s)
    if not is_bound:
        return _Timing(np.inf, (opens_s + closes_s) / 2, 0.0, 0.0, 0.0, rules.detour_usd_per_s)
    stretch = 1 + s_per_m / rules.detour_s_per_m  # The most delay from a second of detour.
    extra_usd_per_s = rules.detour_usd_per_s - stretch * rules.wait_usd_per_s
    return _Timing(
        opens_s=opens_s,
        closes_s=closes_s,
        free_s=_FREE_SHARE * (closes_s - car.depart_s),
        saving_usd_per_s=max(-extra_usd_per_s, 0.0) / stretch,
        most_saving_s=stretch * extent.detours_s,
        detour_usd_per_s=max(extra_usd_per_s, 0.0),
    )


@inlined
def _window(timing: _Timing, delay_s: float, knots_s: Floats) -> tuple[Moment, Moment]:
    last_s = timing.closes_s + max(delay_s, timing.free_s)
    return moment_of(min(timing.opens_s, last_s), knots_s), moment_of(last_s, knots_s)


@inlined
def _best_delay(
    candidates: np.ndarray,
    problem: Subproblem,
    timing: _Timing,
    shadow: ShadowPrices,
    scratch: Scratch,
    stops: np.ndarray,
) -> tuple[int, float, float]:
    """Write the best stops. Returns their number, the cost and the delay.

    The search ends when the delay alone costs more than the best plan so far.
    """
    car, rules, fixed, curves = problem
    n_stops, best_usd, best_s, delay_s, delay_usd = 0, np.inf, 0.0, 0.0, 0.0
    knot = count_within(shadow.knots_s, timing.closes_s + timing.free_s)
    while delay_usd < best_usd:
        first, last = _window(timing, delay_s, shadow.knots_s)
        for index in range(len(candidates)):
            by_knot = shadow.usd_per_s[np.uint32(candidates[index].pool)]
            usd_per_s = price_at(cheapest(first, last, by_knot), by_knot)
            fixed.table[np.uint32(candidates[index].pool), 0, 1] = usd_per_s
        rate = timing.detour_usd_per_s if delay_s > 0 else rules.detour_usd_per_s
        priced = Subproblem(car, _with_detour_rate(rules, rate), fixed, curves)
        found: Incumbent = search(candidates, priced, best_usd - delay_usd, scratch)
        if found.last_stop >= 0:
            best_usd, best_s = found.cost_usd + delay_usd, delay_s
            n_stops = backtrack(scratch.tree, found.last_stop, candidates, stops, 0)

        knot_s = shadow.knots_s[min(knot, len(shadow.knots_s) - 1)] - timing.closes_s
        if delay_s < timing.free_s:
            delay_s = timing.free_s
        elif knot == len(shadow.knots_s):
            break
        elif timing.saving_usd_per_s > 0 and delay_s < timing.most_saving_s < knot_s:
            delay_s = timing.most_saving_s
        else:
            delay_s, knot = knot_s, knot + 1
        saved_usd = timing.saving_usd_per_s * min(delay_s, timing.most_saving_s)
        delay_usd = rules.wait_usd_per_s * delay_s - saved_usd
    return n_stops, best_usd, best_s


@inlined
def _with_detour_rate(rules: Rules, usd_per_s: float) -> Rules:
    """numba has no `_replace`."""
    return Rules(*(*rules[:_DETOUR_RATE], usd_per_s, *rules[_AFTER_IT:]))  # type: ignore[arg-type]


@inlined
def _add_load(
    stops: np.ndarray,
    candidates: np.ndarray,
    problem: Subproblem,
    window: tuple[Moment, Moment],
    shadow: ShadowPrices,
    load_ms: np.ndarray,
) -> None:
    """Each session counts at the moment whose price it pays, which makes this a subgradient."""
    car, rules, _, curves = problem
    row, reach_m = 0, car.start_m
    for index in range(len(candidates)):
        candidate, stop = candidates[index], stops[row]
        if (candidate.link_index, candidate.choice) != (stop.link_index, stop.choice):
            continue
        plug_in(curves, car.battery, candidate.per_kw, rules)
        soc_in = rules.floor_soc + (reach_m - candidate.need_m) * car.soc_per_m
        plug_s = rules.overhead_s + charging_s(stop.target_soc, curves) - charging_s(soc_in, curves)
        knot, share = cheapest(window[0], window[1], shadow.usd_per_s[candidate.pool])
        load_ms[candidate.pool, knot] += int(1000 * plug_s * (1 - share))
        load_ms[candidate.pool, knot + 1] += int(1000 * plug_s * share)
        reach_m = candidate.leave_m + (stop.target_soc - rules.floor_soc) * car.m_per_soc
        row += 1
        if row == len(stops):
            return
