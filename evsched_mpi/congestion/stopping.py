"""When the rounds have come to their end."""

import math

from evsched_mpi.congestion.history import Round
from evsched_mpi.scenario.schema import CongestionSettings

_PATIENCE_ROUNDS = 6


def is_settled(latest: Round, settings: CongestionSettings) -> bool:
    return latest.relative_gap <= settings.settled_gap


def is_finished(rounds: list[Round], settings: CongestionSettings) -> bool:
    """Informed drivers stop at a small gap; coordinated ones, once little is left or gained."""
    if settings.method == "informed":
        return is_settled(rounds[-1], settings)
    if settings.method != "hourly":
        return settings.method == "none" or rounds[-1].overflow == 0
    best_usd = min(each.total_usd for each in rounds)
    bound_usd = rounds[0].without_queues_usd
    earlier_usd = min((each.total_usd for each in rounds[:-_PATIENCE_ROUNDS]), default=math.inf)
    return min(best_usd - bound_usd, earlier_usd - best_usd) <= settings.stall_threshold * best_usd
