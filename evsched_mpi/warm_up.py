"""On first use, ranks that wait for rank 0's preparations compile the kernels that come later.

They do so by running them on no cars. Kernels that are compiled already are only loaded.
"""

import numpy as np

from evsched_mpi.congestion.pricing import empty_prices, observed_prices
from evsched_mpi.congestion.queues import run_queues
from evsched_mpi.model.inputs import Routes
from evsched_mpi.model.schedule import (
    REST,
    SESSION,
    STOP,
    Cars,
    Network,
    Plans,
    Rests,
    Rules,
    Shard,
)
from evsched_mpi.results.mileposts import find_mileposts
from evsched_mpi.schedule.planner import propose
from evsched_mpi.schedule.replay import replay

_ROWS, _FLOATS, _FLAGS = np.empty(0, np.int32), np.empty(0), np.empty(0, bool)
_OFFSETS = np.zeros(1, np.int64)
NO_PLANS = Plans(_OFFSETS, np.empty(0, STOP))
NO_SHARD = Shard(
    Cars(_ROWS, _ROWS, _FLAGS, _FLAGS, np.empty(0, np.uint8), _ROWS, *[_FLOATS] * 4),
    Routes(_OFFSETS, _ROWS, np.empty(0, np.float32)),
    Network(
        _FLOATS, _FLOATS, _FLOATS, _FLOATS,
        np.empty((1, 0, 1), np.int32), np.empty((1, 0, 1)), _FLOATS, _ROWS,
    ),
    Rests(_OFFSETS, np.empty(0, REST)),
    least_range_m=_FLOATS,
    last_departure_s=0.0,
)  # fmt: skip


def warm_up(rules: Rules, rank_on_host: int, n_on_host: int) -> None:
    """This rank's part of the work. The first rank of a host has none."""
    plugs, prices = np.ones(1, np.int32), empty_prices(1, 0.0)

    def price() -> None:
        queues = run_queues(np.zeros(1, SESSION), plugs, carry_waits=True)
        observed_prices(prices, queues, plugs, rules, count_others=False)

    tasks = [
        lambda: propose(NO_SHARD, rules, prices, NO_PLANS, _ROWS, False),
        lambda: replay(NO_SHARD, rules, NO_PLANS),
        price,
        lambda: find_mileposts(NO_SHARD, NO_PLANS),
    ]
    for task in tasks[rank_on_host - 1 :: n_on_host - 1] if rank_on_host else ():
        task()
