import re
from pathlib import Path

import pytest

from evsched_mpi import InputError
from evsched_mpi.scenario import load_scenario, scenario_from_dict
from evsched_mpi.scenario.document import parse_assignment
from evsched_mpi.scenario.loading import CONVERTERS

REPOSITORY = Path(__file__).parents[2]


@pytest.fixture
def load(tmp_path):
    def loaded(text, *assignments, encoding="utf-8"):
        (tmp_path / "case.yaml").write_text(text, encoding=encoding)
        return load_scenario(tmp_path / "case.yaml", map(parse_assignment, assignments))

    return loaded


def test_values_mean_what_was_typed(load):
    scenario = load(
        "seed: 010\nstations: {power_kw: 1e3}\nexclude_states: [NO, on]\nfleet: {range_mi: 200}"
    )
    assert (scenario.seed, scenario.stations.power_kw) == (10, 1000)
    assert (scenario.exclude_states, scenario.fleet.range_mi) == (("NO", "ON"), (200, 200))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_from_windows(load, encoding):
    assert load("# Café\r\nseed: 7\r\n", encoding=encoding).seed == 7


def test_paths_start_from_where_they_were_typed(load, tmp_path):
    scenario = load("demand: {path: a.csv}", "stations.path=b #1.csv")
    assert scenario.demand.path == tmp_path.resolve() / "a.csv"
    assert scenario.stations.path == Path.cwd() / "b #1.csv"
    assert load("output: ~results/a.h5").output == tmp_path.resolve() / "~results" / "a.h5"
    assert scenario.output == tmp_path / "results" / "case.h5"


def test_a_key_wins_over_the_preset(load):
    scenario = load("solver: {method: exact}\npreset: as-printed")
    assert (scenario.solver.method, scenario.solver.pruning) == ("exact", "lookahead")
    assert (scenario.congestion.method, load("").congestion.method) == ("peak", "hourly")


def test_all_errors_come_at_once_with_their_lines(load):
    text = "sed: 1\nseed: .nan\nseed: 2\nfleet:\n  range_mi: [350, 150]\npower_kw: 5\n"
    with pytest.raises(InputError) as error:
        load(text + "charging: {min_soc: 90}\n", "costs.wait_per_hour=-1")
    lines = str(error.value).splitlines()
    assert len(lines) == 7
    for expected in (
        "line 1: unknown key sed. Did you mean seed?",
        "line 2: seed cannot be .nan",
        "line 3: seed is a duplicate",
        "line 5: fleet.range_mi cannot be [350, 150]. Give the smaller number first.",
        "line 6: unknown key power_kw. Did you mean stations.power_kw?",
        "line 7: charging.min_soc (90) must be below charging.max_soc (80)",
        "--set: costs.wait_per_hour cannot be -1",
    ):
        assert any(expected in line for line in lines), expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("seed: [1", "line 1: not valid YAML"),
        ("fleet:\n\trange_mi: 1", "line 2: not valid YAML"),
        ("a,b\n1,2", "not a scenario"),
        ("seed:", "has no value"),
        (r'output: "\ud800.h5"', "output cannot be"),
        ("fleet: 3", "is a section"),
        ("charging: {min_soc: 0.2, max_soc: 0.8}", "in percent"),
        ("stations: {power_kw: '1,5'}", "decimal point"),
        ("charging: {curve: [[50, 2], [40, 1]]}", "rising order"),
        ("charging: {policy: partial}\nsolver: {method: grid}", "always charges to the ceiling"),
        ("fleet: &a [*a]", "an alias holds itself"),
        pytest.param("seed: " + "[" * 2000 + "]" * 2000, "nested too deeply", id="deep"),
        ("fleet: {range_km: 400}", r"range_mi, in miles: convert .* km \(multiply by 0.621371\)"),
        ("range_km: 400", "fleet.range_mi, in miles: convert"),
        ("fleet: {range: 400}", "It is in miles"),
        ("fleet: {kwh_per_100km: 18}", "wh_per_mi, .*multiply by 16.0934"),
        ("fleet: {temperature_f: 32}", "in degrees Celsius: convert the value"),
        ("drivers: {max_wait_h: 1}", "max_wait_min, .*multiply by 60"),
        ("economics: {petrol_per_litre: 2}", "petrol_per_gallon, .*multiply by 3.78541"),
        ("demand: {columns: {range_km: a}}", "range_mi, in miles: convert"),
        (
            "a: &a [1]\n"
            + "".join(
                f"{b}: &{b} [{f'*{a},' * 9}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
            ),
            "aliases",
        ),
    ],
)
def test_a_bad_file_is_explained(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


@pytest.mark.parametrize(
    "path", sorted((REPOSITORY / "inputs").glob("*.yaml")), ids=lambda p: p.name
)
def test_each_example_loads_and_survives_being_stored(path):
    scenario = load_scenario(path)
    assert scenario_from_dict(scenario.as_dict()) == scenario


def test_the_docs_name_every_key():
    documented = set(re.findall(r"`([\w.*]+)`", (REPOSITORY / "docs" / "scenario.md").read_text()))
    assert [key for key in CONVERTERS if not {key, f"*.{key.partition('.')[2]}"} & documented] == []
