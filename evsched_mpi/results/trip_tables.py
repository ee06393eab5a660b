"""Writes the tables that are in order of trip, such as /vehicles, from shards in order of route.

Trips are cut into *blocks* of consecutive rows, and the ranks take the blocks in turn. In each
*wave*, every rank is sent the rows of its next block, sorts them and writes them into the file.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Inputs, Rows
from evsched_mpi.parallel.shared_files import Layout, filling
from evsched_mpi.parallel.world import World
from evsched_mpi.prepare.instance import TripLabels
from evsched_mpi.results.layout import COLUMNS, STATUS_TYPE, describe
from evsched_mpi.results.outcome import Schedule
from evsched_mpi.results.tables import Block, rows_of
from evsched_mpi.results.tally import Tally
from evsched_mpi.schedule.job import Job
from evsched_mpi.support.arrays import entries_of, offsets_of
from evsched_mpi.support.hdf5 import storable

_BLOCK_TRIPS = 1 << 18  # It is the same for any number of ranks, and so are sums over blocks.
_COUNTS = tuple(f"n_{table}" for table in Block._fields[1:])


class Names(NamedTuple):
    """What users know in place of row numbers. All but the first are by group of ports."""

    model: np.ndarray
    station_row: Rows
    station_id: np.ndarray
    port_group: Rows

    @classmethod
    def of(cls, inputs: Inputs) -> "Names":
        models, ports = inputs.models, inputs.stations.ports
        model = storable(models.name if models else np.array([""]))
        ids = storable(inputs.stations.station_id)[ports.station]
        return cls(model, ports.station, ids, ports.number)


def write_trips(
    path: Path, job: Job, schedule: Schedule, labels: TripLabels, names: Names, tally: Tally
) -> None:
    """Create the file, with the tables of a `Block`. Each block's stops are added to `tally`."""
    world, log = job.world, job.log
    by_trip, n_own = _blocks_of(job, schedule)
    first_car = offsets_of(n_own[0])
    first_row = np.array([offsets_of(counts) for counts in world.sum(n_own)])
    named_rows = partial(_named_rows, job, schedule, labels, names)

    def lay_out(layout: Layout) -> None:
        empty = named_rows(by_trip[:0])
        for table, columns, n_rows in zip(Block._fields, empty, first_row[:, -1], strict=True):
            layout.file.create_group(table, track_order=True)
            for name in COLUMNS[table]:
                describe(layout.reserve(f"{table}/{name}", n_rows, columns[name].dtype))

    with filling(world, path, lay_out) as put:
        for wave in range(0, n_own.shape[1], world.size):
            end, tallied = wave + world.size, {}
            with log.phase("costing"):
                rows = named_rows(by_trip[first_car[wave] : first_car[end]])
            with log.phase("writing"):
                for number, name, column in _sorted_block(world, rows, n_own[:, wave:end]):
                    if name in COLUMNS[table := Block._fields[number]]:
                        put(f"{table}/{name}", first_row[number, wave + world.rank], column)
                    if table == "stops" and name in Tally.COLUMNS:
                        tallied[name] = column
                tally.add(tallied)


def _blocks_of(job: Job, schedule: Schedule) -> tuple[np.ndarray, np.ndarray]:
    """This rank's cars in order of trip, and [table, block] its rows. The waves are all whole."""
    world, trip = job.world, job.trips.cars.trip
    n_waves = max(world.collect(int(trip.max(initial=0)))) // (_BLOCK_TRIPS * world.size) + 1
    by_car = None, *(np.diff(getattr(schedule, table).offsets) for table in Block._fields[1:])
    counts = [np.bincount(trip // _BLOCK_TRIPS, each, n_waves * world.size) for each in by_car]
    return np.argsort(trip, kind="stable"), np.array(counts, np.int64)


def _named_rows(
    job: Job, schedule: Schedule, labels: TripLabels, names: Names, cars: np.ndarray
) -> Block:
    vehicles, stops, _, unmade = block = rows_of(job, schedule, cars)
    vehicles |= {name: column[cars] for name, column in labels._asdict().items()}
    vehicles["model"] = names.model[vehicles["model"]]
    vehicles["status"] = vehicles["status"].view(STATUS_TYPE)
    # The last entry is for the -1 of those who did not give up.
    station_row = np.append(names.station_row, np.int32(-1))
    vehicles["gave_up_station"] = station_row[vehicles.pop("gave_up_group")]
    for table, count in zip(block[1:], _COUNTS, strict=True):
        table["trip_id"] = np.repeat(vehicles["trip_id"], vehicles[count])
    for table in stops, unmade:
        table["station_id"] = names.station_id[table["group"]]
    stops["port_group"] = names.port_group[stops["group"]]
    return block


def _sorted_block(
    world: World, rows: Block, n_to_each: np.ndarray
) -> Iterator[tuple[int, str, np.ndarray]]:
    """Each column of this rank's block, with its table's number and its name. Uses up `rows`."""
    exchanges = [world.exchange(counts) for counts in n_to_each]
    trip, *counts = (exchanges[0](rows.vehicles[name]) for name in ("trip", *_COUNTS))
    order = np.argsort(trip, kind="stable")
    orders = order, *(entries_of(offsets_of(each), order) for each in counts)
    for number, columns in enumerate(rows):
        for name in list(columns):
            yield number, name, exchanges[number](columns.pop(name)).take(orders[number])
