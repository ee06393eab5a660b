"""One car's cheapest stops: a shortest path through its corridor's chances.

A *label* is one way to have got this far: its reach, its cost and its clock. More reach never
hurts, so only the labels on the front of (greater reach, lower cost) are kept, in rising order
of both. Each chance extends the best of them to each level that a stop may charge to. Charging
to the ceiling is the case of one level, and the paper's grid is a stretched corridor.

The plan is the exact optimum unless prices vary with the hour. Then a label that the front
drops might have met a better hour, and the plan is only a good one.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.intrinsics import copy_record
from evsched_mpi.compiling.jit import inlined, subroutine
from evsched_mpi.model.schedule import TOLERANCE_M, Prices, Rules
from evsched_mpi.schedule.curves import Curves, charging_s, new_curves
from evsched_mpi.schedule.quotes import (
    STOP_USD,
    Quote,
    Ride,
    dip_usd,
    least_usd_per_m,
    prefetch_price,
    quote,
    stand_of,
    toll_usd,
)
from evsched_mpi.support.arrays import record_type

# `clock_s` is the departure plus all time off the route; `step` is the last stop made.
_LABEL = record_type(reach_m="f8", cost_usd="f8", clock_s="f8", step="i8")
_STEP = record_type(target_soc="f8", chance="i4", previous="i4")
_ROUNDING_USD = STOP_USD / 1000
_CHANCES_AHEAD = 5  # Prefetching their prices saves 9% of the reference run.


class Scratch(NamedTuple):
    front: np.ndarray
    fresh: np.ndarray
    displaced: np.ndarray
    steps: np.ndarray
    curves: Curves


@subroutine
def new_scratch(n_chances: int, rules: Rules) -> Scratch:
    n_levels = len(rules.levels_soc)
    most_labels = n_chances * n_levels + 1
    return Scratch(
        np.empty(most_labels, _LABEL),
        np.empty(n_levels, _LABEL),
        np.empty(most_labels, _LABEL),
        np.empty(most_labels, _STEP),
        new_curves(rules),
    )


@inlined
def search_tolls(
    chances: np.ndarray, car: Ride, rules: Rules, prices: Prices, best_usd: float, scratch: Scratch
) -> tuple[int, float]:
    """`search` where a stop costs only its toll and fills to the ceiling, as in the paper.

    The cheapest label that can get to a chance is then the one to extend.
    """
    front, steps = scratch.front, scratch.steps
    _set(front[0], car.start_m, 0.0, 0.0, -1)
    window_m = (rules.levels_soc[-1] - rules.floor_soc) * car.m_per_soc
    head, tail, best_step = 0, 1, -1

    for index in range(len(chances)):
        chance = chances[index]
        head, label = _first_in_reach(front, head, tail, chance)
        if label == tail:
            continue
        cost_usd = front[label].cost_usd + toll_usd(chance, car, rules, prices)
        reach_m = chance.leave_m + window_m
        if cost_usd >= best_usd - STOP_USD / 2:
            continue
        _note(steps[index], rules.ceiling_soc, index, front[label].step)
        if reach_m + TOLERANCE_M >= car.finish_m:
            best_step, best_usd = index, cost_usd
        elif reach_m > front[tail - 1].reach_m:
            while tail > head and front[tail - 1].cost_usd >= cost_usd:
                tail -= 1
            _set(front[tail], reach_m, cost_usd, 0.0, index)
            tail += 1
        elif cost_usd < front[tail - 1].cost_usd:
            _set(scratch.fresh[0], reach_m, cost_usd, 0.0, index)
            tail = _merge(front, head, tail, scratch.fresh, 1, scratch.displaced)
    return best_step, best_usd


@inlined
def search(
    chances: np.ndarray, car: Ride, rules: Rules, prices: Prices, best_usd: float, scratch: Scratch
) -> tuple[int, float]:
    """The last step of the cheapest plan, or -1 for none, and its cost if that beats `best_usd`.

    As in A*, a label's cost here includes the least that the charge still to come can cost.
    Reach that was bought cheaply then beats less reach, and the front stays short.
    """
    front, fresh, _, steps, curves = scratch
    usd_per_m = least_usd_per_m(chances, car, rules)
    overhead_usd = rules.overhead_s * rules.charging_usd_per_s
    _set(front[0], car.start_m, _to_come_usd(car.start_m, usd_per_m, car), car.depart_s, -1)
    head, tail, n_steps, best_step = 0, 1, 0, -1
    if car.start_m + TOLERANCE_M >= car.finish_m:
        best_usd = min(best_usd, dip_usd(car.goal_m - car.start_m, car, rules))

    for index in range(len(chances)):
        chance = chances[index]
        head, label = _first_in_reach(front, head, tail, chance)
        if len(prices.table) > 0 and head < tail and index + _CHANCES_AHEAD < len(chances):
            prefetch_price(chances[index + _CHANCES_AHEAD], front[head].clock_s, prices)
            prefetch_price(chances[index + _CHANCES_AHEAD], front[tail - 1].clock_s, prices)
        least_usd = toll_usd(chance, car, rules, prices) + overhead_usd
        if label == tail or front[label].cost_usd + least_usd >= best_usd:
            continue
        # No stop here can beat a label that costs less than the cheapest could, short of its reach.
        rank = tail - 1
        while front[rank].cost_usd > front[label].cost_usd + least_usd:
            rank -= 1
        beaten_m = front[rank].reach_m
        enough_soc = rules.floor_soc + (car.goal_m - chance.leave_m) * car.soc_per_m
        last_soc = min(enough_soc + car.top_up_soc, rules.levels_soc[-1])
        stand = stand_of(chance, car, rules, prices, curves)
        chosen, offer, n_fresh = -1, Quote(np.inf, 0.0, 0.0), 0
        for level in range(len(rules.levels_soc)):
            soc = rules.levels_soc[level]
            soc = last_soc if soc >= enough_soc else soc
            held_m = (soc - rules.floor_soc) * car.m_per_soc
            reach_m = chance.leave_m + held_m
            if reach_m <= beaten_m:
                continue
            to_come_usd = _to_come_usd(reach_m, usd_per_m, car)
            level_s = charging_s(soc, curves)
            cost_usd = offer.cost_usd + offer.usd_per_s * level_s + to_come_usd
            # The labels that arrive below this level; the best of those below the last one stays.
            while label < tail and front[label].reach_m < chance.need_m + held_m:
                rival = front[label]
                if rival.cost_usd + least_usd >= cost_usd:
                    break
                paid_usd = rival.cost_usd - _to_come_usd(rival.reach_m, usd_per_m, car)
                its = quote(
                    rival.reach_m, paid_usd, rival.clock_s, stand, car, rules, prices, curves
                )
                its_usd = its.cost_usd + its.usd_per_s * level_s + to_come_usd
                if its_usd < cost_usd:
                    chosen, offer, cost_usd = label, its, its_usd
                label += 1
            while rank < tail and front[rank].reach_m < reach_m:
                rank += 1
            is_beaten = rank < tail and front[rank].cost_usd <= cost_usd
            if is_beaten or cost_usd >= best_usd - STOP_USD / 2:
                continue

            _note(steps[n_steps], min(soc, rules.ceiling_soc), index, front[chosen].step)
            n_steps += 1
            if reach_m + TOLERANCE_M >= car.finish_m:
                ending_usd = cost_usd + dip_usd(car.goal_m - reach_m, car, rules)
                if ending_usd < best_usd - STOP_USD / 2:
                    best_step, best_usd = n_steps - 1, ending_usd
                if reach_m + TOLERANCE_M >= car.goal_m:
                    break
            while n_fresh > 0 and fresh[n_fresh - 1].cost_usd >= cost_usd - _ROUNDING_USD:
                n_fresh -= 1
            _set(fresh[n_fresh], reach_m, cost_usd, offer.clock_s + level_s, n_steps - 1)
            n_fresh += 1
        if n_fresh > 0:
            tail = _merge(front, head, tail, fresh, n_fresh, scratch.displaced)
    return best_step, best_usd


@inlined
def trace(steps: np.ndarray, last: int, chances: np.ndarray, stops: np.ndarray, start: int) -> int:
    """Write the plan that ends with step `last` from `stops[start]` on. Returns where it ends."""
    end, step = start, last
    while step >= 0:
        end, step = end + 1, steps[step].previous
    step = last
    for slot in range(end - 1, start - 1, -1):
        stop, chance = stops[slot], chances[steps[step].chance]
        stop.link_index, stop.choice = chance.link_index, chance.choice
        stop.target_soc = steps[step].target_soc
        step = steps[step].previous
    return end


@inlined
def _to_come_usd(reach_m: float, usd_per_m: float, car: Ride) -> float:
    return usd_per_m * max(car.finish_m - reach_m, 0.0)


@inlined
def _first_in_reach(front: np.ndarray, head: int, tail: int, chance: np.record) -> tuple[int, int]:
    """The front's head once labels that the route has outrun are gone, and the cheapest label
    that can get to the chance (`tail` if none can)."""
    label = head
    while label < tail and front[label].reach_m + TOLERANCE_M < chance.need_m:
        head += front[label].reach_m + TOLERANCE_M < chance.position_m
        label += 1
    return head, label


@inlined
def _merge(
    front: np.ndarray, head: int, tail: int, fresh: np.ndarray, n_fresh: int, displaced: np.ndarray
) -> int:
    """Add labels, given in rising order of reach, to the front. Returns its new tail."""
    n_displaced = 0
    while tail > head and front[tail - 1].reach_m > fresh[0].reach_m:
        tail -= 1
        copy_record(displaced[n_displaced], front[tail])
        n_displaced += 1
    index = 0
    while index < n_fresh or n_displaced > 0:
        if n_displaced == 0 or (
            index < n_fresh and fresh[index].reach_m < displaced[n_displaced - 1].reach_m
        ):
            label = fresh[index]
            index += 1
        else:
            n_displaced -= 1
            label = displaced[n_displaced]
        while tail > head and front[tail - 1].cost_usd >= label.cost_usd:
            tail -= 1
        if tail == head or front[tail - 1].reach_m < label.reach_m:
            copy_record(front[tail], label)
            tail += 1
    return tail


@inlined
def _set(label: np.record, reach_m: float, cost_usd: float, clock_s: float, step: int) -> None:
    label["reach_m"], label["cost_usd"] = reach_m, cost_usd
    label["clock_s"], label["step"] = clock_s, step


@inlined
def _note(step: np.record, target_soc: float, chance: int, previous: int) -> None:
    step["target_soc"], step["chance"], step["previous"] = target_soc, chance, previous
