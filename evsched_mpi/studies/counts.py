"""A run's traffic, as all cars a day, beside traffic counts."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
import pandas as pd

from evsched_mpi import places
from evsched_mpi.results.blocks import stored
from evsched_mpi.results.courses import read_courses, read_names
from evsched_mpi.results.geojson import degrees_of, or_none
from evsched_mpi.results.reader import scenario_in
from evsched_mpi.results.summary_text import caveats, format_table
from evsched_mpi.scenario.schema import FileSettings
from evsched_mpi.sources.counts.table import read_counts
from evsched_mpi.sources.roads.names import is_interstate
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import Notes, counted, printable

_FEW_TRIPS = 30


class BesideCounts(NamedTuple):
    """`table` has a row for each count that is matched, with the highest `ratio` first."""

    table: pd.DataFrame
    n_left_out: int
    notes: Notes

    def summary(self) -> dict[str, Any]:
        table, ratio = self.table, self.table["ratio"]
        ranks = table[["counted_cars_a_day", "run_cars_a_day"]].rank()
        return {
            "matched": len(table),
            "left_out": self.n_left_out,
            "over_the_count": int((ratio > 1).sum()),
            "median_ratio": float(ratio.median()),
            "median_interstate_ratio": or_none(float(ratio[table["interstate"]].median())),
            "rank_correlation": or_none(float(ranks.corr().iloc[0, 1])),
        }


def beside_counts(file: h5py.File, path: Path, settings: FileSettings) -> BesideCounts:
    links, names, notes = file["links"], read_names(file, slice(None)), Notes()
    if "cars_a_day" not in links:
        raise InputError(
            f"{file.filename}: an earlier evsched wrote it, and did not record what share of all "
            "cars its trips are. Run it again."
        )
    counts = read_counts(path, "its name", settings, read_courses(file, degrees_of), names, notes)
    first = counts.links[:, 0]
    cars, trips = (
        np.append(links[name], 0)[counts.links].sum(axis=1) for name in ("cars_a_day", "trips")
    )
    table = pd.DataFrame(
        {
            "row": counts.row_number,
            "road": np.where(names[first] != "", names[first], counts.route),
            "place": places.town_of(*counts.degrees.T),
            "longitude": counts.degrees[:, 0],
            "latitude": counts.degrees[:, 1],
            "interstate": list(map(is_interstate, names[first])),
            "counted_cars_a_day": counts.cars_a_day.round(1),
            "run_cars_a_day": cars.round(1),
            "ratio": (cars / counts.cars_a_day).round(4),
            "trips": trips,
        }
    )
    table = table[stored(links, "in_area")[first]]
    if table.empty:
        raise InputError(f"{path}: no count lies in the run's study area. Give counts that do.")
    if n_outside := len(first) - len(table):
        notes.append(
            f"{path.name}: left out {counted(n_outside, 'count')} outside the study area, where "
            "the run has only some of the traffic."
        )
    table = table.sort_values("ratio", ascending=False, kind="stable", ignore_index=True)
    return BesideCounts(table, counts.n_left_out + n_outside, [*_cautions(file, table), *notes])


def format_counts(found: BesideCounts, most: int | None) -> str:
    shown, summary = found.table[:most], found.summary()
    rows = [
        [
            *map(printable, (each.road, each.place)),
            f"{each.counted_cars_a_day:,.0f}",
            f"{each.run_cars_a_day:,.0f}",
            f"{each.ratio:.2f}",
        ]
        for each in shown.itertuples()
    ]
    lines = format_table(
        [["Cars a day, on", "Where", "Counted", "This run", "Ratio"], *rows], n_left=2
    )
    more = " (--all lists every one)" * (len(shown) < len(found.table))
    over = f"{summary['over_the_count']:,} of {counted(summary['matched'], 'count')}"
    median = f"The median ratio is {summary['median_ratio']:.2f}"
    if summary["median_interstate_ratio"] is not None:
        median += f", and {summary['median_interstate_ratio']:.2f} on Interstates"
    if summary["rank_correlation"] is not None:
        median += f". The rank correlation is {summary['rank_correlation']:.2f}"
    return "\n".join(
        [
            *lines,
            f"\nThe run is over {over}{more}.",
            f"{median}.",
            "A count also has local cars in it, so long trips alone should stay below it.",
        ]
    )


def _cautions(file: h5py.File, table: pd.DataFrame) -> Iterator[str]:
    yield from caveats([json.loads(file.attrs["summary"])])
    demand = scenario_in(file).demand
    if demand.counts:
        yield f"The run's flows were held under {demand.counts.name}, so those counts are no check."
    if demand.ev_share == 1 and (demand.path or demand.model == "paper"):
        yield "With demand.ev_share 1, the run's trips are taken for all the cars that there are."
    is_sample = table["run_cars_a_day"].sum() * demand.days > 2 * table["trips"].sum()
    if is_sample and (n_few := table["trips"].between(1, _FEW_TRIPS - 1).sum()):
        yield (
            f"Fewer than {_FEW_TRIPS} of the run's trips pass {counted(n_few, 'count')}, so its "
            "figures there are rough. More demand.days would steady them."
        )
