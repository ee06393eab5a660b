"""Routes each distinct pair of nodes once, across the ranks, and keeps the routes for later."""

import itertools
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from evsched_mpi.model.inputs import Flags, Flows, Offsets, Roads, Rows, Trips
from evsched_mpi.parallel.held import Held
from evsched_mpi.parallel.shared_files import Layout, filling, open_shared
from evsched_mpi.routing.fastest import fastest_paths
from evsched_mpi.routing.hierarchy import Hierarchy, build_hierarchy
from evsched_mpi.support.arrays import distinct, offsets_of
from evsched_mpi.support.cache import (
    cache_folder,
    cache_path,
    digest_of,
    keep_file,
    mark_used,
    remembered,
)
from evsched_mpi.support.code import digest_code
from evsched_mpi.support.files import scratch_beside
from evsched_mpi.support.hdf5 import open_hdf5
from evsched_mpi.support.log import Log

# As int64, pairs sort by origin. Its bytes are swapped so that neighbouring origins lie far apart
# in that order: every shard then has its share of the congested regions, where planning is slow.
_PAIR = np.dtype([("destination", "<i4"), ("origin", ">i4")])

_PAIRS_AT_ONCE = 50_000
_BLOCK_LINKS = 1 << 19
_MOST_SPARE_PAIRS, _MOST_SPARE_PAIRS_FOR_AN_AREA = 0.1, 10  # For each pair that is needed.


class RouteRequest(NamedTuple):
    roads: Roads
    needed: np.ndarray  # Sorted pairs.
    whole_demand: np.ndarray  # Routes kept for these serve any sample of the demand, and any seed.
    in_area: Flags  # By link. A route with none of these is of no use, and is stored empty.

    @property
    def worth_routing(self) -> np.ndarray:
        """A study area is asked about many times, and few of its routes need storing."""
        most = _MOST_SPARE_PAIRS if self.in_area.all() else _MOST_SPARE_PAIRS_FOR_AN_AREA
        is_cheap = len(self.whole_demand) <= (1 + most) * len(self.needed)
        return self.whole_demand if is_cheap else self.needed


