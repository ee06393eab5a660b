"""All that the report says of one result, read once and small enough to keep."""

import itertools
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Floats
from evsched_mpi.report.counties import counties_table
from evsched_mpi.report.geography import Geography, read_geography
from evsched_mpi.report.stations import hourly_load, rankings, read_stations
from evsched_mpi.report.trips import TripTotals, total_trips
from evsched_mpi.results.ports import read_ports
from evsched_mpi.results.reader import Result, open_file, scenario_of
from evsched_mpi.results.summary import Summary
from evsched_mpi.studies.gaps.finding import Gap, find_gaps
from evsched_mpi.studies.gaps.rule import NEVI, GapRule, gap_notes
from evsched_mpi.support.wording import printable

_OPTION = re.compile(": the option .*")  # A report's reader types no commands.
_MOST_GAPS = 100  # Listed and drawn, of Interstates and of other roads.


@dataclass(frozen=True)
class Run:
    name: str
    summary: Summary
    scenario: dict[str, Any]
    inputs: dict[str, Any]
    notes: list[str]
    versions: dict[str, str]
    ranks: int
    elapsed_s: float
    iterations: pd.DataFrame
    trips: TripTotals
    geography: Geography
    gaps: list[Gap] | None  # None for a result that does not record where trips go.
    rule: GapRule
    gap_notes: list[str]
    stations: pd.DataFrame  # Those of the study area.
    counties: pd.DataFrame  # Empty without a study area in the US.
    port_kw: Floats  # Of each of their groups of ports.
    rankings: dict[str, pd.DataFrame]
    worst_load: pd.DataFrame  # By station of the first ranking, and by hour of the day.

    @property
    def has_synthetic_stations(self) -> bool:
        """If so, its gaps say nothing of real roads. Stand-ins outside the area do no harm."""
        is_synthetic = "stations" in self.summary["synthetic_inputs"]
        return is_synthetic and not self.summary.get("stand_ins_outside")

    @property
    def time_usd(self) -> float:
        """The summary's total also has the energy, where tariffs steer the plans."""
        return self.summary["total_usd"] - self.summary.get("energy_usd", 0.0)


def listed_gaps(gaps: list[Gap]) -> dict[int, Gap]:
    """By rank among all, from 1."""
    n_seen = {True: itertools.count(), False: itertools.count()}
    return {
        rank: gap
        for rank, gap in enumerate(gaps, 1)
        if next(n_seen[gap.is_interstate]) < _MOST_GAPS
    }


def read_run(path: Path, name: str, rule: GapRule = NEVI) -> Run:
    result = Result(path)
    scenario = scenario_of(result)
    with open_file(path) as file:
        gaps = find_gaps(file, rule) if "trips" in file["links"] else None
        courses = {rank: gap.course for rank, gap in listed_gaps(gaps or []).items()}
        geography = read_geography(file, read_stations(file["stations"]), courses)
        stations = geography.stations[geography.stations["in_area"]]
        lists, ports = rankings(stations), read_ports(file)
        worst = next(iter(lists.values()), stations.head(0))
        notes = json.loads(file.attrs["notes"])
        for folder in sorted({each.parent for each in scenario.paths().values()}, reverse=True):
            notes = [note.replace(f"{folder}/", "") for note in notes]
        return Run(
            name=name,
            summary=result.summary,
            scenario=without_folders(result.scenario),
            inputs=result.inputs,
            notes=notes,
            versions=json.loads(file.attrs["versions"]),
            ranks=int(file.attrs["ranks"]),
            elapsed_s=json.loads(file.attrs["timings_s"])["total"],
            iterations=result.iterations,
            trips=total_trips(file, scenario, result.summary),
            geography=geography,
            gaps=gaps,
            rule=rule,
            gap_notes=[_OPTION.sub(".", note) for note in gap_notes(file, rule)],
            stations=stations,
            counties=counties_table(file, stations, gaps or [])
            if result.summary.get("study_area")
            else pd.DataFrame(),
            port_kw=ports["power_kw"][np.isin(ports["station"], stations.index)],
            rankings=lists,
            worst_load=hourly_load(file["stops"], worst, scenario.demand.days),
        )


def without_folders(value: Any) -> Any:
    """A report travels, so the texts in these lists and dicts name files without their folders."""
    if isinstance(value, dict):
        return {key: without_folders(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(without_folders, value))
    return Path(value).name if isinstance(value, str) and value.startswith("/") else value


def names_of(paths: list[Path]) -> list[str]:
    """The files' stems, or with as many folders as it takes to tell them apart."""
    names = [path.stem for path in paths]
    if len(set(names)) < len(names):
        whole = [Path(os.path.normpath(path.absolute())) for path in paths]
        shared = os.path.commonpath([path.parent for path in whole])
        names = [str(path.parent.relative_to(shared) / path.stem) for path in whole]
    if len(set(names)) < len(names):
        names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    return list(map(printable, names))
