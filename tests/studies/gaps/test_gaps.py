"""Gaps on roads small enough to check by eye. A link is 25 miles, and takes 10% of the battery."""

import json
from collections import Counter

import h5py
import numpy as np
import pandas as pd
import pytest

from evsched_mpi import gaps, run
from evsched_mpi.studies.gaps.finding import find_gaps
from evsched_mpi.studies.gaps.rule import GapRule, passing_stations
from tests.worlds import CAR, LINK_M, MILE_M, evsched

SITE = {"plugs": 4, "power_kw": 150}
AT_SEA_M = -3.5e6  # An easting with no town near, so that gaps are named by their nodes.


def trip(origin, destination, start_soc=100):
    return CAR | {"o_node_id": origin, "d_node_id": destination, "start_soc": start_soc}


def line(study, n_links, sites, trips, **settings):
    """`sites` are at some links from the start, and may differ from the usual."""
    points_m = [(AT_SEA_M + LINK_M * node, 0) for node in range(n_links + 1)]
    links = [(node, node + 1, LINK_M) for node in range(n_links)]
    stations = [SITE | {"x": AT_SEA_M + LINK_M * at, "y": 0} | more for at, more in sites]
    return study.write(points_m, links, stations, trips, **settings)


def gaps_of(study, *flags):
    code, output, errors = evsched("gaps", study.output, "--json", *flags)
    assert code == 0, errors
    return [
        (
            *sorted([gap["from"], gap["to"]]),
            round(gap["length_m"] / MILE_M, 1),
            *[*gap.values()][3:6],
        )
        for gap in json.loads(output)
    ]


def test_gaps_are_ranked_by_trip_miles_and_count_both_directions(study):
    sites = [(at, {}) for at in (0, 2, 5, 12)]
    line(study, 14, sites, [trip(0, 12), trip(12, 0, 80), *[trip(0, 5)] * 3]).run()
    # The first 50 miles are within the rule, and nobody drives the last 50.
    assert gaps_of(study) == [
        ("node 12", "node 5", 175, 2, 2, 0),
        ("node 2", "node 5", 75, 5, 0, 0),
    ]
    assert gaps(study.output).trip_miles.tolist() == pytest.approx([2 * 125, 5 * 25])
    assert gaps(study.output, spacing_mi=10).length_m[0] == pytest.approx(175 * MILE_M)
    assert gaps(study.output, spacing_mi=10).trip_miles[1] == pytest.approx(5 * 65)
    assert len(gaps_of(study, "--spacing-mi", 100)) == 1
    with h5py.File(study.output) as file:
        gap = find_gaps(file, GapRule())[1]
    assert sorted(gap.nodes) == [2, 3, 4, 5]


@pytest.mark.parametrize(
    ("flaw", "remedy"),
    [
        ({"plugs": 3}, ["--plugs", 3]),
        ({"power_kw": 100}, ["--power-kw", 100]),
        ({"y": 1.5 * MILE_M}, ["--within-mi", 2]),
        ({"connectors": "tesla-only"}, ["--tesla-only"]),
        ({"connectors": "nacs"}, ["--connector", "any"]),
        ({"connectors": "ccs nacs", "ccs_kw": 100}, ["--connector", "any"]),
        ({"connectors": "ccs tesla-only"}, ["--tesla-only", "--connector", "ccs"]),
    ],
)
def test_each_part_of_the_rule(study, flaw, remedy):
    line(study, 4, [(0, {}), (2, flaw), (4, {})], [trip(0, 4)]).run()
    assert (gaps_of(study), gaps_of(study, *remedy)) == ([("node 0", "node 4", 100, 1, 0, 0)], [])


def test_an_unrated_station_passes_unless_ratings_are_required(study):
    line(study, 4, [(0, {}), (2, {"power_kw": None}), (4, {})], [trip(0, 4)]).run()
    assert (len(gaps_of(study)), len(gaps_of(study, "--rated-only"))) == (0, 1)