class RouteStore:
    """An open group of routes: `offsets` into `links`, and either `pairs` or `time_s`."""

    def __init__(self, group: h5py.Group) -> None:
        self.group = group

    def __len__(self) -> int:
        return len(self.group["offsets"]) - 1

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.group["offsets"])

    def rows_of(self, pairs: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.group["pairs"], pairs)

    def read(self, rows: np.ndarray, name: str = "links") -> tuple[np.ndarray, np.ndarray]:
        """The lengths of some routes, given in rising order, and their entries end to end."""
        first, last = rows[[0, -1]] if len(rows) else (0, -1)
        offsets, stored = self.group["offsets"][first : last + 2], self.group[name]
        lengths, is_chosen = np.diff(offsets), np.bincount(rows - first) > 0
        entries, n_read = np.empty(lengths[is_chosen].sum(), stored.dtype), 0
        cuts = np.searchsorted(offsets, np.arange(offsets[0], offsets[-1], _BLOCK_LINKS))
        for start, end in itertools.pairwise([*cuts, len(lengths)]):
            block, kept = stored[offsets[start] : offsets[end]], is_chosen[start:end]
            block = block if kept.all() else block[np.repeat(kept, lengths[start:end])]
            entries[n_read : n_read + len(block)] = block
            n_read += len(block)
        return lengths[is_chosen], entries

    def crossing(self, is_marked: Flags) -> Flags:
        """Which routes drive a link that is marked."""
        batches = np.array_split(np.arange(len(self)), len(self) // _PAIRS_AT_ONCE + 1)
        read = map(self.read, batches)
        return np.concatenate([crosses(is_marked, offsets_of(n), links) for n, links in read])


def pairs_of(demand: Flows | Trips) -> np.ndarray:
    """One int64 for each row's origin and destination, leaving out trips with their own route."""
    pairs = np.rec.fromarrays([demand.destination, demand.origin], _PAIR).view("<i8", np.ndarray)
    own_route = getattr(demand, "own_route", None)
    return pairs if own_route is None else pairs[own_route < 0]


def ends_of(pairs: np.ndarray) -> tuple[Rows, Rows]:
    """Origins and destinations."""
    ends = pairs.view(_PAIR)
    return ends["origin"].astype(np.int32), ends["destination"].astype(np.int32)


def request_for(
    roads: Roads, demand: Flows | Trips, sample: Flows | Trips, in_area: Flags, *, and_back: bool
) -> RouteRequest:
    """A car's journey is kept whole if any of it is in the area, so then every route is stored."""
    pairs = pairs_of(demand)
    needed = pairs if sample is demand else pairs_of(sample)
    if and_back := and_back and isinstance(demand, Flows):
        back = replace(demand, origin=demand.destination, destination=demand.origin)
        pairs = np.append(pairs, pairs_of(back))
    in_area = in_area | (and_back or getattr(sample, "vehicle_id", None) is not None)
    needed = distinct(needed)  # It may have pairs that the demand lacks: those of `demand.add`.
    return RouteRequest(roads, needed, distinct(np.append(pairs, needed)), in_area)


def crosses(is_marked: Flags, offsets: Offsets, links: Rows) -> Flags:
    """Which routes drive a link that is marked."""
    return np.diff(np.flatnonzero(is_marked[links]).searchsorted(offsets)) > 0


@contextmanager
def routed(request: Held[RouteRequest], output: Path, log: Log) -> Iterator[RouteStore]:
    """The routes asked for, from the cache or else found now. Every rank has them open.

    New routes are written beside `output` and then moved, so that a full cache stops no run.
    """
    world = request.world
    with ExitStack() as stack:
        path, is_cached = request.ask(_in_cache)
        scratch = stack.enter_context(world.entered_on_root(lambda: scratch_beside(output)))
        file = _opened(cache_folder("routes") / path.name) if is_cached else None
        if is_cached:
            log.say("Reusing routes from an earlier run")
            if world.sum(int(file is None)):  # The cache is not on a disk that all nodes share.
                world.on_root(lambda: shutil.copyfile(path, scratch))
        else:
            _route(request, scratch, log)
        with open_shared(scratch) if file is None else file as opened:
            yield RouteStore(opened)
        if not is_cached:
            world.sum(0)  # On NFS, a file that is moved is lost to those who still read it.
            if world.is_root:
                with log.phase("instance"):
                    keep_file(path, scratch)


def _in_cache(request: RouteRequest) -> tuple[Path, bool]:
    """The place for these routes, and whether they are there already."""
    roads, needed, whole_demand, in_area = request
    path_of = partial(cache_path, "routes", digest_code(_route), _identity(roads), in_area)
    for path in map(path_of, (whole_demand, needed)):
        if file := _opened(path):
            file.close()
            return path, True
    return path_of(request.worth_routing), False


def _opened(path: Path) -> h5py.File | None:
    """The file, unless it is absent or damaged."""
    mark_used(path)
    with suppress(OSError):
        return open_hdf5(path)
    return None


def hierarchy_of(roads: Roads) -> Hierarchy:
    return remembered("hierarchy", [_identity(roads)], lambda: build_hierarchy(roads))


def _identity(roads: Roads) -> str:
    return digest_of(len(roads.node_id), roads.from_node, roads.to_node, roads.routing_s)


def _route(request: Held[RouteRequest], path: Path, log: Log) -> None:
    """Each rank routes an equal share of the pairs, and writes those routes itself."""
    world = request.world
    pairs = request.value.worth_routing if world.is_root else np.empty(0, np.int64)
    with log.phase("hierarchy"):
        roads = request.ask(lambda held: replace(held.roads.unnamed(), shapes=None, profiles=None))
        n_pairs, in_area = request.ask(lambda held: (len(pairs), held.in_area))
        (hierarchy,) = world.map(hierarchy_of, [roads])  # Rank 0 is finding the nearest sites.
    with log.phase("routing"):
        share = world.share_of(n_pairs)
        own, found = world.scatter(pairs, share.stop - share.start), []
        n_batches = len(own) // _PAIRS_AT_ONCE + 1
        for some in np.array_split(own, n_batches):
            found.append(_paths(hierarchy, some, in_area))
            log.say(f"Routed {len(found) / n_batches:.0%} of {n_pairs:,} pairs")
        offsets = offsets_of(np.concatenate([lengths for lengths, _ in found]))
        bounds = world.bounds(offsets[-1])

        def lay_out(layout: Layout) -> None:
            layout.file["pairs"] = pairs
            layout.reserve("offsets", n_pairs + 1, np.int64)[0] = 0
            layout.reserve("links", bounds[-1], np.int32)

        with filling(world, path, lay_out) as put:
            put("offsets", share.start + 1, (start := bounds[world.rank]) + offsets[1:])
            for _, links in found:
                put("links", start, links)
                start += len(links)


def _paths(hierarchy: Hierarchy, pairs: np.ndarray, in_area: Flags) -> tuple[Rows, Rows]:
    lengths, links = fastest_paths(hierarchy, *ends_of(pairs))
    if in_area.all():
        return lengths, links
    is_kept = crosses(in_area, offsets_of(lengths), links)
    return lengths * is_kept, links[np.repeat(is_kept, lengths)]
