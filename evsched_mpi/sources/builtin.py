"""What the built-in stations and demand share: their towns, and the digest of their tables."""

import hashlib

import numpy as np
import pandas as pd

from evsched_mpi.places.geonames import distinct_towns, read_places
from evsched_mpi.support.cache import remembered

TOWNS_CREDIT = "Towns and populations: GeoNames (CC BY 4.0)."


def town_table() -> pd.DataFrame:
    """The towns of the contiguous US, largest first."""
    return remembered("builtin/towns", (), _build)


def digest_tables(*tables: pd.DataFrame) -> str:
    """The SHA-256 of the values, with text at a fixed width."""
    digest = hashlib.sha256()
    for table in tables:
        columns = [table[name].to_numpy() for name in table]
        columns = [column.astype(str) if column.dtype == object else column for column in columns]
        digest.update(np.rec.fromarrays(columns, [("", each.dtype) for each in columns]).tobytes())
    return digest.hexdigest()


def _build() -> pd.DataFrame:
    towns = distinct_towns(read_places().query("country == 'US'")).query(
        "state not in ('AK', 'HI')"
    )
    return towns.reset_index(drop=True)
