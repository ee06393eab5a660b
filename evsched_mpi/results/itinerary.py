"""One trip's timetable, told from the result file."""

import bisect
import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import h5py
import numpy as np

from evsched_mpi.model.schedule import Status
from evsched_mpi.model.units import METRES_PER_MILE, MPS_PER_MPH
from evsched_mpi.results.blocks import stored
from evsched_mpi.results.layout import COLUMNS
from evsched_mpi.results.reader import read_column
from evsched_mpi.results.summary_text import REASONS, caveats, format_table
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import dollars, duration, printable

Row = dict[str, Any]


class Itinerary(NamedTuple):
    """A trip's rows of the result. Each stop has its station's row too, under `station`."""

    trip: Row
    stops: list[Row]
    rests: list[Row]
    scenario: Row


class _Activity(NamedTuple):
    start_s: float
    name: str
    detail: str
    time_s: float
    soc_after: float


def read_itinerary(file: h5py.File, row: int) -> Itinerary:
    (trip,) = _rows(file["vehicles"], row, 1)

    def its(table: str) -> list[Row]:
        first = int(stored(file["vehicles"], f"n_{table}", slice(row)).sum())
        return _rows(file[table], first, trip[f"n_{table}"]) if trip[f"n_{table}"] else []

    station_ids = read_column(file["stations/station_id"])
    stops = [
        stop
        | {"station": _rows(file["stations"], np.argmax(station_ids == stop["station_id"]), 1)[0]}
        for stop in its("stops")
    ]
    return Itinerary(trip, stops, its("rests"), json.loads(file.attrs["scenario"]))


def describe_trip(file: h5py.File, trip_id: str) -> str:
    itinerary = read_itinerary(file, _find(file, trip_id))
    trip, status = itinerary.trip, Status(itinerary.trip["status"])
    length = "" if status == Status.no_route else f"{_miles(trip['distance_m'])}, "
    model = f"{printable(trip['model'])}, " if trip["model"] else ""
    lines = [
        *caveats([json.loads(file.attrs["summary"])]),
        f"Trip {printable(trip_id)}{_between(file, trip)}: {status.name}. {length}{model}"
        f"{trip['battery_kwh']:.1f} kWh battery, {trip['range_m'] / METRES_PER_MILE:.0f} mi range, "
        f"starts at {trip['start_soc']:.1f}%.",
    ]
    if trip["rerouted"]:
        first = _miles(trip["petrol_distance_m"])
        lines.append(f"It cannot drive its first route, of {first}, and takes another.")
    if status == Status.infeasible:
        lines.append(
            f"It falls below the floor on link {trip['failed_link_index'] + 1} of its route, "
            f"{trip['shortfall_kwh']:.1f} kWh short of its next station or its end."
        )
    elif status == Status.gave_up:
        (station,) = _rows(file["stations"], trip["gave_up_station"], 1)
        lines += _timetable(itinerary) if itinerary.stops or itinerary.rests else []
        lines.append(
            f"The driver gives up on {_clock(trip['gave_up_s'])}, facing a wait of over "
            f"{itinerary.scenario['drivers']['max_wait_min']:g} min at {station_label(station)}."
        )
    elif status == Status.took_petrol:
        delay = duration(trip["expected_delay_s"])
        lines.append(f"The EV would take {delay} longer, and the driver takes the petrol car.")
    elif status.name in REASONS:
        lines.append(f"It was not scheduled: {REASONS[status.name]}.")
    else:
        lines += [*_timetable(itinerary), *_totals(trip)]
    return "\n".join(lines)


def station_label(station: Row) -> str:
    names = filter(None, (station["name"][:40], station["town"]))
    return printable(", ".join([f"station {station['station_id']}", *names]))


def _between(file: h5py.File, trip: Row) -> str:
    from evsched_mpi.places import town_of

    ends = [trip["origin_node"], trip["destination_node"]]
    origin, destination = town_of(
        *(file["nodes"][axis][:][ends] for axis in ("longitude", "latitude"))
    )
    return f", {origin} to {destination}" if origin and destination else ""


def _timetable(itinerary: Itinerary) -> list[str]:
    table = [("Start", "Activity", "", "Time", "SoC after")] + [
        (_clock(start_s), name, detail, duration(time_s), "" if math.isnan(soc) else f"{soc:.1f}%")
        for start_s, name, detail, time_s, soc in _activities(itinerary)
    ]
    return format_table(table, n_left=3)


