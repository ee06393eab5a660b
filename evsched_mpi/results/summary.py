"""A result's headline figures, as plain numbers. A figure that does not exist is None."""

import json
from itertools import zip_longest
from typing import Any

import h5py
import numpy as np

from evsched_mpi.congestion.lagrangian.bound import why_unproven
from evsched_mpi.congestion.stopping import recent_range, stops_when_steady
from evsched_mpi.model.schedule import Status
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.parallel.world import World
from evsched_mpi.results.blocks import stored
from evsched_mpi.results.economics import paid_plugs
from evsched_mpi.results.ports import like_groups, read_ports
from evsched_mpi.results.reader import read_column
from evsched_mpi.results.trip_figures import TripFigures, trip_figures
from evsched_mpi.scenario import Scenario

Summary = dict[str, Any]

_LARGE_GAP_PERCENT = 20
_N_WORST_STATIONS = 5
_STATION_TOTALS = ("energy_kwh", "local_energy_kwh", "local_sessions", "local_turned_away")
# The paper takes these trips out before it schedules, so its shares leave them out. So do
# ours, with those that are made by petrol car.
_NOT_INTO_SCHEDULER = (
    Status.no_charge_needed,
    Status.no_route,
    Status.long_link,
    Status.took_petrol,
)


def summarise(file: h5py.File, scenario: Scenario, world: World | None = None) -> Summary:
    """Prices are `scenario`'s, not the file's. All ranks of a `world` call this together.

    Means are over scheduled trips, as in the paper. Those of costs and waits also count the trips
    given up, so that losing the worst trips cannot flatter them. Stations are the study area's.
    """
    world = world or World()
    plugs = world.on_root(lambda: _plugs(file["stations"], scenario))
    trips = trip_figures(world, file["vehicles"], scenario, plugs["plugs_paid_by_trips"])
    return world.on_root(lambda: _summary(file, scenario, plugs, trips))


def _plugs(stations: h5py.Group, scenario: Scenario) -> Summary:
    in_area = stored(stations, "in_area")
    n_plugs = int(stations["plugs"][:][in_area].sum())
    trips_kwh, local_kwh, *local_counts = (
        stored(stations, name)[in_area].sum().item() for name in _STATION_TOTALS
    )
    return {
        "stations": int(in_area.sum()),
        "plugs": n_plugs,
        "plugs_paid_by_trips": paid_plugs(n_plugs, trips_kwh, local_kwh, scenario),
        **dict(zip(_STATION_TOTALS[1:], [local_kwh, *local_counts], strict=True)),
        "stations_full_for_locals": int((stored(stations, "local_turned_away")[in_area] > 0).sum()),
    }


def _summary(file: h5py.File, scenario: Scenario, plugs: Summary, trips: TripFigures) -> Summary:
    counts, waits_min = trips.counts, [wait_s / 60 for wait_s in trips.waits_s]
    n_into_scheduler = sum(counts) - sum(counts[each] for each in _NOT_INTO_SCHEDULER)
    n_planned = counts[Status.scheduled] + counts[Status.gave_up]
    sources = json.loads(file.attrs["inputs"])
    return {
        "synthetic_inputs": [kind for kind, source in sources.items() if source["synthetic"]],
        "sampled_percent": 100 * scenario.demand.scale if scenario.demand.scale < 1 else None,
        "stopped_by": file.attrs["stopped_by"] or None,
        **({"pricing": name} if (name := file.attrs.get("pricing")) else {}),
        **plugs,
        "trips": sum(counts),
        "trips_by_status": {each.name: counts[each] for each in Status},
        "trips_into_scheduler": n_into_scheduler,
        "feasible_trips": counts[Status.scheduled],
        "feasible_percent": _ratio(100 * counts[Status.scheduled], n_into_scheduler),
        "rerouted_trips": trips.n_rerouted,
        "took_petrol_trips": counts[Status.took_petrol],
        "gave_up_trips": counts[Status.gave_up],
        "gave_up_percent": _ratio(100 * counts[Status.gave_up], n_planned),
        **_means(trips.totals, counts[Status.scheduled], n_planned),
        **dict(zip_longest(("mean_wait_min", "median_wait_min", "p95_wait_min"), waits_min)),
        **_congestion(file, scenario),
        "most_turned_away": _worst(file["stations"], stored(file["stations"], "turned_away")),
        "busiest_stations": _worst(file["stations"], all_sessions(file["stations"])),
        "busiest_for_trips": _worst(file["stations"], file["stations/sessions"][:]),
        **_overloaded(file),
    }


def study_area_of(file: h5py.File, scenario: Scenario) -> Summary:
    """What a result's summary gains if it has one."""
    name, own = file.attrs["study_area"], scenario.stations
    is_synthetic = json.loads(file.attrs["inputs"])["stations"]["synthetic"]
    has_stand_ins = is_synthetic and bool(own.path) and not own.synthetic
    return {"study_area": name, "stand_ins_outside": has_stand_ins} if name else {}


