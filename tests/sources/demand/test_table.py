from itertools import pairwise

import numpy as np
import pytest

from evsched_mpi.sources.demand import own_routes
from tests.sources.toy import LINKS, links_of, noted, read, refusal

FLOWS = "o_zone_id,d_zone_id,volume\n"
TRIPS = "trip_id,o_node_id,d_node_id"
POINTS = "o_lon,o_lat,d_lon,d_lat"


def test_flows_keep_their_total_over_the_scenarios_days(tmp_path):
    settings = {"demand": {"days": 30, "period_days": 60, "persons_per_car": 2, "scale": 10}}
    flows = read(tmp_path, settings, demand=FLOWS + "30,10,1\n10,10,0.5\n30,10,2\n10,30,0\n").demand
    assert (flows.origin.tolist(), flows.destination.tolist()) == ([0, 2], [0, 0])
    assert flows.volume.tolist() == [0.125, 0.75]


def test_columns_can_be_named(tmp_path):
    columns = {"o_node_id": "A", "d_node_id": "B", "volume": "cars"}
    table = "a,b,cars,volume\n2,3,4,99\n"
    flows = read(tmp_path, {"demand.columns": columns}, demand=table).demand
    assert (flows.origin[0], flows.destination[0], flows.volume[0]) == (1, 2, 4)
    assert "volume named 'cars'" in refusal(tmp_path, {"demand.columns": {"volume": "cars"}})


def test_coordinates_go_to_the_nearest_node(tmp_path):
    rows = ["-100.1,40,-100,40.19,3", "-100,40,-100,40,50", "0,0,-100,40,7"]
    inputs = read(tmp_path, demand="\n".join([f"{POINTS},volume", *rows]))
    assert (inputs.demand.destination.tolist(), inputs.demand.volume.tolist()) == ([2], [3])
    assert noted(inputs, "50 trips from a point to itself")
    assert noted(inputs, "7 trips with an end over 100 km")


def test_either_end_in_an_excluded_state_leaves_a_trip_out(tmp_path):
    zones = "zone_id,state\n10,NE\n30,hi\n"
    inputs = read(tmp_path, zone=zones, demand=FLOWS + "10,10,1\n10,30,2\n30,10,4\n")
    assert (inputs.demand.volume.tolist(), inputs.demand.origin_state.tolist()) == ([1], [b"NE"])
    assert noted(inputs, "6 trips with an end in AK, HI")
    table = f"{TRIPS},d_state\n1,1,3,\n2,1,2,Alaska\n3,2,1,\n"
    assert read(tmp_path, zone=zones, demand=table).demand.trip_id.tolist() == [3]


@pytest.mark.parametrize(
    ("typed", "ids"),
    [
        ("10 9", [9, 10]),
        ("10.0 9.0", [9, 10]),
        ("10 09", ["09", "10"]),
        ("NA 1.0", ["1.0", "NA"]),
        (f"{2**63 - 1} 1", [1, 2**63 - 1]),
        (f"{2**63} 1", ["1", str(2**63)]),
    ],
)
def test_trips_come_in_id_order_with_their_own_cars(tmp_path, typed, ids):
    first, second = typed.split()
    trips = read(tmp_path, demand=f"{TRIPS},start_soc\n{first},1,3,80%\n{second},3,1,\n").demand
    assert trips.trip_id.tolist() == ids
    np.testing.assert_equal(trips.start_soc, [np.nan, 80])
    assert trips.range_mi is None


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (FLOWS, "no trips"),
        (FLOWS + "10,30,0", "no trips"),
        (FLOWS + "10,30,", "volume is missing"),
        (FLOWS + "10,30,-1", "out of range"),
        (FLOWS + "10,2,1", "d_zone_id '2' is no node's zone_id"),
        (FLOWS + "1,2,1", "o_zone_id '1' is no node's zone_id"),
        (FLOWS + "10,30,3e9", "demand.period_days"),
        ("from,to,volume\n10,30,1", "demand.columns"),
        (f"{POINTS},volume\n40,-80,40.1,-80,1", "swapped"),
        (f"{TRIPS}\n1,1,4", "trip_id 1: d_node_id '4' is not a node"),
        (f"{TRIPS}\n1,1,3\n1,3,1", "is a duplicate"),
        (f"{TRIPS},volume\n1,1,3,5", "one trip"),
        (f"{TRIPS},range_mi\n1,1,3,0", "from 1 to 10,000"),
        (f"{TRIPS},start_soc\n1,1,3,101", "from 0 to 100"),
        (f"{TRIPS},start_soc\n1,1,3,0.8", "in percent"),
        (f"{TRIPS},node_sequence\n1,1,3,1;3", "goes from 1 to 3"),
        (f"{TRIPS},node_sequence\n1,1,3,1;9;3", "has '9'"),
        (f"{TRIPS},node_sequence\n1,1,3,1;2", "is not that end"),
        ("trip_id,node_sequence\n1,1;2\n2,", "trip_id 2: node_sequence is missing"),
    ],
)
def test_faulty_demand_is_refused_with_its_cause(tmp_path, table, cause):
    assert cause in refusal(tmp_path, demand=table)


