"""Which Superchargers take no other make. An AFDC file has no column for it.

Its opening hours often say so. Elsewhere the hardware does: chargers under 250 kW cannot talk to
other makes, and nearly all that opened before 2020 are of that kind. docs/stations.md has counts.
"""

from typing import Any

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Connector
from evsched_mpi.sources.tables import Table
from evsched_mpi.support.wording import Notes, counted

CLUES = ("is_tesla", "says_closed", "says_open", "open_year")

_LEAST_OPEN_KW = 250
_FIRST_OPEN_YEAR = 2020


def read_clues(table: Table) -> dict[str, Any]:
    hours = table.words("access_days_time")
    clues = (
        table.words("network").str.startswith("tesla")
        | table.words("name").str.contains("supercharger"),
        hours.str.contains(r"teslas?[ -](?:use |vehicles |cars )?only"),
        hours.str.contains("nacs partner|open to all|other evs"),
        table.words("open_date").str.extract(r"\b(20\d\d)\b", expand=False).astype(float),
    )
    return dict(zip(CLUES, clues, strict=True))


def mark_tesla_only(groups: pd.DataFrame) -> pd.DataFrame:
    """`is_guessed` marks the Superchargers' ports whose file does not say."""
    is_nacs = groups["connectors"] == int(Connector.nacs)
    is_silent = ~groups["says_closed"] & ~groups["says_open"]
    is_guessed = is_nacs & (groups["level"] == "dcfc") & groups["is_tesla"] & is_silent
    rated_kw = groups.get("rated_kw", pd.Series(np.nan, groups.index))
    is_early = np.where(
        rated_kw.notna(), rated_kw < _LEAST_OPEN_KW, groups["open_year"] < _FIRST_OPEN_YEAR
    )
    is_closed = (is_nacs | groups["is_tesla"]) & groups["says_closed"] | is_guessed & is_early
    return groups.assign(tesla_only=is_closed, is_guessed=is_guessed)


def tesla_notes(rows: pd.DataFrame) -> Notes:
    guessed = rows[rows["is_guessed"].astype(bool)].groupby("station_id")["tesla_only"].any()
    if guessed.empty:
        return []
    return [
        f"stations: the file does not say who may use {counted(len(guessed), 'Supercharger')}. "
        f"Assumed: Teslas only if under {_LEAST_OPEN_KW} kW, or unrated and opened before "
        f"{_FIRST_OPEN_YEAR} ({guessed.sum():,} of them)."
    ]
