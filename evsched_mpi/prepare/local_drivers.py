"""Draws the sessions of local drivers, who take plugs but make no long trip."""

import math
from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Flags, Floats, Rows
from evsched_mpi.model.limits import MAX_SESSIONS
from evsched_mpi.model.schedule import LocalDrivers
from evsched_mpi.model.units import DAYS_PER_YEAR, SECONDS_PER_DAY, SECONDS_PER_HOUR
from evsched_mpi.parallel.held import Held
from evsched_mpi.parallel.shards import balanced_bounds
from evsched_mpi.prepare.preparation import Catalogue
from evsched_mpi.scenario import Scenario
from evsched_mpi.support.draws import numbered, triangular, uniform, weighted
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.log import Log

# Arrivals in each hour of the day at a public fast charger, from EPFL's DESL (MIT licence).
_ARRIVALS_BY_HOUR = np.array([
    12, 16, 7, 5, 4, 13, 30, 35, 65, 105, 99, 141,
    133, 124, 128, 153, 145, 149, 156, 114, 79, 90, 48, 27,
])  # fmt: skip
_FAST_SESSION_S = (600.0, 1500.0, 3840.0)  # Least, likeliest and most: 33 minutes on average.
_LENGTHS = int(_FAST_SESSION_S[-1]) + 1
_LEVEL2_SLOWNESS = 5  # An assumption, like the next.
_RESIDENTS_PATIENCE_S = 600.0  # They can come back another day.
_LAST_RESORT = 1e-9  # A broken site is asked only by those who have no other.
_DAYS_AFTER_LAST_DEPARTURE = 2
_BLOCK_SESSIONS = 1 << 16


class _Custom(NamedTuple):
    """By site, but for the days."""

    days: int
    n_sessions: np.ndarray
    key: np.ndarray
    lag_s: Floats
    slowness: np.ndarray
    fallbacks: Rows
    patience_s: Floats


def draw_local_drivers(
    catalogue: Held[Catalogue], last_departure_s: float, scenario: Scenario, log: Log
) -> LocalDrivers | None:
    """Each rank draws for some of the sites, and rank 0 gets them all."""
    world = catalogue.world
    custom = catalogue.ask(lambda held: _custom_of(held, last_departure_s, scenario, log))
    if custom is None:
        return None
    own = np.arange(len(custom.key))[world.part_of(balanced_bounds(custom.n_sessions, world.size))]
    packed = world.gather(_packed_sessions(custom, own, scenario.seed))
    if not world.is_root:
        return None
    packed.sort()
    length_s = (packed % _LENGTHS).astype(np.float32)
    packed //= _LENGTHS
    arrive_s = (packed // len(custom.key)).astype(float)
    site = (packed % len(custom.key)).astype(np.int32)
    length_s *= custom.slowness.astype(np.float32)[site]
    return LocalDrivers(arrive_s, length_s, site, custom.fallbacks, custom.patience_s)


def _custom_of(
    catalogue: Catalogue, last_departure_s: float, scenario: Scenario, log: Log
) -> _Custom | None:
    """Drivers of a given `local_use_percent` keep to their site. The others are residents."""
    stations, sites, settings = catalogue.inputs.stations, catalogue.sites, scenario.stations
    percent, first = stations.local_use_percent, sites.first_station
    if settings.local_use_percent is not None:
        percent = np.where(np.isnan(percent), settings.local_use_percent, percent)
    is_given = np.bincount(sites.of_station, ~np.isnan(percent)) > 0
    slowness = np.where(stations.is_level2[first], _LEVEL2_SLOWNESS, 1)
    working_plugs = np.bincount(stations.ports.station, sites.groups.working_plugs)
    plugs_in_use = np.bincount(sites.of_station, np.nan_to_num(percent) / 100 * working_plugs)
    daily = plugs_in_use * SECONDS_PER_DAY / (slowness * np.mean(_FAST_SESSION_S))

    fallbacks = np.full((len(first), 1), -1, np.int32)
    if settings.local_sessions_per_ev and not is_given.all():
        evs, fallbacks = _residents(catalogue, first, is_given)
        if not evs.any():
            log.say(
                "Note: no US town is near the stations, so they have no local drivers. "
                "To give them some, set stations.local_use_percent."
            )
        daily = np.where(is_given, daily, evs * settings.local_sessions_per_ev / DAYS_PER_YEAR)
    if not daily.any():
        return None
    days = math.ceil(max(scenario.demand.days, last_departure_s / SECONDS_PER_DAY))
    days += _DAYS_AFTER_LAST_DEPARTURE
    expected = daily * days * scenario.demand.ev_growth
    if expected.sum() > MAX_SESSIONS:
        key = "local_use_percent" if is_given.all() else "local_sessions_per_ev"
        raise InputError(
            f"stations.{key} makes {expected.sum():,.0f} local sessions in {days:,} days, over "
            f"the limit of {MAX_SESSIONS:,}. Lower it, demand.ev_growth or demand.days."
        )
    counts = (expected + uniform(scenario.seed, "local count", sites.key)).astype(np.int64)
    lag_s = catalogue.clocks.station_lag_s[first]
    patience_s = 60 * (np.inf if (most := scenario.drivers.max_wait_min) is None else most)
    by_site_s = np.where(is_given, patience_s, min(patience_s, _RESIDENTS_PATIENCE_S))
    return _Custom(days, counts, sites.key, lag_s, slowness, fallbacks, by_site_s)


def _residents(catalogue: Catalogue, first: np.ndarray, is_given: Flags) -> tuple[Floats, Rows]:
    """The EVs that each site serves, if it is in the study area, and their fallbacks."""
    import pandas as pd

    from evsched_mpi.prepare.local_demand import evs_served, fallbacks_among

    stations, sites = catalogue.inputs.stations, catalogue.sites
    works = sites.pools.plugs[: len(first)] > 0
    table = {
        "longitude": stations.longitude[first],
        "latitude": stations.latitude[first],
        "plugs": np.bincount(sites.of_station, stations.plugs) * np.where(works, 1, _LAST_RESORT),
        "power_kw": np.maximum.reduceat(sites.groups.power_kw, stations.ports.first)[first],
    }
    is_here = catalogue.area.has_station[first] & ~is_given
    points = np.column_stack([sites.x_m, sites.y_m])
    fallbacks = fallbacks_among(points, stations.is_level2[first], is_here & works)
    fallbacks[~is_here] = -1
    return evs_served(pd.DataFrame(table)) * is_here, fallbacks


def _packed_sessions(custom: _Custom, sites: np.ndarray, seed: int) -> np.ndarray:
    """Each one's arrival, site and length on a fast plug, as one integer that sorts in place.

    Times are whole seconds.
    """
    shape, n_own = (2**29, len(custom.key), _LENGTHS), custom.n_sessions[sites].sum()
    packed, end = np.empty(n_own, np.int64), 0
    for block in np.array_split(sites, n_own // _BLOCK_SESSIONS + 1):
        counts = custom.n_sessions[block]
        site, keys = np.repeat(block, counts), numbered(custom.key[block], counts)
        day, share = np.divmod(custom.days * uniform(seed, "local arrival", keys), 1)
        local_s = SECONDS_PER_DAY * day + SECONDS_PER_HOUR * weighted(share, _ARRIVALS_BY_HOUR)
        length_s = triangular(uniform(seed, "local session", keys), *_FAST_SESSION_S)
        parts = (local_s + custom.lag_s[site]).astype(int), site, np.rint(length_s).astype(int)
        packed[end : end + len(site)] = np.ravel_multi_index(parts, shape)
        end += len(site)
    return packed
