"""Roads, with what it takes to place stations and trips on them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from evsched_mpi.model.inputs import Flags, Floats, Ids, Roads, Rows, States
from evsched_mpi.model.limits import MAX_LINKS
from evsched_mpi.sources.maps.projection import Points, Projection
from evsched_mpi.sources.roads.connectivity import possible_trip_ends
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import Notes, counted

# A link's type, without case or punctuation. A road to the quay, like ferry_access, is none.
FERRY = r".*ferr(y|ies)(route|link|line|crossing|connection|boat)?|(shuttle|car|auto)train"

_MOST_CLOSED = 0.9


@dataclass(frozen=True)
class Zones:
    """Each zone's trips start and end at one node."""

    zone_id: Ids = field(default_factory=lambda: np.empty(0, np.int64))
    node: Rows = field(default_factory=lambda: np.empty(0, np.int32))
    state: States = field(default_factory=lambda: np.empty(0, "S2"))
    have_positions: bool = False  # If so, their ids have nothing to do with those of nodes.
    fault: str = ""  # Why zone.csv's positions are unread, for demand that turns out to need them.


@dataclass(frozen=True)
class Basemap:
    """Demand is read against whole links, and stations against cut ones."""

    roads: Roads
    projection: Projection
    node_state: States
    zones: Zones = field(default_factory=Zones)
    closures: str = ""  # Why most of the file's links were left out, if they were.

    def nearest_nodes(self, points: Points) -> tuple[Rows, Floats]:
        """The nearest link end, and the metres to it: infinite for a point that is nowhere."""
        return self._link_ends.nearest(points)

    def nearest_trip_ends(self, points: Points) -> tuple[Rows, Floats]:
        """The same, among the nodes that one can drive both from and to."""
        return self._trip_ends.nearest(points)

    @cached_property
    def is_trip_end(self) -> Flags:
        return possible_trip_ends(self.roads)

    @cached_property
    def is_link_end(self) -> Flags:
        is_end = np.zeros(len(self.roads.node_id), bool)
        is_end[self.roads.from_node] = is_end[self.roads.to_node] = True
        return is_end

    @cached_property
    def _link_ends(self) -> "_NodeTree":
        return _NodeTree(self.roads, self.is_link_end)

    @cached_property
    def _trip_ends(self) -> "_NodeTree":
        return _NodeTree(self.roads, self.is_trip_end)


class _NodeTree:
    def __init__(self, roads: Roads, is_member: Flags) -> None:
        from scipy.spatial import KDTree

        self._nodes = np.flatnonzero(is_member).astype(np.int32)
        self._tree = KDTree(np.column_stack([roads.x_m, roads.y_m])[is_member], balanced_tree=False)

    def nearest(self, points: Points) -> tuple[Rows, Floats]:
        xy = np.column_stack([points.x_m, points.y_m])
        is_finite = np.isfinite(points.x_m + points.y_m)
        distance_m, nearest = self._tree.query(np.where(is_finite[:, None], xy, 0))
        return self._nodes[nearest], np.where(is_finite, distance_m, np.inf)


def build_roads(
    node_id: Ids,
    points: Points,
    ends: tuple[Rows, Rows],
    length_m: Floats,
    time_s: Floats,
    is_two_way: np.ndarray,
    energy_factor: Floats | None = None,
) -> Roads:
    """One-way links by their ends, fastest first, whatever order they came in."""
    from_node = np.concatenate([ends[0], ends[1][is_two_way]]).astype(np.int32)
    to_node = np.concatenate([ends[1], ends[0][is_two_way]]).astype(np.int32)
    check_link_count(len(from_node), "roads.path", "Keep only the roads that long trips use.")
    factors = [] if energy_factor is None or (energy_factor == 1).all() else [energy_factor]
    length_m, time_s, *factors = (
        np.concatenate([each, each[is_two_way]]) for each in (length_m, time_s, *factors)
    )
    keys: list[np.ndarray] = [*factors, length_m, time_s, to_node, from_node]
    order = np.lexsort(keys)
    links = (from_node[order], to_node[order], length_m[order], time_s[order])
    return Roads(node_id, *points, *links, factors[0][order] if factors else None)


def note_ferries(is_ferry: Flags, notes: Notes) -> None:
    if count := np.count_nonzero(is_ferry):
        notes.append(f"roads: {counted(count, 'ferry link')}, on which cars use no energy.")


def leaves_too_few(n_doubted: int, n_closed: int, n_links: int) -> bool:
    """Whether so many links closed to cars are more likely a misread than a fact.

    A network for all modes is often mostly footways, so closures that we understand may go
    further than the doubted ones. One or two links tell nothing.
    """
    return n_doubted > max(2, n_links / 2) or n_closed > max(2, _MOST_CLOSED * n_links)


def check_link_count(count: float, place: str, remedy: str) -> None:
    if count > MAX_LINKS:
        raise InputError(
            f"{place}: {count:,.0f} one-way links are over the limit of {MAX_LINKS:,}. {remedy}"
        )
