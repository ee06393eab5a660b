"""The built-in data has the size and shape that the docs state."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from evsched_mpi.model.units import METRES_PER_MILE, MPS_PER_MPH
from evsched_mpi.places.sphere import nearest
from evsched_mpi.sources.builtin import TOWNS
from evsched_mpi.sources.demand import builtin as builtin_demand
from evsched_mpi.sources.roads import builtin as builtin_roads
from evsched_mpi.sources.stations import builtin as builtin_stations


def places(*positions):
    return pd.DataFrame(np.array(positions), columns=["longitude", "latitude"])


@pytest.fixture(scope="module")
def nodes():
    return builtin_roads.road_tables()[0]


@pytest.fixture(scope="module")
def graph(nodes):
    """A sparse matrix of each of the links' columns, by node row."""
    links = builtin_roads.road_tables()[1]
    ends = [pd.Index(nodes.node_id).get_indexer(links[f"{end}_node_id"]) for end in ("from", "to")]
    shape = (len(nodes),) * 2
    one_way = {name: coo_array((links[name], ends), shape=shape) for name in ("time_s", "length_m")}
    return {name: (matrix + matrix.T).tocsr() for name, matrix in one_way.items()}


def fastest_miles(graph, origin, destinations):
    _, previous = dijkstra(graph["time_s"], indices=origin, return_predecessors=True)
    for destination in destinations:
        path = [destination]
        while path[-1] != origin:
            path.append(previous[path[-1]])
        yield graph["length_m"][path[1:], path[:-1]].sum() / METRES_PER_MILE


def test_roads_are_one_network_of_short_links_at_two_speeds(graph):
    links = builtin_roads.road_tables()[1]
    assert connected_components(graph["time_s"])[0] == 1
    assert links.length_m.between(1, 8000).all()
    assert set((links.length_m / links.time_s / MPS_PER_MPH).round(6)) == {50, 70}


def test_roads_reach_border_cities_and_stop_there(nodes):
    el_paso, detroit, bellingham = (-106.49, 31.76), (-83.05, 42.33), (-122.48, 48.75)
    toronto, montreal, monterrey = (-79.38, 43.65), (-73.57, 45.5), (-100.32, 25.69)
    assert nearest(places(el_paso, detroit, bellingham), nodes)[0].max() < 5_000
    assert nearest(places(toronto, montreal, monterrey), nodes)[0].min() > 30_000


def test_new_york_to_los_angeles_is_its_real_length_and_by_freeway(nodes, graph):
    _, (new_york, los_angeles) = nearest(places((-74.01, 40.71), (-118.24, 34.05)), nodes)
    (miles,) = fastest_miles(graph, new_york, [los_angeles])
    hours = dijkstra(graph["time_s"], indices=new_york)[los_angeles] / 3600
    assert miles == pytest.approx(2790, rel=0.03)
    assert miles / hours > 68


@pytest.mark.parametrize(
    ("level", "count", "plugs", "ratings_kw"),
    [("dcfc", 14_260, 68_362, (50, 350)), ("l2", 64_477, 169_385, (3, 20))],
)
def test_stations_have_the_papers_counts(level, count, plugs, ratings_kw):
    stations = builtin_stations.station_table(level)
    assert (len(stations), stations.plugs.sum(), stations.plugs.min()) == (count, plugs, 1)
    assert stations.power_kw.between(*ratings_kw).all()
    assert stations.name.str.startswith("Synthetic").all()
    assert stations.state.nunique() == 49  # With the District of Columbia.


def test_no_station_id_is_used_twice():
    assert pd.concat(map(builtin_stations.station_table, ("dcfc", "l2"))).station_id.is_unique


def test_dc_stations_are_as_close_to_the_roads_as_the_reference_network(nodes, shared_data):
    reference = pd.read_csv(shared_data / "us/stations-dcfc-standin.csv").rename(columns=str.lower)
    ours, theirs = (
        np.percentile(nearest(nodes, stations)[0], [50, 75, 90, 99])
        for stations in (builtin_stations.station_table("dcfc"), reference)
    )
    assert ours == pytest.approx(theirs, rel=0.15)


def test_demand_is_the_papers_trips_of_about_500_miles(nodes, graph):
    flows = builtin_demand.flow_table()
    assert flows.volume.sum() == 2_768_665
    random = np.random.default_rng(0)
    origin, destination = (
        nearest(flows.filter(regex=f"^{end}_").rename(columns=lambda name: name[2:]), nodes)[1]
        for end in "od"
    )
    miles = []
    for start in random.choice(origin, 60, p=flows.volume / flows.volume.sum()):
        volume = flows.volume[origin == start]
        ends = random.choice(destination[origin == start], 15, p=volume / volume.sum())
        miles += fastest_miles(graph, start, ends)
    assert min(miles) > 85
    assert np.mean(miles) == pytest.approx(500, rel=0.12)


def test_only_the_roads_are_called_real():
    sources = [each.source() for each in (builtin_roads, builtin_stations, builtin_demand)]
    assert [source.synthetic for source in sources] == [False, True, True]
    assert len({source.sha256 for source in sources}) == 3
    assert "OpenStreetMap" in sources[0].credit


def test_a_fresh_build_equals_the_cached_one():
    caches = TOWNS, builtin_roads._CACHE, builtin_stations._CACHE, builtin_demand._CACHES["paper"]
    for cache in caches:
        for name, fresh in cache.build().items():
            pd.testing.assert_frame_equal(fresh, cache.load(name)[name], check_exact=True)


def test_each_cache_is_keyed_on_the_file_that_builds_it():
    caches = TOWNS, builtin_roads._CACHE, builtin_stations._CACHE, *builtin_demand._CACHES.values()
    for cache in caches:
        module = cache.build.__module__.removeprefix("evsched_mpi.")
        assert f"{module.replace('.', '/')}.py" in cache.recipe
