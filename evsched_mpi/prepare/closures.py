"""Takes out the links of `roads.closed`. EVs and petrol cars alike then go round."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import shapely

from evsched_mpi.model.inputs import Flags, Flows, Inputs, Roads, Routes, Trips
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.routing.store import crosses
from evsched_mpi.sources.roads.names import is_same_road
from evsched_mpi.sources.roads.pieces import twins_of
from evsched_mpi.support.arrays import entries_of, offsets_of
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import Notes, counted, listed

Demand = TypeVar("Demand", bound=Flows | Trips)


def with_roads_closed(inputs: Inputs, closures: Sequence[dict[str, Any]]) -> Inputs:
    roads, notes = inputs.roads, Notes()
    is_closed, twin = np.zeros(len(roads.length_m), bool), twins_of(roads)
    # Roads with no CRS have only their own x and y.
    points = roads.courses.points
    points = points[:, 2:] if roads.is_located else points[:, :2] / inputs.metres_per_unit
    tree = shapely.STRtree(replace(roads.courses, points=points).shapes())
    each_closed = [_links_of(closure, roads, tree) for closure in closures]
    is_closed[np.concatenate(each_closed)] = True
    if is_closed.all():
        raise InputError("roads.closed: it closes every road. Close fewer.")
    for closure, links in zip(closures, each_closed, strict=True):
        is_two_way = np.isin(twin[links], links)
        miles = roads.length_m[links] @ np.where(is_two_way, 0.5, 1) / METRES_PER_MILE
        stays_open = ((twin[links] >= 0) & ~is_closed[twin[links]]).any()
        other = " The other direction stays open." * bool(stays_open)
        notes.append(f"roads: closed {miles:,.1f} mi of {_called(closure)}.{other}")

    opened = roads.only_links(np.flatnonzero(~is_closed))
    demands = [_going_round(each, is_closed, notes) for each in (inputs.demand, *inputs.added)]
    if n_places := _count_cut_off(demands, roads, opened):
        notes.append(
            f"roads: trips start or end at {counted(n_places, 'place')} with no open road, and so "
            "have no route. If they should have one, close less in roads.closed."
        )
    notes = [*inputs.notes, *notes]
    return replace(
        inputs, roads=opened, demand=demands[0], added=tuple(demands[1:]), notes=tuple(notes)
    )


def _links_of(closure: dict[str, Any], roads: Roads, tree: shapely.STRtree) -> np.ndarray:
    """Those that fit all that the closure says."""
    links = np.arange(len(roads.length_m))
    box = closure.get("box")
    if box and not len(links := np.sort(tree.query(shapely.box(*box), "intersects"))):
        unit = "longitudes and latitudes" if roads.is_located else "the roads' own x and y"
        raise InputError(
            f"roads.closed: no road lies in the box {list(box)}. "
            f"Give it as [west, south, east, north], in {unit}."
        )
    if link_id := closure.get("link_id"):
        if roads.link_id is None:
            raise InputError(
                "roads.closed: these roads have no link_id. Give a name and a box instead."
            )
        if not len(links := links[roads.link_id[links] == link_id]):
            raise InputError(f"roads.closed: cars have no {_called(closure)}. Correct the link_id.")
    if name := closure.get("name"):
        names = pd.Series("" if roads.name is None else roads.name[links], links)
        known = list(filter(None, names.value_counts().index))
        links = links[names.isin([each for each in known if is_same_road(name, each)])]
        if not len(links):
            others = f"are {listed(known)}" if known else "have no names, so leave the name out"
            there = " there" * bool(box)
            raise InputError(
                f"roads.closed: there is no {_called(closure)}. The roads{there} {others}."
            )
    return links


def _called(closure: dict[str, Any]) -> str:
    name, link_id, box = (closure.get(key) for key in ("name", "link_id", "box"))
    what = listed([name or (f"link {link_id}" if link_id else "road")])
    return f"{what} in the box {list(box)}" if box else what


def _going_round(demand: Demand, is_closed: Flags, notes: Notes) -> Demand:
    """A trip whose own route is closed takes the fastest way. The others' links get new rows."""
    if not isinstance(demand, Trips) or demand.routes is None or demand.own_route is None:
        return demand
    offsets, links, time_s = demand.routes
    is_open = ~crosses(is_closed, offsets, links)
    own_route = np.append(np.where(is_open, is_open.cumsum() - 1, -1), -1)[demand.own_route]
    if n_trips := np.count_nonzero((own_route < 0) & (demand.own_route >= 0)):
        notes.append(f"roads: a closure sends {counted(n_trips, 'trip')} off its own route.")
    entries = entries_of(offsets, np.flatnonzero(is_open))
    row = (np.cumsum(~is_closed) - 1).astype(np.int32)
    routes = Routes(
        offsets_of(np.diff(offsets)[is_open]), row[links[entries]], time_s[entries[: len(time_s)]]
    )
    return replace(demand, own_route=own_route.astype(np.int32), routes=routes)


def _count_cut_off(demands: Sequence[Flows | Trips], roads: Roads, opened: Roads) -> int:
    is_cut_off, is_end = np.zeros((2, len(roads.x_m)), bool)
    for each, is_on_it in ((roads, True), (opened, False)):
        is_cut_off[each.from_node] = is_cut_off[each.to_node] = is_on_it
    for demand in demands:
        is_end[demand.origin] = is_end[demand.destination] = True
    return int(np.count_nonzero(is_cut_off & is_end))
