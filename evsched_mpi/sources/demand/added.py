"""The files of `demand.add`: EV trips that go on top of the rest."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from evsched_mpi.model.inputs import Flows, Source, Trips
from evsched_mpi.model.limits import MAX_DEMAND_ROWS
from evsched_mpi.model.units import SECONDS_PER_DAY
from evsched_mpi.scenario import Scenario
from evsched_mpi.scenario.schema import DemandSettings
from evsched_mpi.sources.demand import table as demand_table
from evsched_mpi.sources.demand.multiples import as_given, expected_trips
from evsched_mpi.sources.roads.basemap import Basemap
from evsched_mpi.sources.tables.opening import first_bytes
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.files import digest_files
from evsched_mpi.support.wording import Notes, counted


def read_added(path: Path, scenario: Scenario, basemap: Basemap, notes: Notes) -> Flows | Trips:
    """A table of trips or of flows. The keys that describe `demand.path` do not apply to it."""
    first_bytes(path, "demand.add")
    main, own_notes = scenario.demand, Notes()
    settings = replace(
        as_given(scenario).demand,
        path=path,
        columns=None if main.path else main.columns,
        period_days=main.days,
        persons_per_car=None,
        zones=None,
    )
    scenario = replace(scenario, demand=settings)
    table = demand_table.open_demand(path, settings, own_notes)
    demand = demand_table.read_demand(table, scenario, basemap, own_notes)
    fewest = 1 + (main.return_trips and isinstance(demand, Flows))
    if not fewest / 2 <= (count := expected_trips(demand, scenario)) <= MAX_DEMAND_ROWS:
        raise InputError(
            f"{path}: its volumes add up to {count:,.6g}, and a file of demand.add may have "
            f"{fewest} to {MAX_DEMAND_ROWS:,} trips. Give the EV trips of all the run's days."
        )
    depart_s = demand.depart_s if isinstance(demand, Trips) else None
    if depart_s is not None and (n_late := np.sum(depart_s >= main.days * SECONDS_PER_DAY)):
        own_notes.append(f"demand: {counted(n_late, 'departure')} after demand.days. Raise it.")
    if main.scale != 1 or main.ev_growth != 1:
        own_notes.append("demand: demand.scale and demand.ev_growth do not apply to these trips.")
    notes += [note.replace("demand:", f"demand.add, {path.name}:", 1) for note in own_notes]
    return demand


def source(settings: DemandSettings) -> Source:
    names = ", ".join(path.name for path in settings.add)
    return Source(names, digest_files(settings.add), settings.synthetic)
