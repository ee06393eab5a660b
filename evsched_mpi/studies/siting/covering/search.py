"""A local search for the covering model, which adds, drops and swaps sites. It proves nothing."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.model.inputs import Flags, Floats, Offsets, Rows
from evsched_mpi.studies.siting.covering.model import Cover, flags_of, restricted
from evsched_mpi.studies.siting.limits import Limits
from evsched_mpi.support.arrays import offsets_of


class _Selection(NamedTuple):
    is_open: Flags
    worth: np.ndarray  # The trips that a candidate would gain by opening, or lose by closing.


class Search:
    """A set of open sites, with what each change to it is worth."""

    def __init__(self, cover: Cover) -> None:
        self._cover = cover
        self._offsets = offsets_of(
            np.bincount(cover.intervals["candidate"], minlength=cover.n_candidates)
        )
        self._trips = _trips_by_candidate(cover, self._offsets)
        self.start_from(np.empty(0, int))

    def start_from(self, sites: np.ndarray) -> None:
        cover = self._cover
        self._state = _Selection(flags_of(cover, sites), np.zeros(cover.n_candidates, np.int64))
        self.gained = _tally(cover, np.arange(len(cover.weight), dtype=np.int32), self._state, 1)

    @property
    def sites(self) -> np.ndarray:
        return np.flatnonzero(self._state.is_open)

    @property
    def worth(self) -> np.ndarray:
        return self._state.worth

    def drop_least(self, cost: Floats) -> int:
        """Close the site that is missed least for its cost; of equals, the last."""
        sites = self.sites[::-1]
        self.switch(site := sites[(self._state.worth[sites] / cost[sites]).argmin()])
        return site

    def improved(self, sites: np.ndarray, limits: Limits) -> tuple[np.ndarray, int]:
        """Fit the limits, and move sites until no move gains. Also returns their trips."""
        self.start_from(sites)
        while not limits.allow(self.sites):
            self.drop_least(limits.cost)
        gained = -1
        while self.gained > gained:
            sites, gained = self.sites, self.gained
            while self._add_best(limits.fit_beside(self.sites) / limits.cost):
                pass
            for site in self.sites:
                self.switch(site)
                self._add_best(limits.fit_beside(self.sites))
        return sites, gained

    def moved_to(self, is_preferred: Flags, sites: np.ndarray, enough: float) -> np.ndarray:
        """Any other site gives way to the best preferred one that keeps `enough` of its gain."""
        self.start_from(sites)
        for site in sites[~is_preferred[sites]]:
            self.switch(site)
            if not self._add_best(is_preferred & (self.worth >= enough * self.worth[site])):
                self.switch(site)
        return self.sites

    def runners_up(self, sites: np.ndarray, is_open: Flags, count: int) -> list[int]:
        """Those that would be added next, one at a time."""
        self.start_from(sites)
        for _ in range(count):
            self._add_best(is_open)
        return np.setdiff1d(self.sites, sites).tolist()

    def _add_best(self, weight: np.ndarray) -> bool:
        worth = np.where(self._state.is_open, 0, self._state.worth * weight)
        if worth.any():
            self.switch(int(worth.argmax()))
        return bool(worth.any())

    def switch(self, site: int) -> None:
        trips = np.unique(self._trips[self._offsets[site] : self._offsets[site + 1]])
        self.gained += _tally(self._cover, trips, self._state, -1)
        self._state.is_open[site] ^= True
        self.gained += _tally(self._cover, trips, self._state, 1)


def thinned(cover: Cover, sites: np.ndarray, limits: Limits) -> np.ndarray:
    """Open all of `sites` and close the least missed. Two that need each other stay together."""
    search = Search(restricted(cover, sites))
    search.start_from(sites)
    while not limits.allow(search.sites):
        search.drop_least(limits.cost)
    return search.sites


def building_order(cover: Cover, sites: np.ndarray, cost: Floats) -> list[tuple[int, int]]:
    """Each site with the trips that it adds to those before it. The least missed comes last."""
    search = Search(restricted(cover, sites))
    search.start_from(sites)
    steps: list[tuple[int, int]] = []
    for _ in sites:
        before, site = search.gained, search.drop_least(cost)
        if steps or search.gained < before:
            steps.append((int(site), before - search.gained))
    return steps[::-1]


def gains_in_order(cover: Cover, sites: list[int]) -> list[int]:
    """The trips that each site adds to those before it."""
    search, totals = Search(restricted(cover, np.array(sites, int))), [0]
    for site in sites:
        search.switch(site)
        totals.append(search.gained)
    return np.diff(totals).tolist()


@kernel
def _trips_by_candidate(cover: Cover, offsets: Offsets) -> Rows:
    trips, filled = np.empty(len(cover.intervals), np.int32), offsets.copy()
    for trip in range(len(cover.weight)):
        for interval in cover.intervals[cover.offsets[trip] : cover.offsets[trip + 1]]:
            trips[filled[interval.candidate]] = trip
            filled[interval.candidate] += 1
    return trips


@kernel
def _tally(cover: Cover, trips: Rows, state: _Selection, sign: int) -> int:
    """Add these trips' part to each candidate's worth, or take it away. Returns their own."""
    most = 0
    for trip in trips:
        most = max(most, cover.n_holes[trip])
    change, n_lone = np.empty((2, most + 1), np.int32)
    gained = 0
    for trip in trips:
        intervals = cover.intervals[cover.offsets[trip] : cover.offsets[trip + 1]]
        n_holes, weight = cover.n_holes[trip], sign * cover.weight[trip]
        change[: n_holes + 1] = 0
        for interval in intervals:
            if state.is_open[np.uint32(interval.candidate)]:
                change[interval.first] += 1
                change[interval.end] -= 1

        n_serving, first_left, last_left, n_lone[0] = 0, n_holes, -1, 0
        for hole in range(n_holes):
            n_serving += change[hole]
            n_lone[hole + 1] = n_lone[hole] + (n_serving == 1)
            if n_serving == 0:
                first_left, last_left = min(first_left, hole), hole

        if last_left < 0:
            gained += weight
            for interval in intervals:
                is_needed = n_lone[interval.end] > n_lone[interval.first]
                if state.is_open[interval.candidate] and is_needed:
                    state.worth[interval.candidate] += weight
        else:
            for interval in intervals:
                if interval.first <= first_left and last_left < interval.end:
                    state.worth[interval.candidate] += weight
    return gained
