"""One car's DAG with every arc written out, for the MIP. The planner never builds it."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.model.inputs import Flags, Floats
from evsched_mpi.model.schedule import TOLERANCE_M, Rules, Shard
from evsched_mpi.schedule.candidates import lay_candidates
from evsched_mpi.schedule.corridor import for_access_class, links_of, measure_route, new_corridor
from evsched_mpi.schedule.replay import plug_time_s


class Dag(NamedTuple):
    """Node 0 is the origin, and node `j + 1` is a full charge at candidate `j`."""

    candidates: np.ndarray
    plug_s: Floats  # [node, candidate]: the time on the plug if it is the next stop, or else NaN.
    energy_kwh: Floats  # The same for the energy taken, but 0 for NaN.
    finishes: Flags  # By node. A car that can finish makes no further stop.


@kernel
def dag_of(shard: Shard, rules: Rules, car: int) -> Dag:
    cars = shard.cars
    routes = shard.routes
    network = for_access_class(shard.network, shard.cars.access[car])
    corridor = new_corridor(routes, shard.network)
    length_m, _ = measure_route(routes, cars.route[car], network, corridor)
    n_candidates = lay_candidates(links_of(routes, cars.route[car]), network, corridor, rules, 1.0)
    candidates = corridor.candidates[:n_candidates]
    plug_s = np.full((len(candidates) + 1, len(candidates)), np.nan)
    energy_kwh = np.zeros(plug_s.shape)
    finishes = np.zeros(len(candidates) + 1, np.bool_)

    m_per_soc, floor_soc = cars.range_m[car] / 100, rules.floor_soc
    for node in range(len(candidates) + 1):
        reach_m = (cars.start_soc[car] - floor_soc) * m_per_soc
        if node > 0:
            reach_m = candidates[node - 1].leave_m + (rules.ceiling_soc - floor_soc) * m_per_soc
        finishes[node] = (
            reach_m + TOLERANCE_M >= length_m + (rules.finish_soc - floor_soc) * m_per_soc
        )
        for index in range(node, 0 if finishes[node] else len(candidates)):
            spare_m = reach_m - candidates[index].need_m
            soc_in = floor_soc + spare_m / m_per_soc
            power_kw = network.power_kw[candidates[index].pool]
            if spare_m >= -TOLERANCE_M and soc_in < rules.ceiling_soc:
                plug_s[node, index] = plug_time_s(
                    soc_in, rules.ceiling_soc, cars, car, power_kw, rules
                )
                energy_kwh[node, index] = (rules.ceiling_soc - soc_in) / 100 * cars.battery_kwh[car]
    return Dag(candidates, plug_s, energy_kwh, finishes)
