"""The paper's grid of SoC buckets, for running its Algorithm 2 as printed.

With a bucket of b metres, the paper charges e = max(1, ceil(energy / b)) buckets for a link and
d = ceil(detour / b) for a detour, and a stop pays for its link a second time. If P is the sum of e
up to a link's end, a stop there has

    need = (P + d) b        leave = (P - d - e) b

So the grid only stretches the corridor, and the same `search` finds the grid's exact optimum
without filling a table of links by buckets.
"""

import math

import numpy as np

from evsched_mpi.compiling.jit import inlined
from evsched_mpi.model.inputs import Rows
from evsched_mpi.model.schedule import Cars, Network, Rules
from evsched_mpi.schedule.corridor import Corridor, count_offers, fill_candidate
from evsched_mpi.schedule.legs import Leg

GRID_ROUNDING = 1e-9  # Of a bucket: 10.000000000000002 buckets are 10, not 11.


@inlined
def lay_grid_candidates(
    links: Rows, network: Network, corridor: Corridor, bucket_m: float
) -> tuple[int, float]:
    """Every candidate stop, for one car's bucket. Returns their count and the route's length."""
    n_candidates = n_buckets = 0
    for index in range(len(links)):
        link_buckets = max(buckets_up(network.energy_m[links[index]], bucket_m), 1)
        n_buckets += link_buckets
        for choice in range(count_offers(network, links[index]) if len(network.plugs) else 0):
            candidate = corridor.candidates[n_candidates]
            fill_candidate(candidate, links, index, choice, network, corridor)
            candidate.position_m = n_buckets * bucket_m
            detour_buckets = buckets_up(candidate.detour_m, bucket_m)
            candidate.need_m = candidate.least_m = (n_buckets + detour_buckets) * bucket_m
            candidate.leave_m = (n_buckets - detour_buckets - link_buckets) * bucket_m
            n_candidates += 1
    return n_candidates, n_buckets * bucket_m


@inlined
def grid_leg(cars: Cars, car: int, length_m: float, rules: Rules) -> Leg:
    """A whole trip. Its first charge is rounded down, and its reserve up."""
    bucket, m_per_soc = rules.bucket_soc, cars.range_m[car] / 100
    n_start = math.floor((cars.start_soc[car] - rules.floor_soc) / bucket + GRID_ROUNDING)
    n_reserve = buckets_up(rules.finish_soc - rules.floor_soc, bucket)
    finish_m = length_m + n_reserve * bucket * m_per_soc
    return Leg(n_start * bucket * m_per_soc, finish_m, length_m, np.inf)


@inlined
def buckets_up(amount: float, bucket: float) -> int:
    return math.ceil(amount / bucket - GRID_ROUNDING)