def test_the_rule_can_keep_to_interstates_or_to_named_roads(study):
    line(study, 12, [(at, {}) for at in (0, 3, 7, 12)], [trip(0, 12)])
    links = pd.read_csv(path := study.folder / "roads/link.csv")
    links.assign(name=["I-70"] * 3 + ["US-50"] * 4 + ["CO-9"] * 5).to_csv(path, index=False)
    study.run()
    for flags, miles in [
        ((), [125, 100, 75]),
        (("--interstates",), [75]),
        (("--roads", "us 50, SH 9"), [125, 100]),
        (("--roads", "US-50", "--interstates"), [100, 75]),
    ]:
        assert [gap[2] for gap in gaps_of(study, *flags)] == miles
    code, _, errors = evsched("gaps", study.output, "--roads", "US-51")
    assert (code, "No road is named US-51" in errors) == (2, True)


def test_trip_miles_are_those_inside_the_area_and_the_formula_says_so(study):
    """The road runs east from Oklahoma into Missouri."""
    study.straight_road(9, [], n_cars=4, start_soc=100, study_area={"states": ["OK"]})
    study.run("stations.synthetic=true")
    gap = gaps(study.output).iloc[0]
    assert 0 < gap.share_in_area < 0.9
    assert gap.trip_miles == pytest.approx(4 * (225 - 50) * gap.share_in_area)
    assert "share of that travel that is inside the study area" in evsched("gaps", study.output)[1]


@pytest.mark.parametrize(
    ("powers_kw", "n_gaps"), [([350] * 2 + [50] * 2, 1), ([150] * 4 + [50] * 2, 0)]
)
def test_the_rule_counts_ports_and_not_their_mean(study, powers_kw, n_gaps):
    line(study, 4, [], [trip(0, 4)], stations={"crs": 5070})
    units = pd.DataFrame({"EV CCS Power Output (kW)": powers_kw, "EV CCS Connector Count": 1})
    station = {"ID": 1, "EV DC Fast Count": len(powers_kw), "X": AT_SEA_M + 2 * LINK_M, "Y": 0}
    units.assign(**station).to_csv(study.folder / "stations.csv", index=False)
    study.run()
    assert len(gaps_of(study)) == n_gaps


@pytest.mark.national
def test_georgias_sites_that_pass_are_those_that_its_file_shows(shared_data, tmp_path):
    path = shared_data / "afdc" / "ga-units-2026.csv"
    units = pd.read_csv(path, low_memory=False).query(
        "`Status Code` == 'E' and `Access Code` == 'public'"
    )
    units = units[
        (units["EV CCS Connector Count"] > 0) & (units["EV CCS Power Output (kW)"] >= 150)
    ]
    north_m, east_m = 111_000 * units.Latitude.to_numpy(), 93_000 * units.Longitude.to_numpy()
    n_near = (np.hypot(north_m - north_m[:, None], east_m - east_m[:, None]) <= 100).sum(axis=1)

    settings = {"stations.path": path, "demand.scale": 1e-5, "congestion.method": "none"}
    result = run(settings, output=tmp_path / "georgia.h5", quiet=True)
    with h5py.File(result.path) as file:
        passing = result.stations.station_id[passing_stations(file, GapRule())]
    assert (set(passing), len(passing)) == (set(units.ID[n_near >= 4]), 102)


def test_neighbours_make_one_site_and_may_lie_between_nodes(study):
    line(study, 4, [(0.4, {"plugs": 2}), (0.401, {"plugs": 2})], [trip(0, 4)]).run()
    assert [gap[2] for gap in gaps_of(study)] == [90]


def test_stations_without_ratings_pass_with_a_word(study):
    line(study, 4, [(2, {"power_kw": None})], [trip(0, 4)], stations={"power_kw": 50}).run()
    assert gaps_of(study) == []
    assert "no rated power for 1 of them" in evsched("gaps", study.output)[1]
    assert "Trips  Trip-miles  Trips lost" in evsched("gaps", study.output, "--plugs", 9)[1]


def test_links_that_were_cut_are_still_one_road(study):
    line(study, 4, [], [trip(0, 4), trip(4, 0)], roads={"max_link_km": 7}).run()
    assert gaps_of(study) == [("node 0", "node 4", 100, 2, 0, 0)]


