"""Estimates a run's memory before any route is known, and refuses a run that cannot fit."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Inputs
from evsched_mpi.model.units import DAYS_PER_YEAR, METRES_PER_MILE, SECONDS_PER_DAY
from evsched_mpi.prepare.trips import Cohorts
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.demand.registrations import THOUSANDS
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.host import usable_bytes

# Bytes, set to match the peaks of national runs.
_RANK, _RANK_PER_LINK = 150e6, 15
_SHARDS_PER_TRIP, _SHARDS_PER_STOP, _SHARDS_PER_ROUTE_LINK = 150, 140, 8
_ROOT, _ROOT_PER_TRIP, _ROOT_PER_STOP, _ROOT_PER_LOCAL_SESSION = 300e6, 50, 70, 28
_NETWORK_PER_LINK = 85  # A host with many ranks holds it once.
_ROAD_OVER_LINE = 1.2
_LOCAL_SESSION_S = 2000
_MARGIN = 1.5  # The estimate is rough, so a run is refused only when it is this far over.


class Footprint(NamedTuple):
    rank_gb: float  # What every rank holds a copy of.
    shards_gb: float  # What the ranks divide among them.
    root_gb: float  # What rank 0 holds besides.

    def of_other_rank_gb(self, n_ranks: int) -> float:
        return self.rank_gb + self.shards_gb / n_ranks

    def on_roots_host_gb(self, n_there: int, n_ranks: int) -> float:
        return self.root_gb + n_there * self.of_other_rank_gb(n_ranks)


def footprint_of(inputs: Inputs, cohorts: Cohorts, n_pairs: int, scenario: Scenario) -> Footprint:
    roads, models, charging = inputs.roads, inputs.models, scenario.charging
    n_trips, ends = int(cohorts.n_trips.sum()), cohorts.first
    line_m = np.hypot(
        *(axis[ends.origin] - axis[ends.destination] for axis in (roads.x_m, roads.y_m))
    )
    route_m = _ROAD_OVER_LINE * float(np.nan_to_num(line_m) @ cohorts.n_trips) / n_trips
    range_mi = float(np.mean(scenario.fleet.range_mi))
    if models:
        range_mi = float(models.share @ (1000 * models.battery_kwh / models.wh_per_mi))
    window_m = range_mi * METRES_PER_MILE * (charging.max_soc - charging.min_soc) / 100
    # Coordinates may be schematic, so the links' count is the last word on a route's size.
    links_a_route = min(route_m / max(roads.length_m.mean(), 1.0), len(roads.length_m))
    n_stops = n_trips * min(route_m / window_m, links_a_route)
    n_local = _daily_local_sessions(inputs, scenario) * scenario.demand.days

    shards = _SHARDS_PER_TRIP * n_trips + _SHARDS_PER_STOP * n_stops
    shards += _SHARDS_PER_ROUTE_LINK * n_pairs * links_a_route
    root = _ROOT + _ROOT_PER_TRIP * n_trips + _ROOT_PER_STOP * n_stops
    root += _ROOT_PER_LOCAL_SESSION * n_local + _NETWORK_PER_LINK * len(roads.length_m)
    rank = _RANK + _RANK_PER_LINK * len(roads.length_m)
    return Footprint(rank / 1e9, shards / 1e9, root / 1e9)


def _daily_local_sessions(inputs: Inputs, scenario: Scenario) -> float:
    settings = scenario.stations
    if_full = inputs.stations.plugs.sum() * SECONDS_PER_DAY / _LOCAL_SESSION_S
    daily = min(
        if_full, 1000 * sum(THOUSANDS.values()) * settings.local_sessions_per_ev / DAYS_PER_YEAR
    )
    if settings.local_use_percent is not None:
        daily = if_full * settings.local_use_percent / 100
    return float(daily * scenario.demand.ev_growth)


def check_fit(need_gb: float, scenario: Scenario) -> str:
    """A warning if the host may be too small, or nothing."""
    host_gb = scenario.job.memory_gb or usable_bytes() / 1e9
    if need_gb <= host_gb:
        return ""
    message = (
        f"This run needs about {need_gb:,.1f} GB on rank 0's host, which has {host_gb:,.1f}. "
        "Lower demand.days or demand.scale, or put fewer ranks on each of more hosts."
    )
    # How many trips cross a study area is not known yet, and the estimate counts them all.
    has_area = scenario.study_area.states or scenario.study_area.path
    if need_gb > _MARGIN * host_gb and not has_area:
        raise InputError(f"{message} To try all the same, raise job.memory_gb.")
    return message
