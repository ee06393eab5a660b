"""Chooses where a batch of plugs should go, from one run's result."""

import heapq
import math
from typing import NamedTuple

import h5py
import numpy as np

from evsched_mpi.congestion.queues import run_queues
from evsched_mpi.model.schedule import SESSION, Pools
from evsched_mpi.model.units import SECONDS_PER_DAY, SECONDS_PER_HOUR
from evsched_mpi.results.blocks import positions_m, stored
from evsched_mpi.results.ports import like_groups, read_ports
from evsched_mpi.scenario import Scenario

_STRETCH_SHARE_OF_WINDOW = 0.25  # How far around a new site failures count as its own.
_NEW_SITE_UTILISATION = 0.4  # Trips bunch by day, so a site busier than this has queues.
_LEAST_SAVING_S = 1.0


class Batch(NamedTuple):
    number: int
    plugs: int
    most_at_new_sites: int


class NewSite(NamedTuple):
    node: int
    plugs: int
    failed_trips: int


class MorePlugs(NamedTuple):
    station: int
    port_group: int
    plugs: int
    wait_saved_s: float
    won_back: float  # Trips given up.


def sessions_a_plug(scenario: Scenario, session_s: float) -> float:
    """How many a new plug can take without queues."""
    return _NEW_SITE_UTILISATION * scenario.demand.days * SECONDS_PER_DAY / session_s


def new_site_kw(scenario: Scenario) -> float:
    settings = scenario.stations
    has_own_rating = settings.mixed_power and settings.level != "l2"
    return max(settings.power_kw, settings.new_site_min_kw * has_own_rating)


def sites_where_trips_fail(result: h5py.File, scenario: Scenario, most_plugs: int) -> list[NewSite]:
    """Open sites where the most trips fail nearby, each with the plugs that those trips need."""
    from scipy.spatial import KDTree

    vehicles = result["vehicles"]
    # The start of the link on which a trip fails is the last place that it can reach. A site
    # there is no use at the origin, or before a link that is too long for the car.
    window = (scenario.charging.max_soc - scenario.charging.min_soc) / 100
    failed = np.flatnonzero(vehicles["failed_link_index"][:] > 0)
    links = vehicles["failed_link"][:][failed]
    can_cross = result["links/length_m"][:][links] <= window * vehicles["range_m"][:][failed]
    last_nodes = result["links/from_node"][:][links]
    is_of_use = can_cross & stored(result["nodes"], "in_area")[last_nodes]
    failed, last_nodes = failed[is_of_use], last_nodes[is_of_use]
    if len(failed) == 0:
        return []
    nodes, n_failed = np.unique(last_nodes, return_counts=True)
    points = positions_m(result["nodes"])[nodes]
    stretch_m = _STRETCH_SHARE_OF_WINDOW * window * vehicles["range_m"][:][failed].mean()
    session_kwh = window * vehicles["battery_kwh"][:][failed].mean()
    trips_a_plug = sessions_a_plug(scenario, session_kwh / new_site_kw(scenario) * SECONDS_PER_HOUR)

    tree, sites = KDTree(points), []
    stretches = [np.array(near) for near in tree.query_ball_point(points, stretch_m)]
    nearby = np.array([n_failed[stretch].sum() for stretch in stretches])
    while most_plugs > 0 and n_failed.any():
        best = np.lexsort((-n_failed, -nearby))[0]
        plugs = min(math.ceil(nearby[best] / trips_a_plug), most_plugs)
        sites.append(NewSite(int(nodes[best]), plugs, int(nearby[best])))
        most_plugs -= plugs
        # Failures a little farther off may be mended too. The next batch will show.
        for point in tree.query_ball_point(points[best], 2 * stretch_m):
            nearby[stretches[point]] -= n_failed[point]
            n_failed[point] = 0
    return sites


def plugs_where_cars_wait(result: h5py.File, scenario: Scenario, n_plugs: int) -> list[MorePlugs]:
    """Add plugs one by one where each saves the most, if the same cars came, until none would.

    A new plug is like some that its station has: those whose cars gain the most.
    """
    stations, stops, ports = result["stations"], result["stops"], read_ports(result)
    first, kind = like_groups(ports)
    plugs, wait_s, turned_away = (
        np.bincount(kind, ports[name]).tolist()
        for name in ("working_plugs", "total_wait_s", "turned_away")
    )
    group = (
        np.searchsorted(ports["station_id"], stops["station_id"][:]) + stops["port_group"][:] - 1
    )
    by_kind = np.argsort(kind[group], kind="stable")
    sessions = np.zeros(len(group), SESSION)
    sessions["arrive_s"] = stops["arrive_s"][:][by_kind]
    sessions["charge_s"] = (stops["end_s"][:] - stops["start_s"][:])[by_kind]
    sessions_at = np.split(sessions, np.cumsum(np.bincount(kind[group], minlength=len(first)))[:-1])
    trips_a_plug = sessions_a_plug(scenario, mean_session_s(result))
    give_up_s = scenario.costs.give_up / max(scenario.costs.wait_per_hour, 1e-6) * SECONDS_PER_HOUR

    def next_plug(row: int) -> tuple[float, int, float, float]:
        """The heap's entry for one more plug of a kind: the best comes first."""
        saved_s, won_back = 0.0, min(turned_away[row], trips_a_plug)
        if wait_s[row] > 0:
            pools = Pools.plain(np.array([plugs[row] + 1], np.int32))
            queues = run_queues(sessions_at[row], pools, carry_waits=False)
            saved_s = max(wait_s[row] - queues.total_wait_s, 0.0)
        return -saved_s - won_back * give_up_s, row, saved_s, won_back

    station, number = ports["station"][first].tolist(), ports["port_group"][first].tolist()
    in_area = stored(stations, "in_area")[station]
    offers = [next_plug(row) for row in np.flatnonzero(in_area).tolist()]
    heapq.heapify(offers)
    added: dict[int, MorePlugs] = {}
    for _ in range(n_plugs if offers else 0):
        loss_s, row, saved_s, won_back = offers[0]
        if loss_s > -_LEAST_SAVING_S:
            break
        plugs[row] += 1
        wait_s[row] -= saved_s
        turned_away[row] -= won_back
        old = added.get(row, MorePlugs(station[row], number[row], 0, 0.0, 0.0))
        added[row] = MorePlugs(
            *old[:2], old.plugs + 1, old.wait_saved_s + saved_s, old.won_back + won_back
        )
        heapq.heapreplace(offers, next_plug(row))
    return list(added.values())


def mean_session_s(result: h5py.File) -> float:
    n_stops = len(result["stops/end_s"])
    return result["vehicles/charge_s"][:].sum() / n_stops if n_stops else SECONDS_PER_HOUR
