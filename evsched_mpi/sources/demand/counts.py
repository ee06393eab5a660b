"""How many of the demand's trips are run: its share of EVs, its busy days and its scale."""

import numpy as np

from evsched_mpi.model.inputs import Flags, Floats, Flows, States, Trips
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.demand.registrations import NATIONAL_PERCENT, PERCENT


def multiples(demand: Flows | Trips, scenario: Scenario) -> Floats | float:
    """The trips to run for each that the demand has: one number, or one for each row."""
    settings = scenario.demand
    multiple = settings.scale * settings.ev_growth * ev_shares(demand, scenario)
    if isinstance(demand, Flows):
        return multiple * float(np.resize(settings.day_factors, settings.days).mean())
    return multiple


def expected_trips(demand: Flows | Trips, scenario: Scenario) -> float:
    volume = demand.volume if isinstance(demand, Flows) else np.broadcast_to(1, len(demand.origin))
    return float(np.sum(volume * multiples(demand, scenario)))


def ev_shares(demand: Flows | Trips, scenario: Scenario) -> Floats | float:
    share = scenario.demand.ev_share
    if not isinstance(share, str):
        return share
    if is_left_whole(demand, scenario):
        return 1.0
    shares = np.full(2**16, NATIONAL_PERCENT / 100)
    shares[_codes(np.array(list(PERCENT), "S2"))] = np.array(list(PERCENT.values())) / 100
    return shares[_codes(demand.origin_state)]


def is_left_whole(demand: Flows | Trips, scenario: Scenario) -> bool:
    """Whether the states' shares spare this demand: a list that someone chose trip by trip."""
    return scenario.demand.trips_are_evs and isinstance(demand, Trips)


def halving_h_of(demand: Flows | Trips, scenario: Scenario) -> float | None:
    """`drivers.delay_halving_h` if the drivers also have a petrol car, and otherwise None."""
    return scenario.drivers.delay_halving_h if is_thinned(demand, scenario) else None


def is_thinned(demand: Flows | Trips, scenario: Scenario) -> bool:
    """Whether the trips are a share of all cars', and not known to be made by EV."""
    return bool(np.any(np.less(ev_shares(demand, scenario), 1)))


def has_own_share(states: States) -> Flags:
    return np.isin(states, np.array(list(PERCENT), "S2"))


def _codes(states: States) -> np.ndarray:
    return states.astype("S2").view(np.uint16)
