"""Names on roads outside the US, and on roads that are nowhere."""

import json

import pandas as pd

import evsched_mpi
from tests.report.test_writing import words_of
from tests.sources import toy
from tests.worlds import evsched

TOWNS = {
    "Start": (11.58, 48.14),
    "": (11.43, 48.77),
    "Middle": (11.08, 49.45),
    "Fork": (12.37, 51.34),
    "End": (13.41, 52.52),
}


def autobahn(folder, crs="4326", metres_a_unit=1):
    nodes = pd.DataFrame(TOWNS.values(), columns=["x_coord", "y_coord"]).assign(name=list(TOWNS))
    nodes[["x_coord", "y_coord"]] *= metres_a_unit
    links = "".join(f"{n},{n + 1},false,120,A 9,{km}\n" for n, km in enumerate([80, 90, 280, 190]))
    paths = toy.write(
        folder,
        node=nodes.to_csv(index_label="node_id"),
        link="from_node_id,to_node_id,directed,free_speed,name,length\n" + links,
        config=f"long_length,speed,crs\nkm,kph,{crs}\n",
        stations=f"station_id,plugs,x,y\n1,2,{nodes.x_coord[1]},{nodes.y_coord[1]}\n",
        demand="o_node_id,d_node_id,volume\n0,4,20\n",
    )
    keys = paths | {"output": folder / "a9.h5", "demand.days": 1, "congestion.method": "none"}
    keys["charging.detours"] = "road"
    (folder / "a9.yaml").write_text("".join(f"{key}: {value}\n" for key, value in keys.items()))
    return folder / "a9.yaml"


def plan(scenario, *ends):
    code, printed, errors = evsched("plan", *ends, "--scenario", scenario, "--json")
    return errors if code else [json.loads(printed)[end] for end in ("from", "to")]


def test_german_roads_have_german_towns(tmp_path):
    result = evsched_mpi.run(scenario := autobahn(tmp_path), quiet=True)
    assert result.stations[["town", "county"]].to_numpy().tolist() == [["Ingolstadt, Germany", ""]]
    (gap,) = json.loads(evsched("gaps", result.path, "--json")[1])
    assert (gap["from"], gap["to"], gap["county"]) == ("Munich, Germany", "Berlin, Germany", "")
    assert plan(scenario, "München", "Berlin") == ["Munich, Germany", "Berlin, Germany"]
    assert "Did you mean Munich, Germany" in plan(scenario, "Münchn", "Berlin")
    assert evsched("expand", scenario, "--sites", 2, "--replications", 1)[0] == 0
    sites = pd.read_csv(tmp_path / "a9-expanded/additions.csv").query("new_site")
    assert sorted(sites.place) == ["near Leipzig, Germany", "near Nuremberg, Germany"]
    assert "A 9, near Leipzig, Germany" in words_of(tmp_path / "a9-expanded/report.html")


def test_roads_with_no_place_on_earth_have_their_nodes_names(tmp_path):
    result = evsched_mpi.run(scenario := autobahn(tmp_path, "", metres_a_unit=100_000), quiet=True)
    assert result.stations.town.tolist() == ["40 miles north of Start"]
    (gap,) = json.loads(evsched("gaps", result.path, "--json")[1])
    assert (gap["from"], gap["to"]) == ("Start", "End")
    assert plan(scenario, "start", "Fork") == ["Start", "Fork"]
    assert "or by name: Start, Middle" in plan(scenario, "Berlin", "Fork")
    assert result.table("nodes").name.tolist() == list(TOWNS)
