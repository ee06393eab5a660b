"""Gives each trip a car and a time to leave: the draws of the paper's Algorithm 4.

Range is uniform, discharge is triangular with its mode at the low end, and the starting SoC is
triangular with its mode at the high end. The battery holds range x discharge.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Floats, Keys, Models, Rows, Trips
from evsched_mpi.model.units import METRES_PER_MILE, SECONDS_PER_DAY, SECONDS_PER_HOUR
from evsched_mpi.prepare.energy import consumption_factor
from evsched_mpi.scenario import Scenario
from evsched_mpi.support.draws import keys_of, random_bits, triangular, uniform, weighted

_ASSUMED_HOURS = (5.0, 9.0, 21.0)  # Earliest, likeliest and latest. The paper gives none.
# Long trips that leave in each hour, per 10,000, from Ohio's long-distance travel model.
_OBSERVED_HOURS = (
    8, 17, 20, 44, 183, 299, 623, 905, 1036, 1059, 763, 394,
    566, 512, 474, 595, 620, 822, 649, 252, 83, 56, 8, 12,
)  # fmt: skip


class Fleet(NamedTuple):
    model: np.ndarray
    depart_s: Floats
    range_m: Floats
    battery_kwh: Floats
    start_soc: Floats
    margin_soc: Floats
    least_per_kw: Floats
    key: Keys


def draw_fleet(
    trips: Trips, scenario: Scenario, models: Models | None = None, lag_s: Floats | float = 0.0
) -> Fleet:
    """The trips' own values, and draws where they have none. `lag_s` is each origin's clock."""
    keys, fleet = keys_of(trips.trip_id), scenario.fleet

    def draws(purpose: str) -> Floats:
        return uniform(scenario.seed, purpose, keys)

    factor = consumption_factor(fleet)
    own_mi = trips.range_mi
    if trips.range_m is not None:
        own_mi = _own_or(own_mi, trips.range_m * factor / METRES_PER_MILE)
    if models:
        model = _models_of(trips, models, weighted(draws("model"), models.share).astype(np.int32))
        wh_per_mi = _own_or(trips.wh_per_mi, models.wh_per_mi[model])
        battery_kwh = models.battery_kwh[model]
        range_mi = 1000 * battery_kwh / wh_per_mi
    else:
        model = np.zeros(len(keys), np.int32)
        low, high = fleet.range_mi
        range_mi = low + draws("range") * (high - low)
        low, high = fleet.wh_per_mi
        wh_per_mi = _own_or(trips.wh_per_mi, triangular(draws("discharge"), low, low, high))
        battery_kwh = range_mi * wh_per_mi / 1000
    if trips.battery_kwh is not None:
        range_mi = _own_or(1000 * trips.battery_kwh / wh_per_mi, range_mi)
    if own_mi is not None:
        range_mi = _own_or(own_mi, range_mi)
        battery_kwh = _own_or(own_mi * wh_per_mi / 1000, battery_kwh)
    (low, high), (least, most) = fleet.start_soc, scenario.drivers.margin_soc
    own_margin_soc = trips.margin_soc if most else None
    return Fleet(
        model=model,
        depart_s=departures_s(trips, scenario, lag_s),
        range_m=_own_or(trips.range_m, range_mi * METRES_PER_MILE / factor),
        battery_kwh=_own_or(trips.battery_kwh, battery_kwh),
        start_soc=_own_or(trips.start_soc, triangular(draws("start"), low, high, high)),
        margin_soc=_own_or(own_margin_soc, least + draws("margin") * (most - least)),
        least_per_kw=np.zeros(len(keys)),
        key=random_bits(scenario.seed, "driver", keys),
    )


def _models_of(trips: Trips, models: Models, drawn: Rows) -> Rows:
    if trips.model is None:
        return drawn
    names = np.char.encode(models.name, "utf-8")
    order = np.argsort(names)
    named = order.take(np.searchsorted(names, trips.model, sorter=order), mode="clip")
    return np.where(names[named] == trips.model, named, drawn).astype(np.int32)


def departures_s(trips: Trips, scenario: Scenario, lag_s: Floats | float) -> Floats:
    demand, keys = scenario.demand, keys_of(trips.trip_id)
    day_draws, hour_draws = (uniform(scenario.seed, purpose, keys) for purpose in ("day", "hour"))
    day = np.floor(weighted(day_draws, np.resize(demand.day_factors, demand.days)))
    if demand.departures == "paper":
        hour = triangular(hour_draws, *_ASSUMED_HOURS)
    else:
        weights = _OBSERVED_HOURS if demand.departures == "observed" else demand.departures
        hour = weighted(hour_draws, np.array(weights))
    own_s = trips.depart_s
    if own_s is not None and trips.departs_locally:
        own_s = own_s + lag_s
    return _own_or(own_s, day * SECONDS_PER_DAY + hour * SECONDS_PER_HOUR + lag_s)


def _own_or(own: Floats | None, drawn: Floats) -> Floats:
    return drawn if own is None else np.where(np.isnan(own), drawn, own)
