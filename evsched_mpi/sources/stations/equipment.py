"""Connectors and ratings like today's for the synthetic DC stations, drawn by their size.

Shares are of sites. Tesla's ratings are those of its US sites in May 2026 (supercharge.info's
contributors). The rest are the AFDC's of 2025-26, in Georgia, Massachusetts and New Jersey; of
these only Georgia's file has ratings, which are grouped here.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Connector, Source
from evsched_mpi.sources.stations.connectors import TESLA_ONLY, apart
from evsched_mpi.support.draws import uniform

_CREDIT = (
    "Shares of connectors and ratings: US Department of Energy, Alternative Fuels Data Center, "
    "and supercharge.info's contributors."
)
_CCS, _NACS = int(Connector.ccs), int(Connector.nacs)
_CHADEMO = int(Connector.chademo)
_SEED = 2

# The share that are Superchargers, among sites of at least this many plugs.
_TESLA_BY_PLUGS = {0: 0.0, 4: 0.01, 8: 0.75, 12: 0.93}
_SUPERCHARGERS = {
    (TESLA_ONLY, 72): 4.5,
    (TESLA_ONLY, 150): 17.9,
    (TESLA_ONLY, 250): 7.3,
    (_NACS, 250): 46.1,
    (_NACS, 325): 24.1,
}
# Percent of other networks' sites, by whether they are large.
_LARGE_PLUGS = 4
_CONNECTORS = {
    False: {_CCS: 26, _CCS | _CHADEMO: 61, _CCS | _NACS: 11, _CHADEMO: 2},
    True: {_CCS: 68, _CCS | _CHADEMO: 18, _CCS | _NACS: 14},
}
_RATINGS_KW = {
    False: {50: 15, 62.5: 29, 125: 37, 180: 17, 350: 2},
    True: {50: 1, 62.5: 2, 125: 9, 180: 26, 350: 42, 400: 20},
}


def like_today(stations: pd.DataFrame) -> pd.DataFrame:
    """The same sites and plugs, with `connectors`, `tesla_only` and another `power_kw`."""
    ids, plugs = stations["station_id"].to_numpy(), stations["plugs"].to_numpy()
    size = np.searchsorted(list(_TESLA_BY_PLUGS), plugs, "right") - 1
    is_tesla = uniform(_SEED, "network", ids) < np.array(list(_TESLA_BY_PLUGS.values()))[size]
    connectors, power_kw = _draw(_SUPERCHARGERS, "supercharger", ids).T
    power_kw = power_kw.astype(float)
    for is_large in (False, True):
        here = ~is_tesla & ((plugs >= _LARGE_PLUGS) == is_large)
        connectors[here] = _draw(_CONNECTORS[is_large], "connectors", ids[here])
        power_kw[here] = _draw(_RATINGS_KW[is_large], "rating", ids[here])
    connectors, tesla_only = apart(connectors)
    return stations.assign(connectors=connectors, tesla_only=tesla_only, power_kw=power_kw)


def source(plain: Source) -> Source:
    """The identity of the built-in stations once they are equipped."""
    recipe = (plain.sha256, _TESLA_BY_PLUGS, _SUPERCHARGERS, _CONNECTORS, _RATINGS_KW)
    return replace(
        plain,
        name=f"{plain.name}, equipped like today's",
        sha256=hashlib.sha256(repr(recipe).encode()).hexdigest(),
        credit=f"{plain.credit} {_CREDIT}",
    )


def _draw(weights: Mapping[Any, float], purpose: str, ids: np.ndarray) -> np.ndarray:
    ends = np.cumsum(list(weights.values()))
    return np.array(list(weights))[np.searchsorted(ends, uniform(_SEED, purpose, ids) * ends[-1])]
