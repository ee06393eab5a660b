"""A result's tables as CSV or Parquet, and its maps as GeoJSON or a GeoPackage."""

import codecs
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from evsched_mpi.results.activities import ACTIVITY_COLUMNS, activity_blocks
from evsched_mpi.results.blocks import row_blocks, stored
from evsched_mpi.results.finances import FINANCE_COLUMNS, price_notes, station_finances
from evsched_mpi.results.geojson import (
    Layer,
    link_features,
    site_features,
    station_features,
    write_geojson,
)
from evsched_mpi.results.layout import COLUMNS
from evsched_mpi.results.reader import Result, open_file, scenario_of
from evsched_mpi.results.summary_text import caveats
from evsched_mpi.support.files import check_writable, published
from evsched_mpi.support.wording import spreadsheet_text

TABLES = ("vehicles", "stops", "stations", "ports", "load", "iterations")
_IF_ANY_ROWS = ("rests", "unmade_stops", "prices", "shadow_prices")
_OWN_LAYERS = (
    Layer("stations", "Point", station_features),
    Layer("links", "LineString", link_features),
)
_NAMES = ("station_id", "name", "town")
_OUTSIDE = "Where in_area is false, a station has only the study area's trips, and so too few."
_UNITS = "Times are seconds from the start of day 0. NaN is written as a missing value."

# Rows of other tables mean nothing outside the result, so ids take their place.
_IDS = {
    "origin_node": {"origin_node_id": "The node where the trip starts"},
    "destination_node": {"destination_node_id": "The node where it ends"},
    "failed_link": {
        "failed_from_node_id": "The start of that link; empty if the trip does not fail",
        "failed_to_node_id": "The end of that link",
    },
    "gave_up_station": {"gave_up_station_id": "Where the driver gave up; else empty"},
}


def export_result(
    result: Result,
    folder: Path,
    layers: Iterable[Layer] = (),
    table_format: str = "csv",
    *,
    activities: bool = False,
) -> list[Path]:
    """Write every file, and any more `layers`, and return their paths.

    The format gpkg is for the maps, and leaves the tables as CSV.
    """
    in_one_file, table_format = table_format == "gpkg", table_format.replace("gpkg", "csv")
    with open_file(result.locate()) as file:
        # An empty table is left out, unless an earlier run's would then pass for this one's.
        there = {path.stem for path in folder.glob(f"*.{table_format}")}
        found = _tables(file, result, {*TABLES, *there}, activities)
        tables = {folder / f"{name}.{table_format}": table for name, table in found}
        sites = [Layer("sites", "Point", site_features)] if "additions" in file.attrs else []
        layers = [*_OWN_LAYERS, *sites, *layers]
        names = ["map.gpkg"] if in_one_file else [f"{layer.name}.geojson" for layer in layers]
        maps, about = [folder / name for name in names], folder / "about.txt"
        protected = [result.path, *scenario_of(result).paths().values()]
        for path in (*tables, *maps, about):
            check_writable(path, protected)
        credits = filter(None, (source["credit"] for source in result.inputs.values()))
        notes = [*caveats([result.summary]), *credits]
        lines = [f"Exported by evsched from {result.path.name}.", *notes, _UNITS]
        for path, (batches, legend) in tables.items():
            with published(path) as scratch:
                (_write_csv if table_format == "csv" else _write_parquet)(batches, scratch)
            lines += [f"\n{path.name}", *(f"  {line}" for line in legend)]
        if in_one_file:
            from evsched_mpi.results.geopackage import write_geopackage

            write_geopackage(file, layers, notes, maps[0])
        else:
            for layer, path in zip(layers, maps, strict=True):
                write_geojson(layer.features(file), [*notes, *layer.notes], path)
    with published(about) as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return [*tables, *maps, about]


