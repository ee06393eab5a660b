"""The record of a run's rounds, and the state from which they can go on."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.schedule import Plans, Prices, ShadowPrices
from evsched_mpi.schedule.timed_plans import TimedPlans


class Round(NamedTuple):
    """Round 0 is every car's best plan alone, which is the schedule with no penalties."""

    iteration: int
    overflow: int
    overflowing_stations: int
    replanned: int
    moved: int
    detour_usd: float
    charging_usd: float
    wait_usd: float
    total_usd: float
    seconds: float
    gave_up: int = 0
    give_up_usd: float = 0.0
    relative_gap: float = 0.0
    slower_usd: float = 0.0
    has_reservations: bool = False
    energy_usd: float = 0.0

    @property
    def without_queues_usd(self) -> float:
        return self.detour_usd + self.charging_usd - self.slower_usd + self.energy_usd


class Move(NamedTuple):
    """One rank's next plans, how many cars it re-planned, and how many of them changed."""

    timed: TimedPlans
    replanned: int
    moved: int


@dataclass
class Progress:
    """`plans` are those of the last round, and `kept` those of round `kept_iteration`."""

    plans: Plans
    kept: Plans
    kept_iteration: int = 0
    kept_order: Floats | None = None  # Of service, by stop, if it is not FIFO.
    rounds: list[Round] = field(default_factory=list)
    # What a method carries from round to round. Only rank 0's counts.
    memory: dict[str, Any] = field(default_factory=dict)
    stopped_by: str = ""  # Why the rounds were cut short, if they were.
    is_settled: bool = True  # False if the rounds ended while cars still had much to gain.
    proven_usd: float = 0.0  # A cost that no schedule can beat, where a solver has shown one.
    alone_usd: float = math.inf  # Round 0's cost without queues, if that round was amended.
    shadow_prices: ShadowPrices | None = None

    @property
    def prices(self) -> Prices | None:
        """The hourly prices so far, if `memory` holds any."""
        return (
            Prices._make(map(self.memory.get, Prices._fields)) if "table" in self.memory else None
        )

    @property
    def kept_usd(self) -> float:
        return self.rounds[self.kept_iteration].total_usd

    @property
    def lower_bound_usd(self) -> float:
        """Every car's own optimum, with no queues.

        Tastes, margins and tariffs that change with the hour make it only an estimate.
        """
        return max(self.proven_usd, min(self.alone_usd, self.rounds[0].without_queues_usd))
