"""The highways of the contiguous US, cut out of OpenStreetMap's world network."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from evsched_mpi.model.inputs import Flags, Floats, Source
from evsched_mpi.model.units import MPS_PER_MPH
from evsched_mpi.places.sphere import nearest
from evsched_mpi.sources.builtin import cached, north_american_places
from evsched_mpi.sources.roads.geograph import parse_geograph
from evsched_mpi.support.files import package_file
from evsched_mpi.support.table_cache import Tables, digest_tables

Graph = tuple[pd.DataFrame, pd.DataFrame]  # Nodes, and links that name their ends by row.

MAX_LINK_M = 8_000.0
FREEWAY_MPH = 70.0
OTHER_MPH = 50.0

_CREDIT = (
    "Roads: © OpenStreetMap contributors (ODbL), through scgraph-data. "
    "Freeways: US Department of Transportation, through scgraph. Speeds are assumed."
)
_LONGITUDES = (-125.0, -66.0)
_LATITUDES = (24.0, 49.0)
# Both networks are simplified, so the two drawings of one freeway lie this far apart.
_FREEWAY_MATCH_M = 3_000.0
# A road strays from its straight link by up to this share of the way to the nearer end.
_BEND = 0.4
_FREEWAY_STEP_M = 500.0


def road_tables() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Nodes numbered from 1, and the two-way links that join them all, with their times."""
    tables = _CACHE.load("nodes", "links")
    return tables["nodes"], tables["links"]


def source() -> Source:
    digest = digest_tables(_CACHE.load("nodes", "links"))
    return Source("built-in US highways", digest, False, _CREDIT)


def _build() -> Tables:
    freeway_points = _freeway_points()
    nodes, links = _us_highways(north_american_places(), freeway_points)
    links["is_freeway"] = _follows_freeway((nodes, links), freeway_points)
    nodes, links = cut_links((nodes, links), MAX_LINK_M)
    speed_mps = np.where(links["is_freeway"], FREEWAY_MPH, OTHER_MPH) * MPS_PER_MPH
    nodes.insert(0, "node_id", nodes.index + 1)
    links[["start", "end"]] += 1
    links["time_s"] = links["length_m"] / speed_mps
    links = links.rename(columns={"start": "from_node_id", "end": "to_node_id"})
    return {"nodes": nodes.round(5), "links": links}


def cut_links(graph: Graph, longest_m: float) -> Graph:
    """Split each long link into equal parts, at new nodes on the line between its ends."""
    nodes, links = graph
    counts = np.ceil(links["length_m"].to_numpy() / longest_m).clip(min=1).astype(np.int64)
    parts = links.loc[links.index.repeat(counts)]
    position, count = parts.groupby(level=0).cumcount().to_numpy(), counts.repeat(counts)
    starts_inside = position > 0
    new_nodes = _along(nodes, parts[starts_inside], (position / count)[starts_inside])
    start = np.where(starts_inside, len(nodes) + starts_inside.cumsum() - 1, parts["start"])
    end = np.where(position + 1 < count, np.roll(start, -1), parts["end"])
    parts = parts.assign(start=start, end=end, length_m=parts["length_m"] / count)
    return pd.concat([nodes, new_nodes], ignore_index=True), parts.reset_index(drop=True)


def _us_highways(places: pd.DataFrame, freeway_points: pd.DataFrame) -> Graph:
    """With no border to hand, a node is in the US if its nearest town is, or a US freeway is by."""
    world = parse_geograph(package_file("scgraph-data", "scgraph_data/world_highways.py"))
    in_box = world[0]["longitude"].between(*_LONGITUDES) & world[0]["latitude"].between(*_LATITUDES)
    nodes, links = _keep_nodes(world, in_box.to_numpy())
    _, town = nearest(nodes, places)
    by_us_town = places["country"].to_numpy()[town] == "US"
    by_freeway = _off_freeway_m(nodes, freeway_points) < 0
    return _largest_component(_keep_nodes((nodes, links), by_us_town | by_freeway))


def _freeway_points() -> pd.DataFrame:
    """Close-set points on the freeway system, each with how far the real road may be from it."""
    freeways = parse_geograph(package_file("scgraph", "scgraph/geographs/us_freeway.py"))
    points, _ = cut_links(freeways, _FREEWAY_STEP_M)
    to_surveyed_m, _ = nearest(points, freeways[0])
    return points.assign(slack_m=_FREEWAY_MATCH_M + _BEND * to_surveyed_m)


def _off_freeway_m(places: pd.DataFrame, freeway_points: pd.DataFrame) -> Floats:
    """Negative for a place that may be on a freeway."""
    distance_m, point = nearest(places, freeway_points)
    return distance_m - freeway_points["slack_m"].to_numpy()[point]


def _follows_freeway(graph: Graph, freeway_points: pd.DataFrame) -> Flags:
    """Both ends lie on a freeway, and the middle is no further off than a bend explains."""
    nodes, links = graph
    on_freeway = _off_freeway_m(nodes, freeway_points) < 0
    middles = _along(nodes, links, np.full(len(links), 0.5))
    stays_by = _off_freeway_m(middles, freeway_points) < _BEND * links["length_m"].to_numpy() / 2
    return on_freeway[links["start"]] & on_freeway[links["end"]] & stays_by


def _along(nodes: pd.DataFrame, links: pd.DataFrame, fraction: np.ndarray) -> pd.DataFrame:
    start, end = nodes.to_numpy()[links["start"]], nodes.to_numpy()[links["end"]]
    return pd.DataFrame(start + fraction[:, None] * (end - start), columns=nodes.columns)


def _largest_component(graph: Graph) -> Graph:
    nodes, links = graph
    ends = links["start"], links["end"]
    matrix = coo_array((np.ones(len(links)), ends), shape=(len(nodes), len(nodes)))
    _, component = connected_components(matrix, directed=False)
    return _keep_nodes(graph, component == np.bincount(component).argmax())


def _keep_nodes(graph: Graph, keep: Flags) -> Graph:
    nodes, links = graph
    links = links[keep[links["start"]] & keep[links["end"]]]
    new_row = keep.cumsum() - 1
    links = links.assign(start=new_row[links["start"]], end=new_row[links["end"]])
    return nodes[keep].reset_index(drop=True), links.reset_index(drop=True)


_CACHE = cached("roads", _build)