def _tables(
    file: h5py.File, result: Result, even_if_empty: set[str], activities: bool
) -> Iterator[tuple[str, tuple[Any, Iterable[str]]]]:
    """Each table's name, its batches of rows, and what a CSV file has no room to say of it."""
    for name in (*TABLES, *_IF_ANY_ROWS):
        if name in file and (name in even_if_empty or len(next(iter(file[name].values())))):
            yield name, (_batches(file, name), _legend(file[name], COLUMNS[name]))
    if "load" in file:
        note = f"Each station is priced as a new site. {price_notes(scenario_of(result))}"
        note += f" {_OUTSIDE}" * ("study_area" in result.summary)
        legend = _legend(
            [*_NAMES, *FINANCE_COLUMNS, "in_area"], COLUMNS["stations"] | FINANCE_COLUMNS
        )
        yield "finances", (_finances(file, result), [note, *legend])
    if activities:
        batches = map(_batch_of, activity_blocks(file, scenario_of(result)))
        yield "activities", (batches, _legend(ACTIVITY_COLUMNS, ACTIVITY_COLUMNS))


def _write_csv(batches: Iterator[pa.RecordBatch], path: Path) -> None:
    with path.open("wb") as stream:
        stream.write(codecs.BOM_UTF8)  # Without it, Excel misreads accents.
        for index, batch in enumerate(batches):
            guarded = pa.record_batch(list(map(_guarded, batch.columns)), batch.schema.names)
            csv.write_csv(guarded, stream, csv.WriteOptions(include_header=index == 0))


def _guarded(cells: pa.Array) -> pa.Array:
    """Text is kept from running as a formula."""
    if cells.type != pa.string():
        return cells
    coded = cells.dictionary_encode()
    texts = map(spreadsheet_text, coded.dictionary.to_pylist())
    return pa.array(texts, pa.string()).take(coded.indices)


def _write_parquet(batches: Iterator[pa.RecordBatch], path: Path) -> None:
    first = next(batches)
    with parquet.ParquetWriter(path, first.schema) as writer:
        for batch in chain([first], batches):
            writer.write_batch(batch)


def _batches(file: h5py.File, table: str) -> Iterator[pa.RecordBatch]:
    group = file[table]
    ids_of_rows = _ids_of_rows(file) if table == "vehicles" else {}
    for rows in row_blocks(group):
        columns: dict[str, pa.Array] = {}
        for name in group:
            values = group[name][rows]
            if name in ids_of_rows:
                row = pa.array(values, mask=values < 0)
                columns |= {new_name: ids.take(row) for new_name, ids in ids_of_rows[name].items()}
            elif codes := h5py.check_enum_dtype(group[name].dtype):
                columns[name] = pa.array(sorted(codes, key=codes.get)).take(values)
            else:
                columns[name] = _cells(values)
        yield pa.record_batch(columns)


def _finances(file: h5py.File, result: Result) -> Iterator[pa.RecordBatch]:
    stations = file["stations"]
    columns = {name: stations[name][:] for name in _NAMES}
    columns |= station_finances(stations, scenario_of(result))
    yield _batch_of(columns | {"in_area": stored(stations, "in_area")})


def _batch_of(columns: dict[str, np.ndarray]) -> pa.RecordBatch:
    return pa.record_batch({name: _cells(column) for name, column in columns.items()})


def _ids_of_rows(file: h5py.File) -> dict[str, dict[str, pa.Array]]:
    """For each column of rows: its new columns, with the id that each row stands for."""
    of_node = _cells(file["nodes/node_id"][:])
    of_link = [of_node.take(file["links"][end][:]) for end in ("from_node", "to_node")]
    ids = {"failed_link": of_link, "gave_up_station": [_cells(file["stations/station_id"][:])]}
    return {
        name: dict(zip(new_names, ids.get(name, [of_node]), strict=True))
        for name, new_names in _IDS.items()
    }


def _cells(values: np.ndarray) -> pa.Array:
    """NaN, and what a masked array hides, become missing values."""
    if values.dtype.kind == "S":
        return pa.array(values.tolist(), pa.string())
    return pa.array(values, from_pandas=True)


def _legend(names: Iterable[str], layout: dict[str, tuple[str, str]]) -> Iterator[str]:
    for name in names:
        if name in _IDS:
            yield from (f"{new} (id): {what}" for new, what in _IDS[name].items())
        else:
            yield "{} ({}): {}".format(name, *layout[name])
