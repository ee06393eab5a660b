"""Algorithm 2 of the paper: one car's cheapest stops, as a shortest path in a DAG.

The paper's nodes are pairs of a link and a bucket of SoC. Ours are pairs of a candidate stop j and
the level s that it charges to, because those two fix the car's charge from there on. In the terms
of `corridor`, with m the metres that one percent gives, the paper's Equation 14 becomes

    reach(j, s) = leave(j) + (s - floor) m
    cost(j, s)  = min { cost(i, r) + stop(j, reach(i, r), s) : i < j, reach(i, r) >= need(j) }

The origin has cost 0, `stop` is the arc cost of `stop_costs`, and the answer is the cheapest node
whose reach gets to the end. Without partial charging, the ceiling is the only level.

This is solved by a label-setting search. It passes the candidates in route order and keeps only
the Pareto front of (more reach, less cost): see `front`. The front stays short, so a pass is close
to linear. `search_fixed_costs` is the paper's case, and the one to read first. `search` adds
partial charging, a price on charging time, tariffs, safety margins and prices by the hour.

Dominance loses no optimum, since a car with more reach can make the same later stops, or skip them,
for no more. So the plan is the cheapest over the candidates and levels given. It can miss the
optimum in three cases:

- Prices or tariffs vary with the hour, so that a dominated label might have met a cheaper hour.
- Charging time has a price, and `candidates` has dropped a stop that was slightly better.
- The caller asks `planner` for an approximate search, as the default rounds do.

As an example, let reach be 100 at the start and 100 past any stop. Stops A, B and C lie at 60, 90
and 150, and cost $1, $5 and $2. A gives the label (160, $1) and B gives (190, $5). Both can get to
C, so the cheaper is extended, to (250, $3). That dominates B's label, which leaves the front.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import inlined, subroutine
from evsched_mpi.model.schedule import TOLERANCE_M, Rules
from evsched_mpi.schedule.curves import Curves, charging_s, new_curves
from evsched_mpi.schedule.front import (
    LABEL,
    advance,
    first_reaching,
    last_costing_at_most,
    merge,
    set_label,
    without_dearer,
)
from evsched_mpi.schedule.stop_costs import (
    STOP_USD,
    CarOnLeg,
    PricedStop,
    StopTerms,
    Subproblem,
    cost_at_level_usd,
    fixed_cost_usd,
    margin_penalty_usd,
    prefetch_price,
    price_stop,
    stop_terms,
)
from evsched_mpi.support.arrays import record_type

# The paper's parent pointers: the stops of all labels make a tree, whose root is the origin (-1).
_TREE_STOP = record_type(target_soc="f8", candidate="i4", parent="i4")
_LEAST_GAIN_USD = STOP_USD / 2  # A plan must be this much cheaper to replace the incumbent.
_ROUNDING_USD = STOP_USD / 1000
_CANDIDATES_AHEAD = 5  # Prefetching their prices saves 9% of the reference workload's time.


class Scratch(NamedTuple):
    """Room for any one search, so that none allocates."""

    front: np.ndarray
    new: np.ndarray  # The labels that one candidate makes.
    displaced: np.ndarray
    tree: np.ndarray
    curves: Curves


class Incumbent(NamedTuple):
    """The cheapest whole plan so far."""

    last_stop: int  # A row of the tree, or -1 if no plan with stops has beaten the cost given.
    cost_usd: float


class _Target(NamedTuple):
    """What follows from the SoC that a stop charges to."""

    soc: float
    held_m: float  # The charge above the floor.
    from_empty_s: float
    to_come_usd: float


class _Parent(NamedTuple):
    """The best label to extend, among the first `n_tried` that can get to a candidate."""

    n_tried: int
    last_stop: int
    stop: PricedStop


@subroutine
def new_scratch(n_candidates: int, rules: Rules) -> Scratch:
    n_levels = len(rules.levels_soc)
    most_labels = n_candidates * n_levels + 1
    return Scratch(
        np.empty(most_labels, LABEL),
        np.empty(n_levels, LABEL),
        np.empty(most_labels, LABEL),
        np.empty(most_labels, _TREE_STOP),
        new_curves(rules),
    )


@inlined
def search_fixed_costs(
    candidates: np.ndarray, problem: Subproblem, to_beat_usd: float, scratch: Scratch
) -> Incumbent:
    """The paper's case: a stop fills to the ceiling, and costs the same with any charge.

    The cheapest label that can get to a candidate is then the only one worth extending.
    """
    front, tree, car, rules = scratch.front, scratch.tree, problem.car, problem.rules
    set_label(front[0], car.start_m, 0.0, 0.0, -1)
    window_m = (rules.levels_soc[-1] - rules.floor_soc) * car.m_per_soc
    head, tail, best = 0, 1, Incumbent(-1, to_beat_usd)

    for index in range(len(candidates)):
        candidate = candidates[index]
        head, first = advance(front, head, tail, candidate)
        if first == tail:
            continue
        cost_usd = front[first].cost_usd + fixed_cost_usd(candidate, problem)
        reach_m = candidate.leave_m + window_m
        if cost_usd >= best.cost_usd - _LEAST_GAIN_USD:
            continue
        _set_stop(tree[index], rules.ceiling_soc, index, front[first].last_stop)
        if reach_m + TOLERANCE_M >= car.finish_m:
            best = Incumbent(index, cost_usd)
        elif reach_m > front[tail - 1].reach_m:
            tail = without_dearer(front, head, tail, cost_usd)
            set_label(front[tail], reach_m, cost_usd, 0.0, index)
            tail += 1
        elif cost_usd < front[tail - 1].cost_usd:  # A long detour can leave less reach than before.
            set_label(scratch.new[0], reach_m, cost_usd, 0.0, index)
            tail = merge(front, head, tail, scratch.new[:1], scratch.displaced)
    return best


@inlined
def search(
    candidates: np.ndarray, problem: Subproblem, to_beat_usd: float, scratch: Scratch
) -> Incumbent:
    """The general case: at each candidate, extend the front to every level, and merge.

    As in A*, a label's cost here includes a lower bound on the charging still to come, at the least
    price of a metre. Dominance still holds, since the label with less reach must buy the difference
    at no less than that price. Reach bought cheaply thus dominates, and the front stays short.
    """
    car, rules, prices, _ = problem
    front, overhead_usd = scratch.front, rules.overhead_s * rules.charging_usd_per_s
    set_label(front[0], car.start_m, _to_come_usd(car.start_m, car), car.depart_s, -1)
    head, tail, n_stops, best = 0, 1, 0, Incumbent(-1, to_beat_usd)
    if car.start_m + TOLERANCE_M >= car.finish_m:  # It need not stop, but would end in its margin.
        driving_on_usd = margin_penalty_usd(car.goal_m - car.start_m, car, rules)
        best = Incumbent(-1, min(to_beat_usd, driving_on_usd))

    for index in range(len(candidates)):
        head, first = advance(front, head, tail, candidates[index])
        if len(prices.table) > 0 and head < tail and index + _CANDIDATES_AHEAD < len(candidates):
            prefetch_price(candidates[index + _CANDIDATES_AHEAD], front[head].clock_s, prices)
            prefetch_price(candidates[index + _CANDIDATES_AHEAD], front[tail - 1].clock_s, prices)
        least_usd = fixed_cost_usd(candidates[index], problem) + overhead_usd
        if first == tail or front[first].cost_usd + least_usd >= best.cost_usd:
            continue
        n_new, n_stops, best = _extend(
            front[first:tail], candidates[index], index, least_usd, problem, scratch, n_stops, best
        )
        if n_new > 0:
            tail = merge(front, head, tail, scratch.new[:n_new], scratch.displaced)
    return best


@inlined
def backtrack(
    tree: np.ndarray, last_stop: int, candidates: np.ndarray, stops: np.ndarray, start: int
) -> int:
    """Write the plan that ends with `last_stop` from `stops[start]` on. Returns where it ends."""
    end, row = start, last_stop
    while row >= 0:
        end, row = end + 1, tree[row].parent
    row = last_stop
    for slot in range(end - 1, start - 1, -1):
        stop, candidate = stops[slot], candidates[tree[row].candidate]
        stop.link_index, stop.choice = candidate.link_index, candidate.choice
        stop.target_soc, row = tree[row].target_soc, tree[row].parent
    return end


@inlined
def _extend(
    labels: np.ndarray,
    candidate: np.record,
    index: int,
    least_usd: float,
    problem: Subproblem,
    scratch: Scratch,
    n_stops: int,
    best: Incumbent,
) -> tuple[int, int, Incumbent]:
    """Put in `scratch.new` a label for each level at one candidate, unless it is dominated.

    `labels` can all get there, and the stop costs any of them at least `least_usd`. Returns the
    number of new labels, the new size of the tree, and the new incumbent.
    """
    (car, rules, _, curves), new = problem, scratch.new
    # `rival` is the old label most likely to dominate a new one. It moves up as the levels rise.
    # Every new label costs at least labels[0].cost + least_usd. So an old label that costs no more
    # than that dominates each level whose reach it attains, and such a level need not be priced.
    rival = last_costing_at_most(labels, labels[0].cost_usd + least_usd)
    dominated_m = labels[rival].reach_m
    enough_soc = rules.floor_soc + (car.goal_m - candidate.leave_m) * car.soc_per_m
    last_soc = min(enough_soc + car.top_up_soc, rules.levels_soc[-1])
    terms = stop_terms(candidate, problem)
    parent, n_new = _Parent(0, -1, PricedStop(np.inf, 0.0, 0.0, 0.0)), 0

    for number in range(len(rules.levels_soc)):
        soc = last_soc if rules.levels_soc[number] >= enough_soc else rules.levels_soc[number]
        held_m = (soc - rules.floor_soc) * car.m_per_soc
        reach_m = candidate.leave_m + held_m
        if reach_m <= dominated_m:
            continue
        target = _Target(soc, held_m, charging_s(soc, curves), _to_come_usd(reach_m, car))
        parent = _best_parent(labels, parent, target, least_usd, terms, problem)
        cost_usd, rival = _cost_usd(parent.stop, target), first_reaching(labels, rival, reach_m)
        is_dominated = rival < len(labels) and labels[rival].cost_usd <= cost_usd
        if is_dominated or cost_usd >= best.cost_usd - _LEAST_GAIN_USD:
            continue

        stop, n_stops = n_stops, n_stops + 1
        _set_stop(scratch.tree[stop], min(soc, rules.ceiling_soc), index, parent.last_stop)
        if reach_m + TOLERANCE_M >= car.finish_m:
            total_usd = cost_usd + margin_penalty_usd(car.goal_m - reach_m, car, rules)
            if total_usd < best.cost_usd - _LEAST_GAIN_USD:
                best = Incumbent(stop, total_usd)
            if reach_m + TOLERANCE_M >= car.goal_m:
                break
        n_new = without_dearer(new, 0, n_new, cost_usd - _ROUNDING_USD)
        set_label(new[n_new], reach_m, cost_usd, parent.stop.clock_s + target.from_empty_s, stop)
        n_new += 1
    return n_new, n_stops, best


@inlined
def _best_parent(
    labels: np.ndarray,
    parent: _Parent,
    target: _Target,
    least_usd: float,
    terms: StopTerms,
    problem: Subproblem,
) -> _Parent:
    """The recurrence's minimum, over the labels that arrive with less charge than `target`.

    A higher level adds the same charging time for every label, so the best `parent` of the level
    before is still the best of those tried, and only the others need to be priced.
    """
    n_tried, last_stop, stop = parent
    while n_tried < len(labels) and labels[n_tried].reach_m < terms.need_m + target.held_m:
        label = labels[n_tried]
        if label.cost_usd + least_usd >= _cost_usd(stop, target):
            break
        paid_usd = label.cost_usd - _to_come_usd(label.reach_m, problem.car)
        other = price_stop(label.reach_m, paid_usd, label.clock_s, terms, problem)
        if _cost_usd(other, target) < _cost_usd(stop, target):
            last_stop, stop = label.last_stop, other
        n_tried += 1
    return _Parent(n_tried, last_stop, stop)


@inlined
def _cost_usd(stop: PricedStop, target: _Target) -> float:
    return cost_at_level_usd(stop, target.soc, target.from_empty_s) + target.to_come_usd


@inlined
def _to_come_usd(reach_m: float, car: CarOnLeg) -> float:
    """A lower bound on the cost of the charging that a car with this reach has still to do."""
    return car.least_usd_per_m * max(car.finish_m - reach_m, 0.0)


@inlined
def _set_stop(stop: np.record, target_soc: float, candidate: int, parent: int) -> None:
    stop["target_soc"], stop["candidate"], stop["parent"] = target_soc, candidate, parent
