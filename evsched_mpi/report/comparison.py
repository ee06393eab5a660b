"""What changes from the first run to the last."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd

from evsched_mpi.report.run import Run
from evsched_mpi.support.wording import HUGE_LOSS_PERCENT, dollars, duration, saving


class Row(NamedTuple):
    label: str
    cells: list[str]
    change: str


class _Measure(NamedTuple):
    label: str
    of: Callable[[Run], float | None]
    shown: Callable[[float], str] = "{:,.0f}".format


def _gap_trip_miles(run: Run) -> float | None:
    return None if run.gaps is None else sum(gap.trip_miles for gap in run.gaps)


def _minutes(time_min: float) -> str:
    return duration(60 * time_min)


_TENTHS = "{:,.1f}".format
_MEASURES = (
    _Measure("Trips", lambda run: run.summary["trips"]),
    _Measure("Trips lost", lambda run: run.trips.overall["lost"]),
    _Measure(" cannot be made", lambda run: run.trips.overall["failed"]),
    _Measure(" given up", lambda run: run.trips.overall["gave_up"]),
    _Measure("Took the gasoline car", lambda run: run.trips.overall["took_petrol"]),
    _Measure("Needs another road", lambda run: run.trips.overall["rerouted"]),
    _Measure("Gaps", lambda run: None if run.gaps is None else len(run.gaps)),
    _Measure("Trip-miles in gaps", _gap_trip_miles),
    _Measure("Stations", lambda run: len(run.stations)),
    _Measure("Plugs", lambda run: run.stations["plugs"].sum()),
    _Measure("Stops a trip", lambda run: run.summary["stops_per_trip"], "{:.2f}".format),
    _Measure("Mean wait a trip", lambda run: run.summary["mean_wait_min"], _minutes),
    _Measure("Savings, tier 2 (%)", lambda run: run.summary["tier2_savings_percent"], _TENTHS),
    _Measure("Cost of drivers' time", lambda run: run.time_usd, dollars),
)


def changes(runs: Sequence[Run]) -> Iterator[Row]:
    """The main figures. But for trips lost, one that is zero or missing in all runs is left out."""
    for label, of, shown in _MEASURES:
        values = [math.nan if (value := of(run)) is None else value for run in runs]
        if label == "Trips lost" or any(abs(value) > 0 for value in values):
            cells = [saving(partial(_signed, shown, ""), value) for value in values]
            change = _signed(shown, "+", values[-1] - values[0])
            is_multiple = min(values[0], values[-1]) <= HUGE_LOSS_PERCENT
            yield Row(label, cells, "-" if is_multiple else change)


def _signed(shown: Callable[[float], str], plus: str, value: float) -> str:
    if math.isnan(value):
        return "-"
    size = shown(abs(value))
    return size if size == shown(0) else ("−" if value < 0 else plus) + size


def new_sites(runs: Sequence[Run]) -> pd.DataFrame:
    """The stations that the last run adds to the first, busiest first.

    Runs that share few ids have two lists of stations, and neither adds to the other.
    """
    first, last = (run.geography.stations for run in (runs[0], runs[-1]))
    is_old = last["station_id"].astype(str).isin(first["station_id"].astype(str))
    is_new = ~is_old & (2 * is_old.sum() >= len(first))
    return last[is_new].sort_values("sessions", ascending=False, kind="stable")