def test_a_divided_road_is_one_gap(study):
    points_m = [(AT_SEA_M + LINK_M * node, side) for side in (0, 40) for node in range(5)]
    links = [(n, n + 1, LINK_M) for n in range(4)] + [(n + 1, n, LINK_M) for n in range(5, 9)]
    study.write(points_m, links, [], [trip(0, 4), trip(9, 5), trip(9, 5)])
    path = study.folder / "roads" / "link.csv"
    pd.read_csv(path).assign(directed=True).to_csv(path, index=False)
    study.run()
    assert [gap[2:4] for gap in gaps_of(study)] == [(100, 3)]


def test_a_crossroads_is_two_gaps_and_a_branch_goes_on_along_the_main_road(study):
    arms_mi = [(0, 0), (-40, 0), (40, 0), (0, -45), (0, 45), (24, 18)]
    points_m = [(AT_SEA_M + x * MILE_M, y * MILE_M) for x, y in arms_mi]
    links = [(0, end, miles * MILE_M) for end, miles in enumerate((40, 40, 45, 45, 30), 1)]
    study.write(points_m, links, [], [*[trip(1, 2)] * 5, *[trip(3, 4)] * 3, trip(5, 1)]).run()
    assert [gap[:3] for gap in gaps_of(study)] == [
        ("node 1", "node 2", 80),
        ("node 3", "node 4", 90),
        ("node 1", "node 5", 70),
    ]


def test_a_road_that_every_trip_goes_round_is_a_gap(study):
    points_m = [(AT_SEA_M + 50 * MILE_M * node, 0) for node in range(5)]
    points_m.append((points_m[2][0], 66 * MILE_M))
    links = [(node, node + 1, 50 * MILE_M) for node in range(4)]
    links += [(end, 5, 120 * MILE_M) for end in (0, 4)]
    stations = [SITE | dict(zip("xy", points_m[5], strict=True))]
    study.write(points_m, links, stations, [trip(0, 4, 80)], routing={"reroute": True}).run()
    assert gaps_of(study)[0] == ("node 0", "node 4", 200, 1, 0, 1)


def test_a_senseless_rule_is_refused(study):
    code, _, errors = evsched("gaps", study.output, "--spacing-mi", "nan")
    assert (code, "spacing_mi is nan" in errors) == (2, True)


def test_export_has_the_gaps_and_the_travelled_links(study):
    line(study, 6, [(1, {"plugs": 2})], [trip(0, 4)]).run()
    assert evsched("export", study.output, study.folder / "out", "--plugs", 2)[0] == 0
    (gap,), links = (
        json.loads((study.folder / "out" / f"{name}.geojson").read_text())["features"]
        for name in ("gaps", "links")
    )
    assert gap["properties"]["length_m"] == pytest.approx(75 * MILE_M)
    assert [link["properties"]["from_node_id"] for link in links] == [0, 1, 2, 3]
    ends = [link["geometry"]["coordinates"][1] for link in links]
    assert sorted(gap["geometry"]["coordinates"]) == sorted(ends)


def star(study, arms_mi, trips, names=None, sites=None):
    """Roads from node 0 to each of `arms_mi`, with a site at their ends unless `sites` says."""
    points_m = [(AT_SEA_M + x * MILE_M, y * MILE_M) for x, y in [(0, 0), *arms_mi]]
    links = [(0, end, np.hypot(*arm) * MILE_M) for end, arm in enumerate(arms_mi, 1)]
    ends = range(1, len(points_m)) if sites is None else sites
    study.write(
        points_m, links, [SITE | dict(zip("xy", points_m[at], strict=True)) for at in ends], trips
    )
    if names:
        path = study.folder / "roads" / "link.csv"
        pd.read_csv(path).assign(name=names).to_csv(path, index=False)
    return study.run()


