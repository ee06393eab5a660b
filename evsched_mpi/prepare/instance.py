"""The shared HDF5 instance: rank 0 writes it, and every rank reads only its own shard."""

import itertools
from pathlib import Path

import numpy as np

from evsched_mpi.model.inputs import Routes, Rows, Trips
from evsched_mpi.model.schedule import REST, Cars, Network, Rests, Shard
from evsched_mpi.parallel.shards import balanced_bounds
from evsched_mpi.prepare.fleet import Fleet
from evsched_mpi.routing.store import RouteStore, pairs_of
from evsched_mpi.support.arrays import offsets_of
from evsched_mpi.support.hdf5 import new_hdf5, open_hdf5, write_record

# In links' worth of planning: what a trip costs however short, and what a route costs a link.
_WORK_OF_A_TRIP = 10
_WORK_OF_A_ROUTE = 2


def write_instance(
    path: Path,
    trips: Trips,
    kept: Rows,
    fleet: Fleet,
    access: np.ndarray,
    store: RouteStore,
    n_shards: int,
) -> None:
    """Only the `kept` trips get a car. Routes in use are numbered: fastest first, then own."""
    own_route = np.full(len(trips.trip_id), -1) if trips.own_route is None else trips.own_route
    own = trips.routes or Routes(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0, "f4"))
    route = own_route + len(store.pairs)
    route[own_route < 0] = np.searchsorted(store.pairs, pairs_of(trips))
    lengths = np.concatenate([store.lengths, np.diff(own.offsets)])
    has_route = (lengths[route] > 0) | (trips.origin == trips.destination)
    used = np.bincount(route[kept], minlength=len(lengths)) > 0
    route = (np.cumsum(used) - 1).astype(np.int32)[route]
    offsets = offsets_of(lengths[used])

    corridor = route[kept] * (np.int64(access.max()) + 1) + access[kept]
    order = kept[np.argsort(corridor, kind="stable")]
    columns: list[np.ndarray] = [route, has_route, own_route >= 0, access, *fleet]
    cars = Cars(order, *(column[order] for column in columns))
    opens_route = np.diff(cars.route, prepend=-1) > 0
    work = np.diff(offsets)[cars.route] * (1 + _WORK_OF_A_ROUTE * opens_route) + _WORK_OF_A_TRIP

    with new_hdf5(path) as file:
        write_record(file, "cars", cars)
        file["last_departure_s"] = fleet.depart_s.max()
        file["shard_bounds"] = balanced_bounds(work, n_shards)
        file["routes/offsets"] = offsets
        links = file.create_dataset("routes/links", (offsets[-1],), np.int32)
        own_used = np.repeat(used[len(store.pairs) :], np.diff(own.offsets))
        end = 0
        for block in itertools.chain(
            store.links_of(used[: len(store.pairs)]), [own.links[own_used]]
        ):
            links[end : end + len(block)] = block
            end += len(block)
        n_times = end if len(own.time_s) else 0
        times = file.create_dataset("routes/time_s", (n_times,), np.float32, fillvalue=np.nan)
        if n_times:
            times[end - own_used.sum() :] = own.time_s[own_used]


def read_shard(path: Path, rank: int, network: Network) -> Shard:
    """A rank beyond the last shard gets an empty one."""
    if not path.exists():
        raise FileNotFoundError(
            f"this rank cannot see {path.parent}. Put the output on a disk that all nodes share."
        )
    with open_hdf5(path) as file:
        start, end = file["shard_bounds"][:].take([rank, rank + 1], mode="clip")
        cars = Cars(*(file["cars"][field][start:end] for field in Cars._fields))
        first, last = cars.route[[0, -1]] if end > start else (0, -1)
        offsets = file["routes/offsets"][first : last + 2]
        entries = slice(offsets[0], offsets[-1])
        routes = Routes(
            offsets - offsets[0], file["routes/links"][entries], file["routes/time_s"][entries]
        )
        last_departure_s = float(file["last_departure_s"][()])
    cars = cars._replace(route=cars.route - first)
    no_rests = Rests(np.zeros(end - start + 1, np.int64), np.empty(0, REST))
    return Shard(cars, routes, network, no_rests, last_departure_s)
