"""Puts each car's trips in the order driven, gives them one car, and draws the stays between."""

import numpy as np

from evsched_mpi.model.inputs import Flags, Rows, Trips
from evsched_mpi.model.journeys import driving_order
from evsched_mpi.model.schedule import Stays
from evsched_mpi.model.units import SECONDS_PER_HOUR
from evsched_mpi.prepare.fleet import Fleet
from evsched_mpi.scenario import Scenario
from evsched_mpi.support.draws import keys_of, uniform
from evsched_mpi.support.errors import InputError

# What plans each trip as a whole, or has no place for a stay.
_BEYOND_JOURNEYS = ("solver.method", "solver.pruning", "solver.start_above_ceiling")


def check_methods(scenario: Scenario) -> None:
    """For a run that has journeys."""
    keys = [key for key in _BEYOND_JOURNEYS if scenario.departs_from_default(key)]
    if scenario.congestion.uses_shadow_prices:
        keys.append("congestion.method")
    if keys:
        raise InputError(
            f"{keys[0]}, as it is set, cannot plan a car's several trips together. Use its "
            "default, or make the trips separate: for flows, set demand.return_trips to false, "
            "and for a list, set demand.columns: {vehicle_id: null}."
        )


def in_journeys(
    trips: Trips, row: Rows, lead_row: np.ndarray, fleet: Fleet, scenario: Scenario
) -> tuple[np.ndarray, Fleet, Stays]:
    """Each trip's place in the driving order, its car, and its stay.

    A car is the one that was drawn for its first trip.
    """
    is_drawn = np.ones(len(row), bool) if trips.depart_s is None else np.isnan(trips.depart_s)
    order = driving_order(lead_row, np.where(is_drawn, np.nan, fleet.depart_s), row)
    place, is_first = order.argsort(), np.diff(lead_row[order], prepend=-1) != 0
    first = order[is_first][np.cumsum(is_first) - 1][place]
    fleet = Fleet._make(column[first] for column in fleet)._replace(depart_s=fleet.depart_s)
    return place, fleet, _stays(trips, ~is_first[place], is_drawn, fleet, scenario)


def _stays(
    trips: Trips, follows: Flags, is_drawn: Flags, fleet: Fleet, scenario: Scenario
) -> Stays:
    (least_h, most_h), seed = scenario.drivers.stay_h, scenario.seed
    stay_h = least_h + uniform(seed, "stay", keys_of(trips.trip_id)) * (most_h - least_h)
    percent = 100 * uniform(seed, "destination plug", fleet.key)
    return Stays(
        follows=follows,
        asked_s=fleet.depart_s,
        drawn_s=np.where(is_drawn, stay_h * SECONDS_PER_HOUR, np.nan),
        has_plug=follows & (percent < scenario.drivers.destination_charging_percent),
        charges=np.zeros(len(follows), bool),
    )
