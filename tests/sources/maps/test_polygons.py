import json
import shutil
import socket

import numpy as np
import pyogrio.raw
import pytest
import shapely
from pyproj import Transformer

from evsched_mpi import InputError
from evsched_mpi.sources.maps.polygons import read_polygons

BOXES = np.array([shapely.box(-85, 33, -84, 34), shapely.box(-84, 33, -83, 34)])


def write(path, crs="EPSG:5070", shapes=BOXES, **options):
    path.parent.mkdir(exist_ok=True)
    project = Transformer.from_crs(4326, crs, always_xy=True).transform
    shapes = shapely.transform(shapes, lambda xy: np.column_stack(project(*xy.T)))
    names, kind = [np.array(["west", "east"], object)], shapes[0].geom_type
    wkb = shapely.to_wkb(shapes)
    pyogrio.raw.write(path, wkb, names, ["zone"], crs=crs, geometry_type=kind, **options)
    return path


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:5070"])
@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson"])
def test_every_format_gives_the_same_polygons(tmp_path, suffix, crs, zipped):
    path = write(tmp_path / "maps" / f"zones.{suffix}", crs)
    if zipped:
        path = tmp_path / shutil.make_archive(tmp_path / "all", "zip", tmp_path, "maps")
    polygons = read_polygons(path, "demand.zones")
    assert polygons.fields["zone"].tolist() == ["west", "east"]
    np.testing.assert_allclose(shapely.bounds(polygons.shapes), shapely.bounds(BOXES), atol=1e-4)


def test_what_cannot_be_placed_is_refused(tmp_path):
    path = write(tmp_path / "zones.shp")
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="has no CRS"):
        read_polygons(path, "demand.zones")
    with pytest.raises(InputError, match="no polygons"):
        read_polygons(write(tmp_path / "a.gpkg", shapes=shapely.centroid(BOXES)), "demand.zones")
    write(tmp_path / "b.gpkg", layer="zones")
    with pytest.raises(InputError, match="layers zones, counties"):
        read_polygons(write(tmp_path / "b.gpkg", layer="counties"), "demand.zones")


def test_a_shapefile_cut_short_is_refused(tmp_path):
    path = write(tmp_path / "zones.shp")
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        read_polygons(path, "demand.zones")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_geojson_is_read_as_windows_saves_it(tmp_path, encoding):
    feature = {"properties": {"zone": "Cañon"}, "geometry": BOXES[0].__geo_interface__}
    (path := tmp_path / "zones.json").write_text(json.dumps(feature, ensure_ascii=False), encoding)
    assert read_polygons(path, "demand.zones").fields["zone"].tolist() == ["Cañon"]


def test_no_address_in_a_file_is_followed(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/zones"
        path = tmp_path / "zones.geojson"
        link = {"type": "link", "properties": {"href": url}}
        path.write_text(json.dumps(BOXES[0].__geo_interface__ | {"crs": link}))
        assert read_polygons(path, "demand.zones").shapes[0].equals(BOXES[0])
        layer = f"<OGRVRTLayer name='a'><SrcDataSource>{url}</SrcDataSource></OGRVRTLayer>"
        path.write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
        with pytest.raises(InputError, match="not a whole shapefile"):
            read_polygons(path, "demand.zones")
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
