"""Improves a choice of sites by exchanging winners for losers, and scores the candidates.

With f(S) the gain of a set of sites, a candidate's *score* beside the winners W is

    f(W) - f(W - c) for a winner,    f(W + c) - f(W) for a loser,    and alone it is f({c}).

A move drops up to two winners and adds up to two losers. The weakest winners then go until the set
is within the limits, and the strongest losers fill what is left. Finding f is slow, so moves are
tried in the order of an estimate: the sum of the scores, where a loser whose nearest winner goes
gets back what it loses to that winner. Limits are counts, so no machine's speed shows.
"""

from collections.abc import Callable, Collection, Iterator
from itertools import combinations, islice, product
from typing import NamedTuple, Protocol

import numpy as np

from evsched_mpi.model.inputs import Floats
from evsched_mpi.studies.siting.limits import Limits

MOST_SCORED = 1_000
_MOST_LOSERS, _MOST_IN_PAIRS = 40, 10
_MOST_PASSES = 12

Sites = frozenset[int]
# What the money or the places that some sites leave would gain as plugs at existing stations.
Rest = Callable[[Collection[int]], float]


class Measure(Protocol):
    def total(self, sites: Collection[int]) -> float:
        """What these gain together."""

    def move_to(self, sites: Collection[int]) -> None:
        """The next sets will be much like this one."""


class Scores(NamedTuple):
    """By candidate; NaN for one that was not scored."""

    alone: Floats
    beside_winners: Floats


def added_by_each(measure: Measure, sites: list[int]) -> Floats:
    """What each site adds to those before it."""
    return np.diff([0, *(measure.total(sites[: row + 1]) for row in range(len(sites)))])


def worth_scoring(rough: Floats, limits: Limits) -> list[int]:
    """By a rough value of each candidate."""
    return np.argsort(-rough / limits.cost, kind="stable")[:MOST_SCORED].tolist()


def exchanged(
    measure: Measure,
    start: list[int],
    others: list[int],
    points_m: Floats,
    limits: Limits,
    rest: Rest,
    tries_a_pass: int = 100,
) -> tuple[list[int], Scores]:
    """The winners, by their score for their cost, and the scores of `start` and the `others`."""
    scored = {*start, *others}
    totals: dict[Sites, float] = {}

    def total(sites: Sites) -> float:
        if sites not in totals:
            totals[sites] = measure.total(sites)
        return totals[sites]

    def merit(sites: Sites) -> tuple[float, float]:
        """Of equal gains, the cheaper is better."""
        return round(total(sites) + rest(sites), 2), -limits.cost[sorted(sites)].sum()

    def scores_beside(winners: Sites, candidates: Collection[int]) -> Floats:
        measure.move_to(winners)
        scores = np.full(len(points_m), np.nan)
        for each in sorted(candidates):
            scores[each] = total(winners | {each}) - total(winners - {each})
        return scores

    winners = Sites(start)
    alone, beside = scores_beside(Sites(), scored), scores_beside(winners, scored)
    affordable = [each for each in sorted(scored - winners) if limits.allow([each])]
    promise = (alone + beside) / limits.cost
    rivals = winners.union(sorted(affordable, key=lambda each: -promise[each])[:_MOST_LOSERS])
    for _ in range(_MOST_PASSES):
        moves = _moves(winners, rivals - winners, Scores(alone, beside), points_m, limits, rest)
        better = (each for each in islice(moves, tries_a_pass) if merit(each) > merit(winners))
        if (found := next(better, None)) is None:
            break
        winners, beside = found, scores_beside(found, rivals)
    beside = scores_beside(winners, scored)
    ranked = sorted(winners, key=lambda each: (-beside[each] / limits.cost[each], each))
    return ranked, Scores(alone, beside)


def _moves(
    winners: Sites, losers: Sites, scores: Scores, points_m: Floats, limits: Limits, rest: Rest
) -> Iterator[Sites]:
    """The sets that one move leads to, the most promising first."""
    score = scores.beside_winners
    weakest = sorted(winners, key=lambda each: (score[each] / limits.cost[each], each))
    promise = (scores.alone + score) / limits.cost
    strongest = sorted(losers, key=lambda each: (-promise[each], each))

    nearest = np.full(len(score), -1)
    for each in losers if winners else ():
        nearest[each] = weakest[np.hypot(*(points_m[weakest] - points_m[each]).T).argmin()]

    def repaired(dropped: tuple[int, ...], added: tuple[int, ...]) -> Sites:
        kept = [each for each in weakest if each not in dropped]
        while kept and not limits.allow([*kept, *added]):
            del kept[0]
        sites = [*kept, *added]
        left_usd = limits.left_usd(sites)
        for each in strongest:
            fits = limits.price_usd[each] <= left_usd and len(sites) < limits.n_sites
            if fits and score[each] > 0 and each not in added:
                sites.append(each)
                left_usd -= limits.price_usd[each]
        return Sites(sites)

    def estimate(sites: Sites) -> float:
        gone, come = sorted(winners - sites), sorted(sites - winners)
        freed = [each for each in come if nearest[each] in gone]
        regained = np.minimum(scores.alone[freed] - score[freed], score[nearest[freed]])
        return score[come].sum() + regained.clip(min=0).sum() - score[gone].sum() + rest(sites)

    found = {repaired(*move) for move in product(_up_to_two(weakest), _up_to_two(strongest))}
    found |= {winners - {each} for each in winners}
    allowed = filter(limits.allow, found - {winners})
    return iter(sorted(allowed, key=lambda sites: (-estimate(sites), sorted(sites))))


def _up_to_two(sites: list[int]) -> list[tuple[int, ...]]:
    singles = combinations(sites[:_MOST_LOSERS], 1)
    return [(), *singles, *combinations(sites[:_MOST_IN_PAIRS], 2)]
