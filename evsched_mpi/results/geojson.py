"""A result's stations and roads as GeoJSON, a feature at a time."""

import json
import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from evsched_mpi.model.inputs import Floats
from evsched_mpi.results.blocks import row_blocks, stored
from evsched_mpi.results.courses import read_courses
from evsched_mpi.results.reader import read_column, text_of
from evsched_mpi.support.files import published

Feature = dict[str, Any]

_COUNTS = ("trips", "failed_trips", "rerouted_trips")


class Layer(NamedTuple):
    name: str
    geometry: str
    features: Callable[[h5py.File], Iterable[Feature]]
    notes: tuple[str, ...] = ()


def write_geojson(features: Iterable[Feature], notes: list[str], path: Path) -> None:
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    with published(path) as scratch, scratch.open("w", encoding="utf-8") as stream:
        stream.write(f'{{"type": "FeatureCollection", "notes": {json.dumps(notes)}, "features": [')
        for index, each in enumerate(features):
            stream.write(",\n" if index else "\n")
            stream.write(encode(each))
        stream.write("\n]}\n")


def feature(kind: str, degrees: Floats, properties: dict[str, Any]) -> Feature:
    """Without a position, it has no geometry."""
    geometry = (
        None if math.isnan(degrees.sum()) else {"type": kind, "coordinates": degrees.tolist()}
    )
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def degrees_of(table: h5py.Group) -> Floats:
    degrees = np.column_stack([table["longitude"][:], table["latitude"][:]])
    return degrees.astype(float).round(6) if degrees.dtype == np.float32 else degrees


def station_features(file: h5py.File) -> Iterator[Feature]:
    stations, degrees = file["stations"], degrees_of(file["stations"])
    names = [name for name in stations if name not in ("longitude", "latitude")]
    for rows in row_blocks(stations):
        columns = (read_column(stations[name], rows).tolist() for name in names)
        for position, *cells in zip(degrees[rows], *columns, strict=True):
            yield feature("Point", position, dict(zip(names, map(or_none, cells), strict=True)))


def site_features(file: h5py.File) -> Iterator[Feature]:
    """What `expand` added, which it records in its after.h5."""
    for site in json.loads(file.attrs["additions"]):
        degrees = np.array([site.pop("longitude", None), site.pop("latitude", None)], float)
        yield feature("Point", degrees, site)


def link_features(file: h5py.File) -> Iterator[Feature]:
    """Only the links that some trip takes or fails on."""
    links, courses = file["links"], read_courses(file, degrees_of)
    node_id = read_column(file["nodes/node_id"])
    for rows in row_blocks(links):
        ends = np.column_stack([links["from_node"][rows], links["to_node"][rows]])
        columns = {"from_node_id": node_id[ends[:, 0]], "to_node_id": node_id[ends[:, 1]]}
        columns |= {name: text_of(stored(links, name, rows)) for name in ("name", "facility_type")}
        columns |= {name: stored(links, name, rows) for name in ("length_m", *_COUNTS, "in_area")}
        used = np.flatnonzero(sum(columns[name] for name in _COUNTS))
        values = (column[used].tolist() for column in columns.values())
        for link, *cells in zip(rows.start + used, *values, strict=True):
            yield feature("LineString", courses[link], dict(zip(columns, cells, strict=True)))


def or_none(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    return None if isinstance(value, float) and not math.isfinite(value) else value
