"""Counts the trips on each link, and those that turn from each link into the next."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.model.inputs import Floats, Offsets, Roads, Routes, Rows
from evsched_mpi.model.schedule import Shard, WholeLinks
from evsched_mpi.parallel.held import Held
from evsched_mpi.prepare.preparation import Catalogue
from evsched_mpi.support.arrays import offsets_of, record_type

_PARTS_OF_A_CAR = 1e6  # Sums of whole parts are the same on any number of ranks.
# By piece of a link. `choice` is -1 for all but a link's first piece.
_PIECE = record_type(link="i4", choice="i4", first_turn="i4", end_turn="i4")


class Turns(NamedTuple):
    """Going on from link `a` into link `b` is turn `offsets[a] + choice[b]`."""

    offsets: Offsets
    choice: Rows  # A link's place among those that leave its start.


def turns_of(roads: Roads) -> Turns:
    leaving, by_start = _leaving(roads)
    choice = np.empty(len(by_start), np.int32)
    choice[by_start] = np.arange(len(by_start)) - leaving[roads.from_node[by_start]]
    return Turns(offsets_of(np.diff(leaving)[roads.to_node]), choice)


def count_cars(
    shard: Shard, whole: WholeLinks, cars_a_day: Floats, catalogue: Held[Catalogue]
) -> Floats:
    """By link, all the cars a day that the whole run's trips stand for."""
    turns = catalogue.ask(lambda held: turns_of(held.inputs.roads))
    parts = np.rint(cars_a_day * _PARTS_OF_A_CAR)
    return catalogue.world.sum(count_trips(shard, whole, turns, parts)[0]) / _PARTS_OF_A_CAR


def count_trips(
    shard: Shard, whole: WholeLinks, turns: Turns, weights: Floats | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """By link of the roads, which leaves out the doorsteps, and by turn. Weights are whole."""
    is_road = whole.link < len(turns.choice)
    link, pieces = whole.link * is_road, np.empty(len(whole.link), _PIECE)
    pieces["link"] = link
    pieces["choice"] = np.where(is_road & whole.is_first, turns.choice[link], -1)
    pieces["first_turn"], pieces["end_turn"] = turns.offsets[link], turns.offsets[link + 1]
    by_link, by_turn = np.zeros(len(turns.choice), np.int64), np.zeros(turns.offsets[-1], np.int64)
    by_route = np.bincount(shard.cars.route, weights).astype(np.int64)
    _add_trips(shard.routes, by_route, pieces, by_link, by_turn)
    return by_link, by_turn


def turn_columns(roads: Roads, by_turn: np.ndarray) -> dict[str, np.ndarray]:
    """Of /turns, which has only those that some trip takes."""
    leaving, by_start = _leaving(roads)
    offsets = offsets_of(np.diff(leaving)[roads.to_node])
    taken = np.flatnonzero(by_turn)
    link = np.searchsorted(offsets, taken, side="right") - 1
    onward = by_start[leaving[roads.to_node[link]] + taken - offsets[link]]
    return {
        "from_link": link.astype(np.int32),
        "to_link": onward.astype(np.int32),
        "trips": by_turn[taken],
    }


def _leaving(roads: Roads) -> tuple[Offsets, np.ndarray]:
    """The links that leave each node, as a ragged array."""
    counts = np.bincount(roads.from_node, minlength=len(roads.x_m))
    return offsets_of(counts), np.argsort(roads.from_node, kind="stable")


@kernel
def _add_trips(
    routes: Routes,
    n_trips: np.ndarray,
    pieces: np.ndarray,
    by_link: np.ndarray,
    by_turn: np.ndarray,
) -> None:
    for route in range(len(n_trips)):
        count, first_turn, end_turn = n_trips[route], 0, 0
        for entry in range(routes.offsets[route], routes.offsets[route + 1] * (count > 0)):
            piece = pieces[np.uint32(routes.links[entry])]
            if piece.choice >= 0:
                by_link[np.uint32(piece.link)] += count
                if first_turn + piece.choice < end_turn:
                    by_turn[np.uint32(first_turn + piece.choice)] += count
                first_turn, end_turn = piece.first_turn, piece.end_turn
