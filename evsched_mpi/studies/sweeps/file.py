"""A sweep's tables: every run, and each level's mean and standard deviation."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Source
from evsched_mpi.results.reader import check_version, holds_sweep, read_column
from evsched_mpi.results.summary import Summary
from evsched_mpi.results.summary_text import caveats, format_table
from evsched_mpi.studies.sweeps.design import Sweep
from evsched_mpi.support.files import published
from evsched_mpi.support.hdf5 import open_hdf5, published_hdf5, storable
from evsched_mpi.support.wording import printable, saving, spreadsheet_text

SWEEP_FORMAT_VERSION = 1

_NOT_NUMBERS = (
    "synthetic_inputs", "stopped_by", "trips_by_status", "worst_stations", "most_turned_away",
    "method", "study_area", "busiest_stations", "busiest_for_trips", "bound_note",
)  # fmt: skip
# The paper's sensitivity table, and the wait.
_SHOWN = {
    "Feasible %": "feasible_percent",
    "Tier 1 %": "tier1_savings_percent",
    "Tier 2 %": "tier2_savings_percent",
    "Stops": "stops_per_trip",
    "Detour min": "detour_min_per_trip",
    "+Dist. %": "extra_distance_percent",
    "Wait min": "mean_wait_min",
}


@dataclass(frozen=True)
class SweepResult:
    levels: pd.DataFrame
    runs: pd.DataFrame
    scenario: dict[str, Any]
    inputs: dict[str, Any]


def tabulate(sweep: Sweep, summaries: list[Summary], sources: dict[str, Source]) -> SweepResult:
    labels = pd.DataFrame(
        [(run.parameter, run.level, run.replication, run.scenario.seed) for run in sweep.runs],
        columns=["parameter", "level", "replication", "seed"],
    )
    figures = (
        pd.DataFrame(summaries).drop(columns=list(_NOT_NUMBERS), errors="ignore").astype(float)
    )
    by_level = figures.groupby([labels["parameter"], labels["level"]], sort=False)
    columns = {"replications": by_level.size()}
    for name in figures:
        columns |= {f"{name}_mean": by_level[name].mean(), f"{name}_sd": by_level[name].std()}
    inputs = {kind: dataclasses.asdict(source) for kind, source in sources.items()}
    for summary in summaries:  # A level may bring an input of its own.
        for kind in summary["synthetic_inputs"]:
            inputs[kind]["synthetic"] = True
    levels = pd.DataFrame(columns).reset_index()
    return SweepResult(levels, labels.join(figures), sweep.base.as_dict(), inputs)


def write_sweep(result: SweepResult, path: Path) -> None:
    """The HDF5 file, and the levels as CSV beside it."""
    with published_hdf5(path) as file:
        file.attrs.update(kind="sweep", format_version=SWEEP_FORMAT_VERSION)
        file.attrs.update(scenario=json.dumps(result.scenario), inputs=json.dumps(result.inputs))
        for name, table in (("levels", result.levels), ("runs", result.runs)):
            group = file.create_group(name, track_order=True)
            for column in table:
                group[column] = storable(np.array(table[column].tolist()))
    levels = result.levels.assign(synthetic_inputs=" ".join(_synthetic(result)))
    is_number = pd.to_numeric(levels["level"], errors="coerce").notna()
    levels["level"] = levels["level"].where(is_number, levels["level"].map(spreadsheet_text))
    with published(path.with_suffix(".csv")) as scratch:
        levels.to_csv(scratch, index=False, encoding="utf-8-sig")


def is_sweep(path: Path) -> bool:
    try:
        with open_hdf5(path) as file:
            return holds_sweep(file)
    except OSError:
        return False


def read_sweep(path: Path) -> SweepResult:
    with open_hdf5(path) as file:
        check_version(file, SWEEP_FORMAT_VERSION)
        levels, runs = (
            pd.DataFrame({column: read_column(dataset) for column, dataset in file[name].items()})
            for name in ("levels", "runs")
        )
        return SweepResult(
            levels, runs, *(json.loads(file.attrs[k]) for k in ("scenario", "inputs"))
        )


def format_sweep(result: SweepResult) -> str:
    shown = ({"Given up %": "gave_up_percent"} if drivers_give_up(result) else {}) | _SHOWN
    rows = [["", *shown]]
    for parameter, levels in result.levels.groupby("parameter", sort=False):
        rows.append([printable(parameter)] + [""] * len(shown))
        for level in levels.to_dict("records"):
            cells = (_cell(level[f"{name}_mean"], level[f"{name}_sd"]) for name in shown.values())
            rows.append([f"  {printable(level['level'])}", *cells])
    key = "Mean ± standard deviation. Tiers are mean savings against gasoline, with waiting."
    return "\n".join([*sweep_caveats(result), key, *format_table(rows)])


def drivers_give_up(result: SweepResult) -> bool:
    """Whether any did, or might have. An older file has neither the column nor the key."""
    has_patience = result.scenario.get("drivers", {}).get("max_wait_min") is not None
    return has_patience or bool(result.runs.filter(["gave_up_percent"]).any(axis=None))


def sweep_caveats(result: SweepResult) -> list[str]:
    """What a reader must know about any of the runs."""
    shared = {"synthetic_inputs": _synthetic(result), "stopped_by": None}
    return list(caveats([shared | run.dropna().to_dict() for _, run in result.runs.iterrows()]))


def _synthetic(result: SweepResult) -> list[str]:
    return sorted(kind for kind, source in result.inputs.items() if source["synthetic"])


def _cell(mean: float, sd: float) -> str:
    """Only savings can be negative."""
    spread = "" if np.isnan(sd) else f" ± {sd:,.1f}"
    return "-" if np.isnan(mean) else saving(lambda mean: f"{mean:,.1f}{spread}", mean)
