"""Packs every run's map into the page, within a budget of bytes."""

import base64
import gzip
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from evsched_mpi.report.geography import (
    COLOURS,
    N_QUIET_CLASSES,
    STATION_CLASSES,
    Geography,
    simplified,
)
from evsched_mpi.report.plane import EARTH_RADIUS_M

BUDGET_BYTES = 10_000_000
_MOST_ROWS = 400_000


def pack_maps(geographies: Sequence[Geography]) -> dict[str, Any]:
    """What assets/map.js reads. Layers that runs have in common are stored once."""
    most = _MOST_ROWS
    while True:
        layers: dict[str, int] = {}
        runs = [_pack_run(geography, most, layers) for geography in geographies]
        if sum(map(len, layers)) <= BUDGET_BYTES or not most:
            break
        most //= 2
    colours = COLOURS | {"stations": [*STATION_CLASSES.values()]}
    return {"layers": list(layers), "runs": runs, "colours": colours, "nQuiet": N_QUIET_CLASSES}


def _pack_run(geography: Geography, most: int, layers: dict[str, int]) -> dict[str, Any]:
    def stored(layer: Any) -> int:
        text = json.dumps(layer, separators=(",", ":")).encode()
        packed = base64.b64encode(gzip.compress(text, 4, mtime=0)).decode()
        return layers.setdefault(packed, len(layers))

    # In the file's order, the places of the stations are the same layer in many runs.
    stations = geography.stations.head(most // 4).sort_index()
    shortfalls = {kind: lines[: most // 4][::-1] for kind, lines in geography.shortfalls.items()}
    borders, towns = geography.backdrop
    contents = {
        "borders": {state: [*map(_whole, rings)] for state, rings in borders.items()},
        "towns": _names(towns),
        "signs": _names(geography.signs.head(most // 4)),
        "roads": _lines(simplified(geography.roads, most)),
        "gaps": [*map(_lines, geography.gaps)],
        "ranks": _names(geography.gap_ranks),
        **{kind: _lines(each) | {"trips": _whole(each[:, 4])} for kind, each in shortfalls.items()},
        "places": {
            "row": stations.index.tolist(),
            **{name: _whole(stations[name]) for name in ("x", "y", "plugs")},
            **{name: stations[name].tolist() for name in ("label", "town", "county")},
        },
        "use": {
            "stationClass": _whole(stations["station_class"]),
            "radius": stations["radius_px"].round(1).tolist(),
            "waitSeconds": _whole(stations["mean_wait_s"]),
            "sessions": _whole(stations["sessions"]),
            "localSessions": _whole(stations["local_sessions"]),
            "localsTurnedAway": _whole(stations["local_turned_away"]),
            "turnedAway": _whole(stations["turned_away"]),
            "percentBusy": _whole(100 * stations["busy"]),
        },
    }
    return {
        "view": geography.view_m,
        "earthRadius": EARTH_RADIUS_M if geography.plane.is_on_earth else None,
        "layers": {name: stored(layer) for name, layer in contents.items()},
        "stationsLeftOff": len(geography.stations) - len(stations),
        "linksLeftOff": sum(
            max(len(each) - most // 4, 0) for each in geography.shortfalls.values()
        ),
    }


def _names(places: pd.DataFrame) -> dict[str, list]:
    return {"name": places["name"].tolist(), "x": _whole(places["x"]), "y": _whole(places["y"])}


def _lines(lines_m: np.ndarray) -> dict[str, list[int]]:
    """Each start as a step from the one before, and each end from its start: short numbers."""
    x, y, end_x, end_y = np.rint(lines_m[:, :4]).T
    return {
        "stepX": _whole(np.diff(x, prepend=0)),
        "stepY": _whole(np.diff(y, prepend=0)),
        "dx": _whole(end_x - x),
        "dy": _whole(end_y - y),
    }


def _whole(values: Any) -> list[int]:
    return np.rint(np.asarray(values, float)).astype(np.int64).tolist()
