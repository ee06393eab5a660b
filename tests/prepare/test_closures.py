"""`roads.closed`, on a square of 25-mile roads with a longer way round."""

import json

import pandas as pd
import pytest

from evsched_mpi import InputError
from evsched_mpi.prepare.inputs import inputs_for
from tests.sources import toy
from tests.worlds import CAR, LINK_M, evsched

LINKS = """link_id,from_node_id,to_node_id,directed,length,free_speed,name
17,1,2,false,12,60,I 70
18,2,3,false,12,60,I-70;US-6
19,1,3,false,40,60,Canyon Road
20,3,4,true,9,60,I-70 Bus
21,4,3,true,9,60,I-70 Bus
"""
NODES = toy.NODES + "4,-100.1,40.2,\n"
SOUTH, NORTH = [-100.05, 40.01, -99.95, 40.05], [-100.2, 40.15, -99.95, 40.3]


def closed(folder, closures, settings=None, **files):
    paths = toy.write(folder, **{"link": LINKS, "node": NODES} | files)
    return inputs_for(toy.scenario_of(paths, {"roads.closed": closures}, settings or {}))


@pytest.mark.parametrize(
    ("closure", "gone"),
    [
        ({"link_id": 17}, {(1, 2), (2, 1)}),
        ({"link_id": 20}, {(3, 4)}),
        ({"name": "i70", "box": SOUTH}, {(1, 2), (2, 1)}),
        ({"name": "Interstate 70", "box": NORTH}, {(2, 3), (3, 2)}),
        ({"name": "US 6"}, {(2, 3), (3, 2)}),
        ({"name": "canyon road"}, {(1, 3), (3, 1)}),
        ({"box": SOUTH}, {(1, 2), (2, 1), (1, 3), (3, 1)}),
    ],
)
def test_a_closure_takes_the_links_that_fit_all_of_it(tmp_path, closure, gone):
    before, after = closed(tmp_path, []), closed(tmp_path, [closure])
    assert set(toy.links_of(before.roads)) - set(toy.links_of(after.roads)) == gone
    assert toy.noted(after, "The other direction stays open") == (len(gone) == 1)


def test_a_link_is_closed_in_all_its_pieces(tmp_path):
    inputs = closed(tmp_path, {"link_id": 19}, {"roads.max_link_km": 5})
    assert "Canyon Road" not in inputs.roads.name
    assert toy.noted(inputs, "closed 24.9 mi of link 19.")


@pytest.mark.parametrize(
    ("closure", "message"),
    [
        ({"link_id": 99}, "cars have no link 99"),
        ({"name": "I-80", "box": SOUTH}, "The roads there are .*I-70"),
        ({"name": "US-70"}, "there is no US-70"),
        ({"name": "I-70", "box": [40.0, -100.1, 40.1, -99.9]}, "no road lies in the box"),
        ({"box": [-99, 40, -101, 41]}, "the smaller of each first"),
        ({"box": [-101, 39, -99, 41]}, "closes every road"),
        ({"nam": "I-70"}, "Did you mean name"),
        ("I-70", "Give each as"),
    ],
)
def test_a_closure_that_fits_nothing_is_refused(tmp_path, closure, message):
    with pytest.raises(InputError, match=message):
        closed(tmp_path, [closure])


def test_a_trip_whose_own_route_is_closed_goes_round_and_the_others_keep_theirs(tmp_path):
    table = "trip_id,node_sequence\n1,1;2;3\n2,1;3;4\n"
    inputs = closed(tmp_path, {"link_id": 17}, demand=table)
    trips, links = inputs.demand, toy.links_of(inputs.roads)
    assert trips.own_route.tolist() == [-1, 0]
    assert [links[link] for link in trips.routes.links] == [(1, 3), (3, 4)]
    assert toy.noted(inputs, "1 trip off its own route")


@pytest.fixture
def square(study):
    points_m = [(x * LINK_M, 1.5e6 + y * LINK_M) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
    links = [(node, (node + 1) % 4, LINK_M) for node in range(4)]
    trips = [CAR | {"o_node_id": 0, "d_node_id": end, "start_soc": 80} for end in (1, 3)]
    return study.write(points_m, links, [{"plugs": 1, "x": 0, "y": 1.5e6}], trips)


def test_both_cars_go_round_in_a_run_a_plan_and_a_comparison(square):
    closure = "roads.closed=[{link_id: 0}]"
    result = square.run(closure)
    for name in ("distance_m", "petrol_distance_m"):
        assert (result.vehicles[name] / LINK_M).tolist() == pytest.approx([3, 1])
    assert evsched("report", result.path)[0] == 0
    words = "node 0", "node 1", "--scenario", square.scenario, "--json", "--set", closure
    plan = json.loads(evsched("plan", *words)[1])
    assert (plan["distance_m"], plan["petrol_drive_s"]) == pytest.approx((3 * LINK_M, 75 * 60))
    code, printed, _ = evsched("compare", square.scenario, "--set", closure, "--replications", 1)
    assert (code, "closed 25.0 mi of link 0" in printed) == (0, True)
    changes = pd.read_csv(square.folder / "result-compared/changes.csv", index_col="figure")
    assert changes.change["same_trips_driving_h"] == pytest.approx(50 / 60)
    assert "Hours of driving by either car" in printed


@pytest.mark.parametrize("preset", ["corrected", "realistic"])
def test_a_place_that_is_cut_off_has_no_route_and_a_note(square, preset):
    closure = "roads.closed=[{link_id: 0}, {link_id: 1}]"
    assert square.run(closure, f"preset={preset}").vehicles.status[0] == "no_route"
    assert "1 place with no open road" in evsched("check", square.scenario, "--set", closure)[1]
