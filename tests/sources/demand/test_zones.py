"""Flows between polygons, NextGen's among them. The zones and flows are made up."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely

from evsched_mpi import places
from evsched_mpi.sources.demand import spreading
from tests.sources.demand.test_omx import omx
from tests.sources.toy import assert_same, noted, read, refusal

TOWNS = ["Kearney, NE", "North Platte, NE", "Lincoln, NE", "Denver, CO"]
FLOWS = "o_zone_id,d_zone_id,volume\n"
NEXTGEN = (
    "year,origin_zone_id,destination_zone_id,annual_total_trips,mode_vehicle,"
    "vehicle_75_100mi,vehicle_100_150mi,vehicle_150_300mi,vehicle_gt300mi\n"
)


@pytest.fixture
def model(tmp_path):
    """A road through four towns. Zone 1 has the first three, 2 the last, and 3 has none."""
    points = [shapely.Point(places.find_town(name)[2:]) for name in TOWNS]
    shapes = [point.buffer(0.002) for point in [*points, shapely.Point(-99.2, 40.6)]]
    nodes = "".join(f"{n},{point.x},{point.y}\n" for n, point in enumerate(points))

    def settings(**fields):
        rows = pd.DataFrame(fields or {"zone_id": [1, 1, 1, 2, 3]}).to_dict("records")
        features = [
            {"type": "Feature", "properties": row, "geometry": shape.__geo_interface__}
            for row, shape in zip(rows, shapes, strict=True)
        ]
        (tmp_path / "zones.json").write_text(json.dumps({"features": features}))
        return {"demand.zones": tmp_path / "zones.json"}

    links = "from_node_id,to_node_id,directed,length,free_speed\n"
    links += "2,0,false,210,100\n0,1,false,160,100\n1,3,false,420,100\n"
    return settings, {"node": f"node_id,x_coord,y_coord\n{nodes}", "link": links}


def matrix_of(inputs):
    flows, matrix = inputs.demand, np.zeros((4, 4))
    np.add.at(matrix, (flows.origin, flows.destination), flows.volume)
    return matrix


def test_trips_go_to_a_zones_towns_by_population(tmp_path, model):
    settings, roads = model
    inputs = read(tmp_path, settings(), demand=FLOWS + "1,2,1000\n3,2,7\n", **roads)
    towns = places.towns().query("state == 'NE'").set_index("name")
    people = towns.loc[["Kearney", "North Platte", "Lincoln"], "population"].to_numpy()
    expected = 1000 * people / people.sum() + [7, 0, 0]
    np.testing.assert_allclose(matrix_of(inputs)[:3, 3], expected, rtol=1e-3)
    assert inputs.demand.volume.sum() == pytest.approx(1007)
    assert set(inputs.demand.origin_state) == {b"NE"}
    assert noted(inputs, "1 of 3 zones hold no US town")
    for same in (FLOWS + "3,2,7\n1,2,1000\n", omx({"cars": [[0, 1000, 0], [0, 0, 0], [0, 7, 0]]})):
        assert_same(read(tmp_path, settings(), demand=same, **roads), inputs)


def test_zone_ids_are_found_under_any_name_unless_in_doubt(tmp_path, model):
    settings, roads = model
    ids, table = [1.0, 1.0, 1.0, 2.0, 3.0], FLOWS + "2,3,5\n"
    inputs = read(tmp_path, settings(name=list("abcde"), NO=ids), demand=table, **roads)
    assert matrix_of(inputs)[3, 0] == pytest.approx(5)
    assert "any of FID, NO" in refusal(
        tmp_path, settings(FID=range(5), NO=ids), demand=table, **roads
    )
    inputs = read(tmp_path, settings(FID=range(5), TAZ=ids), demand=table, **roads)
    assert matrix_of(inputs)[3, 0] == pytest.approx(5)


@pytest.mark.parametrize(
    ("typed", "origin"), [("NEW", 0), ("new", 0), ("OLD_NUMBER", 3), ("Old_Number_2010", 3)]
)
def test_a_key_names_the_field_of_the_ids(tmp_path, model, typed, origin):
    settings, roads = model
    both, table = settings(OLD_NUMBER=[1, 1, 1, 2, 3], NEW=[1, 1, 1, 3, 2]), FLOWS + "2,3,5\n"
    assert "Set demand.zone_field" in refusal(tmp_path, both, demand=table, **roads)
    inputs = read(tmp_path, both | {"demand.zone_field": typed}, demand=table, **roads)
    assert matrix_of(inputs)[origin, 3 - origin] == pytest.approx(5)
    wrong = both | {"demand.zone_field": "id"}
    assert "Its fields: OLD_NUMBER, NEW" in refusal(tmp_path, wrong, demand=table, **roads)


def test_a_rival_of_the_usual_field_is_noted(tmp_path, model):
    settings, roads = model
    both = settings(zone=[1, 1, 1, 2, 3], taz=[1, 1, 1, 3, 2])
    inputs = read(tmp_path, both, demand=FLOWS + "2,3,5\n", **roads)
    assert noted(inputs, "from its zone. To use taz instead, set demand.zone_field")


def test_zone_ids_match_without_their_leading_zeros(tmp_path, model):
    settings, roads = model
    padded = settings(GEOID=["01", "01", "01", "02", "13"])
    inputs = read(tmp_path, padded, demand=FLOWS + "2,13,5\n", **roads)
    assert matrix_of(inputs)[3, 0] == pytest.approx(5)


def test_a_few_trips_in_unknown_zones_are_counted(tmp_path, model):
    settings, roads = model
    inputs = read(tmp_path, settings(), demand=FLOWS + "1,2,9\n1,8,4\n", **roads)
    assert noted(inputs, "left out 4 trips with an end in zones that zones.json lacks: 8")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (FLOWS + "1,2,4\n1,8,9\n", "9 of its 13 trips have an end in zones that"),
        (FLOWS + "a,b,4\n", "no field with the flows' zone ids"),
        (FLOWS + "1,2,0\n", "no trips"),
        ("o_node_id,d_node_id,volume\n1,2,4\n", "demand.zones needs it"),
        ("trip_id,o_zone_id,d_zone_id\n1,1,2\n", "only to a table or matrix of flows"),
        (NEXTGEN + "2021,1,2,1,1,1,1,1,1\n2022,1,2,1,1,1,1,1,1\n", "one year's flows"),
        ("origin_zone_id,destination_zone_id,vehicle_gt300mi\n1,2,4\n", "vehicle_100_150mi"),
    ],
)
def test_flows_that_do_not_suit_the_zones_are_refused(tmp_path, model, table, cause):
    settings, roads = model
    assert cause in refusal(tmp_path, settings(), demand=table, **roads)


def zipped(table):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("about.pdf", "%PDF")
        archive.writestr("dictionary.csv", "field,meaning\norigin_zone_id,where from")
        archive.writestr("__MACOSX/2022/._flows.csv", "origin_zone_id")
        archive.writestr("2022/flows.csv", table)
    return stream.getvalue()


def test_nextgens_long_trips_are_read_as_they_come(tmp_path, model):
    settings, roads = model
    file = zipped(NEXTGEN + "2022,1,1,9e9,8e9,7e7,0,7300,\n2022,2,1,9e4,8e4,0,0,0,3650\n")
    inputs = read(tmp_path, settings(), demand=file, **roads)
    matrix = matrix_of(inputs)
    assert matrix[3].sum() == pytest.approx(3650 / 365 / 3 * 30)
    # Kearney and North Platte are under 150 miles apart, so each trip has Lincoln at one end.
    assert matrix[:2, 2].sum() + matrix[2, :2].sum() == pytest.approx(200, rel=1e-3)
    assert noted(inputs, "3.0 to a car")
    assert not noted(inputs, "taken to cover 30 days")
    own = settings() | {"demand.persons_per_car": 2, "demand.period_days": 30}
    inputs = read(tmp_path, own, demand=file, **roads)
    assert inputs.demand.volume.sum() == pytest.approx(10_950 / 2, rel=1e-4)
    assert not noted(inputs, "to a car")


def test_a_fault_in_an_archive_names_the_archive(tmp_path):
    message = refusal(tmp_path, demand=zipped(NEXTGEN + '2022,"1'))
    assert message.startswith(f"{tmp_path / 'demand.csv'}, row 2")


def test_without_distances_nextgens_trips_within_a_zone_are_left_out(tmp_path, model):
    settings, roads = model
    table = "origin_zone_id,destination_zone_id,mode_vehicle\n1,1,5000\n1,2,365\n"
    inputs = read(tmp_path, settings(), demand=table, **roads)
    assert inputs.demand.volume.sum() == pytest.approx(10)
    assert noted(inputs, "5,000 trips within a zone")


def test_spreading_keeps_each_flow_within_a_budget_of_parts(monkeypatch):
    monkeypatch.setattr(spreading, "MOST_PARTS", 1000)
    random = np.random.default_rng(0)
    towns = places.towns()[:2000].assign(zone=np.arange(2000) // 100)
    zones, volumes = np.indices((20, 20)).reshape(2, -1), random.lognormal(0, 3, (400, 3))
    parts = spreading.spread(towns, zones, volumes)
    assert 400 < len(parts.row) <= 1000
    np.testing.assert_allclose(np.bincount(parts.row, parts.volume), volumes.sum(axis=1))
    np.testing.assert_array_equal(
        [parts.origin // 100, parts.destination // 100], zones[:, parts.row]
    )


@pytest.mark.parametrize(("persons", "nextgen_cars"), [(None, 10), (1, 30)])
def test_one_person_to_a_car_is_told_from_unset(tmp_path, model, persons, nextgen_cars):
    settings, roads = model
    own = settings() | {"demand.persons_per_car": persons}
    for table, cars in (
        (NEXTGEN + "2022,2,1,0,0,0,0,0,365\n", nextgen_cars),
        (FLOWS + "2,1,365\n", 365),
    ):
        assert read(tmp_path, own, demand=table, **roads).demand.volume.sum() == pytest.approx(cars)


def test_towns_off_the_roads_are_not_blamed_on_coordinates(tmp_path, model):
    settings, roads = model
    own = settings() | {"demand.max_snap_km": 1}
    inputs = read(tmp_path, own, demand=FLOWS + "1,2,1000\n3,2,7\n", **roads)
    assert noted(inputs, "7 trips with an end over 1 km")
    assert not noted(inputs, "swapped")
