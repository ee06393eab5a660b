"""The calibrated demand beside Utah's traffic counts, with and without `demand.counts`."""

import json
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import evsched_mpi
from evsched_mpi.results.reader import open_file
from evsched_mpi.scenario.schema import DemandSettings
from evsched_mpi.studies.counts import BesideCounts, beside_counts

# A whole day of all cars, so that sampling adds little noise. Their charging plays no part.
UTAH = {
    "demand": {"model": "calibrated", "days": 1},
    "study_area.states": ["UT"],
    "congestion.method": "none",
}


def utah_rows(observed: Path, scratch: Path) -> Iterator[tuple[str, ...]]:
    """Each half has every second route, in order of number."""
    counts = pd.read_csv(observed / "utah-aadt-2023.csv")
    is_first = counts["route"].isin(sorted(set(counts["route"]))[::2])
    halves = {"first": scratch / "first.csv", "second": scratch / "second.csv"}
    for path, rows in zip(halves.values(), (is_first, ~is_first), strict=True):
        counts[rows].to_csv(path, index=False)

    yield "Utah", "Counts", "Over", "Over twice", "Median", "On Interstates", "Rank correlation"
    plain = _run(scratch / "plain.h5", {})
    remote = _beside(plain, observed / "utah-remote-counts.csv")
    yield _row("Remote counts", remote)
    for road, these in remote.table[remote.table["interstate"]].groupby("road"):
        counted, ours = these[["counted_cars_a_day", "run_cars_a_day"]].median()
        print(f"{road}: a median of {counted:,.0f} cars a day counted, and {ours:,.0f} of ours")
    yield _row("All counts", _beside(plain, observed / "utah-aadt-2023.csv"))
    for (name, given), other in zip(halves.items(), reversed(halves.values()), strict=True):
        held = _run(scratch / f"{name}.h5", {"demand.counts": given})
        yield _row(f"Outside the {name} half", _beside(plain, other))
        yield _row(f"  with the {name} half given", _beside(held, other))
        yield _row("  the given half itself", _beside(held, given))


def _run(output: Path, settings: dict) -> Path:
    evsched_mpi.run(None, UTAH | settings, output=output, quiet=True)
    with open_file(output) as file:
        print(*(note for note in json.loads(file.attrs["notes"]) if "demand.counts" in note))
    return output


def _beside(result: Path, counts: Path) -> BesideCounts:
    with open_file(result) as file:
        return beside_counts(file, counts, DemandSettings())


def _row(title: str, found: BesideCounts) -> tuple[str, ...]:
    summary, ratio = found.summary(), found.table["ratio"]
    ratios = ("median_ratio", "median_interstate_ratio", "rank_correlation")
    return (
        title,
        f"{len(ratio):,}",
        *(f"{(ratio > times).mean():.1%}" for times in (1, 2)),
        *("-" if summary[name] is None else f"{summary[name]:.2f}" for name in ratios),
    )
