"""Solves a covering model as far as its size allows: local search, a bound, and then HiGHS.

Every limit is a count and never a time, so the choice does not depend on the machine.
"""

import math
from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Flags
from evsched_mpi.studies.siting.covering import mip
from evsched_mpi.studies.siting.covering.model import Cover, restricted
from evsched_mpi.studies.siting.covering.relaxation import relax
from evsched_mpi.studies.siting.covering.search import Search, building_order, thinned
from evsched_mpi.studies.siting.limits import Limits
from evsched_mpi.support.draws import uniform

_MOST_ENTRIES = 600_000  # Of a matrix that HiGHS is given, like the next.
_MOST_HOLES = 40_000
_MOST_NODES = 500
_SHORTLIST_A_SITE = 8
_SHORTLIST_NODES, _OPTIMALITY_GAP = 20, 0.002
_ROUNDING_TRIPS = 0.01


class Choice(NamedTuple):
    steps: list[tuple[int, int]]  # Candidates in building order, with the trips that each adds.
    bound: int  # No choice among all the candidates gains more.


def choose(
    cover: Cover, limits: Limits, is_preferred: Flags | None = None, enough: float = 1
) -> Choice:
    """The last two are as in `Search.moved_to`, for candidates of one price."""
    if len(cover.weight) == 0 or limits.n_sites == 0:
        return Choice([], 0)
    search = Search(cover)
    best, gained = search.sites, 0

    def consider(sites: np.ndarray) -> None:
        nonlocal best, gained
        found, trips = search.improved(sites, limits)
        if trips > gained:
            best, gained = found, trips

    consider(best)
    bound, fraction = relax(cover, limits.n_sites, gained)
    if gained + 1 <= bound + _ROUNDING_TRIPS:
        # The relaxation spreads a site along its stretch of road, so draws find each stretch.
        draws = uniform(0, "shortlist", np.arange(cover.n_candidates))
        shortlist = np.union1d(best, np.flatnonzero(draws < _SHORTLIST_A_SITE * fraction))
        consider(thinned(cover, shortlist, limits))
        if _fits_highs(cover):
            sites, proved = mip.most_trips(cover, limits, best, _MOST_NODES, 0)
            consider(sites)
            bound = min(bound, proved)
        elif _fits_highs(part := restricted(cover, np.union1d(shortlist, best))):
            # Its bound holds only for the shortlist.
            consider(mip.most_trips(part, limits, best, _SHORTLIST_NODES, _OPTIMALITY_GAP)[0])

    if gained == cover.weight.sum() and _fits_highs(cover):
        cheapest = mip.cheapest_sites(cover, limits.cost, best, _MOST_NODES)
        best = cheapest if limits.allow(cheapest) else best
    if is_preferred is not None:
        best = search.moved_to(is_preferred, best, enough)
    return Choice(building_order(cover, best, limits.cost), math.floor(bound + _ROUNDING_TRIPS))


def _fits_highs(cover: Cover) -> bool:
    return 0 < cover.n_holes.sum() <= _MOST_HOLES and mip.size_of(cover) <= _MOST_ENTRIES