@pytest.mark.parametrize("names", [None, ["US-1", "US-1", "I-9", "I-9"]])
@pytest.mark.parametrize(("n_turning", "expected"), [(10, [(70, 10)]), (0, []), (1, [])])
def test_a_gap_turns_at_a_crossroads_only_where_the_traffic_does(study, names, n_turning, expected):
    """Each road passes by itself: 24 + 24 miles, and 46 + 3."""
    trips = [trip(1, 2), trip(3, 4)] * 20 + [trip(1, 3), trip(3, 1)] * (n_turning // 2)
    star(
        study, [(-24, 0), (24, 0), (0, 46), (0, -3)], trips + [trip(1, 3)] * (n_turning % 2), names
    )
    assert [gap[2:4] for gap in gaps_of(study)] == expected


def test_a_side_road_goes_on_to_the_next_site(study):
    names = ["I-9", "I-9", "GA-4"]
    found = gaps(
        star(study, [(-3, 0), (46, 0), (0, 24)], [trip(1, 2)] * 9 + [trip(3, 2)] * 4, names)
    )
    assert found[["road", "trips", "interstate"]].values.tolist() == [["GA-4, I-9", 4, True]]
    assert found.length_m[0] == pytest.approx(70 * MILE_M)


def test_a_gap_keeps_to_its_road_and_interstates_are_listed_apart(study):
    """Most trips on US-1 turn into I-9, which is a gap already."""
    trips = [trip(1, 2)] * 2 + [trip(1, 3)] * 6 + [trip(3, 4)] * 9
    star(study, [(-30, 0), (30, 0), (0, 60), (0, -30)], trips, ["US-1", "US-1", "I-9", "I-9"])
    found = gaps(study.output)
    assert found[["road", "interstate"]].values.tolist() == [["I-9", True], ["US-1", False]]
    assert (found.length_m / MILE_M).tolist() == pytest.approx([90, 60])
    printed = evsched("gaps", study.output)[1]
    order = ["Interstates", "I-9, node", "Other roads", "US-1, node 1 to node 2"]
    assert sorted(order, key=printed.index) == order


def test_a_quiet_road_is_no_gap_for_the_few_miles_that_others_borrow(study):
    star(study, [(-10, 0), (90, 0)], [trip(1, 0)] * 50, ["US-1", "US-1"], sites=[])
    assert gaps_of(study) == []


def test_the_turns_are_those_of_the_routes(study):
    routes = ["0;1;2;11", "0;1;10;11", "0;1;10;11", "11;10;1;0;1"]
    study.busy_grid(charging={"at_origin": True, "detours": "road"})
    pd.DataFrame({"node_sequence": routes}).to_csv(
        study.folder / "trips.csv", index_label="trip_id"
    )
    result = study.run()
    links, turns = result.table("links"), result.table("turns")
    nodes = (
        links.from_node[turns.from_link],
        links.to_node[turns.from_link],
        links.to_node[turns.to_link],
    )
    drives = [[*map(int, route.split(";"))] for route in routes]
    expected = Counter(
        each for drive in drives for each in zip(drive, drive[1:], drive[2:], strict=False)
    )
    assert dict(zip(zip(*nodes, strict=True), turns.trips, strict=True)) == expected


@pytest.mark.national
def test_georgias_worst_gaps_recur_on_another_seed_and_name_their_roads(shared_data, tmp_path):
    scenario = {
        "preset": "realistic",
        "study_area.states": ["GA"],
        "stations.path": shared_data / "afdc" / "ga-units-2026.csv",
        "demand.days": 7,
        "congestion.method": "none",
    }
    results = (
        run(scenario, {"seed": seed}, output=tmp_path / "ga.h5", quiet=True) for seed in (3, 4)
    )
    first, second = map(gaps, results)
    # The tenth and eleventh are nearer each other than chance moves them, so both count as tenth.
    worst = first[:10], second[second.trip_miles >= 0.95 * second.trip_miles[9]]
    one, other = ({*map(tuple, each[["road", "from", "to"]].values)} for each in worst)
    assert len(one & other) >= 9
    assert all(road for road, _, _ in one)


def test_two_areas_share_the_trip_miles_of_a_gap_that_crosses_their_border(study):
    line(study, 12, [(0, {}), (12, {})], [trip(0, 12)] * 2).run()
    assert gaps(study.output).trip_miles.tolist() == pytest.approx([2 * 250])
    with h5py.File(study.output) as file:
        is_west = np.minimum(file["links/from_node"][:], file["links/to_node"][:]) < 4
    for in_area, miles in ((is_west, 75), (~is_west, 175)):
        with h5py.File(study.output, "r+") as file:
            file["links/in_area"][:] = in_area
        assert gaps(study.output).trip_miles.tolist() == pytest.approx([2 * miles], rel=0.005)
