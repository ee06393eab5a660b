"""A result's map layers as one GeoPackage."""

from collections.abc import Iterable
from pathlib import Path

import h5py
import pyarrow as pa
import pyogrio
import shapely
from shapely.geometry import shape

from evsched_mpi.results.geojson import Layer
from evsched_mpi.support.files import published, scratch_beside

_VERSION = "1.3"  # GDAL before 3.7 warns of a later one.


def write_geopackage(
    file: h5py.File, layers: Iterable[Layer], notes: list[str], path: Path
) -> None:
    # GDAL wants the usual ending on the name.
    with published(path) as whole, scratch_beside(path, ".gpkg") as scratch:
        for layer in layers:
            pyogrio.write_arrow(
                _table_of(layer, file),
                scratch,
                layer="roads" if layer.name == "links" else layer.name,
                driver="GPKG",
                geometry_name="geometry",
                geometry_type=layer.geometry,
                crs="EPSG:4326",
                dataset_options={"VERSION": _VERSION},
                layer_options={"DESCRIPTION": " ".join([*notes, *layer.notes])},
            )
        scratch.replace(whole)


def _table_of(layer: Layer, file: h5py.File) -> pa.Table:
    rows, shapes = [], []
    for each in layer.features(file):
        rows.append(each["properties"])
        shapes.append(each["geometry"] and shapely.to_wkb(shape(each["geometry"])))
    table = pa.Table.from_pylist(rows)
    columns = {
        name: column.cast(pa.float64()) if column.type == pa.null() else column
        for name, column in zip(table.column_names, table.columns, strict=True)
    }
    return pa.table(columns | {"geometry": pa.array(shapes, pa.binary())})
