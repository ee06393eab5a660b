import hashlib

import pytest

from evsched_mpi.sources.demand.assumptions import assumptions
from evsched_mpi.sources.reading import input_files, read_inputs
from evsched_mpi.support.errors import InputError
from tests.sources.toy import FILES, assert_same, noted, read, refusal, scenario_of, write


def test_the_faults_of_all_inputs_come_together(tmp_path):
    lines = refusal(tmp_path, link=None, stations="a,b\n1,2", demand=None).splitlines()
    assert len(lines) == 3
    for line, name in zip(lines, ("link.csv", "stations.csv", "demand.csv"), strict=True):
        assert name in line


def test_the_order_of_rows_does_not_matter(tmp_path):
    files = FILES | {
        "demand": "o_zone_id,d_zone_id,volume\n30,10,.1\n30,10,.2\n30,10,.3\n10,30,1\n"
    }
    lines = {name: text.splitlines() for name, text in files.items()}
    backwards = {name: "\n".join([rows[0], *rows[:0:-1]]) for name, rows in lines.items()}
    assert_same(read(tmp_path, **backwards), read(tmp_path, **files))


def test_sources_identify_the_files(tmp_path):
    sources = read(tmp_path, {"demand.synthetic": True}).sources
    assert [source.synthetic for source in sources.values()] == [False, False, True]
    assert sources["demand"].sha256 == hashlib.sha256(FILES["demand"].encode()).hexdigest()
    assert read(tmp_path, zone="zone_id,state\n10,NE").sources["roads"] != sources["roads"]


def test_input_files_lists_all_and_never_raises(tmp_path):
    paths = write(tmp_path)
    assert set(input_files(scenario_of(paths))) >= set(tmp_path.iterdir())
    absent = tmp_path / "no" / "such"
    assert input_files(scenario_of(dict.fromkeys(paths, absent))) == [absent]


@pytest.mark.national
def test_the_national_workload_is_read_whole(shared_data):
    us = shared_data / "us"
    paths = {"roads": us, "stations": us / "stations-afdc-2022.csv", "demand": us / "demand.csv"}
    inputs = read_inputs(scenario_of({kind: {"path": path} for kind, path in paths.items()}))
    assert (len(inputs.roads.node_id), len(inputs.roads.length_m)) == (143_075, 2 * 188_884)
    assert (len(inputs.stations.plugs), inputs.stations.plugs.sum()) == (5_705, 21_596)
    assert (len(inputs.demand.volume), inputs.demand.volume.sum()) == (500_807, 2_768_665)


def test_lima_is_refused_in_miles_and_read_in_feet(shared_data, tmp_path):
    lima = shared_data / "gmns-lima"
    paths = write(tmp_path) | {"roads.path": lima, "demand.path": lima / "demand.csv"}
    with pytest.raises(InputError, match="They look like feet"):
        read_inputs(scenario_of(paths))
    inputs = read_inputs(scenario_of(paths, {"roads.length_unit": "foot"}))
    assert (len(inputs.roads.node_id), len(inputs.roads.length_m)) == (2_232, 6_095)
    assert inputs.demand.volume.sum() == 32_041
    assert noted(inputs, "centroid nodes")


@pytest.mark.national
def test_floridas_yearly_person_trips_go_on_the_built_in_roads(shared_data):
    demand = {
        "path": shared_data / "nextgen-florida-2022.csv",
        "columns": {"volume": "mode_vehicle"},
    }
    notes = read_inputs(scenario_of({"demand": demand})).notes
    assert any("842,788,520 trips" in note and "demand.period_days" in note for note in notes)
    inputs = read_inputs(
        scenario_of({"demand": demand | {"period_days": 365, "persons_per_car": 2}})
    )
    assert inputs.demand.volume.sum() == pytest.approx(842_788_520 * 30 / 365 / 2)
    assert set(inputs.demand.origin_state) == {b"FL"}


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("taken to cover 30 days", {"demand.period_days": 1}),
        ("for 1% of those that pay for the plugs", {"economics.sample_fraction": 1}),
    ],
)
def test_defaults_that_suit_the_built_in_demand_are_noted_until_set(tmp_path, words, remedy):
    assert noted(read(tmp_path), words)
    assert not noted(read(tmp_path, remedy), words)


def test_a_power_that_applies_to_no_station_is_noted(tmp_path):
    rated = "station_id,plugs,longitude,latitude,power_kw\n7,2,-100.0,40.1,150\n"
    settings = {"stations.mixed_power": True, "stations.power_kw": 350}
    assert noted(read(tmp_path, settings, stations=rated), "applies to none")
    assert not noted(read(tmp_path, settings), "applies to none")


@pytest.mark.parametrize(
    ("settings", "advised"),
    [
        ({"economics.sample_fraction": 1}, "0.01"),
        ({"preset": "realistic", "demand.ev_share": 1}, "0.01"),
        ({"demand.scale": 0.5}, "0.5"),
        ({"economics.sample_fraction": 0.01}, None),
    ],
)
def test_a_sample_that_would_pay_for_more_than_its_plugs_is_noted(tmp_path, settings, advised):
    notes = read(tmp_path, {"demand.scale": 0.01} | settings).notes
    found = [note.split("economics.sample_fraction to ")[1] for note in notes if "tier 3" in note]
    assert found == ([f"{advised}."] if advised else [])


def test_a_sample_of_the_papers_trips_is_a_sample_of_a_sample(tmp_path):
    notes = assumptions(scenario_of({"demand.scale": 0.01}), read(tmp_path).demand)
    assert any("economics.sample_fraction to 0.0001." in note for note in notes)
