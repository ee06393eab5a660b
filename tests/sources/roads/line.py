"""Networks along a line, in miles, and the fastest way across them."""

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from tests.sources.toy import read

LINK_HEADER = "link_id,from_node_id,to_node_id,directed,length,free_speed"


def files_of(miles, links, columns="", node_columns="", node_cells=None, **others):
    """Nodes 1, 2, ... lie at `miles`. Each link is its row without an id."""
    cells = node_cells or {}
    nodes = [f"{n},{x},0,{cells.get(n, '')}" for n, x in enumerate(miles, 1)]
    return {
        "config": "long_length,speed,crs\nmile,mph,mile\n",
        "node": "\n".join([f"node_id,x_coord,y_coord,{node_columns}", *nodes]),
        "link": "\n".join(
            [f"{LINK_HEADER},{columns}", *map("{0[0]},{0[1]}".format, enumerate(links))]
        ),
        "stations": "station_id,plugs,x,y\n1,1,0,0\n",
        "demand": "o_node_id,d_node_id,volume\n1,2,1\n",
    } | others


def read_line(folder, *arguments, settings=None, **keywords):
    settings = {"roads.length_unit": "mile"} | (settings or {})
    return read(folder, settings, **files_of(*arguments, **keywords))


def minutes(roads, origin, destination):
    """Along the path that routing would choose."""
    weight, time_s = np.full((2, len(roads.node_id), len(roads.node_id)), np.inf)
    np.minimum.at(weight, (roads.from_node, roads.to_node), roads.routing_s)
    np.minimum.at(time_s, (roads.from_node, roads.to_node), roads.time_s)
    first, node = np.searchsorted(roads.node_id, [origin, destination])
    graph = csgraph_from_dense(weight, null_value=np.inf)
    before = dijkstra(graph, indices=first, return_predecessors=True)[1]
    total_s = 0
    while node != first:
        total_s, node = total_s + time_s[before[node], node], before[node]
    return round(total_s / 60, 6)


def ends_of(inputs):
    demand = inputs.demand
    return inputs.roads.node_id[[demand.origin[0], demand.destination[0]]].tolist()
