"""Streams every rank's rows to rank 0, which writes them in trip order."""

import dataclasses
import itertools
import json
import platform
import resource
import sys
from collections.abc import Iterator
from functools import partial
from importlib import metadata
from typing import Any

import h5py
import numpy as np

from evsched_mpi import __version__
from evsched_mpi.congestion.history import Progress, Round
from evsched_mpi.model.schedule import Status
from evsched_mpi.parallel.held import Held
from evsched_mpi.parallel.launch import mpi_library
from evsched_mpi.parallel.threads import meanwhile
from evsched_mpi.prepare.preparation import Catalogue
from evsched_mpi.results.courses import bends_of
from evsched_mpi.results.layout import COLUMNS, FORMAT_VERSION
from evsched_mpi.results.outcome import Columns, Schedule
from evsched_mpi.results.summary import study_area_of, summarise
from evsched_mpi.results.tables import Block, rows_of
from evsched_mpi.results.tally import Tally
from evsched_mpi.results.traffic import turn_columns
from evsched_mpi.schedule.job import Job
from evsched_mpi.support.arrays import entries_of, offsets_of
from evsched_mpi.support.hdf5 import published_hdf5, storable

_BLOCK_TRIPS = 1 << 18
_STATUS = h5py.enum_dtype({status.name: status.value for status in Status}, basetype=np.uint8)


def write_result(job: Job, schedule: Schedule, progress: Progress, held: Held[Catalogue]) -> None:
    n_own = [table.offsets[-1] for table in (schedule.stops, schedule.rests)]
    n_trips, (n_stops, n_rests) = job.n_trips, job.world.sum(n_own)
    others_bytes = job.world.gather(np.array([_peak_bytes()])).max(initial=0)
    n_in_demand = held.ask(lambda catalogue: len(catalogue.trips.trip_id))
    blocks = _gathered_blocks(job, schedule, n_in_demand)
    if not job.world.is_root:
        for _ in blocks:  # Drawing a block sends this rank's part of it.
            pass
        return

    catalogue = held.value
    with published_hdf5(job.scenario.output) as file:
        tables = [
            _Table(file, *each)
            for each in zip(Block._fields, (n_trips, n_stops, n_rests), strict=True)
        ]
        tally, names = Tally(catalogue), _names_of(catalogue)

        def write(block: Block) -> None:
            block = _in_trip_order(block)
            tally.add(block.vehicles, block.stops)
            _put_names(block, catalogue, names)
            for table, columns in zip(tables, block, strict=True):
                table.append(columns)

        block = next(blocks, None)
        while block:
            with meanwhile(partial(write, block)) as written:
                block = next(blocks, None)
                with job.log.phase("writing"):
                    written()

        with job.log.phase("writing"):
            rounds = map(np.array, zip(*progress.rounds, strict=True))
            load = tally.load(job, schedule)
            for name, columns in {
                "iterations": dict(zip(Round._fields, rounds, strict=True)),
                "stations": tally.stations(job, schedule, load),
                "ports": tally.ports(job),
                "load": load,
                "nodes": vars(catalogue.inputs.roads) | {"in_area": catalogue.area.has_node},
                "links": tally.links(schedule),
                "turns": turn_columns(catalogue.inputs.roads, schedule.turn_trips),
                "bends": bends_of(catalogue.inputs.roads),
            }.items():
                _Table(file, name, len(columns[next(iter(COLUMNS[name]))])).append(columns)
            file.attrs.update(_provenance(job, progress, catalogue))
        with job.log.phase("summary"):
            summary = summarise(file, job.scenario) | study_area_of(file, job.scenario)
            file.attrs["summary"] = json.dumps(summary, allow_nan=False)
        file.attrs["peak_memory_gb"] = max(_peak_bytes(), others_bytes) / 1e9
        timings = job.log.phase_s | {"total": job.log.elapsed_s}
        file.attrs["timings_s"] = json.dumps({name: round(s, 3) for name, s in timings.items()})


def _names_of(catalogue: Catalogue) -> Columns:
    from evsched_mpi import places

    models, stations = catalogue.inputs.models, catalogue.inputs.stations
    return {
        "origin_state": places.origin_states(catalogue.trips, catalogue.inputs.roads),
        "trip": storable(catalogue.trips.trip_id),
        "station": storable(stations.station_id)[stations.ports.station],
        "group": stations.ports.number,
        "model": storable(models.name if models else np.array([""])),
    }


