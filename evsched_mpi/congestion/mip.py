"""The paper's mixed-integer program, Equations 1 to 13, corrected.

As printed, a car's clock (Equation 5) leaves out its earlier stops, and the second term of the
objective (Equation 1) prices time on the plug. Here the clock counts every earlier detour, wait and
session, and that term prices waiting. Two changes of form make the program exact and solvable:

- `_add_car` stands for Equations 2 to 6. A plan is a unit flow through the car's DAG, so the bounds
  on SoC hold by construction and each session's length is linear in the arcs.
- `_add_queue` stands for Equations 7 to 12. Binaries put each pair of visits to a site in FIFO
  order, where the paper counts visits in time bins.

Times are in hours, to keep the big-M coefficients small.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from highspy import Highs, HighsModelStatus
from highspy.highs import highs_linear_expression as Linear

from evsched_mpi.model.limits import MAX_MIP_BINARIES
from evsched_mpi.model.schedule import STOP, Plans, Rules, Shard
from evsched_mpi.model.units import SECONDS_PER_HOUR
from evsched_mpi.schedule.arcs import dag_of
from evsched_mpi.schedule.money import TimeValues
from evsched_mpi.support.arrays import offsets_of
from evsched_mpi.support.errors import InputError

_total = Highs.qsum
_TIE_H = 0.25 / SECONDS_PER_HOUR  # Just over what the solver's tolerances can blur.


@dataclass(frozen=True)
class _Visit:
    """One car's variables at one candidate stop."""

    car: int
    candidate: np.record
    is_made: Linear
    arrive_h: Linear
    start_h: Linear
    end_h: Linear
    earliest_h: float  # Of the arrival.
    latest_h: float  # Of the end.


