"""Prices by pool and hour, read off a run of the FIFO queues. The paper has no such step.

A stop costs a car its own wait, and costs others the delay that it causes. A *busy period* is a
spell in which every arrival has to wait. Each second on a plug delays every later car of that busy
period by about 1 / plugs of a second, so the marginal external cost of a second is

    price = C_wait x (cars that queue later in the same busy period) / plugs.

A table holds the mean wait and the mean price of each hour's arrivals. Giving up counts as the wait
that would cost as much. Where cars get slower ports than they planned on, the price rises to match.
"""

import math
from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.intrinsics import prefetch
from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.congestion.queues import Queues
from evsched_mpi.model.inputs import Flags, Floats, Rows
from evsched_mpi.model.schedule import Prices, Rules
from evsched_mpi.model.units import SECONDS_PER_DAY, SECONDS_PER_HOUR
from evsched_mpi.parallel.threads import all_at_once
from evsched_mpi.schedule.periods import N_LONG_PERIODS, period_middles_s, period_of
from evsched_mpi.support.arrays import record_type

MAX_CELLS = 80_000_000  # Of 8 bytes. A table that might pass this gets periods of several hours.
_DAYS_AFTER_LAST_DEPARTURE = 7
_ARRIVALS_AHEAD = 16  # Prefetching saves a fifth of the time that the prices take.

# What is known of a pool, going backward in time: the cars that queue next in its busy period,
# the sums for the period at hand, and when the next car of any kind comes and whether it waits.
_TALLY = record_type(
    n_behind="f4",
    n_arrivals="f4",
    wait_s="f4",
    price="f4",
    next_s="f8",
    period="i4",
    next_waits="i4",
)


class _Rates(NamedTuple):
    usd_per_s_behind: Floats  # By pool.
    patience_s: float
    give_up_s: float
    charging_usd_per_s: float


def empty_prices(n_pools: int, last_departure_s: float) -> Prices:
    hours = (last_departure_s + _DAYS_AFTER_LAST_DEPARTURE * SECONDS_PER_DAY) / SECONDS_PER_HOUR
    most_periods = max(MAX_CELLS // max(n_pools, 1) - N_LONG_PERIODS, 24)
    period_h = math.ceil(hours / most_periods)
    n_even = math.ceil(hours / period_h)
    table = np.zeros((0, n_even + N_LONG_PERIODS, 2), np.float32)
    no_rows = np.full(n_pools, -1, np.int32)
    return Prices(np.zeros(n_pools), no_rows, table, 1 / (period_h * SECONDS_PER_HOUR), n_even)


def observed_prices(
    axis: Prices, queues: Queues, plugs: Rows, rules: Rules, *, count_others: bool
) -> tuple[Prices, Flags]:
    """The prices that these queues show, and which sessions wait or make the next one wait.

    Pools keep the rows that they have in `axis`, and those with a first queue get new ones.
    """
    row, n_added = rows_for(axis, queues.is_crowded)
    shape = (len(axis.table) + n_added, *axis.table.shape[1:])
    prices = axis._replace(row=row, table=np.zeros(shape, np.float32))

    rates = _Rates(
        usd_per_s_behind=count_others * rules.wait_usd_per_s / np.maximum(plugs, 1),
        patience_s=rules.patience_s,
        give_up_s=rules.give_up_usd / rules.wait_usd_per_s if rules.wait_usd_per_s else 0.0,
        charging_usd_per_s=rules.charging_usd_per_s,
    )
    middles_s = period_middles_s(prices.periods_per_s, prices.n_even_periods)
    is_queuing = np.zeros(queues.n_sessions + 1, bool)  # Local drivers land on the spare one.

    def observe(thread: int) -> None:
        tallies = np.zeros(len(plugs), _TALLY)
        tallies["period"], tallies["next_s"] = shape[1], np.inf
        _observe(prices, queues.by_thread[thread], rates, middles_s, tallies, is_queuing)

    all_at_once(observe, len(queues.by_thread))
    return prices, is_queuing[:-1]


def rows_for(prices: Prices, is_wanted: Flags) -> tuple[Rows, int]:
    """`prices.row` with a new row for each wanted pool that has none, and the number of those."""
    lacking, row = np.flatnonzero(is_wanted & (prices.row < 0)), prices.row.copy()
    row[lacking] = len(prices.table) + np.arange(len(lacking))
    return row, len(lacking)


def blended(before: Prices, observed: Prices, weight: float) -> Prices:
    """`weight` of the way from the earlier prices to the observed ones. Spoils `before`."""
    table, earlier = observed.table * np.float32(weight), before.table
    earlier *= np.float32(1 - weight)
    table[: len(earlier)] += earlier
    return observed._replace(table=table)


@kernel
def _observe(
    prices: Prices,
    served: np.ndarray,
    rates: _Rates,
    middles_s: Floats,
    tallies: np.ndarray,
    is_queuing: Flags,
) -> None:
    """Fill the table in one pass backward in time.

    A period gets the means of the trips that arrive in it. A `quiet` period, in which none arrives,
    gets the wait and the price that a car would have met in its middle.
    """
    table = prices.table
    for index in range(len(served) - 1, -1, -1):
        prefetch(is_queuing, served[max(index - _ARRIVALS_AHEAD, 0)].session)
        prefetch(tallies, served[max(index - _ARRIVALS_AHEAD, 0)].pool)
        arrival = served[index]
        row, tally = prices.row[arrival.pool], tallies[arrival.pool]
        if row < 0:
            continue
        period = period_of(arrival.arrive_s, prices.periods_per_s, prices.n_even_periods)
        price = tally.n_behind * rates.usd_per_s_behind[arrival.pool]
        is_trip = arrival.session >= 0
        quiet = period + (is_trip or middles_s[period] < arrival.arrive_s)
        free_s = arrival.arrive_s + arrival.blocked_s
        while quiet < tally.period and middles_s[quiet] < min(free_s, tally.next_s):
            table[row, quiet, 0] = _as_wait_s(free_s - middles_s[quiet], rates)
            table[row, quiet, 1] = price
            quiet += 1

        if is_trip:
            if period != tally.period:
                _write_means(tally, table, row)
                tally.period, tally.n_arrivals, tally.wait_s, tally.price = period, 0, 0, 0
            tally.n_arrivals += 1
            tally.wait_s += _as_wait_s(arrival.wait_s, rates)
            tally.price += price + arrival.slowdown * rates.charging_usd_per_s
        tally.n_behind = (tally.n_behind + is_trip) * (arrival.wait_s > 0)
        waits = (arrival.wait_s > 0) | (arrival.slowdown > 0)
        is_queuing[arrival.session] = waits | tally.next_waits
        tally.next_s, tally.next_waits = arrival.arrive_s, waits

    for pool in range(len(tallies)):
        _write_means(tallies[pool], table, prices.row[pool])


@inlined
def _write_means(tally: np.record, table: np.ndarray, row: int) -> None:
    if tally.n_arrivals > 0:
        table[row, tally.period, 0] = tally.wait_s / tally.n_arrivals
        table[row, tally.period, 1] = tally.price / tally.n_arrivals


@inlined
def _as_wait_s(wait_s: float, rates: _Rates) -> float:
    return wait_s if wait_s <= rates.patience_s else rates.give_up_s
