import numpy as np
import pytest

from evsched_mpi.support.errors import InputError
from tests.sources.polaris.model import execute


def test_each_direction_with_lanes_is_a_link_at_its_own_speed(saved):
    network = saved.network()
    roads = network.roads
    ends = roads.node_id[roads.from_node], roads.node_id[roads.to_node]
    links = dict(zip(network.link_uuid, zip(*ends, roads.time_s, strict=True), strict=True))
    assert (links[6002], links[6003]) == ((1001, 2001, 3008 / 16), (2001, 1001, 3008 / 8))
    assert 6000 in links
    assert 6001 not in links
    assert saved.noted("left out 1 link closed to cars")


def test_a_link_has_its_id_both_ways_where_a_closure_needs_it(saved):
    network = saved.network(roads={"closed": {"link_id": 3001}})
    assert sorted(network.link_uuid[network.roads.link_id == "3001"]) == [6002, 6003]


def test_the_srid_gives_degrees(saved):
    assert saved.network().roads.longitude[0] == pytest.approx(-100.7, abs=0.1)
    execute(saved.supply, "DROP TABLE geometry_columns")
    assert np.isnan(saved.network().roads.longitude).all()
    assert saved.network(roads={"crs": "EPSG:5070"}).roads.latitude[0] == pytest.approx(
        39.1, abs=0.1
    )


def test_a_zone_is_at_the_node_nearest_its_centroid(saved):
    execute(saved.supply, "INSERT INTO Zone (zone, x, y) VALUES (4, -369000, 1804000), (5, 0, 0)")
    network = saved.network()
    assert network.zones.zone_id.tolist() == [4]
    assert network.roads.node_id[network.zones.node].tolist() == [2002]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("UPDATE Link SET fspd_ba = 0 WHERE link = 1004", "link 1004: it has lanes but no speed"),
        ("UPDATE Link SET fspd_ab = NULL WHERE link = 1004", "link 1004: it has lanes but no"),
        ("UPDATE Link SET length = NULL WHERE link = 1004", "link 1004: no length"),
        ("UPDATE Link SET length = '1,5' WHERE link = 1004", "link 1004: length is not a number"),
        ("UPDATE Link SET length = 0", r"every Link\.length is 0"),
        ("UPDATE Link SET type = 'LANE' WHERE link = 1004", "link 1004: its type is not in"),
        ("UPDATE Link_Type SET use_codes = 'AUTOBUS'", "no link is open to cars"),
        ("DELETE FROM Link", "no link is open to cars"),
        ("DELETE FROM Node WHERE node = 1004", "link 1004 and others: node_a is not in Node"),
        ("DELETE FROM Node", "node_a is not in Node"),
        ("UPDATE Node SET x = NULL WHERE node = 1004", "node 1004: no position"),
        ("UPDATE geometry_columns SET srid = 4326", "no place on Earth"),
        ("UPDATE geometry_columns SET srid = 999999", r"roads\.crs can replace"),
        ("ALTER TABLE Link RENAME fspd_ab TO speed", "Link has no column fspd_ab"),
    ],
)
def test_a_faulty_network_is_refused_by_name(saved, change, message):
    execute(saved.supply, change)
    with pytest.raises(InputError, match=message):
        saved.network()


def test_units_cannot_be_overridden(saved):
    with pytest.raises(InputError, match=r"Remove roads\.length_unit"):
        saved.network(roads={"length_unit": "mile"})


def test_a_ferry_that_takes_cars_uses_no_energy(saved):
    assert not saved.network().roads.is_ferry.any()
    execute(saved.supply, "DELETE FROM Link_Type WHERE link_type = 'FERRY'")
    execute(
        saved.supply,
        "INSERT INTO Link_Type (link_type, rank, use_codes) VALUES ('FERRY', 1, 'AUTO')",
    )
    execute(saved.supply, "UPDATE Link SET type = 'FERRY' WHERE link = 3001")
    network = saved.network()
    assert sorted(network.link_uuid[network.roads.is_ferry]) == [6002, 6003]


def test_closing_most_links_is_refused(saved):
    execute(saved.supply, "UPDATE Link SET lanes_ab = 0, lanes_ba = 0 WHERE link != 3001")
    with pytest.raises(InputError, match="links are closed to cars"):
        saved.network()


def test_a_model_may_be_mostly_walkways(saved):
    execute(saved.supply, "UPDATE Link SET type = 'WALKWAY' WHERE link % 4 != 1")
    assert set(saved.network().link_uuid // 2 % 4) == {1}
    assert saved.noted("links closed to cars")


def test_heights_come_from_the_nodes_z(saved):
    execute(saved.supply, "UPDATE Node SET z = 100 + node % 7")
    execute(saved.supply, "UPDATE Link SET grade = 2")
    roads = saved.network(fleet={"terrain": True}).roads
    assert saved.noted("Link.grade is not read")
    rise_m = np.diff(roads.profiles.points[roads.profiles.ends, 1], axis=0)[0]
    ids = roads.node_id
    assert rise_m.tolist() == (ids[roads.to_node] % 7 - ids[roads.from_node] % 7).tolist()
