"""The summary's figures of trips. Each rank reads its own part of /vehicles.

Every sum has one fixed order, so the figures are the same for any number of ranks.
"""

from typing import NamedTuple

import h5py
import numpy as np

from evsched_mpi.model.schedule import Status
from evsched_mpi.parallel.statistics import mean, percentiles
from evsched_mpi.parallel.world import World
from evsched_mpi.results.blocks import stored
from evsched_mpi.results.economics import TIERS, cost_inputs, cost_parts, tier_costs
from evsched_mpi.scenario import Scenario

_BLOCK_TRIPS = 1 << 16


class TripFigures(NamedTuple):
    """A trip is *planned* if it was scheduled or given up."""

    counts: list[int]  # By `Status`.
    n_rerouted: int
    totals: dict[str, float]  # Columns over scheduled trips, and comparisons over planned ones.
    waits_s: list[float]  # The planned trips' mean, median and 95th percentile, if there are any.


def trip_figures(
    world: World, vehicles: h5py.Group, scenario: Scenario, n_plugs: float
) -> TripFigures:
    """Collective. `n_plugs` are those that the trips pay for."""
    starts = range(0, len(vehicles["status"]), _BLOCK_TRIPS)
    own = starts[world.share_of(len(starts))]
    rows = slice(own.start, own.stop)
    status = vehicles["status"][rows]
    counts = world.sum(np.bincount(status, minlength=len(Status))).tolist()

    def totals_from(start: int) -> dict[str, float]:
        block = slice(start, start + _BLOCK_TRIPS)
        return _totals(vehicles, block, scenario, n_plugs, counts[Status.scheduled])

    totals: dict[str, float] = {}
    for block in world.map(totals_from, starts):
        totals = {name: totals.get(name, 0.0) + amount for name, amount in block.items()}

    # A driver who gave up would have waited at least the limit.
    wait_s = vehicles["wait_s"][rows]
    wait_s[status == Status.gave_up] += 60 * (scenario.drivers.max_wait_min or 0)
    wait_s = wait_s[_is_planned(status)]
    waits_s = []
    if counts[Status.scheduled] + counts[Status.gave_up]:
        waits_s = [mean(world, wait_s), *percentiles(world, wait_s, [50, 95])]
    n_rerouted = int(world.sum(stored(vehicles, "rerouted", rows).sum()))
    return TripFigures(counts, n_rerouted, totals, waits_s)


def _totals(
    vehicles: h5py.Group, block: slice, scenario: Scenario, n_plugs: float, n_scheduled: int
) -> dict[str, float]:
    planned = np.flatnonzero(_is_planned(vehicles["status"][block]))
    trips = cost_inputs(vehicles, block, scenario) | {"n_stops": vehicles["n_stops"][block]}
    trips = {name: column[planned] for name, column in trips.items()}
    costs = tier_costs(cost_parts(trips, scenario, n_plugs, n_scheduled))
    if not (scheduled := trips["status"] == Status.scheduled).all():
        trips = {name: column[scheduled] for name, column in trips.items()}
    return {name: float(amounts.sum()) for name, amounts in (trips | _comparisons(costs)).items()}


def _is_planned(status: np.ndarray) -> np.ndarray:
    return (status == Status.scheduled) | (status == Status.gave_up)


def _comparisons(costs: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """For each trip, the share that an EV saves and whether it saves at all."""
    comparisons = {}
    for tier in TIERS:
        petrol = costs[f"petrol_tier{tier}_usd"]
        for waiting in ("", "_no_wait"):
            saved = petrol - costs[f"ev_tier{tier}{waiting}_usd"]
            share = np.divide(saved, petrol, out=np.zeros(len(saved)), where=petrol > 0)
            comparisons[f"tier{tier}{waiting}_savings_percent"] = share
            comparisons[f"tier{tier}{waiting}_cheaper_percent"] = saved > 0
    return comparisons
