"""Draws the sessions of local drivers, who take plugs but make no long trip."""

import math

import numpy as np

from evsched_mpi.model.limits import MAX_TRIPS
from evsched_mpi.model.schedule import LocalDrivers, Shard
from evsched_mpi.model.units import SECONDS_PER_DAY, SECONDS_PER_HOUR
from evsched_mpi.prepare.preparation import Catalogue
from evsched_mpi.scenario import Scenario
from evsched_mpi.support.arrays import firsts_of, offsets_of
from evsched_mpi.support.draws import keys_of, numbered, triangular, uniform, weighted
from evsched_mpi.support.errors import InputError

# Arrivals in each hour of the day at a public fast charger, from EPFL's DESL (MIT licence).
_ARRIVALS_BY_HOUR = np.array([
    12, 16, 7, 5, 4, 13, 30, 35, 65, 105, 99, 141,
    133, 124, 128, 153, 145, 149, 156, 114, 79, 90, 48, 27,
])  # fmt: skip
_FAST_SESSION_S = (600.0, 1500.0, 3840.0)  # Least, likeliest and most: 33 minutes on average.
_LEVEL2_SLOWNESS = 5  # An assumption.
_DAYS_AFTER_LAST_DEPARTURE = 2
_BLOCK_SESSIONS = 1 << 20


def draw_local_drivers(
    catalogue: Catalogue, shard: Shard, scenario: Scenario
) -> LocalDrivers | None:
    """Sessions start on whole seconds, and last whole seconds."""
    stations, sites = catalogue.inputs.stations, catalogue.sites
    lag_s = catalogue.clocks.station_lag_s
    percent = stations.local_use_percent
    percent = np.where(np.isnan(percent), scenario.stations.local_use_percent, percent)
    if not percent.any():
        return None
    working_plugs = np.bincount(stations.ports.station, sites.groups.working_plugs)
    plugs_in_use = np.bincount(sites.of_station, percent / 100 * working_plugs)
    first_station = firsts_of(sites.of_station)
    keys = keys_of(stations.station_id)[first_station]
    slowness = np.where(stations.is_level2[first_station], _LEVEL2_SLOWNESS, 1)
    days = math.ceil(max(scenario.demand.days, shard.last_departure_s / SECONDS_PER_DAY))
    days += _DAYS_AFTER_LAST_DEPARTURE

    expected = plugs_in_use * days * SECONDS_PER_DAY / (slowness * np.mean(_FAST_SESSION_S))
    if expected.sum() > MAX_TRIPS:
        raise InputError(
            f"stations.local_use_percent makes {expected.sum():,.0f} local sessions in {days:,} "
            f"days, over the limit of {MAX_TRIPS:,}. Lower it, or demand.days."
        )
    counts = (expected + uniform(scenario.seed, "local count", keys)).astype(np.int64)
    offsets = offsets_of(counts)
    drivers = LocalDrivers(offsets, np.empty(offsets[-1]), np.empty(offsets[-1], np.float32))
    span_s = (days + 2) * SECONDS_PER_DAY
    for block in np.array_split(np.arange(len(counts)), offsets[-1] // _BLOCK_SESSIONS + 1):
        site, own_keys = np.repeat(block, counts[block]), numbered(keys[block], counts[block])
        if len(site) == 0:
            continue
        day, share = np.divmod(days * uniform(scenario.seed, "local arrival", own_keys), 1)
        local_s = SECONDS_PER_DAY * day + SECONDS_PER_HOUR * weighted(share, _ARRIVALS_BY_HOUR)
        length_s = triangular(uniform(scenario.seed, "local session", own_keys), *_FAST_SESSION_S)
        rows = slice(offsets[block[0]], offsets[block[-1] + 1])
        drivers.arrive_s[rows] = (
            np.sort(site * span_s + np.floor(local_s + lag_s[first_station[site]])) % span_s
        )
        drivers.charge_s[rows] = np.rint(slowness[site] * length_s)
    return drivers
