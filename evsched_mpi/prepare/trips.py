"""Turns demand into the run's trips, in cohorts that each rank expands for itself."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Floats, Flows, Rows, Trips
from evsched_mpi.model.limits import MAX_DEMAND_ROWS, MAX_TRIPS
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.demand.counts import expected_trips, multiples
from evsched_mpi.support.arrays import offsets_of, ranges_from
from evsched_mpi.support.draws import keys_of, uniform
from evsched_mpi.support.errors import InputError


class Cohorts(NamedTuple):
    """A *cohort* is trips that differ only in their ids: a flow's, or copies of a listed trip.

    A trip's *row* is its place among all the run's trips, in order of id.
    """

    first: Trips  # By cohort, like the next two.
    first_row: np.ndarray
    n_trips: np.ndarray
    row_step: int = 1  # From one trip of a cohort to the next, like `id_step`.
    id_step: int = 0

    @classmethod
    def single(cls, trips: Trips) -> "Cohorts":
        return cls(trips, np.arange(len(trips.trip_id)), np.ones(len(trips.trip_id), np.int64))

    def take(self, rows: np.ndarray) -> "Cohorts":
        first, first_row, n_trips = _take(self.first, rows), self.first_row, self.n_trips
        return self._replace(first=first, first_row=first_row[rows], n_trips=n_trips[rows])

    def expanded(self) -> tuple[Trips, Rows]:
        """All the trips, cohort by cohort, and their rows."""
        cohort = np.repeat(np.arange(len(self.n_trips)), self.n_trips)
        trips, number = _take(self.first, cohort), ranges_from(0, self.n_trips)
        if self.id_step:
            trips.trip_id[:] += number * self.id_step
        return trips, (self.first_row[cohort] + number * self.row_step).astype(np.int32)


def cohorts_of(demand: Flows | Trips, scenario: Scenario) -> Cohorts:
    """As many trips as `scale`, `ev_share`, `ev_growth` and `day_factors` ask for."""
    settings, seed = scenario.demand, scenario.seed
    scale, count = settings.scale, expected_trips(demand, scenario)
    if count > MAX_TRIPS:  # The readers check this too, but a sweep reads once for many scales.
        raise InputError(
            f"demand.scale {scale:g} makes {count:,.0f} trips, over the limit of "
            f"{MAX_TRIPS:,}. Lower it{', or demand.ev_growth' * (settings.ev_growth > 1)}."
        )
    each = multiples(demand, scenario)
    cohorts = _round(demand, each, seed) if isinstance(demand, Flows) else _copy(demand, each, seed)
    if len(cohorts.n_trips) == 0:
        keys = ["demand.scale"] + ["demand.ev_share"] * (settings.ev_share != 1)
        keys += ["demand.ev_growth"] * (settings.ev_growth < 1)
        keys += ["demand.day_factors"] * (min(settings.day_factors) < 1)
        raise InputError(
            f"{settings.path or 'The built-in demand'}: no trip is left at "
            f"demand.scale {scale:g}. Raise {' or '.join(keys)}."
        )
    return cohorts


def _round(flows: Flows, scale: Floats | float, seed: int) -> Cohorts:
    """Round by systematic sampling, which keeps the total and moves no flow by a whole trip."""
    running = np.cumsum(flows.volume * scale)
    total = running[-1] if len(running) else 0.0
    n_trips = math.floor(total + 0.5)
    if n_trips:
        running *= n_trips / total
    offset = uniform(seed, "rounding", np.zeros(1, np.int64))
    # The inner rounding keeps whole volumes whole, whatever the offset.
    counts = np.diff(np.floor(np.round(running, 6) + offset).astype(np.int64), prepend=0)
    rows = np.flatnonzero(counts)
    first_row = offsets_of(counts)[rows]
    ends = flows.origin[rows], flows.destination[rows], flows.origin_state[rows]
    return Cohorts(Trips(first_row + 1, *ends), first_row, counts[rows], id_step=1)


def _copy(trips: Trips, scale: Floats | float, seed: int) -> Cohorts:
    """Each trip `floor(scale)` times, and once more with the probability that is left over.

    Copy 2 of trip 17 is 2017 if ids have up to three digits. The copies that all trips have then
    follow one another at even steps, and so make a cohort. Any other copy is a cohort by itself.
    """
    if np.all(scale == 1):
        return Cohorts.single(trips)
    counts = (scale + uniform(seed, "sample", keys_of(trips.trip_id))).astype(np.int64)
    trips, counts = _take(trips, np.flatnonzero(counts)), counts[counts > 0]
    if counts.max(initial=1) == 1:
        return Cohorts.single(trips)
    id_step = _id_step(trips.trip_id, int(counts.max()))
    n_in_step = int(counts.min()) - 1 if id_step else 0
    if (counts - n_in_step).sum() > MAX_DEMAND_ROWS:
        raise InputError(
            f"demand.scale makes {counts.sum():,} copies of the listed trips. Over "
            f"{MAX_DEMAND_ROWS:,}, all trips need ids that are whole numbers and the same "
            "demand.ev_share. Give them those, or lower demand.scale."
        )
    rows = np.repeat(np.arange(len(counts)), counts - n_in_step)
    copy, ids = ranges_from(0, counts - n_in_step), trips.trip_id[rows]
    copy += n_in_step * (copy > 0)
    ids = ids + copy * id_step if id_step else _marked_ids(ids.astype(str), copy)
    order = np.argsort(ids, kind="stable")
    first, is_original = _take(trips, rows[order]), copy[order] == 0
    return Cohorts(
        dataclasses.replace(first, trip_id=ids[order]),
        first_row=np.arange(len(rows)) + ~is_original * n_in_step * len(counts),
        n_trips=1 + is_original * n_in_step,
        row_step=len(counts),
        id_step=id_step,
    )


def _id_step(ids: np.ndarray, n_copies: int) -> int:
    """0 if the copies' ids cannot be whole numbers."""
    if ids.dtype.kind == "U" or ids.min() < 0:
        return 0
    step: int = 10 ** len(str(ids.max()))
    return step if step * n_copies < 2**63 else 0


def _marked_ids(ids: np.ndarray, copy: np.ndarray) -> np.ndarray:
    """Copy 2 of trip `a` is `a#2`."""
    mark = "#"
    while (np.char.find(ids, mark) >= 0).any():
        mark += "#"
    return np.where(copy > 0, np.char.add(np.char.add(ids, mark), copy.astype(str)), ids)


def _take(trips: Trips, rows: np.ndarray) -> Trips:
    columns: dict[str, Any] = {name: column[rows] for name, column in columns_of(trips).items()}
    return dataclasses.replace(trips, **columns)


def columns_of(trips: Trips) -> dict[str, np.ndarray]:
    return {name: each for name, each in vars(trips).items() if isinstance(each, np.ndarray)}