def _totals(trip: Row) -> Iterator[str]:
    parts = {
        "driving": "drive_s",
        "detours": "detour_s",
        "waiting": "wait_s",
        "charging": "charge_s",
    }
    spent = ", ".join(f"{name} {duration(trip[key])}" for name, key in parts.items())
    rest = f", besides {duration(trip['rest_s'])} of rest" if trip["rest_s"] else ""
    total_s = sum(trip[key] for key in parts.values())
    petrol = duration(trip["petrol_drive_s"])
    yield f"Takes {duration(total_s)} ({spent}){rest}; by petrol, {petrol}."
    yield (
        f"Arrives {_clock(trip['arrive_s'])}. Tier 1 cost: {dollars(trip['ev_tier1_usd'])} by "
        f"EV ({dollars(trip['ev_tier1_no_wait_usd'])} without waiting), "
        f"{dollars(trip['petrol_tier1_usd'])} by petrol."
    )


def _activities(itinerary: Itinerary) -> Iterator[_Activity]:
    """The result does not say what charge a car comes to a rest with, so that is NaN."""
    trip, stops, rests, scenario = itinerary
    m_per_soc, detour_mps = trip["range_m"] / 100, scenario["charging"]["detour_mph"] * MPS_PER_MPH
    clock_s, soc, position_m, driven_s = trip["depart_s"], trip["start_soc"], 0.0, 0.0
    for halt in sorted([*stops, *rests], key=lambda halt: halt["route_m"]) if rests else stops:
        detour_m = halt.get("detour_m", 0.0)
        detour_s, detour_soc = detour_m / detour_mps, detour_m / m_per_soc
        leg_m = halt["route_m"] - position_m
        if math.isnan(leg_m):  # A file from before stops had positions.
            leg_m = (soc - halt["soc_in"] - detour_soc) * m_per_soc
        leg_s = max(halt.get("arrive_s", halt["start_s"]) - detour_s - clock_s, 0)
        soc_before = halt.get("soc_in", math.nan) + detour_soc
        yield _Activity(clock_s, "drive", _miles(leg_m), leg_s, soc_before)
        position_m, driven_s = position_m + leg_m, driven_s + leg_s
        clock_s, stay_s = halt["end_s"] + detour_s, halt["end_s"] - halt["start_s"]
        if "charged" in halt:
            soc = 100.0 if halt["charged"] else math.nan
            yield _Activity(halt["start_s"], "rest", "on a plug" * halt["charged"], stay_s, soc)
            continue
        soc, wait_s = halt["soc_out"] - detour_soc, halt["start_s"] - halt["arrive_s"]
        to_station = f"{_miles(detour_m)} to {station_label(halt['station'])}"
        yield _Activity(halt["arrive_s"] - detour_s, "detour", to_station, detour_s, halt["soc_in"])
        yield _Activity(halt["arrive_s"], "wait", "", wait_s, halt["soc_in"])
        yield _Activity(
            halt["start_s"], "charge", f"{halt['energy_kwh']:.1f} kWh", stay_s, halt["soc_out"]
        )
        yield _Activity(halt["end_s"], "return", _miles(detour_m), detour_s, soc)
        if not scenario["congestion"]["carry_waits"]:
            clock_s -= wait_s

    if trip["status"] != Status.gave_up:
        gained_soc = 100 * trip["energy_kwh"] / trip["battery_kwh"]
        soc = trip["start_soc"] + gained_soc - (trip["energy_m"] + trip["detour_m"]) / m_per_soc
        soc = math.nan if any(rest["charged"] for rest in rests) else soc
        left_m, left_s = trip["distance_m"] - position_m, max(trip["drive_s"] - driven_s, 0)
        yield _Activity(clock_s, "drive", _miles(left_m), left_s, soc)


def _find(file: h5py.File, trip_id: str) -> int:
    ids = file["vehicles/trip_id"]
    if ids.dtype.kind == "S":
        (rows,) = (ids[:] == trip_id.encode(errors="replace")).nonzero()
        if len(rows):
            return int(rows[0])
    elif trip_id.removeprefix("-").isdecimal():
        row = bisect.bisect_left(ids, int(trip_id), key=int)
        if row < len(ids) and ids[row] == int(trip_id):
            return row
    first, last = (printable(read_column(ids, rows)[0]) for rows in (slice(1), slice(-1, None)))
    raise InputError(f"{file.filename}: no trip {trip_id}. Its ids run from {first} to {last}.")


def _rows(table: h5py.Group, start: Any, count: int) -> list[Row]:
    names = COLUMNS[table.name.lstrip("/")]
    columns = (read_column(stored(table, name, slice(start, start + count))) for name in names)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [dict(zip(names, cells, strict=True)) for cells in rows]


def _miles(distance_m: float) -> str:
    return f"{max(distance_m, 0) / METRES_PER_MILE:,.1f} mi"


def _clock(time_s: float) -> str:
    day, minute = divmod(round(time_s / 60), 24 * 60)
    return f"day {day} {minute // 60:02}:{minute % 60:02}"
