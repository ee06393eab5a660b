"""Totals over /vehicles: outcomes, waits, costs, and savings by kind of trip."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import h5py
import numpy as np
import pandas as pd

from evsched_mpi import places
from evsched_mpi.model.schedule import Status
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.results.blocks import row_blocks, stored
from evsched_mpi.results.economics import TIERS, CostParts, cost_inputs, cost_parts, tier_costs
from evsched_mpi.results.reader import read_column
from evsched_mpi.results.summary import Summary
from evsched_mpi.scenario import Scenario

_OTHER_INPUTS = ("rerouted", "n_stops", "rest_s")
# Each band holds its lower edge, and the last has no end.
_LENGTH_EDGES_MI = (0, 100, 200, 300, 400, 500, 750, 1000, 1500, 2000)
_RANGE_EDGES_MI = tuple(range(0, 501, 50))
# The longest wait of each band.
_WAIT_BANDS_S = {
    "none": 0,
    "up to 5 min": 300,
    "5–15 min": 900,
    "15–60 min": 3600,
    "1–4 h": 4 * 3600,
    "4–24 h": 86400,
    "over a day": np.inf,
}


class TripTotals(NamedTuple):
    """The `by_` tables have a row for each group that has trips, and the columns of `_per_trip`.

    Outcomes are counts. `savings` and `cheaper` are percentages over the trips that were planned
    with stops, which include those given up. `stops` and times are means over those that arrived.
    """

    overall: pd.Series
    by_length: pd.DataFrame
    by_range: pd.DataFrame
    by_state: pd.DataFrame
    by_model: pd.DataFrame
    waits: pd.Series  # Planned trips in each band of waiting.
    gap_usd: pd.Series  # What an EV costs more than a petrol car, by part, for the mean trip.


def total_trips(file: h5py.File, scenario: Scenario, summary: Summary) -> TripTotals:
    vehicles, gaps_usd = file["vehicles"], []
    sums: dict[str, list[pd.DataFrame]] = defaultdict(list)
    waits = np.zeros(len(_WAIT_BANDS_S), np.int64)
    n_plugs = summary.get("plugs_paid_by_trips") or summary["plugs"]
    for rows in row_blocks(vehicles):
        trips = {name: stored(vehicles, name, rows) for name in _OTHER_INPUTS}
        trips |= cost_inputs(vehicles, rows, scenario)
        parts = cost_parts(trips, scenario, n_plugs, summary["feasible_trips"])
        amounts = _per_trip(trips, parts)
        groups = {
            "status": trips["status"],
            "length": _band(trips["distance_m"], _LENGTH_EDGES_MI),
            "range": _band(trips["range_m"], _RANGE_EDGES_MI),
            "state": _origin_states(file, rows),
            "model": stored(vehicles, "model", rows),
        }
        for name, group in groups.items():
            sums[name].append(_summed(amounts, group))
        is_planned = amounts["planned"] > 0
        gaps_usd.append({name: usd[is_planned].sum() for name, usd in _gap_usd(parts).items()})
        wait_s = trips["wait_s"][trips["status"] == Status.scheduled]
        band = np.searchsorted(list(_WAIT_BANDS_S.values()), wait_s)
        waits += np.bincount(band, minlength=len(waits))
    tables = {name: pd.concat(blocks).groupby(level=0).sum() for name, blocks in sums.items()}
    overall = _means(tables["status"].sum().to_frame().T).iloc[0]
    by_wait = pd.Series([*waits, overall["gave_up"]], [*_WAIT_BANDS_S, "gave up"])
    return TripTotals(
        overall=overall,
        by_length=_means(tables["length"]).rename(index=_band_names(_LENGTH_EDGES_MI)),
        by_range=_means(tables["range"]).rename(index=_band_names(_RANGE_EDGES_MI)),
        by_state=_means(tables["state"]).drop(index="", errors="ignore"),
        by_model=_means(tables["model"]).drop(index="", errors="ignore"),
        waits=by_wait[by_wait > 0],
        gap_usd=pd.DataFrame(gaps_usd).sum() / max(overall["planned"], 1),
    )


def _origin_states(file: h5py.File, rows: slice) -> np.ndarray:
    """As the demand gives them, or else from where each trip starts."""
    states = file["vehicles/origin_state"][rows].astype("S2")
    if (is_unknown := states == b"").any():
        nodes, node = np.unique(file["vehicles/origin_node"][rows][is_unknown], return_inverse=True)
        degrees = (file["nodes"][name][:][nodes] for name in ("longitude", "latitude"))
        states[is_unknown] = places.state_of(*degrees)[node]
    return states


def _per_trip(trips: dict[str, np.ndarray], parts: CostParts) -> dict[str, np.ndarray]:
    status, costs = trips["status"], tier_costs(parts)
    is_scheduled, gave_up = status == Status.scheduled, status == Status.gave_up
    took_petrol, is_planned = status == Status.took_petrol, is_scheduled | gave_up
    is_lost = (status > Status.no_charge_needed) & ~took_petrol
    columns = {
        "trips": np.ones(len(status)),
        "scheduled": is_scheduled,
        "no_charge_needed": status == Status.no_charge_needed,
        "planned": is_planned,
        "lost": is_lost,
        "failed": is_lost & ~gave_up,
        "gave_up": gave_up,
        "took_petrol": took_petrol,
        "rerouted": trips["rerouted"],
    }
    longer_road_s = np.maximum(trips["drive_s"] - trips["petrol_drive_s"], 0)
    for name, amounts in {
        "stops": trips["n_stops"],
        "longer_road_s": longer_road_s,
        "delay_s": longer_road_s + trips["detour_s"] + trips["charge_s"] + trips["wait_s"],
        "rest_s": trips["rest_s"],
    }.items():
        columns[name] = np.where(is_scheduled, amounts, 0)
    for tier in TIERS:
        petrol = costs[f"petrol_tier{tier}_usd"]
        saved = np.where(is_planned, petrol - costs[f"ev_tier{tier}_usd"], 0)
        columns[f"savings{tier}"] = saved / np.where(petrol > 0, petrol, np.inf)
        columns[f"cheaper{tier}"] = saved > 0
    return {name: column.astype(float, copy=False) for name, column in columns.items()}


def _summed(amounts: dict[str, np.ndarray], group: np.ndarray) -> pd.DataFrame:
    """As pandas' groupby, which takes several times as long."""
    code, labels = pd.factorize(group, use_na_sentinel=False)
    sums = {name: np.bincount(code, column, len(labels)) for name, column in amounts.items()}
    return pd.DataFrame(sums, read_column(labels.astype(group.dtype)))


