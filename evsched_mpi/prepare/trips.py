"""Turns demand into the run's trips, in cohorts that each rank expands for itself."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Floats, Flows, Rows, Trips
from evsched_mpi.model.limits import MAX_DEMAND_ROWS, MAX_TRIPS
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.demand.multiples import expected_trips, multiples
from evsched_mpi.support.arrays import offsets_of, ranges_from
from evsched_mpi.support.draws import keys_of, uniform
from evsched_mpi.support.errors import InputError


class Cohorts(NamedTuple):
    """A *cohort* is trips that differ only in their ids: a flow's, or copies of a listed trip.

    A trip's *row* is its place among all the run's trips, in order of id. A car's *lead* trip is
    the one with its lowest id.
    """

    first: Trips  # By cohort, like the next two.
    first_row: np.ndarray
    n_trips: np.ndarray
    row_step: int = 1  # From one trip of a cohort to the next, like `id_step`.
    id_step: int = 0
    lead_row: np.ndarray | None = None  # For each of `first`; None if no car makes several trips.
    vehicle_step: int = 0

    @property
    def lead(self) -> np.ndarray:
        """For each cohort, that of its cars' lead trips."""
        if self.lead_row is None:
            return np.arange(len(self.n_trips))
        order = np.argsort(self.first_row)
        return order[self.first_row.searchsorted(self.lead_row, sorter=order)]

    @classmethod
    def single(cls, trips: Trips) -> "Cohorts":
        return cls(trips, np.arange(len(trips.trip_id)), np.ones(len(trips.trip_id), np.int64))

    def take(self, rows: np.ndarray) -> "Cohorts":
        first, first_row, n_trips = _take(self.first, rows), self.first_row, self.n_trips
        taken = self._replace(first=first, first_row=first_row[rows], n_trips=n_trips[rows])
        return taken if self.lead_row is None else taken._replace(lead_row=self.lead_row[rows])

    def expanded(self) -> tuple[Trips, Rows]:
        """All the trips, cohort by cohort, and their rows."""
        cohort = np.repeat(np.arange(len(self.n_trips)), self.n_trips)
        trips, number = _take(self.first, cohort), ranges_from(0, self.n_trips)
        if self.id_step:
            trips.trip_id[:] += number * self.id_step
        if trips.vehicle_id is not None and self.vehicle_step:
            trips.vehicle_id[:] += number * self.vehicle_step
        return trips, (self.first_row[cohort] + number * self.row_step).astype(np.int32)

    def singly(self) -> "Cohorts":
        """With each trip a cohort by itself, in order of id."""
        trips, row = self.expanded()
        return _with_leads(Cohorts.single(_take(trips, np.argsort(row))))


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
    cars_a_day = np.broadcast_to(1 / (each * settings.days), len(demand.origin))
    if isinstance(demand, Trips):
        cohorts = _with_leads(_copy(dataclasses.replace(demand, cars_a_day=cars_a_day), each, seed))
    elif settings.return_trips:
        cohorts = _out_and_back(_round(demand, each / 2, cars_a_day, seed))
    else:
        cohorts = _round(demand, each, cars_a_day, seed)
    if len(cohorts.n_trips) == 0:
        keys = ["demand.scale"] + ["demand.ev_share"] * (settings.ev_share != 1)
        keys += ["demand.ev_growth"] * (settings.ev_growth < 1)
        keys += ["demand.day_factors"] * (min(settings.day_factors) < 1)
        raise InputError(
            f"{settings.path or 'The built-in demand'}: no trip is left at "
            f"demand.scale {scale:g}. Raise {' or '.join(keys)}."
        )
    return cohorts


def _round(flows: Flows, scale: Floats | float, cars_a_day: Floats, seed: int) -> Cohorts:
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
    ends = {name: column[rows] for name, column in vars(flows).items() if name != "volume"}
    first = Trips(first_row + 1, **ends, cars_a_day=cars_a_day[rows])
    return Cohorts(first, first_row, counts[rows], id_step=1)


