"""Lets a DataFrame stand for a table's file, by saving it for the one reader of tables."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from evsched_mpi.scenario.document import Entry, entry_of
from evsched_mpi.support.errors import InputError

_SECTIONS = ("stations", "demand", "stops")
_TABLE_KEYS = ("stations.path", "demand.path", "stops.path", "fleet.models")


@contextmanager
def overrides_with_frames(
    layers: Iterable[Mapping[str, Any]], parent: Path | None = None
) -> Iterator[list[tuple[str, Entry]]]:
    """The keys of each layer in turn. The files of their frames last as long as the block."""
    with tempfile.TemporaryDirectory(prefix=".evsched-", dir=parent) as name:
        folder = Path(name).resolve()
        try:
            yield [
                (str(key), entry_of(_with_files(str(key), value, folder), "settings"))
                for layer in layers
                for key, value in layer.items()
            ]
        except InputError as error:
            error.args = (str(error).replace(f"{folder}/", ""),)
            raise


def _with_files(key: str, value: Any, folder: Path, number: str = "") -> Any:
    if isinstance(value, Mapping):
        return {name: _with_files(f"{key}.{name}", each, folder) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_with_files(key, each, folder, f" {n}") for n, each in enumerate(value, 1)]
    if not isinstance(value, pd.DataFrame):
        return value
    if key in _SECTIONS:
        return {"path": _with_files(f"{key}.path", value, folder)}
    if key not in _TABLE_KEYS:
        raise InputError(f"settings: {key} takes no DataFrame. Only {', '.join(_TABLE_KEYS)} do.")
    path = folder / f"{key.removesuffix('.path')} DataFrame{number}"
    pyarrow.parquet.write_table(_table_of(key, value), path)
    return path


def _table_of(key: str, frame: pd.DataFrame) -> pa.Table:
    """With a named index as columns, and a GeoDataFrame's points as in GeoJSON."""
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"settings: {key} has two columns named {twice}. Keep one.")
    columns = {name: frame.index.get_level_values(name) for name in filter(None, frame.index.names)}
    for name, column in frame.items():
        if column.dtype.name != "geometry":
            columns[name] = column
        elif (column.dropna().geom_type == "Point").all():
            points, prefix = (column.to_crs(4326), "geometry_") if column.crs else (column, "")
            columns = {f"{prefix}x": points.x, f"{prefix}y": points.y} | columns
    return pa.table({str(name): _array_of(column) for name, column in columns.items()})


def _array_of(column: pd.Series | pd.Index) -> pa.Array:
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # Its values are of several types.
        return pa.array(list(map(str, column)), mask=pd.isna(column.to_numpy()))
