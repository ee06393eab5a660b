"""Puts the trips of `demand.add` after the rest, which keep their ids and so their draws."""

from dataclasses import replace
from typing import Any

import numpy as np

from evsched_mpi.model.inputs import Floats, Flows, Ids, Routes, Trips
from evsched_mpi.prepare.trips import Cohorts, cohorts_of, columns_of
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.demand.multiples import as_given
from evsched_mpi.support.arrays import offsets_of

_BLANKS = {"own_route": np.int32(-1), "model": b""}  # NaN, for the other columns.


def with_added(
    cohorts: Cohorts, demand: Flows | Trips, scenario: Scenario, node_lag_s: Floats
) -> Cohorts:
    """Each added trip is a cohort by itself."""
    added = cohorts_of(demand, as_given(scenario)).singly()
    old, new = (_on_the_runs_clock(each.first, node_lag_s) for each in (cohorts, added))
    new = replace(
        new, trip_id=_after(_last_ids(old.trip_id, cohorts, cohorts.id_step), new.trip_id)
    )
    if old.vehicle_id is not None or new.vehicle_id is not None:
        if old.vehicle_id is None:
            cohorts = cohorts._replace(vehicle_step=cohorts.id_step)
        taken = _last_ids(_cars(old), cohorts, cohorts.vehicle_step)
        old = replace(old, vehicle_id=_cars(old))
        new = replace(new, vehicle_id=_after(taken, _cars(new)))
    n_before, lead_row = cohorts.n_trips.sum(), None
    if cohorts.lead_row is not None or added.lead_row is not None:
        lead_row = np.append(cohorts.first_row[cohorts.lead], n_before + added.lead)
    return cohorts._replace(
        first=_joined(old, new),
        first_row=np.append(cohorts.first_row, n_before + added.first_row),
        n_trips=np.append(cohorts.n_trips, added.n_trips),
        lead_row=lead_row,
    )


def _cars(trips: Trips) -> Ids:
    return trips.trip_id if trips.vehicle_id is None else trips.vehicle_id


def _last_ids(first_ids: Ids, cohorts: Cohorts, step: int) -> Ids:
    return first_ids + (cohorts.n_trips - 1) * step if step else first_ids


def _after(taken: Ids, own: Ids) -> Ids:
    """Ids of the kind of `taken` that come after them all, in the order of `own`.

    They are `own` where that will do. After trips up to 442, trip 17 is 1017; after "z", "z+17".
    """
    last = taken[taken.argmax()]
    if taken.dtype.kind == "U":
        if own.dtype.kind != "U":  # With leading zeros, so that they keep their order.
            own = np.strings.zfill(_ranks(own).astype(str), len(str(len(own))))
        return own if own[own.argmin()] > last else np.strings.add(f"{last}+", own)
    if own.dtype.kind != "U" and own.min() > last:
        return own
    if own.dtype.kind == "U" or own.min() < 0 or own.max() >= 10**15:
        own = _ranks(own)
    offset = 10 ** len(str(max(last, own.max())))
    return offset + own if offset < 2**62 else last + _ranks(own)


def _ranks(ids: Ids) -> Ids:
    return 1 + np.unique(ids, return_inverse=True)[1]


def _on_the_runs_clock(trips: Trips, node_lag_s: Floats) -> Trips:
    if trips.depart_s is None or not trips.departs_locally:
        return trips
    return replace(trips, depart_s=trips.depart_s + node_lag_s[trips.origin], departs_locally=False)


def _joined(old: Trips, new: Trips) -> Trips:
    """Where only one has a column, the other's trips are drawn as they would be without it."""
    routes = old.routes or new.routes
    if (first := old.routes) and (second := new.routes) and new.own_route is not None:
        shift = np.int32(len(first.offsets) - 1)
        new = replace(new, own_route=new.own_route + shift * (new.own_route >= 0))
        n_untimed = len(second.links) * bool(len(first.time_s))
        routes = Routes(
            offsets_of(np.append(np.diff(first.offsets), np.diff(second.offsets))),
            np.append(first.links, second.links),
            np.pad(first.time_s, (0, n_untimed), constant_values=np.nan),
        )
    columns: dict[str, Any] = {
        name: np.append(_column(old, name), _column(new, name))
        for name in columns_of(old) | columns_of(new)
    }
    return Trips(**columns, routes=routes)


def _column(trips: Trips, name: str) -> np.ndarray:
    own = getattr(trips, name)
    return np.full(len(trips.origin), _BLANKS.get(name, np.nan)) if own is None else own
