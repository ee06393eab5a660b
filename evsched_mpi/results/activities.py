"""The paper's activity records: all that a car does, from its departure to its arrival."""

from collections.abc import Iterator

import h5py
import numpy as np

from evsched_mpi.model.schedule import Status
from evsched_mpi.model.units import MPS_PER_MPH, SECONDS_PER_HOUR
from evsched_mpi.results.blocks import stored
from evsched_mpi.results.layout import COLUMNS
from evsched_mpi.results.outcome import Columns
from evsched_mpi.scenario import Scenario
from evsched_mpi.schedule.money import TimeValues

ACTIVITY_COLUMNS = {
    "trip_id": ("id", "The trip"),
    "activity": ("text", "drive, detour, wait, charge, return or rest"),
    "station_id": ("id", "The station of the stop; empty for a drive or a rest"),
    "start_s": ("s", "When the activity starts"),
    "end_s": ("s", "When it ends"),
    "distance_m": ("m", "Distance driven"),
    "start_soc": ("%", "Charge at its start"),
    "end_soc": ("%", "Charge at its end"),
    "energy_kwh": ("kWh", "Energy taken from a station"),
    "time_cost_usd": ("USD", "The value of its time, for a detour, wait, charge or return"),
}
_STOP, _REST, _END = range(3)  # The kinds of *halt*, each of which ends a drive.
_NAMES = np.array(
    [
        [b"drive", b"detour", b"wait", b"charge", b"return"],
        [b"drive", b"", b"", b"rest", b""],
        [b"drive", b"", b"", b"", b""],
    ]
)
_BLOCK_TRIPS = 1 << 15


def activity_blocks(file: h5py.File, scenario: Scenario) -> Iterator[Columns]:
    """Every trip's activities, a block of trips at a time."""
    first_stop = first_rest = 0
    for start in range(0, len(file["vehicles/status"]), _BLOCK_TRIPS):
        rows = slice(start, start + _BLOCK_TRIPS)
        yield activities_of(file, scenario, rows, first_stop, first_rest)
        first_stop += int(file["vehicles/n_stops"][rows].sum())
        first_rest += int(stored(file["vehicles"], "n_rests", rows).sum())


def activities_of(
    file: h5py.File, scenario: Scenario, rows: slice, first_stop: int, first_rest: int
) -> Columns:
    """Some trips' activities, in order. A trip that is given up ends with its last stop or rest.

    Each halt has five activities, of which some are left out. Six moments bound them: leaving the
    halt before, leaving the route, arriving, plugging in, unplugging and rejoining the route.
    """
    trips = _read(file, "vehicles", rows)
    stops = _read(file, "stops", slice(first_stop, first_stop + trips["n_stops"].sum()))
    rests = _read(file, "rests", slice(first_rest, first_rest + trips["n_rests"].sum()))
    halts = _halts(trips, stops, rests, scenario.congestion.carry_waits)
    trip, detour_m = halts["trip"], halts["detour_m"]
    detour_s = detour_m / (scenario.charging.detour_mph * MPS_PER_MPH)
    m_per_soc = trips["range_m"][trip] / 100
    detour_soc, is_first = detour_m / m_per_soc, np.diff(trip, prepend=-1) > 0

    def from_before(by_halt: np.ndarray, at_origin: np.ndarray | float) -> np.ndarray:
        return np.where(is_first, at_origin, np.roll(by_halt, 1))

    arrive_s, start_s, end_s = halts["arrive_s"], halts["start_s"], halts["end_s"]
    uncarried_s = 0 if scenario.congestion.carry_waits else start_s - arrive_s
    left_s = from_before(end_s + detour_s - uncarried_s, trips["depart_s"][trip])
    off_s = np.maximum(arrive_s - detour_s, left_s)
    times_s = np.column_stack([left_s, off_s, arrive_s, start_s, end_s, end_s + detour_s])
    soc_in, soc_out = halts["soc_in"], halts["soc_out"]
    left_soc = from_before(soc_out - detour_soc, trips["start_soc"][trip])
    socs = np.column_stack(
        [left_soc, soc_in + detour_soc, soc_in, soc_in, soc_out, soc_out - detour_soc]
    )
    drive_m = halts["route_m"] - from_before(halts["route_m"], 0.0)
    # In a file from before stops had positions, the charge that was used gives the distance.
    drive_m = np.where(np.isnan(drive_m), (socs[:, 0] - socs[:, 1]) * m_per_soc, drive_m)

    halt, step = np.nonzero(_NAMES[halts["kind"]])
    is_at_station = (halts["kind"][halt] == _STOP) & (step > 0)
    values = TimeValues.of_an_hour(scenario)
    per_hour = np.array([0, values.detour, values.waiting, values.charging, values.detour])
    hours = np.diff(times_s)[halt, step] / SECONDS_PER_HOUR
    return {
        "trip_id": trips["trip_id"][trip[halt]],
        "activity": _NAMES[halts["kind"][halt], step],
        "station_id": np.ma.masked_where(~is_at_station, halts["station_id"][halt]),
        "start_s": times_s[halt, step],
        "end_s": times_s[halt, step + 1],
        "distance_m": np.select([step == 0, step % 3 == 1], [drive_m[halt], detour_m[halt]]),
        "start_soc": socs[halt, step],
        "end_soc": socs[halt, step + 1],
        "energy_kwh": halts["energy_kwh"][halt] * (step == 3),
        "time_cost_usd": hours * per_hour[step] * is_at_station,
    }


def _read(file: h5py.File, table: str, rows: slice) -> Columns:
    if table not in file:
        return {name: np.empty(0) for name in COLUMNS[table]}
    return {name: stored(file[table], name, rows) for name in COLUMNS[table]}


def _halts(trips: Columns, stops: Columns, rests: Columns, carry_waits: bool) -> Columns:
    """The stops, rests and destinations in the order driven, all in the columns of a stop."""
    numbers = np.arange(len(trips["status"]))
    made = numbers[trips["status"] <= Status.no_charge_needed]
    arrive_s = (trips["arrive_s"] - (0 if carry_waits else trips["wait_s"]))[made]
    ends = dict.fromkeys(("arrive_s", "start_s", "end_s"), arrive_s)
    ends |= dict.fromkeys(("soc_in", "soc_out"), _end_soc(trips)[made])
    rested_soc = np.where(rests["charged"], 100, rests["soc_in"])
    kinds = (
        stops | {"trip": numbers.repeat(trips["n_stops"])},
        rests | {"trip": numbers.repeat(trips["n_rests"])}
        | {"arrive_s": rests["start_s"], "soc_out": rested_soc},
        ends | {"trip": made, "route_m": trips["distance_m"][made]},
    )  # fmt: skip
    halts = {
        name: np.concatenate([of.get(name, np.zeros(len(of["trip"]), dtype)) for of in kinds])
        for name, dtype in ((name, column.dtype) for name, column in kinds[_STOP].items())
    }
    halts["kind"] = np.repeat([_STOP, _REST, _END], [len(of["trip"]) for of in kinds])
    order = np.lexsort((halts["route_m"], halts["kind"] == _END, halts["trip"]))
    return {name: column[order] for name, column in halts.items()}


def _end_soc(trips: Columns) -> np.ndarray:
    """An older file lacks it. Unless the car rested, it follows from the energy."""
    used_soc = 100 * (trips["energy_m"] + trips["detour_m"]) / trips["range_m"]
    soc = trips["start_soc"] + 100 * trips["energy_kwh"] / trips["battery_kwh"] - used_soc
    return np.where(np.isnan(trips["end_soc"]) & (trips["n_rests"] == 0), soc, trips["end_soc"])