def test_a_period_is_refused_for_single_trips(tmp_path):
    assert "only to flows" in refusal(tmp_path, {"demand.period_days": 1}, demand=f"{TRIPS}\n1,1,3")


def test_own_routes_follow_their_nodes_on_the_fastest_links(tmp_path, monkeypatch):
    monkeypatch.setattr(own_routes, "_BATCH_BYTES", 64)
    random = np.random.default_rng(2)
    walks = [
        [int(random.choice([1, 3])) if step % 2 else 2 for step in range(start, start + length)]
        for start, length in random.integers(1, 7, (80, 2))
    ]
    rows = [f"{trip},,,{'; '.join(map(str, walk))};" for trip, walk in enumerate(walks)]
    table = "\n".join([f"{TRIPS},node_sequence", *rows, "80,1,3,"])
    inputs = read(tmp_path, link=LINKS + "c,1,2,false,12,120\n", demand=table)
    trips, ends = inputs.demand, links_of(inputs.roads)
    routes = np.split(trips.routes.links, trips.routes.offsets[1:-1])
    assert len(routes) == len(set(map(tuple, walks)))
    assert trips.own_route[80] == -1
    for trip, walk in enumerate(walks):
        assert [ends[link] for link in routes[trips.own_route[trip]]] == list(pairwise(walk))
        assert (trips.origin[trip] + 1, trips.destination[trip] + 1) == (walk[0], walk[-1])
    assert inputs.roads.time_s[trips.routes.links] == pytest.approx(360)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (
            f"{POINTS},volume\n-100,40,-100,40.2,4\n0,0,-100,40,5",
            "5 of its 9 trips have an end over",
        ),
        (f"trip_id,{POINTS}\n1,-100,40,-100,40.2\n2,0,0,0,0\n3,0,0,0,0", "demand.max_snap_km"),
        (f"{FLOWS.strip()},o_state\n10,30,99,HI\n30,10,1,NE", "set exclude_states to []"),
    ],
)
def test_a_filter_that_removes_most_trips_is_named(tmp_path, table, cause):
    assert cause in refusal(tmp_path, demand=table)


def test_a_car_that_is_given_twice_over_is_noted_or_refused(tmp_path):
    table = f"{TRIPS},range_m,battery_kwh,wh_per_mi\n1,1,3,4e5,80,300\n2,1,3,4e5,80,\n"
    assert noted(read(tmp_path, demand=table), "wh_per_mi is not used for 1 trip with")
    table = f"{TRIPS},range_m,range_mi\n1,1,3,4e5,\n2,1,3,4e5,250\n"
    assert "trip_id 2: range_m '4e5' is given beside range_mi" in refusal(tmp_path, demand=table)
