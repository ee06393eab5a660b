import json
import shutil
import socket
from itertools import compress

import numpy as np
import pyogrio.raw
import pytest
import shapely
from pyproj import Transformer

from evsched_mpi import InputError
from evsched_mpi.prepare.area import area_of
from evsched_mpi.scenario.schema import StudyAreaSettings
from evsched_mpi.sources.maps.polygons import read_polygons
from tests.sources.toy import links_of, read

BOXES = np.array([shapely.box(-85, 33, -84, 34), shapely.box(-84, 33, -83, 34)])


def write(path, crs="EPSG:5070", shapes=BOXES, **options):
    path.parent.mkdir(exist_ok=True)
    project = Transformer.from_crs(4326, crs, always_xy=True).transform
    shapes = shapely.segmentize(shapes, 0.05)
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


def read_geojson(folder, geometry, crs=None):
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    (path := folder / "area.geojson").write_text(json.dumps(geometry | named))
    return read_polygons(path, "study_area.path").shapes[0]


@pytest.mark.parametrize("kind", [shapely.MultiPolygon, shapely.GeometryCollection])
@pytest.mark.parametrize("second", [(1, 0, 3, 2), (0.5, 0.5, 1, 1), (0, 0, 2, 2), (2, 0, 3, 2)])
def test_parts_that_overlap_are_their_union(tmp_path, kind, second):
    parts = [shapely.box(0, 0, 2, 2), shapely.box(*second)]
    assert read_geojson(tmp_path, kind(parts).__geo_interface__).equals(shapely.union_all(parts))


def test_a_hole_stays_whichever_way_it_winds_and_positions_may_have_more_numbers(tmp_path):
    rings = [shapely.box(0, 0, 3, 3), shapely.box(1, 1, 2, 2)]
    coordinates = [[[*point, 7, 8] for point in ring.exterior.coords] for ring in rings]
    assert read_geojson(tmp_path, {"type": "Polygon", "coordinates": coordinates}).area == 8


@pytest.mark.parametrize(
    ("crs", "degrees"),
    [("EPSG:4807", (2.3365, 48.5999)), ("EPSG:4269", (0, 54)), ("EPSG:4230", (-0.0015, 53.9993))],
)
def test_other_degrees_become_those_of_wgs84(tmp_path, crs, degrees):
    shape = read_geojson(tmp_path, shapely.box(0, 54, 1, 55).__geo_interface__, crs)
    assert shape.bounds[:2] == pytest.approx(degrees, abs=2e-4)
    node = "node_id,x_coord,y_coord,zone_id\n1,0,54,10\n2,0,54.11,\n3,0,54.22,30\n"
    stations = "station_id,plugs,x,y\n7,2,0,54\n"
    inputs = read(tmp_path, {"roads.crs": crs}, node=node, stations=stations)
    for each in (inputs.roads, inputs.stations):
        assert (each.longitude[0], each.latitude[0]) == pytest.approx(degrees, abs=2e-4)


def test_parts_of_too_few_points_are_left_out(tmp_path):
    whole = BOXES[0].__geo_interface__["coordinates"]
    parts = {"type": "MultiPolygon", "coordinates": [[], [[[0, 0], [1, 1]]], [*whole, [[0, 0]]]]}
    assert read_geojson(tmp_path, parts).equals(BOXES[0])


def test_the_whole_web_map_is_the_whole_world(tmp_path):
    box = shapely.box(-20037508, -1e7, 20037508, 1e7).__geo_interface__
    assert shapely.contains_xy(read_geojson(tmp_path, box, "EPSG:3857"), [-179, 0, 179], 0).all()


def test_a_link_across_the_180th_meridian_takes_the_short_way(tmp_path):
    node = "node_id,x_coord,y_coord,zone_id\n1,179.87,-17,10\n2,179.98,-17,\n3,-179.91,-17,30\n"
    inputs = read(tmp_path, node=node, stations="station_id,plugs,x,y\n7,2,179.98,-17\n")
    for west, east, crossing in (
        (179.9, 179.92, [(1, 2), (2, 1)]),
        (179.99, 180, [(2, 3), (3, 2)]),
    ):
        read_geojson(tmp_path, shapely.box(west, -18, east, -16).__geo_interface__)
        area = area_of(inputs, StudyAreaSettings(path=tmp_path / "area.geojson"))
        assert sorted(compress(links_of(inputs.roads), area.has_link)) == crossing


def test_an_edge_is_straight_on_its_own_map(tmp_path):
    shape = read_geojson(tmp_path, shapely.box(-2e6, 1e6, 2e6, 2e6).__geo_interface__, "EPSG:5070")
    to_degrees = Transformer.from_crs(5070, 4326, always_xy=True).transform
    inside = [shapely.contains_xy(shape, *to_degrees(0, y_m)) for y_m in (0.99e6, 1.01e6, 1.99e6)]
    assert inside == [False, True, True]


@pytest.mark.parametrize(
    ("bounds", "crs"),
    [
        ((170, 50, 190, 55), None),
        ((-190, 50, -170, 55), None),
        ((-2e6, 4e5, -1.4e6, 9e5), "EPSG:3338"),
    ],
)
def test_a_polygon_may_cross_the_180th_meridian(tmp_path, bounds, crs):
    shape = read_geojson(tmp_path, shapely.box(*bounds).__geo_interface__, crs)
    assert shapely.contains_xy(shape, [179, -179, 0], 53).tolist() == [True, True, False]
