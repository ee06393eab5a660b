"""Numbers a shard's links in the order that its routes drive them.

A file lists links in any order, so each step along a route would miss the processor's cache.
"""

import numpy as np

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.model.inputs import Rows
from evsched_mpi.model.schedule import Shard
from evsched_mpi.support.arrays import block_offsets_of, ranges_from

_BY_LINK = ("length_m", "time_s", "energy_m", "lag_s", "is_ferry")


def renumbered(shard: Shard) -> tuple[Shard, Rows]:
    """The shard with only the links that it uses, and their old numbers. Spoils `shard`."""
    network = shard.network
    former = _renumber(shard.routes.links, len(network.length_m))
    counts = np.diff(network.offers).take(former, axis=1)
    offers = ranges_from(network.offers.take(former, axis=1).ravel(), counts.ravel())
    network = network._replace(
        **{name: getattr(network, name)[former] for name in _BY_LINK},
        offers=block_offsets_of(counts),
        pool=network.pool[offers],
        detour_m=network.detour_m[offers],
    )
    return shard._replace(network=network), former


@kernel
def _renumber(links: Rows, n_links: int) -> Rows:
    number, former, n_used = np.full(n_links, -1, np.int32), np.empty(n_links, np.int32), 0
    for entry, link in enumerate(links):
        if number[link] < 0:
            number[link], former[n_used] = n_used, link
            n_used += 1
        links[entry] = number[link]
    return former[:n_used]
