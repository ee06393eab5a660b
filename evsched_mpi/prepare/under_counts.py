"""Scales flows down, as little as it can, until no road carries more than its count.

    minimise    sum over flows f of  x(f) * log(x(f) / v(f)) - x(f) + v(f)
    subject to  sum of x(f) over the flows whose fastest route passes count c  <=  count(c)

Here v is the flows as they were read. The solution is x(f) = v(f) times a factor of at most 1 for
each count on its route, and only a count that is then met exactly has a factor below 1.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.model.inputs import Counts, Floats, Flows, Inputs, Offsets, Roads, Rows
from evsched_mpi.routing.fastest import fastest_paths
from evsched_mpi.routing.store import hierarchy_of
from evsched_mpi.support.arrays import offsets_of
from evsched_mpi.support.cache import remembered
from evsched_mpi.support.wording import counted

_FLOWS_AT_ONCE = 50_000
_MOST_SWEEPS, _SETTLED = 500, 1e-6


def under_counts(inputs: Inputs, days: int) -> Inputs:
    flows, counts, roads = inputs.demand, inputs.counts, inputs.roads
    assert counts
    assert isinstance(flows, Flows)
    # Several counts on one stretch are one limit, the lowest.
    stretches, stretch = np.unique(np.sort(counts.links), axis=0, return_inverse=True)
    limits = np.full(len(stretches), np.inf)
    np.minimum.at(limits, stretch.ravel(), days * counts.cars_a_day)

    def scaled() -> tuple[Floats, Floats]:
        passing = _passing(flows, roads, stretches)
        loads = passing @ flows.volume
        over = passing[loads > limits]
        offsets, rows = over.indptr.astype(np.int64), over.indices.astype(np.int32)
        return loads, scaled_under(flows.volume, offsets, rows, limits[loads > limits])

    network = roads.from_node, roads.to_node, roads.routing_s
    key = *network, flows.origin, flows.destination, flows.volume, stretches, limits
    loads, volume = remembered("under counts", key, scaled)
    times = loads[stretch.ravel()] / (days * counts.cars_a_day)
    note = _what_changed(counts, times, flows.volume / days, volume / days)
    return replace(inputs, demand=replace(flows, volume=volume), notes=(*inputs.notes, note))


def _what_changed(counts: Counts, times: Floats, before: Floats, after: Floats) -> str:
    """`times` is each count's flows over the count. The last two are cars a day, by flow."""
    n_counts, worst, removed = counted(len(times), "count"), times.argmax(), (before - after).sum()
    if times[worst] <= 1:
        return f"demand.counts: the flows are already under the {n_counts}, and are not changed."
    return (
        f"demand.counts: the flows were over {(times > 1).sum():,} of {n_counts}, at worst "
        f"{times[worst]:.2f} times (row {counts.row_number[worst]}). Scaled down "
        f"{counted((after < before).sum(), 'flow')}, by {counted(removed, 'car')} a day in all, "
        f"which is {100 * removed / before.sum():.2f}% of the demand."
    )


def _passing(flows: Flows, roads: Roads, stretches: np.ndarray) -> sparse.csr_array:
    """[stretch, flow]: 1 where the flow's fastest route takes one of the stretch's links."""
    hierarchy, n_links, parts = hierarchy_of(roads), len(roads.length_m), []
    stretch, side = np.nonzero(stretches >= 0)
    on_stretch = sparse.csr_array(
        (np.ones(len(side), bool), (stretches[stretch, side], stretch)), (n_links, len(stretches))
    )
    for start in range(0, len(flows.volume), _FLOWS_AT_ONCE):
        some = slice(start, start + _FLOWS_AT_ONCE)
        lengths, links = fastest_paths(hierarchy, flows.origin[some], flows.destination[some])
        routes = np.ones(len(links), bool), links, offsets_of(lengths)
        parts.append(sparse.csr_array(routes, (len(lengths), n_links)) @ on_stretch)
    return sparse.vstack(parts).T.tocsr()


@kernel
def scaled_under(volume: Floats, offsets: Offsets, flows: Rows, limits: Floats) -> Floats:
    """Bregman's row-action method: each limit in turn gets the factor that meets it, or else 1.

    Limit `c` is on `flows[offsets[c]:offsets[c + 1]]`. The last sweep only lowers, so all hold.
    """
    scaled, factors, is_last = volume.copy(), np.ones(len(limits)), False
    for sweep in range(_MOST_SWEEPS + 1):
        change = 0.0
        for limit in range(len(limits)):
            passing, load = flows[offsets[limit] : offsets[limit + 1]], 0.0
            for flow in passing:
                load += scaled[flow]
            step = min(limits[limit] / load, 1.0 if is_last else 1 / factors[limit])
            if step != 1:
                factors[limit] *= step
                change = max(change, abs(step - 1))
                for flow in passing:
                    scaled[flow] *= step
        if is_last:
            break
        is_last = change < _SETTLED or sweep == _MOST_SWEEPS - 1
    return scaled
