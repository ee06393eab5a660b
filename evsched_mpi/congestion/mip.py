"""The paper's mixed-integer program, corrected.

As printed, a car's clock leaves out its earlier stops, and the second cost term prices time on
the plug. Here the clock counts every earlier detour, wait and session, and the term prices
waiting. Two changes of form make it exact and solvable: a plan is a path in the car's DAG, so
each session's length is linear; and pairs of visits are put in order, where the paper counts
them in time bins. Times are in hours, to keep the big-M coefficients small.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from evsched_mpi.model.limits import MAX_MIP_BINARIES
from evsched_mpi.model.schedule import STOP, Plans, Rules, Shard
from evsched_mpi.model.units import SECONDS_PER_HOUR
from evsched_mpi.schedule.arcs import dag_of
from evsched_mpi.support.arrays import offsets_of
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.linear import Linear, Program, total

_TIE_H = 0.25 / SECONDS_PER_HOUR  # Just over what the solver's tolerances can blur.


@dataclass(frozen=True)
class _Visit:
    """A chance that a car may take."""

    car: int
    chance: np.record
    is_made: Linear
    arrive_h: Linear
    start_h: Linear
    end_h: Linear
    earliest_h: float  # Of the arrival.
    latest_h: float  # Of the end.


class ChargingMip:
    def __init__(self, shard: Shard, rules: Rules, known: Plans, most_wait_usd: float) -> None:
        """`known` are plans for every car that has one. Better ones cannot wait more than this."""
        self._shard, self._rules, self._program = shard, rules, Program()
        self._most_wait_h = most_wait_usd / rules.wait_usd_per_s / SECONDS_PER_HOUR
        self._visits: list[_Visit] = []
        self._cost_usd = total(map(self._add_car, _where(np.diff(known.offsets))))
        by_pool = defaultdict(list)
        for visit in self._visits:
            by_pool[visit.chance["pool"]].append(visit)
        for pool, visits in by_pool.items():
            self._add_queue(visits, int(shard.network.plugs[pool]))

    def next_best(self, to_beat_usd: float, time_limit_s: float) -> tuple[Plans | None, float]:
        """The best plans not yet returned, and a bound on the cost of all such plans."""
        self._program.require(self._cost_usd, high=to_beat_usd)
        values, bound_usd = self._program.minimise(self._cost_usd, time_limit_s)
        if values is None:
            return None, bound_usd
        signs = [1 if visit.is_made.at(values) > 0.5 else -1 for visit in self._visits]
        made = [visit for visit, sign in zip(self._visits, signs, strict=True) if sign > 0]
        likeness = total(v.is_made * sign for v, sign in zip(self._visits, signs, strict=True))
        self._program.require(likeness, high=len(made) - 1)

        ceiling_soc = self._rules.ceiling_soc
        stops = [
            (visit.chance["link_index"], visit.chance["choice"], ceiling_soc) for visit in made
        ]
        n_stops = np.bincount([visit.car for visit in made], minlength=len(self._shard.cars.trip))
        return Plans(offsets_of(n_stops), np.array(stops, STOP)), bound_usd

    def _add_car(self, car: int) -> Linear:
        """Add a car's path and clock, and return its cost."""
        program, rules = self._program, self._rules
        chances, plug_s, finishes = dag_of(self._shard, rules, car)
        is_arc = _arcs_on_a_path(~np.isnan(plug_s), finishes)
        self._refuse_past(is_arc.sum())
        arc = {(node, index): program.binary() for node, index in np.argwhere(is_arc).tolist()}
        program.require(total(arc[0, index] for index in _where(is_arc[0])), 1, 1)

        depart_s = self._shard.cars.depart_s[car] - self._shard.cars.depart_s.min()
        cost_usd, off_route_h = Linear(), Linear()
        least_off_h, most_off_h = {0: 0.0}, {0: 0.0}  # After each node, without waits.
        for index in _where(is_arc.sum(axis=0)):
            before = _where(is_arc[:, index])
            is_made = total(arc[node, index] for node in before)
            if not finishes[index + 1]:
                onward = total(arc[index + 1, later] for later in _where(is_arc[index + 1]))
                program.require(onward - is_made, 0, 0)
            plug_h = plug_s[:, index] / SECONDS_PER_HOUR
            session_h = total(arc[node, index] * plug_h[node] for node in before)
            detour_h = chances[index]["detour_m"] * rules.detour_s_per_m / SECONDS_PER_HOUR
            wait_h = program.variable(self._most_wait_h)
            program.require(wait_h - is_made * self._most_wait_h, high=0)

            direct_h = (depart_s + chances[index]["drive_s"]) / SECONDS_PER_HOUR + detour_h
            arrive_h = off_route_h + direct_h
            earliest_h = direct_h + min(least_off_h[node] for node in before)
            for off_h, pick in ((least_off_h, min), (most_off_h, max)):
                off_h[index + 1] = (
                    pick(off_h[node] + plug_h[node] for node in before) + 2 * detour_h
                )
            latest_h = direct_h + max(most_off_h.values()) + self._most_wait_h
            times_h = (arrive_h, arrive_h + wait_h, arrive_h + wait_h + session_h)
            self._visits.append(
                _Visit(car, chances[index], is_made, *times_h, earliest_h, latest_h)
            )

            off_route_h += is_made * (2 * detour_h) + wait_h + session_h
            cost_usd += is_made * (2 * detour_h * rules.detour_usd_per_s)
            cost_usd += wait_h * rules.wait_usd_per_s + session_h * rules.charging_usd_per_s
        return cost_usd * SECONDS_PER_HOUR

    def _add_queue(self, visits: list[_Visit], n_plugs: int) -> None:
        """Cars start in order of arrival, each when fewer than `n_plugs` others are charging."""
        if len({visit.car for visit in visits}) <= n_plugs:
            return
        program, trip = self._program, self._shard.cars.trip
        still_charging: list[list[Linear]] = [[] for _ in visits]
        for pair in combinations(range(len(visits)), 2):
            one, other = (visits[index] for index in pair)
            apart = one.latest_h <= other.earliest_h or other.latest_h <= one.earliest_h
            if one.car == other.car or apart:
                continue
            self._refuse_past(2)
            orders = program.binary(), program.binary()
            program.require(total(orders) - one.is_made - other.is_made, low=-1)
            for visit in (one, other):
                program.require(total(orders) - visit.is_made, high=0)
            for is_ahead, (ahead, behind) in zip(orders, (pair, pair[::-1]), strict=True):
                first, second = visits[ahead], visits[behind]
                big_m = first.latest_h - second.arrive_h.constant + _TIE_H
                excuse = (is_ahead - 1) * -big_m
                may_tie = abs(first.earliest_h - second.earliest_h) < 1e-9
                loses_ties = may_tie and trip[first.car] > trip[second.car]
                program.require(second.arrive_h - first.arrive_h + excuse, low=_TIE_H * loses_ties)
                if n_plugs > 1:
                    program.require(second.start_h - first.start_h + excuse, low=0)
                    still_charging[behind].append(program.binary())
                    excuse += still_charging[behind][-1] * big_m
                program.require(second.start_h - first.end_h + excuse, low=0)
        for overlaps in filter(None, still_charging):
            program.require(total(overlaps), high=n_plugs - 1)

    def _refuse_past(self, n_more: int) -> None:
        if self._program.n_binaries + n_more > MAX_MIP_BINARIES:
            raise InputError(
                f"solver.method mip takes at most {MAX_MIP_BINARIES:,} binary variables, and these "
                "trips pass too many stations for that. Use solver.method exact, or fewer trips."
            )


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