class ChargingMip:
    def __init__(self, shard: Shard, rules: Rules, known: Plans, most_wait_usd: float) -> None:
        """`known` says which cars can arrive. `most_wait_usd` bounds the waiting at the optimum."""
        self._shard, self._rules, self._n_binaries = shard, rules, 0
        self._values = TimeValues.of_a_second(rules)
        self._highs: Any = Highs()
        self._highs.silent()
        self._highs.setOptionValue("mip_rel_gap", 0.0)
        self._most_wait_h = most_wait_usd / rules.wait_usd_per_s / SECONDS_PER_HOUR
        self._visits: list[_Visit] = []
        self._cost_usd = _total(map(self._add_car, _where(np.diff(known.offsets))))
        by_pool = defaultdict(list)
        for visit in self._visits:
            by_pool[visit.candidate["pool"]].append(visit)
        for pool, visits in by_pool.items():
            self._add_queue(visits, int(shard.network.plugs[pool]))

    def next_best(self, to_beat_usd: float, time_limit_s: float) -> tuple[Plans | None, float]:
        """The best plans not yet returned, and a bound on the cost of all such plans."""
        highs = self._highs
        highs.addConstr(self._cost_usd <= to_beat_usd)
        highs.setOptionValue("time_limit", max(time_limit_s, 0.0))
        highs.minimize(self._cost_usd)
        if highs.getModelStatus() == HighsModelStatus.kInfeasible:
            return None, np.inf
        bound_usd = highs.getInfo().mip_dual_bound
        if not highs.getSolution().value_valid:
            return None, bound_usd
        made = [visit for visit in self._visits if highs.val(visit.is_made) > 0.5]
        # A no-good cut, which rules out this set of visits and no other.
        n_kept, n_made = (_total(visit.is_made for visit in each) for each in (made, self._visits))
        highs.addConstr(n_kept - (n_made - n_kept) <= len(made) - 1)

        soc = self._rules.ceiling_soc
        stops = [(visit.candidate.link_index, visit.candidate.choice, soc) for visit in made]
        n_stops = np.bincount([visit.car for visit in made], minlength=len(self._shard.cars.trip))
        return Plans(offsets_of(n_stops), np.array(stops, STOP)), bound_usd

    def _add_car(self, car: int) -> Linear:
        """Add a car's path and clock, and return its cost."""
        require, rules = self._highs.addConstr, self._rules
        candidates, plug_s, energy_kwh, finishes = dag_of(self._shard, rules, car)
        is_arc = _arcs_on_a_path(~np.isnan(plug_s), finishes)
        arc = {(node, index): self._binary() for node, index in np.argwhere(is_arc).tolist()}
        require(_total(arc[0, index] for index in _where(is_arc[0])) == 1)

        depart_s = self._shard.cars.depart_s[car] - self._shard.cars.depart_s.min()
        cost_usd, off_route_h = Linear(0.0), Linear(0.0)
        least_off_h, most_off_h = {0: 0.0}, {0: 0.0}  # After each node, without waits.
        for index in _where(is_arc.sum(axis=0)):
            before, candidate = _where(is_arc[:, index]), candidates.view(np.recarray)[index]
            is_made = _total(arc[node, index] for node in before)
            if not finishes[index + 1]:
                onward = _total(arc[index + 1, later] for later in _where(is_arc[index + 1]))
                require(onward == is_made)
            plug_h = plug_s[:, index] / SECONDS_PER_HOUR
            session_h = _total(arc[node, index] * plug_h[node] for node in before)
            detour_h = candidate.detour_m * rules.detour_s_per_m / SECONDS_PER_HOUR
            wait_h = self._highs.addVariable(0, self._most_wait_h)
            require(wait_h <= is_made * self._most_wait_h)

            direct_h = (depart_s + candidate.drive_s) / SECONDS_PER_HOUR + detour_h
            arrive_h = off_route_h + direct_h
            earliest_h = direct_h + min(least_off_h[node] for node in before)
            for off_h, pick in ((least_off_h, min), (most_off_h, max)):
                off_h[index + 1] = pick(off_h[n] + plug_h[n] for n in before) + 2 * detour_h
            latest_h = direct_h + max(most_off_h.values()) + self._most_wait_h
            times_h = (arrive_h, arrive_h + wait_h, arrive_h + wait_h + session_h)
            self._visits.append(_Visit(car, candidate, is_made, *times_h, earliest_h, latest_h))

            off_route_h += is_made * (2 * detour_h) + wait_h + session_h
            per_kwh = rules.tariffs["most_per_kwh"][candidate.tariff] if len(rules.tariffs) else 0.0
            paid_usd = per_kwh * energy_kwh[:, index]
            cost_usd += self._values.costs(
                detour=is_made * (2 * detour_h * SECONDS_PER_HOUR),
                charging=session_h * SECONDS_PER_HOUR,
                waiting=wait_h * SECONDS_PER_HOUR,
                energy_usd=_total(arc[node, index] * paid_usd[node] for node in before),
            ).total
        return cost_usd

    def _add_queue(self, visits: list[_Visit], n_plugs: int) -> None:
        """Cars start in order of arrival, each when fewer than `n_plugs` others are charging."""
        if len({visit.car for visit in visits}) <= n_plugs:
            return
        require, trip = self._highs.addConstr, self._shard.cars.trip
        still_charging: list[list[Linear]] = [[] for _ in visits]
        for pair in combinations(range(len(visits)), 2):
            one, other = (visits[index] for index in pair)
            apart = one.latest_h <= other.earliest_h or other.latest_h <= one.earliest_h
            if one.car == other.car or apart:
                continue
            orders = self._binary(), self._binary()
            require(_total(orders) >= one.is_made + other.is_made - 1)
            for visit in (one, other):
                require(_total(orders) <= visit.is_made)
            for is_ahead, (ahead, behind) in zip(orders, (pair, pair[::-1]), strict=True):
                first, second = visits[ahead], visits[behind]
                big_m = first.latest_h - (second.arrive_h.constant or 0.0) + _TIE_H
                slack_h = (1 - is_ahead) * big_m
                may_tie = abs(first.earliest_h - second.earliest_h) < 1e-9
                loses_ties = may_tie and trip[first.car] > trip[second.car]
                require(second.arrive_h + slack_h >= first.arrive_h + _TIE_H * bool(loses_ties))
                if n_plugs > 1:
                    require(second.start_h + slack_h >= first.start_h)
                    still_charging[behind].append(self._binary())
                    slack_h += still_charging[behind][-1] * big_m
                require(second.start_h + slack_h >= first.end_h)
        for overlaps in filter(None, still_charging):
            require(_total(overlaps) <= n_plugs - 1)

    def _binary(self) -> Linear:
        self._n_binaries += 1
        if self._n_binaries > MAX_MIP_BINARIES:
            raise InputError(
                f"solver.method mip takes at most {MAX_MIP_BINARIES:,} binary variables, and these "
                "trips pass too many stations for that. Use solver.method exact, or fewer trips."
            )
        return Linear(self._highs.addBinary())


def _where(flags: np.ndarray) -> list[int]:
    return np.flatnonzero(flags).tolist()


def _arcs_on_a_path(is_arc: np.ndarray, finishes: np.ndarray) -> np.ndarray:
    """The arcs that lie on some path from the origin to the end."""
    reached, leads_on = np.arange(len(finishes)) == 0, finishes.copy()
    for index in range(is_arc.shape[1]):
        reached[index + 1] = (reached & is_arc[:, index]).any()
    for node in reversed(range(len(finishes))):
        leads_on[node] |= (is_arc[node] & leads_on[1:]).any()
    return is_arc & reached[:, None] & leads_on[1:]
