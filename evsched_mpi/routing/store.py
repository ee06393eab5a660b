"""Routes each distinct pair of nodes once, across the ranks, and keeps the routes for later."""

import itertools
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, cast

import h5py
import numpy as np

from evsched_mpi.model.inputs import Flags, Flows, Offsets, Roads, Rows, Trips
from evsched_mpi.parallel.held import Held
from evsched_mpi.routing.fastest import fastest_paths
from evsched_mpi.routing.hierarchy import Hierarchy, build_hierarchy
from evsched_mpi.support.arrays import distinct, offsets_of
from evsched_mpi.support.cache import cache_path, digest_of, keep_file, mark_used, remembered
from evsched_mpi.support.code import digest_code
from evsched_mpi.support.files import scratch_beside
from evsched_mpi.support.hdf5 import new_hdf5, open_hdf5
from evsched_mpi.support.log import Log

# As int64, pairs sort by origin. Its bytes are swapped so that neighbouring origins lie far apart
# in that order: every shard then has its share of the congested regions, where planning is slow.
_PAIR = np.dtype([("destination", "<i4"), ("origin", ">i4")])

_PAIRS_PER_RANK = 25_000  # In one wave; a wave's links must fit in rank 0's memory.
_MAX_PAIRS_PER_WAVE = 400_000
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
    """An open file of routes for sorted pairs."""

    def __init__(self, file: h5py.File) -> None:
        self.file = file
        self.pairs: np.ndarray = file["pairs"][:]
        self.lengths: Rows = file["lengths"][:]

    def links_of(self, chosen: Flags) -> Iterator[Rows]:
        """The chosen routes' links, end to end, in blocks."""
        offsets, stored = offsets_of(self.lengths), self.file["links"]
        cuts = np.searchsorted(offsets, np.arange(0, offsets[-1], _BLOCK_LINKS))
        for first, end in itertools.pairwise([*cuts, len(self.lengths)]):
            links, kept = stored[offsets[first] : offsets[end]], chosen[first:end]
            yield links if kept.all() else links[np.repeat(kept, self.lengths[first:end])]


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
    roads: Roads, demand: Flows | Trips, sample: Flows | Trips, in_area: Flags
) -> RouteRequest:
    return RouteRequest(roads, distinct(pairs_of(sample)), distinct(pairs_of(demand)), in_area)


def crosses(is_marked: Flags, offsets: Offsets, links: Rows) -> Flags:
    """Which routes drive a link that is marked."""
    return np.diff(np.flatnonzero(is_marked[links]).searchsorted(offsets)) > 0


@contextmanager
def routed(request: Held[RouteRequest], output: Path, log: Log) -> Iterator[Held[RouteStore]]:
    """The routes asked for, from the cache or else found now.

    New routes are written beside `output` and then moved, so that a full cache stops no run.
    """
    world = request.world
    with ExitStack() as stack:
        if world.is_root:
            roads, needed, whole_demand, in_area = request.value
            path_of = partial(cache_path, "routes", digest_code(_route), _identity(roads), in_area)
            pairs = request.value.worth_routing
            file = _opened(path_of(whole_demand)) or _opened(path_of(needed))
            scratch = stack.enter_context(scratch_beside(output))
        if world.on_root(lambda: file is not None):
            log.say("Reusing routes from an earlier run")
        else:
            with ExitStack() as writing:
                _route(request, Held(world, lambda: _new_store(scratch, pairs, writing)), log)
            if world.is_root:
                file = open_hdf5(scratch)
                keep_file(path_of(pairs), scratch)
        yield Held(world, lambda: RouteStore(stack.enter_context(cast(h5py.File, file))))


def _opened(path: Path) -> h5py.File | None:
    """The file, unless it is absent or damaged. Once open, another job cannot take it away."""
    mark_used(path)
    with suppress(OSError):
        return open_hdf5(path)
    return None


def _new_store(path: Path, pairs: np.ndarray, stack: ExitStack) -> h5py.File:
    file = stack.enter_context(new_hdf5(path))
    file["pairs"] = pairs
    file.create_dataset("lengths", (len(pairs),), np.int32)
    file.create_dataset("links", (0,), np.int32, maxshape=(None,), chunks=(1 << 16,))
    return file


def hierarchy_of(roads: Roads) -> Hierarchy:
    return remembered("hierarchy", [_identity(roads)], lambda: build_hierarchy(roads))


def _identity(roads: Roads) -> str:
    return digest_of(len(roads.node_id), roads.from_node, roads.to_node, roads.routing_s)


def _route(request: Held[RouteRequest], store: Held[h5py.File], log: Log) -> None:
    world = request.world
    pairs = request.value.worth_routing if world.is_root else np.empty(0, np.int64)
    with log.phase("hierarchy"):
        hierarchy, n_pairs = request.ask(lambda held: (hierarchy_of(held.roads), len(pairs)))
        in_area = request.ask(lambda held: None if held.in_area.all() else held.in_area)
    wave = min(_PAIRS_PER_RANK * world.size, _MAX_PAIRS_PER_WAVE)
    for start in range(0, n_pairs, wave):
        count = min(wave, n_pairs - start)
        n_own = (count + world.rank) // world.size
        with log.phase("routing"):
            own = world.scatter(pairs[start : start + count], n_own)
            lengths, links = fastest_paths(hierarchy, *ends_of(own))
            if in_area is not None:
                is_kept = crosses(in_area, offsets_of(lengths), links)
                lengths, links = lengths * is_kept, links[np.repeat(is_kept, lengths)]
            lengths, links = world.gather(lengths), world.gather(links)
        if world.is_root:
            with log.phase("instance"):
                file = store.value
                file["lengths"][start : start + count] = lengths
                n_stored = len(file["links"])
                file["links"].resize((n_stored + len(links),))
                file["links"][n_stored:] = links
        log.say(f"Routed {start + count:,} of {n_pairs:,} pairs")
