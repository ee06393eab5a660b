"""How many sites may be built, and for how much."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Flags, Floats

# A site at a town or a junction is taken if it gains this share of what one on the open road would.
ENOUGH_IF_BUILDABLE = 0.85


class Limits(NamedTuple):
    n_sites: int
    price_usd: Floats  # By candidate, like the next.
    cost: Floats  # What a gain is divided by to rank it: the price, or 1 where there is no budget.
    budget_usd: float

    @classmethod
    def of(cls, n_sites: int, price_usd: Floats, budget_usd: float | None) -> "Limits":
        if not budget_usd:
            return cls(n_sites, price_usd, np.ones(len(price_usd)), np.inf)
        n_cheapest = int(np.count_nonzero(np.sort(price_usd).cumsum() <= budget_usd))
        return cls(min(n_sites, n_cheapest), price_usd, price_usd.clip(min=1), budget_usd)

    @property
    def prices_matter(self) -> bool:
        """If not, any `n_sites` of the candidates are within the budget."""
        return bool(np.sort(self.price_usd)[::-1][: self.n_sites].sum() > self.budget_usd)

    def left_usd(self, sites: Collection[int]) -> float:
        return float(self.budget_usd - self.price_usd[sorted(sites)].sum())

    def allow(self, sites: Collection[int]) -> bool:
        return len(sites) <= self.n_sites and self.left_usd(sites) >= 0

    def fit_beside(self, sites: Collection[int]) -> Flags:
        """The candidates of which one more could be built."""
        return (self.price_usd <= self.left_usd(sites)) & (len(sites) < self.n_sites)
