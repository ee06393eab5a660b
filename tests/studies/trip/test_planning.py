"""`evsched plan` on a road due east through Oklahoma. A link takes 10% of 100 kWh."""

import json

import pandas as pd
import pytest

from evsched_mpi.places import find_town
from evsched_mpi.scenario import scenario_from_dict
from evsched_mpi.studies.trip.atlas import atlas_of, spelling
from evsched_mpi.studies.trip.text import describe_plan
from tests.worlds import CAR, MILE_M, evsched

FLEET = {"range_mi": [250, 250], "wh_per_mi": [400, 400], "start_soc": [80, 80]}


@pytest.fixture
def road(study):
    return study.straight_road(15, [5, 10], fleet=FLEET)


def plan(study, *words):
    code, output, errors = evsched("plan", *words, "--scenario", study.scenario, "--json")
    assert code == 0, errors
    return json.loads(output)


def refusal(study, *words):
    code, _, errors = evsched("plan", *words, "--scenario", study.scenario)
    assert code == 2
    return errors


def test_two_stops(road):
    pd.read_csv(path := road.folder / "stations.csv").assign(name=["Ada", "Bo"]).to_csv(path)
    trip = plan(road, "node 0", "node 15")
    assert (trip["distance_m"], trip["total_s"]) == pytest.approx((375 * MILE_M, 8.25 * 3600))
    stops = [(stop["name"], round(stop["soc_in"]), stop["soc_out"]) for stop in trip["stops"]]
    assert stops == [("Ada", 30, 80), ("Bo", 30, 80)]
    text = evsched("plan", "node 0", "node 15", "--scenario", road.scenario)[1]
    assert "Takes 8 h 15 min" in text
    assert "by gasoline, 6 h 15 min" in text
    assert "ynthetic" not in text


def test_a_stop_named_after_its_town_says_it_once(road):
    trip = plan(road, "node 0", "node 15")
    trip["stops"][0] |= {"name": "Macon, GA", "town": "Macon, GA"}
    trip["stops"][1] |= {"name": "Ada", "town": "Dublin, GA"}
    text = describe_plan(trip)
    assert (text.count("Macon, GA"), text.count("Dublin, GA")) == (1, 1)


def test_it_is_the_plan_that_a_run_makes(study):
    settings = {"stations": {"local_use_percent": 0}, "fleet": {"models": "cars.csv"}}
    study.busy_grid(preset="realistic", **settings)
    (study.folder / "cars.csv").write_text(
        "model,share,battery_kwh,wh_per_mi,max_kw,connectors\nA,1,50,330,120,ccs\n"
    )
    (study.folder / "trips.csv").write_text(
        f"trip_id,o_node_id,d_node_id,depart_s,start_soc\n1,0,80,{8 * 3600},70\n"
    )
    result, trip = study.run(), plan(study, "node 0", "node 80", "--start-soc", 70)
    assert len(trip["stops"]) >= 2
    for name in ("station_id", "soc_in", "soc_out", "arrive_s"):
        assert [stop[name] for stop in trip["stops"]] == result.stops[name].tolist()


def test_a_changed_file_is_read_again_and_a_failure_has_a_place(road):
    assert plan(road, "node 0", "node 15")["status"] == "scheduled"
    road.straight_road(15, [5], fleet=FLEET)
    trip = plan(road, "node 0", "node 15")
    assert (trip["status"], trip["total_s"], trip["stops"]) == ("infeasible", None, [])
    assert trip["failure"]["near"] == "Corning, AR"  # Node 12, the end of the link that fails.
    assert trip["failure"]["shortfall_kwh"] == pytest.approx(40)


def test_another_road(study):
    points_m = [(0, 0), (200 * MILE_M, 0), (100 * MILE_M, 66 * MILE_M)]
    links = [(0, 1, 200 * MILE_M), (0, 2, 120 * MILE_M), (2, 1, 120 * MILE_M)]
    stations = [{"plugs": 1, "x": points_m[2][0], "y": points_m[2][1]}]
    trips = [CAR | {"o_node_id": 0, "d_node_id": 1}]
    study.write(points_m, links, stations, trips, fleet=FLEET, routing={"reroute": True})
    trip = plan(study, "node 0", "node 1")
    assert (trip["rerouted"], len(trip["stops"])) == (True, 1)
    assert trip["distance_m"] - trip["petrol_distance_m"] == pytest.approx(40 * MILE_M)


def test_towns_and_coordinates_in_either_order(road):
    by_town = plan(road, "Bartlesville, OK", "Bentonville Arkansas")
    assert (by_town["to"], by_town["status"]) == ("Bentonville, AR", "no_charge_needed")
    assert by_town["distance_m"] == pytest.approx(100 * MILE_M)
    by_degrees = plan(road, "36.75, -95.98", "-94.2,36.37")
    assert by_degrees["distance_m"] == by_town["distance_m"]
    assert sum("read as longitude, latitude" in note for note in by_degrees["notes"]) == 1


def test_the_atlas_knows_towns_as_the_gazetteer_does(road):
    usual = atlas_of(scenario_from_dict(road.run().scenario)).usual_towns
    assert spelling("Springfield") not in usual
    for text in list(usual)[::97]:
        town = find_town(text)
        assert usual[text] == (f"{town.name}, {town.state}", town.longitude, town.latitude)


def test_what_is_ambiguous_or_unknown_lists_the_choices(road):
    ends = "node 0", "node 1"
    assert "Springfield, IL" in refusal(road, "Springfield", "Tulsa")
    assert "over 100 km from the roads" in refusal(road, "Seattle", "Tulsa")
    assert "could be Rivian R1S, Rivian R1T" in refusal(road, *ends, "--car", "rivian")
    assert "Nissan Leaf" in refusal(road, *ends, "--car", "Trabant")
    assert "0 to 100" in refusal(road, *ends, "--start-soc", 120)
    for typed, car in {"ioniq5": "Hyundai Ioniq 5", "model s": "Tesla Model S"}.items():
        assert plan(road, *ends, "--car", typed)["car"] == car
