"""Chooses sites one after another, each for what it adds to the trips and time won so far.

Trying a candidate means planning its trips again, so few can be tried. A *screening* opens many
at once, far apart, for a rough value of each. After that a candidate is tried only while its last
value says that it may be the best, since values fall as other sites open.
"""

import heapq
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Flags
from evsched_mpi.studies.siting.exchange import Rest
from evsched_mpi.studies.siting.limits import ENOUGH_IF_BUILDABLE, Limits
from evsched_mpi.studies.siting.trial import Trial
from evsched_mpi.support.draws import uniform

_SCREENINGS = 6
_RIVALRY = 1.5  # In a screening, sites take cars from one another, and so seem worth less.
_TRIES_A_SITE = 5
_LEAST_USD = 1.0

Package = tuple[int, ...]  # Candidates that open together: several where they need one another.


class _Option(NamedTuple):
    rank: float  # Less its gain for its cost, for the heap.
    candidates: Package
    gain_usd: float
    n_open: int  # When it was valued; -1 if only roughly.


class Options:
    """Every rank has the same."""

    def __init__(
        self,
        trial: Trial,
        screened: np.ndarray,
        packages: list[Package],
        limits: Limits,
        is_buildable: Flags,
    ) -> None:
        self._trial, self._limits = trial, limits
        self._cost = limits.cost / np.where(is_buildable, 1, ENOUGH_IF_BUILDABLE)
        self.rough_usd = np.zeros(len(limits.cost))
        order = screened[np.argsort(uniform(0, "screening", screened), kind="stable")]
        for batch in (np.sort(order[first::_SCREENINGS]) for first in range(_SCREENINGS)):
            self.rough_usd[batch] = _RIVALRY * trial.gains(batch.tolist(), as_rivals=True).usd
        singles = [(each,) for each in np.flatnonzero(self.rough_usd > 0).tolist()]
        self._heap = [_Option(-np.inf, each, np.inf, -1) for each in packages] + [
            self._option(each, self.rough_usd[each], -1) for each in singles if each not in packages
        ]
        heapq.heapify(self._heap)

    def bound_usd(self) -> float:
        """The most that the sites can add up to, each valued as if it were the only new one."""
        best, n_sites = list[_Option](), self._limits.n_sites
        tries = _TRIES_A_SITE * (n_sites + 2) // 2
        while self._heap and len(best) < n_sites:
            option = heapq.heappop(self._heap)
            if option.n_open < 0 and (tries > 0 or option.rank == -np.inf):
                tries -= 1
                heapq.heappush(self._heap, self._valued(option.candidates, []))
            else:
                best.append(option)
        for option in best:
            heapq.heappush(self._heap, option)
        values_usd = [
            each.gain_usd / len(each.candidates) for each in best for _ in each.candidates
        ]
        return float(np.clip(values_usd[:n_sites], 0, None).sum())

    def best_first(self, first: list[Package]) -> Iterator[tuple[Package, float]]:
        """Those that follow `first`, each with the dollars that it adds."""
        opened = [site for package in first for site in package]
        heap = [each._replace(n_open=-1) if first else each for each in self._heap]
        self._trial.move_to(opened)
        while len(opened) < self._limits.n_sites and (best := self._best(heap, opened)):
            if best.gain_usd <= _LEAST_USD:
                return
            yield best.candidates, best.gain_usd
            opened += best.candidates
            self._trial.move_to(opened)

    def _best(self, heap: list[_Option], opened: list[int]) -> _Option | None:
        tried: list[_Option] = []
        while heap and (not tried or heap[0] < min(tried)):
            if len(tried) >= _TRIES_A_SITE and min(tried).gain_usd > _LEAST_USD:
                break
            option = heapq.heappop(heap)
            left = tuple(each for each in option.candidates if each not in opened)
            if left and self._limits.allow([*opened, *left]):
                is_fresh = option.n_open == len(opened)
                tried.append(option if is_fresh else self._valued(left, opened))
        for option in sorted(tried)[1:]:
            heapq.heappush(heap, option)
        return min(tried, default=None)

    def _valued(self, candidates: Package, opened: list[int]) -> _Option:
        after = self._trial.gains([*opened, *candidates], as_rivals=True)
        gain_usd = round(after.usd.sum() - self._trial.gains(opened).usd.sum(), 6)
        return self._option(candidates, gain_usd, len(opened))

    def _option(self, candidates: Package, gain_usd: float, n_open: int) -> _Option:
        return _Option(-gain_usd / self._cost[list(candidates)].sum(), candidates, gain_usd, n_open)


def ahead_of_plugs(
    first: list[Package], steps: Iterable[tuple[Package, float]], rest: Rest
) -> list[Package]:
    """The steps after `first`, until one gains no more than plugs would in its place."""
    packages, opened = [], [site for package in first for site in package]
    for package, gain_usd in steps:
        if gain_usd <= rest(opened) - rest([*opened, *package]):
            break
        packages.append(package)
        opened += package
    return packages
