"""A small model on disk, which tests change one file at a time."""

import numpy as np
import pytest

from evsched_mpi.model.inputs import connector_words
from evsched_mpi.scenario import load_scenario
from evsched_mpi.scenario.document import entry_of
from evsched_mpi.sources.reading import read_inputs
from evsched_mpi.support.errors import InputError

NODES = """node_id,x_coord,y_coord,zone_id
1,-100.0,40.0,10
2,-100.0,40.1,
3,-100.0,40.2,30
"""
LINKS = """link_id,from_node_id,to_node_id,directed,length,free_speed
a,1,2,false,12,60
b,2,3,false,12,120
"""
FILES = {
    "node": NODES,
    "link": LINKS,
    "config": "long_length,speed,crs\nkm,kph,4326\n",
    "stations": "station_id,plugs,longitude,latitude\n7,2,-100.0,40.1\n",
    "demand": "o_zone_id,d_zone_id,volume\n10,30,5\n",
}


def scenario_of(*settings):
    keys = [pair for each in settings for pair in each.items()]
    return load_scenario(None, [(key, entry_of(value, "test")) for key, value in keys])


def write(folder, **files):
    """Write the model, with some files replaced (None removes one), and return its paths."""
    for name, content in (FILES | files).items():
        path = folder / f"{name}.csv"
        path.unlink(missing_ok=True)
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
    tables = {f"{kind}.path": folder / f"{kind}.csv" for kind in ("stations", "demand")}
    return {"roads.path": folder, **tables}


def read(folder, settings=None, **files):
    return read_inputs(scenario_of(write(folder, **files), settings or {}))


def refusal(folder, settings=None, **files):
    with pytest.raises(InputError) as error:
        read(folder, settings, **files)
    return str(error.value)


def links_of(roads):
    """Each link's ends, by id."""
    ends = (roads.node_id[rows].tolist() for rows in (roads.from_node, roads.to_node))
    return list(zip(*ends, strict=True))


def ports_of(inputs):
    """Each group as (station id, plugs, kW or None, connectors as a plain table has them)."""
    stations, ports = inputs.stations, inputs.stations.ports
    rated_kw = [None if np.isnan(kw) else kw for kw in ports.rated_kw.tolist()]
    words = connector_words(ports.connectors, ports.tesla_only).tolist()
    ids = stations.station_id[ports.station].tolist()
    return list(zip(ids, ports.plugs.tolist(), rated_kw, words, strict=True))


def noted(inputs, words):
    return any(words in note for note in inputs.notes)


def assert_same(first, second):
    for part in ("roads", "stations", "demand"):
        np.testing.assert_equal(vars(getattr(first, part)), vars(getattr(second, part)))
