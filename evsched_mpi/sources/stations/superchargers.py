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


def mark_tesla_only(rows: pd.DataFrame) -> pd.DataFrame:
    """`is_guessed` marks the Superchargers whose file does not say."""
    is_nacs = (rows["level"] == "dcfc") & (rows["connectors"] == int(Connector.nacs))
    is_guessed = is_nacs & rows["is_tesla"] & ~rows["says_closed"] & ~rows["says_open"]
    is_early = np.where(
        rows["most_kw"].notna(),
        rows["most_kw"] < _LEAST_OPEN_KW,
        rows["open_year"] < _FIRST_OPEN_YEAR,
    )
    is_closed = is_nacs & rows["says_closed"] | is_guessed & is_early
    bits = rows["connectors"].mask(is_closed, int(Connector.tesla_only))
    return rows.assign(connectors=bits, is_guessed=is_guessed)


def tesla_notes(rows: pd.DataFrame) -> Notes:
    guessed = rows["connectors"][rows["is_guessed"].astype(bool)]
    if guessed.empty:
        return []
    n_closed = np.count_nonzero(guessed == int(Connector.tesla_only))
    return [
        f"stations: the file does not say who may use {counted(len(guessed), 'Supercharger')}. "
        f"Assumed: Teslas only if under {_LEAST_OPEN_KW} kW, or unrated and opened before "
        f"{_FIRST_OPEN_YEAR} ({n_closed:,} of them)."
    ]
