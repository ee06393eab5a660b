"""The built-in data has the size and shape that the docs state."""

import numpy as np
import pandas as pd
import pytest

from evsched_mpi.model.units import METRES_PER_MILE, MPS_PER_MPH
from evsched_mpi.places import find_town
from evsched_mpi.places.sphere import nearest
from evsched_mpi.results.courses import main_roads
from evsched_mpi.routing.fastest import fastest_paths
from evsched_mpi.routing.store import hierarchy_of
from evsched_mpi.sources.builtin import digest_tables
from evsched_mpi.sources.demand import builtin as builtin_demand
from evsched_mpi.sources.roads import builtin as builtin_roads
from evsched_mpi.sources.roads.connectivity import components, possible_trip_ends
from evsched_mpi.sources.stations import builtin as builtin_stations

pytestmark = pytest.mark.national


def places(*positions):
    return pd.DataFrame(np.array(positions), columns=["longitude", "latitude"])


@pytest.fixture(scope="module")
def roads():
    return builtin_roads.read_basemap().roads


@pytest.fixture(scope="module")
def nodes(roads):
    return builtin_roads.places_of(roads)


def fastest_links(roads, origins, destinations):
    ends = (np.array(each, np.int32) for each in (origins, destinations))
    lengths, links = fastest_paths(hierarchy_of(roads), *ends)
    return np.split(links, np.cumsum(lengths)[:-1])


def drive(roads, *towns):
    usable = np.flatnonzero(possible_trip_ends(roads))
    centres = places(*((town.longitude, town.latitude) for town in map(find_town, towns)))
    ends = usable[nearest(centres, builtin_roads.places_of(roads).take(usable))[1]]
    return fastest_links(roads, ends[:1], ends[1:])[0]


def miles_between(roads, *towns):
    return roads.length_m[drive(roads, *towns)].sum() / METRES_PER_MILE


def test_roads_are_one_network_of_short_links_with_shapes(roads):
    assert components(len(roads.x_m), roads.from_node, roads.to_node, "strong").max() == 0
    assert roads.length_m[~roads.is_ferry].max() < 8000.001
    assert np.array_equal(
        roads.shapes.points[roads.shapes.ends], roads.points[[roads.from_node, roads.to_node]]
    )
    mph = (roads.length_m / roads.time_s / MPS_PER_MPH)[~roads.is_ferry & (roads.length_m > 500)]
    assert (mph.min(), mph.max()) == pytest.approx((35, 70.4), abs=0.3)


@pytest.mark.parametrize(
    ("origin", "destination", "miles"),
    [
        ("Savannah, GA", "Jacksonville, FL", 139),
        ("Pensacola, FL", "Tallahassee, FL", 197),
        ("Mobile, AL", "Pensacola, FL", 57),
        ("Bridgeport, CT", "New London, CT", 64),
        ("San Francisco, CA", "Oakland, CA", 12),
        ("Annapolis, MD", "Dover, DE", 66),
        ("Miami, FL", "Key West, FL", 157),
        ("Hampton, VA", "Norfolk, VA", 17),
        ("New York City, NY", "Los Angeles, CA", 2790),
    ],
)
def test_drives_have_their_real_lengths(roads, origin, destination, miles):
    assert miles_between(roads, origin, destination) == pytest.approx(miles, rel=0.05, abs=2)


@pytest.mark.parametrize(
    ("origin", "destination", "names"),
    [
        ("Atlanta, GA", "Miami, FL", ["I-75", "Florida's Turnpike"]),
        ("Evansville, IN", "Bloomington, IN", ["I-69"]),
        ("Tupelo, MS", "Birmingham, AL", ["I-22"]),
        ("Shreveport, LA", "Texarkana, AR", ["I-49"]),
    ],
)
def test_roads_have_todays_names(roads, origin, destination, names):
    links = drive(roads, origin, destination)
    assert main_roads(roads.name[links], roads.length_m[links], 40_000) == names


def test_ferries_carry_cars_to_long_island(roads):
    links = drive(roads, "New London, CT", "Greenport, NY")
    assert roads.length_m[links][roads.is_ferry[links]].sum() / METRES_PER_MILE == pytest.approx(
        18, abs=2
    )


def test_roads_reach_border_cities_and_stop_there(nodes):
    el_paso, detroit, bellingham = (-106.49, 31.76), (-83.05, 42.33), (-122.48, 48.75)
    toronto, montreal, monterrey = (-79.38, 43.65), (-73.57, 45.5), (-100.32, 25.69)
    assert nearest(places(el_paso, detroit, bellingham), nodes)[0].max() < 5_000
    assert nearest(places(toronto, montreal, monterrey), nodes)[0].min() > 30_000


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


def test_demand_is_the_papers_trips_of_about_500_miles(nodes, roads):
    flows = builtin_demand.flow_table()
    assert flows.volume.sum() == 2_768_665
    random = np.random.default_rng(0)
    origin, destination = (
        nearest(flows.filter(regex=f"^{end}_").rename(columns=lambda name: name[2:]), nodes)[1]
        for end in "od"
    )
    trips = np.sort(random.choice(len(flows), 3000, p=flows.volume / flows.volume.sum()))
    routes = fastest_links(roads, origin[trips], destination[trips])
    miles = [roads.length_m[links].sum() / METRES_PER_MILE for links in routes]
    assert min(miles) > 85
    assert np.mean(miles) == pytest.approx(500, rel=0.06)


def test_only_the_roads_are_called_real():
    sources = [each.source() for each in (builtin_roads, builtin_stations, builtin_demand)]
    assert [source.synthetic for source in sources] == [False, True, True]
    assert len({source.sha256 for source in sources}) == 3
    assert "OpenStreetMap" in sources[0].credit


def test_a_fresh_build_equals_the_cached_one(monkeypatch):
    def tables():
        return builtin_stations.station_table("dcfc"), builtin_demand.flow_table()

    cached = tables()
    for module in (builtin_stations, builtin_demand):
        monkeypatch.setattr(module, "remembered", lambda kind, key, build: build())
    for fresh, old in zip(tables(), cached, strict=True):
        pd.testing.assert_frame_equal(fresh, old, check_exact=True)


def test_the_digest_of_a_table_follows_its_values():
    towns = pd.DataFrame({"name": ["Cañon City", "Ada"], "population": [16_400, 17_300]})
    digests = [digest_tables(each) for each in (towns, towns.copy(), towns[::-1])]
    assert digests[0] == digests[1] != digests[2]
