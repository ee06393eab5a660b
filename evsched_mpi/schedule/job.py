"""What stays the same through a run, as one rank sees it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from evsched_mpi.model.inputs import Rows
from evsched_mpi.model.schedule import LocalDrivers, Pools, Rules, Shard
from evsched_mpi.model.units import SECONDS_PER_HOUR
from evsched_mpi.parallel.world import World
from evsched_mpi.scenario import Scenario
from evsched_mpi.support.log import Log


@dataclass(frozen=True)
class Job:
    world: World
    shard: Shard
    pools: Pools
    rules: Rules
    scenario: Scenario
    log: Log
    local_drivers: LocalDrivers | None = None  # Only rank 0 has them.
    # By link of the shard, its number in the roads. A job has it once its routes are final.
    road_link: Rows = field(default_factory=lambda: np.empty(0, np.int32))

    @cached_property
    def cars_by_departure(self) -> np.ndarray:
        """Only to the hour, since rows that stay in their order are quicker to fetch."""
        return np.argsort(self.shard.cars.depart_s // SECONDS_PER_HOUR, kind="stable")
