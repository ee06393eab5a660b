"""Polygons from a shapefile, a GeoPackage or GeoJSON, zipped or not, in any CRS.

GDAL picks a driver by a file's contents, and some drivers follow the URLs that they find. So it
sees only copies, under plain names, of files that begin as a shapefile or a GeoPackage does.
GeoJSON is kept from it, because even that driver fetches a linked CRS.
"""

import json
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely.errors import ShapelyError
from shapely.geometry import shape

from evsched_mpi.sources.maps.projection import WGS84, on_earth, parse_crs, to_degrees
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import listed

_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SHAPEFILE_START, _GEOPACKAGE_START = b"\0\0\x27\x0a", b"SQLite format 3\0"
_NO_MAP = "is not a whole shapefile (.shp or .zip), GeoPackage or GeoJSON file"
_MOST_BYTES = 2 << 30

_File = Path | zipfile.Path


class Polygons(NamedTuple):
    shapes: np.ndarray  # Valid shapely polygons or multipolygons, in degrees.
    fields: pd.DataFrame  # A row for each shape.


def read_polygons(path: Path, key: str) -> Polygons:
    """The file's polygons, without its other shapes. `key` is the setting that names it."""
    place = f"{key}: {path}"
    with _explained(place), ExitStack() as stack:
        file: _File = path
        if zipfile.is_zipfile(path):
            file = _only_map(stack.enter_context(zipfile.ZipFile(path)), place)
        with file.open("rb") as stream:
            start = stream.read(len(_GEOPACKAGE_START))
        parts = _shapefile_parts(file, place) if start.startswith(_SHAPEFILE_START) else {}
        if parts or start == _GEOPACKAGE_START:
            shapes, fields, crs = _read_with_gdal(parts or {".gpkg": file}, place)
        else:
            shapes, fields, crs = _read_geojson(file, place)
        shapes = _areas(_in_degrees(shapes, crs, place))
    kept = ~shapely.is_empty(shapes)
    if not kept.any():
        raise InputError(f"{place} holds no polygons. Give areas, not points or lines.")
    return Polygons(shapes[kept], fields[kept].reset_index(drop=True))


def polygon_files(path: Path) -> list[Path]:
    """The file, and the other parts of a shapefile that lie beside it."""
    if path.suffix.lower() != ".shp":
        return [path]
    return list(dict.fromkeys([path, *(Path(str(part)) for part in _parts_beside(path).values())]))


@contextmanager
def _explained(place: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"{place} cannot be read ({error.strerror or 'it is damaged'}). Name another file."
        ) from None
    except json.JSONDecodeError as error:
        fault = f"has faulty JSON in line {error.lineno:,}" if error.pos else _NO_MAP
        raise InputError(f"{place} {fault}. Export it again.") from None
    # GDAL's errors are RuntimeErrors, and JSON of another shape fails in many ways.
    except (
        *(ValueError, LookupError, TypeError, AttributeError, RuntimeError, EOFError),
        *(ShapelyError, zipfile.BadZipFile, zlib.error),
    ):
        raise InputError(f"{place} {_NO_MAP}. Export it again.") from None


def _only_map(archive: zipfile.ZipFile, place: str) -> zipfile.Path:
    if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
        raise InputError(f"{place} unpacks to over {_MOST_BYTES >> 30} GB. Simplify its shapes.")
    visible = [name for name in archive.namelist() if not Path(name).name.startswith(".")]
    for suffix in _SUFFIXES:
        names = [name for name in visible if name.lower().endswith(suffix)]
        if len(names) > 1:
            raise InputError(f"{place} holds {listed(names)}. Unzip it and name one.")
        if names:
            return zipfile.Path(archive, names[0])
    raise InputError(f"{place} holds no {listed(_SUFFIXES)} file. Name an archive that does.")


