"""Gives each access class a pool at each site: the ports there that its cars queue for."""

import numpy as np

from evsched_mpi.model.inputs import Floats, Rows
from evsched_mpi.model.schedule import Pools
from evsched_mpi.support.arrays import entries_of, offsets_of


def pools_of(site_of_bank: Rows, bank_plugs: Rows, power_kw: Floats) -> tuple[Pools, Rows]:
    """The pools, and [access, site] each class's own, or -1.

    Banks come in order of site. `power_kw[0]` is each one's own power, and `power_kw[1 + access]`
    what that class gets from it, or 0.
    """
    banks, offer_kw = offsets_of(np.bincount(site_of_bank)), power_kw * (bank_plugs > 0)
    n_sites = len(banks) - 1
    is_open = np.logical_or.reduceat(offer_kw[1:] > 0, banks[:-1], axis=1)
    differs = np.logical_or.reduceat(offer_kw[1:] != offer_kw[0], banks[:-1], axis=1)
    pool = np.where(is_open, np.arange(n_sites), -1).astype(np.int32)

    sites, views = list(range(n_sites)), [0] * n_sites  # By pool; a view is a row of `offer_kw`.
    further: dict[tuple[float, ...], int] = {}
    for access, site in np.argwhere(is_open & differs).tolist():
        offer = (site, *offer_kw[1 + access, banks[site] : banks[site + 1]])
        if offer not in further:
            further[offer] = len(sites)
            sites.append(site)
            views.append(1 + access)
        pool[access, site] = further[offer]
    return _laid_out(
        np.array(sites, np.int32), np.array(views, int), banks, offer_kw, bank_plugs
    ), pool


def _laid_out(
    site: Rows, view: np.ndarray, banks: np.ndarray, offer_kw: Floats, bank_plugs: Rows
) -> Pools:
    """Of the free ports, a car takes the fastest, and then the one that fewest others could use."""
    bank, pool = entries_of(banks, site), np.repeat(np.arange(len(site)), np.diff(banks)[site])
    entry_kw, n_classes = offer_kw[view[pool], bank], np.count_nonzero(offer_kw, axis=0)
    order = np.lexsort((n_classes[bank], -entry_kw, pool))
    bank, pool, entry_kw = (each[order[entry_kw[order] > 0]] for each in (bank, pool, entry_kw))

    offsets = offsets_of(np.bincount(pool, minlength=len(site)))
    n_changes = np.cumsum(np.diff(entry_kw, prepend=0) != 0)
    speed = (n_changes - n_changes[offsets[pool]]).astype(np.int32)
    power_kw = np.full((len(site), speed.max(initial=0) + 1), np.nan)
    power_kw[pool, speed] = entry_kw
    return Pools(site, power_kw, offsets, bank.astype(np.int32), speed, bank_plugs)
