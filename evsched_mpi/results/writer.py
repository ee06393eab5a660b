"""Writes the result file: its tables, its summary, and where it came from."""

import dataclasses
import json
import platform
import resource
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from evsched_mpi import __version__
from evsched_mpi.congestion.history import Progress, Round
from evsched_mpi.model.inputs import Floats
from evsched_mpi.parallel.held import Held
from evsched_mpi.parallel.launch import mpi_library
from evsched_mpi.parallel.shared_files import open_shared
from evsched_mpi.prepare.instance import TripLabels
from evsched_mpi.prepare.preparation import Catalogue
from evsched_mpi.prepare.tariffs import prices_differ
from evsched_mpi.results.layout import COLUMNS, FORMAT_VERSION, describe
from evsched_mpi.results.outcome import Columns, Schedule
from evsched_mpi.results.place_tables import place_tables
from evsched_mpi.results.price_tables import price_tables
from evsched_mpi.results.summary import study_area_of, summarise
from evsched_mpi.results.tally import Tally
from evsched_mpi.results.trip_tables import Names, write_trips
from evsched_mpi.schedule.job import Job
from evsched_mpi.support.files import published
from evsched_mpi.support.hdf5 import reopened_hdf5, storable


def write_result(
    job: Job,
    schedule: Schedule,
    labels: TripLabels,
    link_cars_a_day: Floats,
    progress: Progress,
    held: Held[Catalogue],
) -> None:
    """All ranks write the trips and then summarise them. Rank 0 adds the rest in between."""
    world, scenario, log = job.world, job.scenario, job.log
    names, lag_s = held.ask(lambda each: (Names.of(each.inputs), each.clocks.station_lag_s))
    tally = Tally(world, names.station_row, lag_s)
    with world.entered_on_root(lambda: published(scenario.output)) as path:
        write_trips(path, job, schedule, labels, names, tally)

        def add_tables(catalogue: Catalogue) -> None:
            rounds = map(np.array, zip(*progress.rounds, strict=True))
            tables = place_tables(catalogue, schedule, totals, scenario.demand.days)
            tables["links"]["cars_a_day"] = link_cars_a_day
            tables["iterations"] = dict(zip(Round._fields, rounds, strict=True))
            tables |= price_tables(job, progress, catalogue)
            _add(path, tables, _provenance(job, progress, catalogue))

        with log.phase("writing"):
            totals = tally.totals(schedule)
            held.derive(add_tables)
        with log.phase("summary"), open_shared(path) as file:
            summary = summarise(file, scenario, world)
            summary |= study_area_of(file, scenario) if world.is_root else {}
        peak_bytes = max(world.collect(_peak_bytes()))
        timings = log.phase_s | {"total": log.elapsed_s}
        if world.is_root:
            attributes = {
                "summary": json.dumps(summary, allow_nan=False),
                "peak_memory_gb": peak_bytes / 1e9,
                "timings_s": json.dumps({name: round(s, 3) for name, s in timings.items()}),
            }
            _add(path, {}, attributes)


def _add(path: Path, tables: dict[str, Columns], attributes: dict[str, Any]) -> None:
    with reopened_hdf5(path) as file:
        for table, columns in tables.items():
            group = file.create_group(table, track_order=True)
            for name in COLUMNS[table]:
                describe(group.create_dataset(name, data=storable(columns[name])))
        file.attrs.update(attributes)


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
        "prices_differ": prices_differ(catalogue.inputs.stations, job.scenario),
        "has_journeys": catalogue.has_journeys,
        "pricing": job.pricing_name,
        "kept_iteration": progress.kept_iteration,
        "lower_bound_usd": progress.lower_bound_usd,
        "settled": progress.is_settled,
        "complete": not progress.stopped_by,
        "stopped_by": progress.stopped_by,
    }
