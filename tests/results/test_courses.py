"""Names and shapes, from a layer of roads to the result, the gaps, the export and a plan."""

import json

import numpy as np
import pytest
import yaml

from evsched_mpi import gaps
from evsched_mpi.results.courses import main_roads
from tests.sources.roads.test_layer import CORNER_M, write
from tests.worlds import evsched


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ([("A", 1), ("B", 8), ("B", 8), ("C", 30)], ["B", "C"]),
        ([("A", 6), ("B", 2), ("", 50), ("A", 6), ("C", 10)], ["A", "C"]),
        ([("A", 20), ("B", 20), ("A", 20)], ["A", "B", "A"]),
        ([("A", 2), ("B", 3)], ["B"]),
        ([("", 99)], []),
    ],
)
def test_main_roads(runs, expected):
    assert main_roads(*map(np.array, zip(*runs, strict=True)), 10) == expected


@pytest.fixture
def bent(study):
    """The only site is at a bend, 100 km along a road and 60 km from the line between its ends."""
    lines = [[(0, 0), (80, 60), (160, 0)], [(160, 0), (190, 0)]]
    write(study.folder / "roads.gpkg", lines, {"name": ["I 16", "Río Road"], "speed": [70, 50]})
    x, y = CORNER_M + np.array([80_000, 60_000])
    (study.folder / "stations.csv").write_text(f"station_id,plugs,power_kw,x,y\n1,4,150,{x},{y}\n")
    (study.folder / "trips.csv").write_text("trip_id,o_node_id,d_node_id\n1,1,3\n")
    paths = {"roads": "roads.gpkg", "stations": "stations.csv", "demand": "trips.csv"}
    settings = {f"{kind}.path": path for kind, path in paths.items()} | {
        "output": study.output.name
    }
    study.scenario.write_text(yaml.safe_dump(settings))
    return study


def test_the_result_and_its_export_have_them(bent):
    result = bent.run()
    links = result.table("links")
    assert (links["name"].tolist(), links["n_bends"].tolist()) == (
        ["I-16", "I-16", "Río Road", "Río Road"],
        [1, 1, 0, 0],
    )
    found = gaps(result)
    assert sorted(zip(found["road"], found["length_m"] / 1000, strict=True)) == [
        ("I-16", pytest.approx(100, rel=0.01)),
        ("I-16, Río Road", pytest.approx(130, rel=0.01)),
    ]
    assert evsched("export", bent.output, bent.folder / "out")[0] == 0
    lines = {
        name: [
            (each["properties"][key], len(set(map(tuple, each["geometry"]["coordinates"]))))
            for each in json.loads((bent.folder / "out" / f"{name}.geojson").read_text())[
                "features"
            ]
        ]
        for name, key in (("links", "name"), ("gaps", "road"))
    }
    assert lines["links"] == [("I-16", 3), ("Río Road", 2)]
    assert sorted(lines["gaps"]) == [("I-16", 2), ("I-16, Río Road", 3)]


def test_a_plan_names_its_roads(bent):
    words = "plan", "node 3", "node 1", "--scenario", bent.scenario
    assert json.loads(evsched(*words, "--json")[1])["roads"] == ["Río Road", "I-16"]
    assert " mi, by Río Road, I-16\n" in evsched(*words)[1]


def test_an_end_far_from_the_roads_gets_its_distance(bent):
    x, y = CORNER_M
    (bent.folder / "trips.csv").write_text(
        f"trip_id,o_x,o_y,d_x,d_y\n1,{x - 48_280},{y},{x + 190_000},{y}\n"
    )
    code, output, _ = evsched(bent.scenario)
    assert (code, "is 30 mi away" in output) == (0, True)
    code, _, errors = evsched("plan", "Miami, FL", "node 1", "--scenario", bent.scenario)
    assert (code, " mi away, over 100 km from the roads" in errors) == (2, True)
