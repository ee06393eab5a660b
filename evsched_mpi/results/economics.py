"""The paper's three tiers, Equations 15 to 19: what a trip costs by EV and by petrol car.

    tier   petrol car                  EV
    1      fuel                        electricity + the value of detours, charging and waiting
    2      + purchase + maintenance    + purchase + maintenance
    3      the same as tier 2          + a share of the plugs' yearly cost

`cost_parts` has each term, and `tier_costs` adds them up. docs/model.md gives the formulas.
"""

from collections.abc import Mapping
from typing import NamedTuple

import h5py
import numpy as np

from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.schedule import Status
from evsched_mpi.model.units import METRES_PER_MILE, SECONDS_PER_HOUR, WEEKS_PER_YEAR
from evsched_mpi.prepare.tariffs import drawn_per_kwh, retail_per_kwh, sold_per_kwh
from evsched_mpi.results.blocks import stored
from evsched_mpi.scenario import Scenario
from evsched_mpi.schedule.money import TimeValues

TIERS = (1, 2, 3)
_COST_INPUTS = (
    "status", "distance_m", "drive_s", "energy_m", "petrol_distance_m", "petrol_drive_s", "range_m",
    "battery_kwh", "detour_m", "detour_s", "charge_s", "wait_s", "energy_kwh", "ferry_m",
    "petrol_ferry_m",
)  # fmt: skip


class CostParts(NamedTuple):
    """Dollars for each trip; NaN for one that cannot be made."""

    petrol: Floats
    petrol_ownership: Floats
    electricity: Floats
    detour: Floats
    charging: Floats
    waiting: Floats
    ev_ownership: Floats
    infrastructure: Floats
    giving_up: Floats


def cost_inputs(vehicles: h5py.Group, rows: slice, scenario: Scenario) -> dict[str, np.ndarray]:
    """The columns of /vehicles that `cost_parts` needs. A sweep may ask at other prices."""
    trips = {name: stored(vehicles, name, rows) for name in _COST_INPUTS}
    if vehicles.file.attrs.get("prices_differ"):
        return trips | {"paid_usd": vehicles["paid_usd"][rows]}
    # The tiers that an older file stores had drivers pay for the losses at every level.
    pays_losses = scenario.stations.level == "l2" or "paid_usd" not in vehicles
    per_kwh = retail_per_kwh(scenario) * sold_per_kwh(pays_losses, scenario)
    return trips | {"paid_usd": trips["energy_kwh"] * per_kwh}


def cost_parts(
    trips: Mapping[str, np.ndarray], scenario: Scenario, n_plugs: float, n_scheduled: int
) -> CostParts:
    """`n_plugs` (see `paid_plugs`) and `n_scheduled` are the whole run's, whatever `trips` is."""
    prices = scenario.economics
    gave_up = trips["status"] == Status.gave_up
    made = np.where((trips["status"] <= Status.no_charge_needed) | gave_up, 1.0, np.nan)
    route_mi = made * (trips["petrol_distance_m"] - trips["petrol_ferry_m"]) / METRES_PER_MILE
    detour_mi = made * trips["detour_m"] / METRES_PER_MILE
    driven_mi = (trips["distance_m"] - trips["ferry_m"]) / METRES_PER_MILE + detour_mi
    off_route_s = trips["detour_s"] + np.maximum(trips["drive_s"] - trips["petrol_drive_s"], 0)
    kwh_per_mi = trips["battery_kwh"] / (trips["range_m"] / METRES_PER_MILE)
    if prices.energy_rate == "midpoint":
        kwh_per_mi = np.full(len(made), sum(scenario.fleet.wh_per_mi) / 2 / 1000)
    lifetime_trips = WEEKS_PER_YEAR * prices.trips_per_week * prices.vehicle_life_years
    purchase_usd = prices.petrol_car_price / lifetime_trips
    # The trips that use the plugs pay for them.
    plug_share_usd = n_plugs * yearly_plug_usd(scenario) / yearly(max(n_scheduled, 1), scenario)

    used_kwh = (trips["energy_m"] / METRES_PER_MILE + detour_mi) * kwh_per_mi
    home_per_kwh = prices.electricity_per_kwh * drawn_per_kwh(scenario)
    beyond_home_usd = trips["paid_usd"] - trips["energy_kwh"] * home_per_kwh
    costs = TimeValues.of_an_hour(scenario).costs(
        detour=made * off_route_s / SECONDS_PER_HOUR,
        charging=made * trips["charge_s"] / SECONDS_PER_HOUR,
        waiting=made * trips["wait_s"] / SECONDS_PER_HOUR,
        energy_usd=used_kwh * home_per_kwh + beyond_home_usd,
        n_gave_up=made * gave_up,
    )
    petrol_usd = route_mi * prices.petrol_per_gallon / prices.petrol_mpg
    petrol_ownership_usd = purchase_usd + route_mi * prices.petrol_maintenance_per_mi
    ev_ownership_usd = (
        purchase_usd * prices.ev_price_ratio + driven_mi * prices.ev_maintenance_per_mi
    )

    # A trip given up saves nothing on fuel or upkeep, so that losing one never looks like a gain.
    return CostParts(
        petrol=petrol_usd,
        petrol_ownership=petrol_ownership_usd,
        electricity=np.where(gave_up, np.maximum(petrol_usd, costs.energy), costs.energy),
        detour=costs.detour,
        charging=costs.charging,
        waiting=costs.waiting,
        ev_ownership=np.where(
            gave_up, np.maximum(petrol_ownership_usd, ev_ownership_usd), ev_ownership_usd
        ),
        infrastructure=made * (trips["status"] == Status.scheduled) * plug_share_usd,
        giving_up=costs.giving_up,
    )


def tier_costs(parts: CostParts) -> dict[str, Floats]:
    """The cost columns of /vehicles."""
    operating = parts.electricity + parts.detour + parts.charging
    owning = operating + parts.ev_ownership
    petrol_owning = parts.petrol + parts.petrol_ownership
    by_tier = (
        (parts.petrol, operating),
        (petrol_owning, owning),
        (petrol_owning, owning + parts.infrastructure),
    )
    columns = {}
    for tier, (petrol, ev) in zip(TIERS, by_tier, strict=True):
        columns[f"petrol_tier{tier}_usd"] = petrol
        columns[f"ev_tier{tier}_usd"] = ev + parts.waiting + parts.giving_up
        columns[f"ev_tier{tier}_no_wait_usd"] = ev
    return columns


def paid_plugs(n_plugs: int, trips_kwh: float, local_kwh: float, scenario: Scenario) -> float:
    """The trips and the local drivers share the plugs' cost by the energy that they take."""
    all_trips_kwh = trips_kwh / scenario.economics.sample_fraction
    return n_plugs * all_trips_kwh / (all_trips_kwh + local_kwh) if local_kwh else n_plugs


def yearly_plug_usd(scenario: Scenario) -> float:
    prices = scenario.economics
    return prices.plug_price * (1 / prices.plug_life_years + prices.plug_upkeep_percent / 100)


def periods_a_year(scenario: Scenario) -> float:
    return WEEKS_PER_YEAR * 7 / scenario.demand.days


def yearly(amount: float, scenario: Scenario) -> float:
    """An amount that the run's trips give rise to, for all trips in a year."""
    is_a_week = scenario.economics.demand_period == "week"
    periods = WEEKS_PER_YEAR if is_a_week else periods_a_year(scenario)
    return amount * periods / scenario.economics.sample_fraction
