"""What stays the same through a run, as one rank sees it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evsched_mpi.model.schedule import LocalDrivers, Pools, Rules, Shard, Stays, WholeLinks
from evsched_mpi.model.units import SECONDS_PER_HOUR
from evsched_mpi.parallel.world import World
from evsched_mpi.scenario import Scenario
from evsched_mpi.schedule.joining import Journeys
from evsched_mpi.support.log import Log


@dataclass(frozen=True)
class Job:
    world: World
    shard: Shard
    whole_links: WholeLinks  # For the links of `trips`.
    pools: Pools
    rules: Rules
    scenario: Scenario
    log: Log
    local_drivers: LocalDrivers | None = None  # Only rank 0 has them.
    pricing_name: str = ""  # Of a user's own rule.
    journeys: Journeys | None = None  # If so, each car of the shard may make several trips.

    @property
    def trips(self) -> Shard:
        """The shard, with a car for each trip."""
        return self.journeys.trips if self.journeys else self.shard

    @property
    def stays(self) -> Stays | None:
        return self.journeys.stays if self.journeys else None

    @cached_property
    def n_trips(self) -> int:
        """The whole fleet's. The first use is collective."""
        return int(self.world.sum(len(self.shard.cars.trip)))

    @property
    def exact_rules(self) -> Rules:
        """Without the paper's grid, if the run has it."""
        if not self.rules.bucket_soc:
            return self.rules
        return self.rules._replace(bucket_soc=0.0, levels_soc=np.array([self.rules.ceiling_soc]))

    @cached_property
    def cars_by_departure(self) -> np.ndarray:
        """Sorted only by the hour, since rows that stay in their order are quicker to fetch."""
        return np.argsort(self.shard.cars.depart_s // SECONDS_PER_HOUR, kind="stable")
