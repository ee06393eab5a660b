"""One trip's timetable, told from the result file."""

import bisect
import json
import math
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from evsched_mpi.model.schedule import Status
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.results.activities import activities_of
from evsched_mpi.results.blocks import stored
from evsched_mpi.results.courses import place_names, read_points
from evsched_mpi.results.layout import COLUMNS
from evsched_mpi.results.reader import read_column, scenario_in
from evsched_mpi.results.summary_text import REASONS, caveats, format_table
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import dollars, duration, listed, printable

Row = dict[str, Any]


def describe_trip(file: h5py.File, trip_id: str) -> str:
    trip = _row(file["vehicles"], row := _find(file, trip_id))
    status = Status(trip["status"])
    length = "" if status == Status.no_route else f"{_miles(trip['distance_m'])}, "
    model = f"{printable(trip['model'])}, " if trip["model"] else ""
    start = "" if math.isnan(trip["start_soc"]) else f", starts at {trip['start_soc']:.1f}%"
    lines = [
        *caveats([json.loads(file.attrs["summary"])]),
        f"Trip {printable(trip_id)}{_between(file, trip)}: {status.name}. {length}{model}"
        f"{trip['battery_kwh']:.1f} kWh battery, {trip['range_m'] / METRES_PER_MILE:.0f} mi range"
        f"{start}.",
        *_journey(file, row),
    ]
    if trip["rerouted"]:
        first = _miles(trip["petrol_distance_m"])
        lines.append(f"It cannot drive its first route, of {first}, and takes another.")
    if status == Status.invalid_plan and not trip["shortfall_kwh"]:
        lines.append(
            f"Its plan fails on link {trip['failed_link_index'] + 1} of its route. The route does "
            "not offer that station there, or the stop charges past the ceiling."
        )
    elif status in (Status.infeasible, Status.invalid_plan):
        lines.append(
            f"It falls below the floor on link {trip['failed_link_index'] + 1} of its route, "
            f"{trip['shortfall_kwh']:.1f} kWh short of its next station or its end."
        )
    elif status == Status.gave_up:
        station = _row(file["stations"], trip["gave_up_station"])
        lines += _timetable(file, row) if trip["n_stops"] or trip["n_rests"] else []
        lines.append(
            f"The driver gives up on {_clock(trip['gave_up_s'])}, facing a wait of over "
            f"{scenario_in(file).drivers.max_wait_min:g} min at {station_label(station)}."
        )
    elif status == Status.took_petrol:
        delay = duration(trip["expected_delay_s"])
        lines.append(f"The EV would take {delay} longer, and the driver takes the gasoline car.")
    elif status.name in REASONS:
        lines.append(f"It was not scheduled: {REASONS[status.name]}.")
    else:
        lines += [*_timetable(file, row), *_totals(trip)]
    return "\n".join(lines)


def station_label(station: Row) -> str:
    names = filter(None, (station["name"][:40], station["town"]))
    return printable(", ".join([f"station {station['station_id']}", *names]))


def _journey(file: h5py.File, row: int) -> Iterator[str]:
    vehicles = file["vehicles"]
    if file.attrs.get("has_journeys"):
        rows = np.flatnonzero(vehicles["vehicle_id"][:] == vehicles["vehicle_id"][row])
        rows = rows[np.argsort(vehicles["depart_s"][rows], kind="stable")]
        trips, car = read_column(vehicles["trip_id"])[rows], _row(vehicles, row)["vehicle_id"]
        if len(rows) > 1:
            yield f"Its car, {printable(car)}, has the trips {listed(trips)}."


def _between(file: h5py.File, trip: Row) -> str:
    ends = [trip["origin_node"], trip["destination_node"]]
    origin, destination = map(printable, place_names(file, read_points(file["nodes"])[ends]))
    return f", {origin} to {destination}" if origin and destination else ""


def _timetable(file: h5py.File, row: int) -> list[str]:
    vehicles, station_ids = file["vehicles"], file["stations/station_id"][:]
    firsts = (int(stored(vehicles, name, slice(row)).sum()) for name in ("n_stops", "n_rests"))
    columns = activities_of(file, scenario_in(file), slice(row, row + 1), *firsts)
    table = [("Start", "Activity", "", "Time", "SoC after")]
    for cells in zip(*(column.tolist() for column in columns.values()), strict=True):
        each = dict(zip(columns, cells, strict=True))
        name, soc = each["activity"].decode(), each["end_soc"]
        detail = {
            "wait": "",
            "charge": f"{each['energy_kwh']:.1f} kWh",
            "rest": "on a plug" * (soc == 100 != each["start_soc"]),
        }.get(name, _miles(each["distance_m"]))
        if name == "detour":
            station = _row(file["stations"], np.argmax(station_ids == each["station_id"]))
            detail += f" to {station_label(station)}"
        times = _clock(each["start_s"]), duration(each["end_s"] - each["start_s"])
        table.append((times[0], name, detail, times[1], "" if math.isnan(soc) else f"{soc:.1f}%"))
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
    yield f"Takes {duration(total_s)} ({spent}){rest}; by gasoline, {petrol}."
    yield (
        f"Arrives {_clock(trip['arrive_s'])}. Tier 1 cost: {dollars(trip['ev_tier1_usd'])} by "
        f"EV ({dollars(trip['ev_tier1_no_wait_usd'])} without waiting), "
        f"{dollars(trip['petrol_tier1_usd'])} by gasoline."
    )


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


def _row(table: h5py.Group, row: Any) -> Row:
    names, rows = COLUMNS[table.name.lstrip("/")], slice(row, row + 1)
    return {name: read_column(stored(table, name, rows)).item() for name in names}


def _miles(distance_m: float) -> str:
    return f"{max(distance_m, 0) / METRES_PER_MILE:,.1f} mi"


def _clock(time_s: float) -> str:
    day, minute = divmod(round(time_s / 60), 24 * 60)
    return f"day {day} {minute // 60:02}:{minute % 60:02}"
