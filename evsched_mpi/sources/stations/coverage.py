"""Warns of stations that serve only a corner of the demand, such as one state's of a nation's."""

import numpy as np

from evsched_mpi.model.inputs import Flows, Roads, Stations, Trips
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.demand.multiples import multiples
from evsched_mpi.support.wording import Notes, listed

_REACH_MI = 100
_LEAST_SHARE = 0.5
_N_POINTS = 2_000
_GOLDEN_RATIO = (5**0.5 - 1) / 2  # Its multiples spread evenly over 0 to 1.


def coverage_notes(
    roads: Roads, stations: Stations, demand: Flows | Trips, scenario: Scenario
) -> Notes:
    """Straight lines stand in for routes, so that `check` need not find any."""
    area = scenario.study_area
    if area.states or area.path or not scenario.stations.path or not len(stations.plugs):
        return []
    from scipy.spatial import KDTree

    nodes_m = roads.x_m + 1j * roads.y_m
    start_m, line_m = nodes_m[demand.origin], nodes_m[demand.destination] - nodes_m[demand.origin]
    volume = demand.volume if isinstance(demand, Flows) else 1.0
    driven_m = np.cumsum(np.abs(line_m) * volume * multiples(demand, scenario))
    if not driven_m[-1]:
        return []
    steps = np.arange(_N_POINTS) + 0.5
    rows = np.searchsorted(driven_m, steps / _N_POINTS * driven_m[-1])
    points_m = start_m[rows] + steps * _GOLDEN_RATIO % 1 * line_m[rows]
    away_m = KDTree(np.column_stack([stations.x_m, stations.y_m])).query(
        np.column_stack([points_m.real, points_m.imag])
    )[0]
    if (share := np.mean(away_m <= _REACH_MI * METRES_PER_MILE)) >= _LEAST_SHARE:
        return []
    states, counts = np.unique(stations.state[stations.state != b""], return_counts=True)
    where = listed(states[np.argsort(-counts, kind="stable")].astype(str), 3)
    return [
        f"stations: only about {share:.0%} of the trips' miles are within {_REACH_MI} mi of one"
        f"{f' (they are in {where})' if where else ''}, so most long trips will fail. To study "
        "just the part that they cover, set study_area.states or study_area.path."
    ]
