"""Finds the places and the car that someone typed."""

import difflib
import re
from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Models, Roads
from evsched_mpi.model.limits import FAR_FROM_ROADS_M
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.studies.trip.atlas import Atlas, spelling
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import Notes, listed, printable

_NUMBER = r"([-+]?\d+(?:\.\d*)?)"
_COORDINATES = re.compile(rf"\(?\s*{_NUMBER}\s*[,; ]\s*{_NUMBER}\s*\)?")
_METRES_PER_DEGREE = 111_195
_MOST_CHOICES = 30


class Place(NamedTuple):
    name: str
    node: int


def find_place(text: str, atlas: Atlas, most_m: float, notes: Notes) -> Place:
    """A town, a node's name, "latitude, longitude" or "node ID", within `most_m` of the roads."""
    text, roads = text.strip(), atlas.catalogue.inputs.roads
    if text.lower().startswith("node "):
        nodes = np.flatnonzero(roads.node_id.astype(str) == text[5:].strip())
        node = int(nodes[0]) if len(nodes) else _node_for_former(text, atlas)
        return Place(name_of_node(atlas, node), node)
    if named := _named_node(text, roads):
        return named
    if not roads.is_located:
        names = [] if roads.node_name is None else roads.node_name[roads.node_name != ""].tolist()
        by_name = f" or by name: {listed(names)}" * bool(names)
        raise InputError(
            f"The roads have no CRS. Set roads.crs, or give each end as 'node ID'{by_name}."
        )

    if match := _COORDINATES.fullmatch(text):
        first, second = map(float, match.groups())
        name, (node, away_m) = text, _nearest(atlas, second, first)
        if away_m > most_m and (swapped := _nearest(atlas, first, second))[1] <= most_m:
            notes.append(f"{text} is read as longitude, latitude: only that is near the roads.")
            node, away_m = swapped
        name = str(atlas.towns[atlas.town_of_node[node]]) if away_m <= most_m else name
    else:
        usual = None if atlas.is_abroad else atlas.usual_towns.get(spelling(text))
        name, *position = usual or _unusual_town(text, atlas, most_m)
        node, away_m = _nearest(atlas, *position)
    if away_m > most_m:
        miles = f"{away_m / METRES_PER_MILE:,.0f} mi away, " * (away_m < np.inf)
        raise InputError(
            f"{printable(text[:100])} is {miles}over {most_m / 1000:g} km from the roads "
            "(demand.max_snap_km). Give a place on them, or other roads."
        )
    if away_m > FAR_FROM_ROADS_M:
        miles = f"{away_m / METRES_PER_MILE:,.0f} mi"
        notes.append(f"{printable(text)} is {miles} from the roads, which the plan leaves out.")
    return Place(name or text, node)


def _named_node(text: str, roads: Roads) -> Place | None:
    """Where several nodes have the name, the town of that name is meant, if towns are known."""
    if roads.node_name is None or not text:
        return None
    nodes = [node for node, name in enumerate(roads.node_name) if spelling(name) == spelling(text)]
    if len(nodes) > 1 and not roads.is_located:
        ids = listed(roads.node_id[nodes])
        raise InputError(f"The nodes {ids} are all called {listed([text])}. Give one as 'node ID'.")
    return Place(roads.node_name[nodes[0]], nodes[0]) if len(nodes) == 1 else None


def _node_for_former(text: str, atlas: Atlas) -> int:
    """The built-in roads once had other nodes, whose ids still name their places."""
    from evsched_mpi.sources.roads.former import former_degrees

    if atlas.has_former_ids and re.fullmatch(r"[0-9]{1,9}", number := text[5:].strip()):
        longitude, latitude = (axis[0] for axis in former_degrees(np.array([int(number)])))
        if np.isfinite(latitude):
            return _nearest(atlas, longitude, latitude)[0]
    raise InputError(f"The roads have no {printable(text[:100])}. Check its node_id.")


def name_of_node(atlas: Atlas, node: int) -> str:
    node_id = atlas.catalogue.inputs.roads.node_id[node]
    return str(atlas.towns[atlas.town_of_node[node]]) or f"node {node_id}"


def find_model(text: str | None, models: Models) -> int:
    """The row of the model with that name, or with those words in its name; else the commonest."""
    if text is None:
        return int(models.share.argmax())
    asked, names = _words(text), [_words(name) for name in models.name]
    for matches in (
        lambda name: "".join(name) == "".join(asked),
        lambda name: set(asked) <= set(name),
        lambda name: "".join(asked) in "".join(name),
    ):
        rows = [row for row, name in enumerate(names) if matches(name)]
        if len(rows) == 1 and asked:
            return rows[0]
        if len(rows) > 1:
            choices = listed(models.name[rows], _MOST_CHOICES)
            raise InputError(f"The car {printable(text[:100])!r} could be {choices}. Name one.")
    near = difflib.get_close_matches(text[:100], models.name.tolist(), _MOST_CHOICES, cutoff=0.0)
    raise InputError(
        f"There is no car {printable(text[:100])!r}. Choose from {listed(near, _MOST_CHOICES)}; "
        "or give your own in fleet.models."
    )


def _unusual_town(text: str, atlas: Atlas, most_m: float) -> tuple[str, float, float]:
    from evsched_mpi.places import find_town
    from evsched_mpi.places.gazetteer import towns_near
    from evsched_mpi.sources.roads.builtin import places_of

    nodes = places_of(atlas.catalogue.inputs.roads)
    town = find_town(text, towns_near(nodes, most_m) if atlas.is_abroad else None)
    return f"{town.name}, {town.state}", town.longitude, town.latitude


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", text.casefold())


def _nearest(atlas: Atlas, longitude: float, latitude: float) -> tuple[int, float]:
    """The node that a trip would start from, and the metres to it."""
    if abs(latitude) > 90 or abs(longitude) > 360:
        return 0, np.inf
    roads = atlas.catalogue.inputs.roads
    east = ((roads.longitude - longitude + 180) % 360 - 180) * np.cos(np.radians(latitude))
    away = np.where(atlas.is_trip_end, np.hypot(east, roads.latitude - latitude), np.inf)
    return int(away.argmin()), float(_METRES_PER_DEGREE * away.min())
