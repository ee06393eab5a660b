"""Where things in a POLARIS model are: its CRS, and the state of each location."""

import numpy as np
import pandas as pd
from pyproj import CRS

from evsched_mpi.sources.maps.projection import parse_crs
from evsched_mpi.sources.polaris.database import Database


def model_crs(supply: Database, typed: str | None, key: str) -> CRS | None:
    """The scenario's CRS under `key`, or else the database's."""
    if typed:
        return parse_crs(typed, key)
    srid = supply.srid("Link")
    return (
        parse_crs(str(srid), f"{supply.path}: its SRID, which {key} can replace") if srid else None
    )


def states_of(supply: Database, location_id: pd.Series) -> np.ndarray:
    """The postal code of each location's county, or ""."""
    if "county" not in supply.columns("Location") or "state" not in supply.columns("Counties"):
        return np.full(len(location_id), "")
    locations = supply.read("Location", ["location", "county"]).drop_duplicates("location")
    counties = supply.read("Counties", ["county"], ["state"]).drop_duplicates("county")
    codes = counties["state"].astype(str).str.upper().str.extract(r"^\s*([A-Z]{2})\s*$")[0]
    county = location_id.map(locations.set_index("location")["county"])
    return county.map(codes.set_axis(counties["county"])).astype(object).fillna("").to_numpy("U2")