def all_sessions(stations: h5py.Group) -> np.ndarray:
    return stations["sessions"][:] + stored(stations, "local_sessions")


def _means(totals: dict[str, float], n_scheduled: int, n_planned: int) -> Summary:
    stopped_s = sum(totals[name] for name in ("detour_s", "charge_s", "wait_s"))
    extra_s = stopped_s + totals["drive_s"] - totals["petrol_drive_s"]
    extra_m = totals["detour_m"] + (totals["distance_m"] - totals["petrol_distance_m"])
    return {
        "stops": int(totals["n_stops"]),
        "miles_per_trip": _ratio(totals["distance_m"] / METRES_PER_MILE, n_scheduled),
        "stops_per_trip": _ratio(totals["n_stops"], n_scheduled),
        "charge_min_per_stop": _ratio(totals["charge_s"] / 60, totals["n_stops"]),
        "detour_min_per_trip": _ratio(totals["detour_s"] / 60, n_scheduled),
        "extra_distance_percent": _ratio(100 * extra_m, totals["petrol_distance_m"]),
        "extra_time_percent": _ratio(100 * extra_s, totals["petrol_drive_s"]),
        **{name: _ratio(100 * totals[name], n_planned) for name in totals if "tier" in name},
    }


def _congestion(file: h5py.File, scenario: Scenario) -> Summary:
    rounds, kept = file["iterations"], int(file.attrs["kept_iteration"])
    costs = ("detour_usd", "charging_usd", "wait_usd", "energy_usd", "give_up_usd", "total_usd")
    relative_gap = float(stored(rounds, "relative_gap")[kept])
    total_usd, bound_usd = float(rounds["total_usd"][kept]), float(file.attrs["lower_bound_usd"])
    gap_percent = _ratio(100 * max(total_usd - bound_usd, 0), total_usd) or 0.0
    return {
        "rounds": len(rounds["total_usd"]) - 1,
        "kept_round": kept,
        **{name: float(stored(rounds, name)[kept]) for name in costs},
        "relative_gap": None if np.isnan(relative_gap) else relative_gap,
        "method": scenario.congestion.method,
        "settled": bool(file.attrs.get("settled", True)),
        **(_movements(rounds, scenario) if stops_when_steady(scenario.congestion) else {}),
        "uncoordinated_gave_up_trips": int(stored(rounds, "gave_up")[0]),
        "uncoordinated_wait_usd": float(rounds["wait_usd"][0]),
        "uncoordinated_total_usd": float(rounds["total_usd"][0]),
        "lower_bound_usd": bound_usd,
        "gap_percent": gap_percent,
        **({"bound_note": note} if (note := _bound_note(file, scenario, gap_percent)) else {}),
    }


def _bound_note(file: h5py.File, scenario: Scenario, gap_percent: float) -> str:
    is_asked = scenario.congestion.bound
    reason = why_unproven(scenario, file.attrs.get("has_journeys", False))
    if is_asked and reason:
        return f"The lower bound ignores the queues, since we have no proof here: {reason}."
    if is_asked or reason or gap_percent < _LARGE_GAP_PERCENT or scenario.solver.method == "mip":
        return ""
    return "The lower bound ignores the queues. For one that counts them, set congestion.bound."


def _movements(rounds: h5py.Group, scenario: Scenario) -> Summary:
    """How far the figures that settle a run have ranged in its last few rounds."""
    moved_usd = recent_range(rounds["wait_usd"][:].tolist())
    return {
        "moving_wait_h": _ratio(moved_usd, scenario.costs.wait_per_hour),
        "moving_gave_up_trips": recent_range(stored(rounds, "gave_up").tolist()),
    }


def _overloaded(file: h5py.File) -> Summary:
    """Stations that turn drivers away, or have ports that are asked for more than the period."""
    stations, ports = file["stations"], read_ports(file)
    first, kind = like_groups(ports)
    busy_plugs = np.bincount(kind, ports["utilisation"] * ports["working_plugs"])
    is_overloaded = stored(stations, "turned_away") > 0
    is_too_busy = busy_plugs > np.bincount(kind, ports["working_plugs"])
    is_overloaded[ports["station"][first][is_too_busy]] = True
    is_overloaded &= stored(stations, "in_area")
    # The 1 s keeps in the list one at which nobody who was served had to wait.
    worst = _worst(stations, (stations["total_wait_s"][:] + 1) * is_overloaded)
    return {"overloaded_stations": int(is_overloaded.sum()), "worst_stations": worst}


def _worst(stations: h5py.Group, badness: np.ndarray) -> list[Summary]:
    names = (
        "station_id", "name", "town", "plugs", "utilisation", "mean_wait_s", "turned_away",
        "sessions", "local_sessions",
    )  # fmt: skip
    badness = badness * stored(stations, "in_area")
    rows = np.argsort(-badness, kind="stable")[:_N_WORST_STATIONS]
    rows = rows[badness[rows] > 0]
    columns = (read_column(stored(stations, name)[rows]).tolist() for name in names)
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _ratio(amount: float, count: float) -> float | None:
    return amount / count if count else None
