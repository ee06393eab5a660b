"""A study area on a road due north through Florida, Georgia and Tennessee."""

import json

import h5py
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

from evsched_mpi.results.reader import Result
from tests.launching import PROGRAM, mpirun
from tests.worlds import MILE_M, differences, evsched

LATITUDES = [30.2, 30.5, 31.5, 32.5, 33.5, 34.5, 35.7, 36.2]
STATES = ["FL", "FL", "GA", "GA", "GA", "GA", "TN", "TN"]
ENDS = [(0, 1), (1, 2), (6, 7), (0, 7), (3, 4), (7, 6), (7, 5)]
TRIPS = [{"o_node_id": origin, "d_node_id": end} for origin, end in ENDS]
RESTS = {"max_drive_h": 2, "overnight_charging_percent": 50}


def write(study, trips=TRIPS, sites=range(8), **settings):
    project = Transformer.from_crs(4326, 5070, always_xy=True).transform
    points_m = [project(-84.2, latitude) for latitude in LATITUDES]
    links = [(n, n + 1, 69 * MILE_M * (LATITUDES[n + 1] - LATITUDES[n])) for n in range(7)]
    stations = [{"plugs": 10 + n, "x": points_m[n][0], "y": points_m[n][1]} for n in sites]
    return study.write(points_m, links, stations, trips, **settings)


def box(study, south, north):
    path = study.folder / "area.geojson"
    path.write_text(shapely.to_geojson(shapely.box(-85, south, -83, north)))
    return f"study_area.path={path}"


@pytest.mark.national
def test_trips_that_touch_the_area_are_those_of_the_whole_run(study):
    whole = write(study, TRIPS * 4, drivers=RESTS, congestion={"method": "none"}).run().vehicles
    part = study.run("study_area.states=[GA]").vehicles
    assert part.trip_id[:4].tolist() == [2, 4, 5, 7]
    same = ["trip_id", "distance_m", "range_m", "start_soc", "depart_s", "n_rests"]
    kept = whole[whole.trip_id.isin(part.trip_id)].reset_index()
    pd.testing.assert_frame_equal(part[same], kept[same])
    assert part.rest_s.tolist() == pytest.approx(kept.rest_s.tolist())
    assert whole.origin_state[:7].tolist() == [STATES[origin] for origin, _ in ENDS]


def test_figures_of_stations_are_the_areas(study):
    result = write(study).run("study_area.states=[GA]")
    assert (result.summary["stations"], result.summary["plugs"]) == (4, 12 + 13 + 14 + 15)
    assert result.table("nodes").in_area.tolist() == [state == "GA" for state in STATES]
    assert set(result.stations.state[result.stations.in_area]) == {"GA"}
    text = evsched("summary", study.output)[1]
    assert "Study area: GA." in text
    assert "synthetic built-in stations stand in" in text
    with h5py.File(study.output) as file:
        assert file.attrs["study_area"] == "GA"


def test_a_polygon_between_two_nodes_keeps_the_trips_that_cross_it(study):
    own = {"o_node_id": 2, "d_node_id": 3, "node_sequence": "2;3"}
    write(study, [*TRIPS, own, own | {"d_node_id": 1, "node_sequence": "2;1"}])
    assert study.run(box(study, 31.9, 32.1)).vehicles.trip_id.tolist() == [4, 8]


@pytest.mark.national
def test_gaps_are_the_areas(study):
    write(study, sites=[1, 2, 3, 4, 5, 6]).run(box(study, 31.9, 32.1))
    gaps = json.loads(evsched("gaps", study.output, "--json")[1])
    assert [round(gap["length_m"] / MILE_M) for gap in gaps] == [69]
    assert Result(study.output).summary["stations"] == 0


def test_gaps_end_at_the_border_where_the_stations_beyond_are_stand_ins(study):
    write(study, sites=[3]).run("study_area.states=[GA]")
    gaps = json.loads(evsched("gaps", study.output, "--json", "--plugs", 1000)[1])
    assert [gap["length_m"] / MILE_M for gap in gaps] == pytest.approx([69 * (35.7 - 30.5)])


def test_check_reports_the_area(study):
    output = evsched("check", write(study).scenario, "--set", "study_area.states=[GA]")[1]
    assert "Study area: GA, with 4 stations and 54 plugs. 3 of the trips start or end" in output


@pytest.mark.national
@pytest.mark.parametrize(("state", "message"), [("OH", "no road lies in OH"), ("TN", "none of")])
def test_an_area_without_roads_or_trips_is_refused(study, state, message):
    write(study, TRIPS[:2])
    code, _, errors = evsched(study.scenario, "--set", f"study_area.states=[{state}]")
    assert (code, message in errors, study.output.exists()) == (2, True, False)


def test_stations_that_cover_little_of_the_routes_get_a_warning(study):
    def warns(*words):
        return "of the trips' miles" in evsched("check", study.scenario, *words)[1]

    write(study, TRIPS[3:4], sites=[0])
    assert (warns(), warns("--set", "study_area.states=[FL]")) == (True, False)
    write(study, TRIPS[3:4], sites=[1, 5])
    assert not warns()


@pytest.mark.mpi
def test_more_ranks_give_the_same(study):
    write(study, TRIPS * 4, drivers=RESTS, study_area={"states": ["GA"]})
    study.run(output=study.folder / "alone.h5")
    code, _, errors = mpirun(3, *PROGRAM, study.scenario)
    assert code == 0, errors
    assert differences(study.output, study.folder / "alone.h5") == []
    code, _, errors = mpirun(
        2, *PROGRAM, write(study, TRIPS[:1], study_area={"states": ["TN"]}).scenario
    )
    assert (code, errors.count("none of the")) == (2, 1)
