"""Inputs written for the first built-in roads land at the same places on today's."""

import json

import numpy as np
import pytest

from evsched_mpi import InputError
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.results.courses import main_roads
from evsched_mpi.sources.demand.matching import links_along
from evsched_mpi.sources.reading import read_inputs
from evsched_mpi.sources.roads import builtin
from evsched_mpi.studies.siting.bids import read_bids
from evsched_mpi.studies.siting.request import Request
from tests.sources.test_builtin import drive
from tests.sources.toy import scenario_of
from tests.worlds import evsched

pytestmark = pytest.mark.national

MACON, DUBLIN = (-83.628, 32.838), (-82.902, 32.541)
# 137 miles, by way of Cordele, where the direct road takes 53.
ROUND_ABOUT = (
    "16918;16996;16927;16924;16997;16994;16991;16987;16985;16988;16992;16995;19299;18027;99926;"
    "19292;19288;19284;19287;19291;19323;19319;19322;100292;19326;19325;18077;99952;99951;18050;"
    "99950;18049;18052;18049;18051;99953;99954;99955;99956;18063;19328;16854;19770;19761;16962;"
    "99451;16941;16939;99441;99442;99443;16940;99447;16947;19423;19432;19420;19417;19385"
)


@pytest.fixture(scope="module")
def basemap():
    return builtin.read_basemap()


def read(folder, trips):
    (folder / "trips.csv").write_text(trips)
    return read_inputs(scenario_of({"demand.path": folder / "trips.csv"}))


def test_trips_own_routes_and_candidates(tmp_path, basemap):
    header = "trip_id,o_node_id,d_node_id,node_sequence\n"
    inputs = read(tmp_path, f"{header}1,16918,19385,\n2,16918,19385,{ROUND_ABOUT}\n")
    roads, trips = inputs.roads, inputs.demand
    assert roads.node_id.min() > 131_600
    for ends, place in ((trips.origin, MACON), (trips.destination, DUBLIN)):
        assert roads.points[ends, 2:] == pytest.approx(np.array([place] * 2), abs=0.02)
    links = trips.routes.links
    assert [trips.origin[1], *roads.to_node[links]] == [
        *roads.from_node[links],
        trips.destination[1],
    ]
    assert roads.length_m[links].sum() / METRES_PER_MILE == pytest.approx(137, rel=0.05)
    assert main_roads(roads.name[links], roads.length_m[links], 40_000)[0] == "I-75"

    (tmp_path / "sites.csv").write_text("node_id\n16918\n")
    sites = read_bids(tmp_path / "sites.csv", basemap, Request(), scenario_of(), [])
    assert np.ravel(sites.points[2:]) == pytest.approx(MACON, abs=0.01)


def test_an_id_that_never_was_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"131601.*is not a node"):
        read(tmp_path, "trip_id,o_node_id,d_node_id\n1,131600,131601\n")


def test_plan_takes_them():
    code, output, errors = evsched("plan", "node 16918", "node 19385", "--json")
    assert code == 0, errors
    plan = json.loads(output)
    assert (plan["from"], plan["to"], plan["roads"][0]) == ("Macon, GA", "Dublin, GA", "I-16")


def test_a_drive_that_is_drawn_a_little_aside_is_found_again(basemap):
    roads, random = basemap.roads, np.random.default_rng(0)
    legs = ("Albany, GA", "Macon, GA"), ("Macon, GA", "Athens, GA"), ("Athens, GA", "Rome, GA")
    links = np.concatenate([drive(roads, *towns) for towns in legs])
    nodes = np.append(roads.from_node[links[0]], roads.to_node[links])
    drawn = basemap.projection.place_metres(
        *(roads.points[nodes, :2] + random.normal(0, 50, (len(nodes), 2))).T.copy()
    )
    counts, found = links_along(basemap, drawn, np.array([0, len(nodes)]))
    assert counts.tolist() == [len(found)]
    assert roads.length_m[np.intersect1d(found, links)].sum() > 0.95 * roads.length_m[links].sum()