def _out_and_back(out: Cohorts) -> Cohorts:
    """Car `v` makes trip `2v - 1`, and comes back on trip `2v`."""
    both = out.take(np.arange(len(out.n_trips)).repeat(2))
    trips, is_back = both.first, np.arange(len(both.n_trips)) % 2
    first = Trips(
        trip_id=2 * trips.trip_id - 1 + is_back,
        origin=np.where(is_back, trips.destination, trips.origin),
        destination=np.where(is_back, trips.origin, trips.destination),
        origin_state=np.where(is_back, trips.destination_state, trips.origin_state),
        destination_state=np.where(is_back, trips.origin_state, trips.destination_state),
        vehicle_id=trips.trip_id,
        cars_a_day=trips.cars_a_day,
    )
    lead_row = 2 * both.first_row
    return Cohorts(
        first,
        lead_row + is_back,
        both.n_trips,
        row_step=2,
        id_step=2,
        lead_row=lead_row,
        vehicle_step=1,
    )


def _with_leads(cohorts: Cohorts) -> Cohorts:
    """Listed trips that name their cars are each a cohort, in order of id."""
    lead = _leads(cohorts.first)
    return cohorts if (lead == np.arange(len(lead))).all() else cohorts._replace(lead_row=lead)


def _leads(trips: Trips) -> np.ndarray:
    if trips.vehicle_id is None:
        return np.arange(len(trips.trip_id))
    _, first, car = np.unique(trips.vehicle_id, return_index=True, return_inverse=True)
    return first[car]


def _copy(trips: Trips, scale: Floats | float, seed: int) -> Cohorts:
    """Each trip `floor(scale)` times, and once more with the probability that is left over.

    Copy 2 of trip 17 is 2017 if ids have up to three digits. The copies that all trips have then
    follow one another at even steps, and so make a cohort. Any other copy is a cohort by itself.
    A car's trips are copied together, and each copy has a car of its own.
    """
    if np.all(scale == 1):
        return Cohorts.single(trips)
    counts = (scale + uniform(seed, "sample", keys_of(trips.trip_id))).astype(np.int64)
    counts = counts[_leads(trips)]
    trips, counts = _take(trips, np.flatnonzero(counts)), counts[counts > 0]
    if counts.max(initial=1) == 1:
        return Cohorts.single(trips)
    id_step = _id_step(trips.trip_id, int(counts.max()))
    n_in_step = int(counts.min()) - 1 if id_step and trips.vehicle_id is None else 0
    if (counts - n_in_step).sum() > MAX_DEMAND_ROWS:
        raise InputError(
            f"demand.scale makes {counts.sum():,} copies of the listed trips. Over "
            f"{MAX_DEMAND_ROWS:,}, all trips need ids that are whole numbers, the same "
            "demand.ev_share and no vehicle_id. Give them those, or lower demand.scale."
        )
    rows = np.repeat(np.arange(len(counts)), counts - n_in_step)
    copy, copies = ranges_from(0, counts - n_in_step), _take(trips, rows)
    copy += n_in_step * (copy > 0)
    ids = {name: getattr(copies, name) for name in ("trip_id", "vehicle_id")}
    ids = {
        name: _copied_ids(each, copy, counts.max())
        for name, each in ids.items()
        if each is not None
    }
    order = np.argsort(ids["trip_id"], kind="stable")
    is_original = copy[order] == 0
    return Cohorts(
        _take(dataclasses.replace(copies, **ids), order),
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


def _copied_ids(ids: np.ndarray, copy: np.ndarray, n_copies: int) -> np.ndarray:
    """Where they cannot be whole numbers, copy 2 of trip `a` is `a#2`."""
    if step := _id_step(ids, int(n_copies)):
        return ids + copy * step
    ids, mark = ids.astype(str), "#"
    while (np.char.find(ids, mark) >= 0).any():
        mark += "#"
    return np.where(copy > 0, np.char.add(np.char.add(ids, mark), copy.astype(str)), ids)


def _take(trips: Trips, rows: np.ndarray) -> Trips:
    columns: dict[str, Any] = {name: column[rows] for name, column in columns_of(trips).items()}
    return dataclasses.replace(trips, **columns)


def columns_of(trips: Trips) -> dict[str, np.ndarray]:
    return {name: each for name, each in vars(trips).items() if isinstance(each, np.ndarray)}
