"""On first use, a host's ranks compile different kernels at once, before the run needs them.

They do so by running them on no cars. Kernels that are compiled already are only loaded.
"""

from collections.abc import Callable

import numpy as np

from evsched_mpi.congestion.occupancy import measure_overflow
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
    Pools,
    Rests,
    Rules,
    Shard,
)
from evsched_mpi.parallel.world import World
from evsched_mpi.results.mileposts import find_mileposts
from evsched_mpi.schedule.planner import propose
from evsched_mpi.schedule.pruning import prune
from evsched_mpi.schedule.replay import replay
from evsched_mpi.schedule.screening import classify

_ROWS, _FLOATS, _FLAGS = np.empty(0, np.int32), np.empty(0), np.empty(0, bool)
_OFFSETS, _KEYS = np.zeros(1, np.int64), np.empty(0, np.uint64)
_BY_LINK, _BY_POOL = (*[_FLOATS] * 4, _FLAGS), (_FLOATS, _ROWS, _ROWS, _KEYS, _FLOATS)
NO_PLANS = Plans(_OFFSETS, np.empty(0, STOP))
NO_SHARD = Shard(
    Cars._make([_ROWS, _ROWS, _FLAGS, _FLAGS, np.empty(0, np.uint8), _ROWS, *[_FLOATS] * 6, _KEYS]),
    Routes(_OFFSETS, _ROWS, np.empty(0, np.float32)),
    Network._make([*_BY_LINK, _OFFSETS[None], _ROWS, _FLOATS, *_BY_POOL]),
    Rests(_OFFSETS, np.empty(0, REST)),
    last_departure_s=0.0,
)


def warm_up_tasks(rules: Rules, rank_on_host: int) -> list[Callable[[], object]]:
    """Every rank has all the tasks, and each starts with another."""
    plugs, sessions, prices = np.ones(1, np.int32), np.zeros(2, SESSION), empty_prices(1, 0.0)

    def price() -> None:
        queues = run_queues(sessions, Pools.plain(plugs), carry_waits=True)
        observed_prices(prices, queues, plugs, rules, count_others=False)

    tasks: list[Callable[[], object]] = [
        lambda: prune(NO_SHARD, rules, _ROWS, classify(NO_SHARD, rules)),
        lambda: replay(NO_SHARD, rules, NO_PLANS),
        price,
        lambda: measure_overflow(World(), sessions, plugs, 1.0),
        lambda: find_mileposts(NO_SHARD, NO_PLANS),
        # As slow to compile as the rest together, so rank 1 starts here while rank 0 does those.
        lambda: propose(NO_SHARD, rules, prices, NO_PLANS, _ROWS, False),
    ]
    if rank_on_host > 0:
        tasks.reverse()
    first = max(rank_on_host - 1, 0) % len(tasks)
    return tasks[first:] + tasks[:first]
