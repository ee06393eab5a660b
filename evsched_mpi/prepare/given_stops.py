"""Sends each stop of someone else's plans to the rank that has its car."""

import numpy as np

from evsched_mpi.model.schedule import GIVEN_STOP, Plans
from evsched_mpi.parallel.held import Held
from evsched_mpi.prepare.preparation import Catalogue
from evsched_mpi.scenario import Scenario
from evsched_mpi.support.arrays import offsets_of
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import listed


def deal_stops(catalogue: Held[Catalogue], trip_id: np.ndarray, scenario: Scenario) -> Plans:
    """The `GIVEN_STOP`s of this rank's cars, each car's in the order of its route."""
    world = catalogue.world
    all_ids = world.gather(trip_id)
    dealt = catalogue.derive(lambda held: _by_car(held, all_ids, scenario))
    n_stops, stops = dealt.value if world.is_root else (np.empty(0, int), np.empty(0, GIVEN_STOP))
    offsets = offsets_of(world.scatter(n_stops, len(trip_id)))
    return Plans(offsets, world.scatter(stops, offsets[-1]))


def _by_car(
    catalogue: Catalogue, trip_id: np.ndarray, scenario: Scenario
) -> tuple[np.ndarray, np.ndarray]:
    from evsched_mpi.sources.tables.ids import rows_of

    given = catalogue.inputs.stops
    assert given
    car = rows_of(given.trip_id, np.char.decode(trip_id) if trip_id.dtype.kind == "S" else trip_id)
    if len(unknown := np.flatnonzero(car < 0)):
        more = f" (and {len(unknown) - 1:,} more)" * (len(unknown) > 1)
        raise InputError(
            f"{scenario.stops.path}, row {given.row_number[unknown[0]]}{more}: trip_id "
            f"'{listed(given.trip_id[unknown[:1]])}' is not a trip of this run. Use the scenario, "
            "the settings and the seed for which the plans were made."
        )
    stops = np.empty(len(car), GIVEN_STOP)
    stops["site"] = catalogue.sites.of_station[given.station]
    stops["link_index"] = given.link_index + scenario.charging.at_origin
    stops["target_soc"] = np.nan_to_num(given.soc_out, nan=scenario.charging.max_soc)
    stops["route_m"], stops["start_s"] = given.route_m, given.start_s
    order = np.lexsort((given.route_m, given.link_index, car))
    return np.bincount(car, minlength=len(trip_id)), stops[order]
