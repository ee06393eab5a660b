"""How many of the demand's trips are run: its share of EVs, its busy days and its scale."""

import numpy as np

from evsched_mpi.model.inputs import Flags, Floats, Flows, States, Trips
from evsched_mpi.scenario import Scenario

# Battery cars among the battery, plug-in hybrid and petrol cars registered in 2025, from the
# counts of the US DOE's Alternative Fuels Data Center.
NATIONAL_PERCENT = 2.29
_PERCENT = {
    "AK": 0.89, "AL": 0.59, "AR": 0.54, "AZ": 2.54, "CA": 5.54, "CO": 3.48, "CT": 1.88, "DC": 4.96,
    "DE": 1.99, "FL": 2.74, "GA": 1.92, "HI": 3.58, "IA": 0.59, "ID": 0.87, "IL": 1.89, "IN": 0.89,
    "KS": 0.85, "KY": 0.61, "LA": 0.72, "MA": 2.35, "MD": 2.79, "ME": 1.12, "MI": 1.56, "MN": 1.38,
    "MO": 0.93, "MS": 0.32, "MT": 0.85, "NC": 1.53, "ND": 0.30, "NE": 0.73, "NH": 1.34, "NJ": 3.20,
    "NM": 1.03, "NV": 3.81, "NY": 2.13, "OH": 1.05, "OK": 0.75, "OR": 3.14, "PA": 1.27, "RI": 1.39,
    "SC": 0.81, "SD": 0.42, "TN": 0.98, "TX": 1.76, "UT": 2.61, "VA": 1.98, "VT": 2.46, "WA": 4.14,
    "WI": 0.90, "WV": 0.40, "WY": 0.37,
}  # fmt: skip


def multiples(demand: Flows | Trips, scenario: Scenario) -> Floats | float:
    """The trips to run for each that the demand has: one number, or one for each row."""
    settings = scenario.demand
    multiple = settings.scale * _ev_shares(demand, scenario)
    if isinstance(demand, Flows):
        return multiple * float(np.resize(settings.day_factors, settings.days).mean())
    return multiple


def expected_trips(demand: Flows | Trips, scenario: Scenario) -> float:
    volume = demand.volume if isinstance(demand, Flows) else np.broadcast_to(1, len(demand.origin))
    return float(np.sum(volume * multiples(demand, scenario)))


def _ev_shares(demand: Flows | Trips, scenario: Scenario) -> Floats | float:
    share = scenario.demand.ev_share
    if not isinstance(share, str):
        return share
    if is_left_whole(demand, scenario):
        return 1.0
    shares = np.full(2**16, NATIONAL_PERCENT / 100)
    shares[_codes(np.array(list(_PERCENT), "S2"))] = np.array(list(_PERCENT.values())) / 100
    return shares[_codes(demand.origin_state)]


def is_left_whole(demand: Flows | Trips, scenario: Scenario) -> bool:
    """Whether the states' shares spare this demand: a list that someone chose trip by trip."""
    return scenario.demand.trips_are_evs and isinstance(demand, Trips)


def has_own_share(states: States) -> Flags:
    return np.isin(states, np.array(list(_PERCENT), "S2"))


def _codes(states: States) -> np.ndarray:
    return states.astype("S2").view(np.uint16)