def _gap_usd(parts: CostParts) -> dict[str, np.ndarray]:
    return {
        "Energy": parts.electricity - parts.petrol,
        "Detour": parts.detour,
        "Charging time": parts.charging,
        "Giving up": parts.giving_up,
        "Waiting": parts.waiting,
        "Ownership": parts.ev_ownership - parts.petrol_ownership,
        "Infrastructure": parts.infrastructure,
    }


def _means(table: pd.DataFrame) -> pd.DataFrame:
    shares = table.filter(regex="savings|cheaper").columns
    table[shares] = 100 * table[shares].div(table["planned"], axis="index")
    amounts = table.filter(regex="stops|_s$").columns
    table[amounts] = table[amounts].div(table["scheduled"], axis="index")
    return table.assign(lost_percent=100 * table["lost"] / table["trips"])


def _band(length_m: np.ndarray, edges_mi: tuple[int, ...]) -> np.ndarray:
    """NaN, which pandas leaves out of every group, for a trip with no route."""
    band = np.searchsorted(np.multiply(edges_mi, METRES_PER_MILE), length_m, "right") - 1
    return np.where(np.isnan(length_m), np.nan, band)


def _band_names(edges: tuple[int, ...]) -> dict[int, str]:
    return dict(enumerate([*(f"{low}–{high}" for low, high in pairwise(edges)), f"{edges[-1]}+"]))
