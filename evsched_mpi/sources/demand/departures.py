"""When the trips of a list leave: seconds, clock times or dates."""

from collections.abc import Iterator

import numpy as np

from evsched_mpi import places
from evsched_mpi.model.inputs import Floats, Roads, Rows, Trips
from evsched_mpi.model.limits import MAX_DAYS
from evsched_mpi.model.units import SECONDS_PER_DAY
from evsched_mpi.scenario.schema import DemandSettings
from evsched_mpi.sources.tables import Table
from evsched_mpi.sources.tables.header import key_of
from evsched_mpi.sources.tables.numbers import is_number
from evsched_mpi.sources.tables.times import read_moments_s, spreadsheet_reading
from evsched_mpi.support.wording import counted

_ROLE = "depart_s"
_LAST_S = MAX_DAYS * SECONDS_PER_DAY
_NEARLY_ALL_DAYS = 0.9
_STRAY_SHARE = 0.1  # Of the busiest day's trips: a simulated day runs a little past midnight.


def read_departures(
    table: Table, origin: Rows, roads: Roads, settings: DemandSettings
) -> tuple[Floats, bool]:
    """As `Trips.depart_s` and `Trips.departs_locally`."""
    is_given = ~table.is_blank(_ROLE)
    is_moment = is_given.copy()
    is_moment[is_given] = ~is_number(table.text(_ROLE).filter(is_given))
    if not is_moment.any():
        return _read_seconds(table, settings), False
    is_local = settings.local_time and roads.is_located
    offset_h = _offsets_h(roads, origin[is_moment]) if is_local else None
    depart_s = np.full(len(table), np.nan)
    depart_s[is_moment], is_local = read_moments_s(table.where(is_moment), _ROLE, offset_h)
    table.refuse(is_given & ~is_moment, _ROLE, "is not a time like the other rows. Use one form.")
    too_late = f"is over {MAX_DAYS:,} days after the first. Correct it."
    table.refuse(depart_s > _LAST_S, _ROLE, too_late)
    return depart_s, is_local


def departure_notes(trips: Trips, roads: Roads, settings: DemandSettings) -> Iterator[str]:
    """Where the list's own departures and the settings do not go together."""
    if trips.depart_s is None or not (is_given := ~np.isnan(trips.depart_s)).any():
        return
    by_day = np.bincount((trips.depart_s[is_given] // SECONDS_PER_DAY).astype(int))
    first, last = np.flatnonzero(by_day > _STRAY_SHARE * by_day.max())[[0, -1]]
    n_days = last - first + 1
    if n_late := by_day[first + settings.days :].sum():
        yield (
            f"demand: {counted(n_late, 'departure')} after the {settings.days} days of "
            "demand.days. Set it to the days that the trips cover; yearly costs depend on it."
        )
    elif n_days < _NEARLY_ALL_DAYS * settings.days and is_given.mean() > 0.5:
        yield (
            f"demand: the trips cover {f'{n_days} days' if n_days > 1 else 'one day'}, but "
            f"demand.days is {settings.days}. Set it to {n_days}, or the stations' use and the "
            f"yearly figures are {settings.days / n_days:.3g} times too low."
        )
    if is_given.all() and len(set(settings.day_factors)) > 1:
        yield "demand: every trip has its own departure, so demand.day_factors is not used."
    if settings.local_time and roads.is_located and not trips.departs_locally:
        offset_h = _offsets_h(roads, np.append(trips.origin[is_given], roads.longitude.argmax()))
        if n_behind := np.count_nonzero(offset_h[:-1] < offset_h.max()):
            yield (
                "demand: departures without a time zone are on the clock of the roads' easternmost "
                f"zone, which is not the origin's for {counted(n_behind, 'trip')}. If they are "
                "local times, write them like 2026-01-10T08:00-08:00."
            )


def _offsets_h(roads: Roads, nodes: np.ndarray) -> Floats:
    distinct, place = np.unique(nodes, return_inverse=True)
    return places.utc_offset_h(roads.longitude[distinct], roads.latitude[distinct])[place]


def _read_seconds(table: Table, settings: DemandSettings) -> Floats:
    name, is_given = table.name(_ROLE), ~table.is_blank(_ROLE)
    is_named, has_unit = _ROLE in (settings.columns or {}), key_of(name).endswith("s")
    reading = spreadsheet_reading(table.numbers(_ROLE, optional=True)[is_given])
    if reading and not (is_named and has_unit):
        problem = (
            f"is ambiguous: it may be seconds, or a spreadsheet's {reading}. Format the column as "
            "dates or times; or, for seconds, call it depart_s and set "
            "demand.columns: {depart_s: depart_s}."
        )
        table.refuse(is_given, _ROLE, problem)
    if not (is_named or has_unit):
        remedy = f"If it is seconds, set demand.columns: {{depart_s: {name}}}."
        table.refuse(is_given, _ROLE, f"is a number with no unit. {remedy}")
    return table.numbers(_ROLE, 0, _LAST_S, optional=True)
