"""A result's tables as CSV, and its stations and roads as GeoJSON, a block of rows at a time."""

import codecs
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pyarrow as pa
from pyarrow import csv

from evsched_mpi.results.blocks import row_blocks
from evsched_mpi.results.finances import FINANCE_COLUMNS, price_notes, station_finances
from evsched_mpi.results.geojson import Layer, link_features, station_features, write_geojson
from evsched_mpi.results.layout import COLUMNS
from evsched_mpi.results.reader import Result, open_file, scenario_of
from evsched_mpi.results.summary_text import caveats
from evsched_mpi.support.files import check_writable, published
from evsched_mpi.support.wording import spreadsheet_text

TABLES = ("vehicles", "stops", "stations", "ports", "load", "iterations", "rests")
_NAMES = ("station_id", "name", "town")
_UNITS = "Times are seconds from the start of day 0. NaN is written as an empty cell."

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


def export_result(result: Result, folder: Path, layers: Iterable[Layer] = ()) -> list[Path]:
    """Write every file, and any more `layers`, and return their paths."""
    with open_file(result.locate()) as file:
        tables = {folder / f"{name}.csv": table for name, table in _tables(file, result)}
        layers = [Layer("stations", station_features), Layer("links", link_features), *layers]
        maps, about = [folder / f"{layer.name}.geojson" for layer in layers], folder / "about.txt"
        inputs = (result.scenario[kind]["path"] for kind in ("roads", "stations", "demand"))
        protected = [result.path, *map(Path, filter(None, inputs))]
        for path in (*tables, *maps, about):
            check_writable(path, protected)
        credits = filter(None, (source["credit"] for source in result.inputs.values()))
        notes = [*caveats([result.summary]), *credits]
        lines = [f"Exported by evsched from {result.path.name}.", *notes, _UNITS]
        for path, (batches, legend) in tables.items():
            _write_csv(batches, path)
            lines += [f"\n{path.name}", *(f"  {line}" for line in legend)]
        for layer, path in zip(layers, maps, strict=True):
            write_geojson(layer.features(file), [*notes, *layer.notes], path)
    with published(about) as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return [*tables, *maps, about]


def _tables(file: h5py.File, result: Result) -> Iterator[tuple[str, tuple[Any, Iterable[str]]]]:
    """Each table's name, its batches of rows, and what a CSV file has no room to say of it."""
    for name in TABLES:
        if name in file and (name != "rests" or len(file["rests/trip_id"])):
            yield name, (_batches(file, name), _legend(file[name], COLUMNS[name]))
    if "load" in file:
        note = f"Each station is priced as a new site. {price_notes(scenario_of(result))}"
        legend = _legend([*_NAMES, *FINANCE_COLUMNS], COLUMNS["stations"] | FINANCE_COLUMNS)
        yield "finances", (_finances(file, result), [note, *legend])


def _write_csv(batches: Iterator[pa.RecordBatch], path: Path) -> None:
    with published(path) as scratch, scratch.open("wb") as stream:
        stream.write(codecs.BOM_UTF8)  # Without it, Excel misreads accents.
        for index, batch in enumerate(batches):
            csv.write_csv(batch, stream, csv.WriteOptions(include_header=index == 0))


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
    yield pa.record_batch({name: _cells(column) for name, column in columns.items()})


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
    """NaN becomes an empty cell, and text is kept from running as a formula."""
    if values.dtype.kind != "S":
        return pa.array(values, from_pandas=True)
    coded = pa.array(values.tolist(), pa.string()).dictionary_encode()
    texts = map(spreadsheet_text, coded.dictionary.to_pylist())
    return pa.array(texts, pa.string()).take(coded.indices)


def _legend(names: Iterable[str], layout: dict[str, tuple[str, str]]) -> Iterator[str]:
    for name in names:
        if name in _IDS:
            yield from (f"{new} (id): {what}" for new, what in _IDS[name].items())
        else:
            yield "{} ({}): {}".format(name, *layout[name])
