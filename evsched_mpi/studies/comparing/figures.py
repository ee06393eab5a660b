"""What is compared: each number of a run's summary, and a few more from its tables."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
import pandas as pd

from evsched_mpi.model.schedule import Status
from evsched_mpi.model.units import METRES_PER_MILE, SECONDS_PER_HOUR
from evsched_mpi.results.finances import all_kwh, takings_usd
from evsched_mpi.results.reader import Result, open_file, read_column, scenario_in
from evsched_mpi.results.summary import Summary, all_sessions
from evsched_mpi.results.summary_text import caveats
from evsched_mpi.schedule.car_choice import probability_of_ev
from evsched_mpi.schedule.money import TimeValues
from evsched_mpi.studies.comparing.intervals import Change, change_of, half_widths
from evsched_mpi.studies.gaps.finding import unnamed_gaps
from evsched_mpi.studies.gaps.rule import GapRule
from evsched_mpi.studies.gaps.travelled import WholeRoads

Figures = dict[str, float | None]

_SAME_TRIPS = ("same_trips_stopping_h", "same_trips_driving_h", "same_trips_time_usd")
_ENDS = ("origin", "destination")


class Comparison(NamedTuple):
    changes: dict[str, Change]
    seeds: list[int]
    # The study area's, by id as text: labels, means such as `sessions_before`, and `is_clear`.
    stations: pd.DataFrame
    summaries: list[Summary]  # Of the first seed's two runs.
    by_seed: Sequence[Sequence[Figures]]  # [seed, (before, after)]
    rule: GapRule

    @property
    def caveats(self) -> list[str]:
        return list(caveats(self.summaries))

    def as_dict(self) -> dict[str, Figures]:
        return {name: change._asdict() for name, change in self.changes.items()}


def figures_of(path: Path, rule: GapRule) -> Figures:
    with open_file(path) as file:
        summary = json.loads(file.attrs["summary"])
        gaps = unnamed_gaps(WholeRoads(file, rule), rule)
        energy_kwh = all_kwh(file["stations"]) @ file["stations/in_area"][:]
        wait_s, n_by_petrol = file["vehicles/wait_s"][:].sum(), _expected_by_petrol(file)
        paid_usd = file["vehicles/paid_usd"][:].sum()
    by_status = summary["trips_by_status"]
    n_possible = sum(by_status[name] for name in ("scheduled", "no_charge_needed", "took_petrol"))
    numbers = {
        name: value
        for name, value in summary.items()
        if type(value) in (int, float) or (value is None and name != "stopped_by")
    }
    return numbers | {
        "ev_trips": n_possible - n_by_petrol,
        "petrol_trips": n_by_petrol,
        "lost_trips": summary["trips"] - n_possible,
        "wait_h": float(wait_s / SECONDS_PER_HOUR),
        "paid_usd": float(paid_usd),
        "energy_kwh": float(energy_kwh),
        "gaps": len(gaps),
        "interstate_gaps": sum(gap.is_interstate for gap in gaps),
        "gap_excess_miles": sum(
            gap.share_in_area * (gap.length_m / METRES_PER_MILE - rule.spacing_mi) for gap in gaps
        ),
        "gap_trip_miles": sum(gap.trip_miles for gap in gaps),
    }


def _expected_by_petrol(file: h5py.File) -> float:
    """The expected number. The drivers' draws add more noise than a few sites add trips."""
    halving_h = json.loads(file.attrs["scenario"])["drivers"]["delay_halving_h"] or np.inf
    return float(np.nansum(1 - probability_of_ev(file["vehicles/expected_delay_s"][:], halving_h)))


def comparison_of(
    pairs: Sequence[tuple[Path, Path]],
    figures: Sequence[Sequence[Figures]],
    seeds: list[int],
    rule: GapRule,
) -> Comparison:
    """From each seed's two results, and their figures."""
    for pair, both in zip(pairs, figures, strict=True):
        for own, more in zip(both, _of_same_trips(*pair), strict=True):
            own.update(more)
    names = dict.fromkeys(name for both in figures for own in both for name in own)
    changes = {
        name: change_of(*([both[side].get(name) for both in figures] for side in (0, 1)))
        for name in names
    }
    summaries = [Result(each).summary for each in pairs[0]]
    return Comparison(changes, seeds, _by_station(pairs), summaries, figures, rule)


def _of_same_trips(before: Path, after: Path) -> list[Figures]:
    """Of the trips that both runs have, since totals over all would rise with each one that is won.

    *Stopping* is the detours, longer roads and priced charging of those that both make by EV.
    *Time* is that and their waiting, at the first run's rates.
    *Driving* is the first route of those that have one in both, by either car.
    """
    with open_file(before) as old, open_file(after) as new:
        tables = old["vehicles"], new["vehicles"]
        values = TimeValues.of_an_hour(scenario_in(old))
        old_ids, new_ids = (table["trip_id"][:] for table in tables)
        rows = np.intersect1d(old_ids, new_ids, assume_unique=True, return_indices=True)[1:]

        def both(name: str) -> np.ndarray:
            return np.array([table[name][:][own] for table, own in zip(tables, rows, strict=True)])

        if not len(rows[0]) or any(np.diff(both(f"{end}_node"), axis=0).any() for end in _ENDS):
            return [dict.fromkeys(_SAME_TRIPS)] * 2
        first_s = both("petrol_drive_s")
        is_made = both("status").max(axis=0) <= Status.no_charge_needed

        def hours(time_s: np.ndarray) -> np.ndarray:
            return time_s[:, is_made].sum(axis=1) / SECONDS_PER_HOUR

        off_road_h = hours((both("drive_s") - first_s).clip(min=0)) + hours(both("detour_s"))
        charge_h, wait_h = hours(both("charge_s")), hours(both("wait_s"))
    totals = (
        off_road_h + charge_h * (values.charging > 0),
        first_s[:, ~np.isnan(first_s).any(axis=0)].sum(axis=1) / SECONDS_PER_HOUR,
        values.costs(detour=off_road_h, charging=charge_h, waiting=wait_h).total,
    )
    return [dict(zip(_SAME_TRIPS, own, strict=True)) for own in np.transpose(totals).tolist()]


def _by_station(pairs: Sequence[tuple[Path, Path]]) -> pd.DataFrame:
    """A station that one side lacks has zeros there."""
    tables = [_read_stations(path) for pair in pairs for path in pair]
    found = pd.concat([tables[1], tables[0]])[["name", "town"]]
    found = found[~found.index.duplicated()]
    for name in tables[0].columns.drop(list(found)):
        values = np.column_stack([each[name].reindex(found.index, fill_value=0) for each in tables])
        before, after = values[:, ::2], values[:, 1::2]
        found[f"{name}_before"], found[f"{name}_after"] = before.mean(axis=1), after.mean(axis=1)
        if name == "sessions":
            half = half_widths(after - before) if len(pairs) > 1 else 0
            found["is_clear"] = np.abs((after - before).mean(axis=1)) > half
    return found


def _read_stations(path: Path) -> pd.DataFrame:
    with open_file(path) as file:
        table: h5py.Group = file["stations"]
        columns = {name: read_column(table[name]) for name in ("name", "town", "plugs", "peak_kw")}
        columns |= {"sessions": all_sessions(table), "energy_kwh": all_kwh(table)}
        columns["paid_usd"] = takings_usd(table, scenario_in(file))
        columns["turned_away"] = table["turned_away"][:] + table["local_turned_away"][:]
        ids = read_column(table["station_id"]).astype(str)
        return pd.DataFrame(columns, ids)[table["in_area"][:]]
