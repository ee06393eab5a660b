"""What a kWh costs a driver at each station and hour.

A fast charger meters what reaches the car, so its owner bears the losses. At Level 2 the losses
are in the car's own charger, behind the meter, so the driver pays for them.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Flags, Floats, Rows, Stations
from evsched_mpi.model.schedule import TARIFF
from evsched_mpi.model.units import HOURS_PER_DAY, SECONDS_PER_HOUR
from evsched_mpi.scenario import Scenario
from evsched_mpi.support.arrays import firsts_of, numbers_of


class Tariffs(NamedTuple):
    """The distinct tariffs. The first is that of a new site, which has no price of its own."""

    of_station: Rows
    own_per_kwh: Floats  # [tariff, hour of the run's clock]; NaN where the scenario's price holds.
    is_level2: Flags

    @property
    def are_given(self) -> bool:
        return not np.isnan(self.own_per_kwh).all()

    def priced(self, scenario: Scenario) -> np.ndarray:
        """As `TARIFF` records."""
        listed = np.nan_to_num(self.own_per_kwh, nan=retail_per_kwh(scenario))
        prices = listed * sold_per_kwh(self.is_level2, scenario)[:, None]
        records = np.empty(len(prices), TARIFF)
        records["usd_per_kwh"] = prices
        records["least_per_kwh"], records["most_per_kwh"] = prices.min(axis=1), prices.max(axis=1)
        return records


def tariffs_of(stations: Stations, lag_s: Floats | float, scenario: Scenario) -> Tariffs:
    """`lag_s` is each station's clock, which is taken to the nearest hour."""
    is_level2 = np.append(scenario.stations.level == "l2", stations.is_level2)
    own = np.full((len(is_level2), HOURS_PER_DAY), np.nan)
    kind = numbers_of(is_level2)
    if stations.hourly_per_kwh is not None:
        lag_h = np.rint(np.reshape(lag_s, (-1, 1)) / SECONDS_PER_HOUR).astype(int)
        local_hour = (np.arange(HOURS_PER_DAY) - lag_h) % HOURS_PER_DAY
        own[1:] = np.take_along_axis(stations.hourly_per_kwh, local_hour, axis=1)
        kind = numbers_of(is_level2, *np.nan_to_num(own.T, nan=-1))
    first, tariff = np.unique(firsts_of(kind)[kind], return_inverse=True)
    return Tariffs(tariff[1:].astype(np.int32), own[first], is_level2[first])


def retail_per_kwh(scenario: Scenario) -> float:
    prices = scenario.economics
    return prices.electricity_per_kwh if prices.station_per_kwh is None else prices.station_per_kwh


def drawn_per_kwh(scenario: Scenario) -> float:
    """The kWh that come from the grid for each that reaches a battery."""
    return 1 / (1 - scenario.economics.charging_loss_percent / 100)


def sold_per_kwh(is_level2: Flags | bool, scenario: Scenario) -> Floats:
    """The kWh that a driver pays for, for each that reaches the battery."""
    return np.where(is_level2, drawn_per_kwh(scenario), 1.0)


def prices_differ(stations: Stations, scenario: Scenario) -> bool:
    """If they do not, what a trip pays follows from its energy alone."""
    has_both_meters = scenario.stations.level == "both" and drawn_per_kwh(scenario) > 1
    return has_both_meters or stations.hourly_per_kwh is not None