def _put_names(block: Block, catalogue: Catalogue, names: Columns) -> None:
    """Replace row numbers by the ids and names that users know."""
    vehicles, stops, rests = block
    trip = vehicles.pop("trip")
    vehicles["trip_id"], vehicles["model"] = names["trip"][trip], names["model"][vehicles["model"]]
    vehicles["status"] = vehicles["status"].view(_STATUS)
    vehicles["origin_node"] = catalogue.trips.origin[trip]
    vehicles["destination_node"] = catalogue.trips.destination[trip]
    vehicles["origin_state"] = names["origin_state"][trip]
    stops["trip_id"] = np.repeat(vehicles["trip_id"], vehicles["n_stops"])
    # The last entry is for the -1 of those who did not give up.
    station_row = np.append(catalogue.inputs.stations.ports.station, np.int32(-1))
    vehicles["gave_up_station"] = station_row[vehicles.pop("gave_up_group")]
    group = stops.pop("group")
    stops["station_id"], stops["port_group"] = names["station"][group], names["group"][group]
    rests["trip_id"] = np.repeat(vehicles["trip_id"], vehicles["n_rests"])


def _gathered_blocks(job: Job, schedule: Schedule, n_trips: int) -> Iterator[Block]:
    """Consecutive blocks of trips. Their size is fixed, so sums over them are too."""
    world, trip = job.world, job.shard.cars.trip
    by_trip = np.argsort(trip, kind="stable")
    cuts = np.searchsorted(trip[by_trip], np.arange(0, n_trips + _BLOCK_TRIPS, _BLOCK_TRIPS))
    for first, end in itertools.pairwise(cuts):
        with job.log.phase("costing"):
            block = rows_of(job, schedule, by_trip[first:end])
        with job.log.phase("messages"):
            block = Block(*map(world.gather_columns, block))
        yield block


def _in_trip_order(block: Block) -> Block:
    vehicles = block.vehicles
    if (np.diff(vehicles["trip"]) >= 0).all():
        return block
    order = np.argsort(vehicles["trip"], kind="stable")
    entries = (entries_of(offsets_of(vehicles[name]), order) for name in ("n_stops", "n_rests"))
    return Block(
        *(
            {name: column[rows] for name, column in table.items()}
            for table, rows in zip(block, (order, *entries), strict=True)
        )
    )


class _Table:
    """A group of equally long datasets, filled from the top."""

    def __init__(self, file: h5py.File, name: str, n_rows: int) -> None:
        self._group, self._layout = file.create_group(name, track_order=True), COLUMNS[name]
        self._n_rows, self._n_written = n_rows, 0
        self._datasets: dict[str, h5py.Dataset] = {}

    def append(self, columns: Columns) -> None:
        for name, (units, description) in self._layout.items():
            column = storable(columns[name])
            whole = column if len(column) == self._n_rows else None
            if name not in self._datasets:
                dataset = self._group.create_dataset(name, (self._n_rows,), column.dtype, whole)
                dataset.attrs.update(units=units, description=description)
                self._datasets[name] = dataset
            if whole is None:
                self._datasets[name][self._n_written : self._n_written + len(column)] = column
        self._n_written += len(column)


def _peak_bytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def _provenance(job: Job, progress: Progress, catalogue: Catalogue) -> dict[str, Any]:
    sources = catalogue.inputs.sources
    versions = {name: metadata.version(name) for name in ("numpy", "numba", "h5py", "mpi4py")}
    versions |= {"evsched": __version__, "python": platform.python_version(), "mpi": mpi_library()}
    return {
        "format_version": FORMAT_VERSION,
        "scenario": json.dumps(job.scenario.as_dict()),
        "versions": json.dumps(versions),
        "ranks": job.world.size,
        "inputs": json.dumps({kind: dataclasses.asdict(each) for kind, each in sources.items()}),
        "synthetic": any(source.synthetic for source in sources.values()),
        "notes": json.dumps(catalogue.inputs.notes),
        "study_area": catalogue.area.name,
        "utc_offset_h": catalogue.clocks.utc_offset_h,
        "pricing": job.pricing_name,
        "kept_iteration": progress.kept_iteration,
        "lower_bound_usd": progress.lower_bound_usd,
        "settled": progress.is_settled,
        "complete": not progress.stopped_by,
        "stopped_by": progress.stopped_by,
    }