def _parts_beside(file: _File) -> dict[str, _File]:
    beside = {each.name.lower(): each for each in cast(_File, file.parent).iterdir()}
    names = {suffix: f"{file.stem}{suffix}".lower() for suffix in _SHAPEFILE_PARTS}
    return {suffix: beside[name] for suffix, name in names.items() if name in beside}


def _shapefile_parts(file: _File, place: str) -> dict[str, _File]:
    parts = _parts_beside(file)
    if missing := [suffix for suffix in (".shp", ".shx") if suffix not in parts]:
        raise InputError(f"{place} lacks its {missing[0]} file. Keep a shapefile's parts together.")
    return parts


def _read_with_gdal(
    parts: dict[str, _File], place: str
) -> tuple[np.ndarray, pd.DataFrame, CRS | None]:
    import pyogrio

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for suffix, part in parts.items():
            with part.open("rb") as source, Path(folder, f"map{suffix}").open("wb") as copy:
                shutil.copyfileobj(source, copy)
        if ".shp" in parts and _is_cut_short(Path(folder, "map.shp")):
            raise InputError(f"{place} is cut short. Give a whole copy.")
        name = f"{folder}/map.shp" if ".shp" in parts else f"GPKG:{folder}/map.gpkg"
        layers = [
            layer
            for layer, kind in pyogrio.list_layers(name)
            if kind and ("Polygon" in kind or kind == "Unknown")
        ]
        if len(layers) > 1:
            raise InputError(f"{place} has the layers {listed(layers)}. Export one by itself.")
        if not layers:
            return np.empty(0, object), pd.DataFrame(), None
        about, _, shapes, columns = pyogrio.raw.read(name, layer=layers[0], force_2d=True)
    fields = pd.DataFrame(dict(zip(about["fields"], columns, strict=True)), range(len(shapes)))
    crs = parse_crs(about["crs"], place) if about["crs"] else None
    return shapely.from_wkb(shapes), fields, crs


def _is_cut_short(shapefile: Path) -> bool:
    """GDAL would give blanks for the lost shapes. The header has the length, in 16-bit words."""
    with shapefile.open("rb") as file:
        return shapefile.stat().st_size < 2 * int.from_bytes(file.read(28)[24:])


def _read_geojson(file: _File, place: str) -> tuple[np.ndarray, pd.DataFrame, CRS | None]:
    content = file.read_bytes()
    try:
        document = json.loads(content.decode(json.detect_encoding(content)))
    except UnicodeDecodeError:  # Saved by Windows, in its own code page.
        document = json.loads(content.decode("cp1252", errors="replace"))
    features = document.get("features", [document])
    outlines = [feature.get("geometry", feature) for feature in features]
    shapes = np.array([shape(outline) if outline else None for outline in outlines], object)
    fields = pd.DataFrame(
        [
            ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})
            for feature in features
        ],
        range(len(features)),
    )
    crs = (document.get("crs") or {}).get("properties", {})
    name = crs.get("name") or crs.get("code")
    return shapes, fields, parse_crs(str(name), place) if name else None


def _in_degrees(shapes: np.ndarray, crs: CRS | None, place: str) -> np.ndarray:
    shapes = shapely.transform(shapes, lambda xy: np.column_stack(to_degrees(crs or WGS84, *xy.T)))
    if not on_earth(*shapely.get_coordinates(shapes).T).all():
        cause = "do not fit its CRS" if crs else "are not longitude and latitude, and it has no CRS"
        raise InputError(f"{place}: its coordinates {cause}. Export it again, in EPSG:4326.")
    return shapes


def _areas(shapes: np.ndarray) -> np.ndarray:
    """Outlines that cross themselves are mended; points, lines and blanks become empty."""
    shapes = shapely.make_valid(np.where(shapely.is_missing(shapes), shapely.Polygon(), shapes))
    polygonal = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
    others = ~np.isin(shapely.get_type_id(shapes), polygonal)
    shapes[others] = shapely.buffer(shapes[others], 0)
    return shapes
