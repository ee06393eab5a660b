"""The result's prices: those with which the rounds ended, and the shadow prices."""

import numpy as np

from evsched_mpi.congestion.history import Progress
from evsched_mpi.congestion.penalties import with_penalties
from evsched_mpi.congestion.pricing import empty_prices
from evsched_mpi.model.schedule import Prices, ShadowPrices
from evsched_mpi.model.units import SECONDS_PER_HOUR
from evsched_mpi.prepare.preparation import Catalogue
from evsched_mpi.results.outcome import Columns
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.periods import period_starts_s


def price_tables(job: Job, progress: Progress, catalogue: Catalogue) -> dict[str, Columns]:
    """Only whole sites' prices are kept, and not those of the ports that some cars are held to."""
    station_id = catalogue.site_ids
    prices = progress.prices or empty_prices(len(job.pools.site), job.shard.last_departure_s)
    if (penalty_usd := progress.memory.get("penalty")) is not None:
        prices = with_penalties(prices, penalty_usd[job.pools.site])
    shadow = progress.shadow_prices or ShadowPrices(np.empty(0), np.empty((0, 0)))
    return {"prices": _prices(prices, station_id), "shadow_prices": _shadow(shadow, station_id)}


def _prices(prices: Prices, station_id: np.ndarray) -> Columns:
    """A site whose only price is a penalty for all hours has one row."""
    row, penalty_usd = prices.row[: len(station_id)], prices.penalty_usd[: len(station_id)]
    starts_s = period_starts_s(prices.periods_per_s, prices.n_even_periods)
    table = prices.table
    is_priced = np.zeros((len(row), len(starts_s)), bool)
    is_priced[row >= 0] = table[row[row >= 0]].any(axis=2)
    is_priced[(row >= 0) & (penalty_usd > 0)] = True
    is_priced[row < 0, 0] = penalty_usd[row < 0] > 0
    site, period = np.nonzero(is_priced)
    is_hourly, cells = row[site] >= 0, np.zeros((len(site), 3), np.float32)
    cells[is_hourly, : table.shape[2]] = table[row[site[is_hourly]], period[is_hourly]]
    return {
        "station_id": station_id[site],
        "from_s": starts_s[period],
        "to_s": np.where(is_hourly, np.append(starts_s, np.inf)[period + 1], np.inf),
        "wait_s": cells[:, 0],
        "usd_per_plug_hour": cells[:, 1] * np.float32(SECONDS_PER_HOUR),
        "usd_per_stop": cells[:, 2] + penalty_usd[site],
    }


def _shadow(shadow: ShadowPrices, station_id: np.ndarray) -> Columns:
    sites = np.flatnonzero(shadow.usd_per_s[: len(station_id)].any(axis=1))
    return {
        "station_id": station_id[sites].repeat(len(shadow.knots_s)),
        "time_s": np.tile(shadow.knots_s, len(sites)),
        "usd_per_plug_hour": shadow.usd_per_s[sites].ravel() * SECONDS_PER_HOUR,
    }
