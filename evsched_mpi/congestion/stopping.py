"""When the rounds stop, and whether they have settled."""

import math
from collections.abc import Sequence

from evsched_mpi.congestion.history import Round
from evsched_mpi.scenario.schema import CongestionSettings

KEPT_NOTE = (
    "The round kept is the cheapest, not counting prices. For the last, set congestion.keep."
)
STEADY_ROUNDS = 4
_PATIENCE_ROUNDS = 6
_USUAL_RELATIVE_GAP = 0.02
_FEW_TRIPS = 1e-4  # Trips given up count as steady if they vary by under this share of all.


def stops_when_steady(settings: CongestionSettings) -> bool:
    """Whether steady waiting and trips given up mean settled, and not a small relative gap."""
    return settings.method == "informed" and settings.settled_gap is None


def recent_range(by_round: Sequence[float]) -> float:
    """How far a figure has ranged in the last few rounds."""
    latest = by_round[-STEADY_ROUNDS - 1 :]
    return max(latest) - min(latest)


def is_settled(rounds: list[Round], n_trips: int, settings: CongestionSettings) -> bool:
    latest, share = rounds[-1], settings.settled_change
    if not stops_when_steady(settings):
        most = _USUAL_RELATIVE_GAP if settings.settled_gap is None else settings.settled_gap
        return latest.has_reservations or latest.relative_gap <= most
    if latest.wait_usd == latest.gave_up == latest.slower_usd == 0:
        return True
    return (
        len(rounds) > STEADY_ROUNDS
        and recent_range([each.wait_usd for each in rounds]) <= share * latest.wait_usd
        and recent_range([each.gave_up for each in rounds])
        <= max(share * latest.gave_up, _FEW_TRIPS * n_trips)
    )


def _is_a_setback(before: Round, latest: Round) -> bool:
    """Where queues last for weeks, hourly prices only undo what shadow prices have gained."""
    return latest.total_usd > 2 * before.total_usd and not before.has_reservations


def is_finished(rounds: list[Round], n_trips: int, settings: CongestionSettings) -> bool:
    """`informed` stops once settled, `peak` at no overflow, and `hourly` once it gains little."""
    if settings.method == "informed":
        return is_settled(rounds, n_trips, settings)
    if not settings.is_coordinated:
        return settings.method == "none" or rounds[-1].overflow == 0
    if settings.uses_shadow_prices and len(rounds) > 2 and _is_a_setback(*rounds[-2:]):
        return True
    best_usd = min(each.total_usd for each in rounds)
    bound_usd = rounds[0].without_queues_usd
    earlier_usd = min((each.total_usd for each in rounds[:-_PATIENCE_ROUNDS]), default=math.inf)
    return min(best_usd - bound_usd, earlier_usd - best_usd) <= settings.stall_threshold * best_usd
