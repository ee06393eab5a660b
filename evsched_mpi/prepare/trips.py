"""Turns demand into the run's trips."""

import dataclasses
import math
from typing import Any

import numpy as np

from evsched_mpi.model.inputs import Floats, Flows, Trips
from evsched_mpi.model.limits import MAX_TRIPS
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.demand.counts import expected_trips, multiples
from evsched_mpi.support.arrays import ranges_from
from evsched_mpi.support.draws import keys_of, uniform
from evsched_mpi.support.errors import InputError


def scaled_trips(demand: Flows | Trips, scenario: Scenario) -> Trips:
    """As many as `scale`, `ev_share`, `ev_growth` and `day_factors` ask for, in id order."""
    settings, seed = scenario.demand, scenario.seed
    scale, count = settings.scale, expected_trips(demand, scenario)
    if count > MAX_TRIPS:  # The readers check this too, but a sweep reads once for many scales.
        raise InputError(
            f"demand.scale {scale:g} makes {count:,.0f} trips, over the limit of "
            f"{MAX_TRIPS:,}. Lower it{', or demand.ev_growth' * (settings.ev_growth > 1)}."
        )
    each = multiples(demand, scenario)
    trips = _expand(demand, each, seed) if isinstance(demand, Flows) else _copy(demand, each, seed)
    if len(trips.trip_id) == 0:
        keys = ["demand.scale"] + ["demand.ev_share"] * (settings.ev_share != 1)
        keys += ["demand.ev_growth"] * (settings.ev_growth < 1)
        keys += ["demand.day_factors"] * (min(settings.day_factors) < 1)
        raise InputError(
            f"{settings.path or 'The built-in demand'}: no trip is left at "
            f"demand.scale {scale:g}. Raise {' or '.join(keys)}."
        )
    return trips


def _expand(flows: Flows, scale: Floats | float, seed: int) -> Trips:
    """Round by systematic sampling, which keeps the total and moves no flow by a whole trip."""
    running = np.cumsum(flows.volume * scale)
    total = running[-1] if len(running) else 0.0
    n_trips = math.floor(total + 0.5)
    if n_trips:
        running *= n_trips / total
    offset = uniform(seed, "rounding", np.zeros(1, np.int64))
    # The inner rounding keeps whole volumes whole, whatever the offset.
    counts = np.diff(np.floor(np.round(running, 6) + offset).astype(np.int64), prepend=0)
    rows = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    trip_id = np.arange(1, len(rows) + 1)
    return Trips(trip_id, flows.origin[rows], flows.destination[rows], flows.origin_state[rows])


def _copy(trips: Trips, scale: Floats | float, seed: int) -> Trips:
    """Each trip `floor(scale)` times, and once more with the probability that is left over."""
    if np.all(scale == 1):
        return trips
    counts = (scale + uniform(seed, "sample", keys_of(trips.trip_id))).astype(np.int64)
    rows, copy = np.repeat(np.arange(len(counts)), counts), ranges_from(0, counts)
    trip_id = _ids_of_copies(trips.trip_id[rows], copy) if copy.any() else trips.trip_id[rows]
    order = np.argsort(trip_id, kind="stable")
    columns: dict[str, Any] = {
        name: column[rows[order]]
        for name, column in vars(trips).items()
        if isinstance(column, np.ndarray)
    }
    columns["trip_id"] = trip_id[order]
    return dataclasses.replace(trips, **columns)


def _ids_of_copies(ids: np.ndarray, copy: np.ndarray) -> np.ndarray:
    """Copy 2 of trip 17 is 2017 if ids have up to three digits; of trip `a`, it is `a#2`."""
    if ids.dtype.kind != "U":
        stride = 10 ** len(str(ids.max()))
        if ids.min() >= 0 and stride * (int(copy.max()) + 1) < 2**63:
            return ids + copy * stride
    ids, mark = ids.astype(str), "#"
    while (np.char.find(ids, mark) >= 0).any():
        mark += "#"
    return np.where(copy > 0, np.char.add(np.char.add(ids, mark), copy.astype(str)), ids)
