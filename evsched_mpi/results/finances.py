"""A station's year as its owner would see it. Every price is the scenario's assumption."""

from typing import Any

import h5py
import numpy as np

from evsched_mpi.model.inputs import Floats
from evsched_mpi.prepare.tariffs import drawn_per_kwh, retail_per_kwh, sold_per_kwh
from evsched_mpi.results.blocks import stored
from evsched_mpi.results.economics import periods_a_year
from evsched_mpi.scenario import Scenario

FINANCE_COLUMNS = {
    "peak_kw": ("kW", "The most drawn from the grid in any quarter-hour, losses included"),
    "yearly_kwh": ("kWh", "Delivered to trips and local drivers, if every day is like the run's"),
    "yearly_revenue_usd": ("USD", "What drivers pay"),
    "yearly_energy_usd": ("USD", "What the energy costs, losses included"),
    "yearly_demand_charges_usd": ("USD", "If each month's peak is the run's"),
    "yearly_upkeep_usd": ("USD", "Of the plugs"),
    "yearly_margin_usd": ("USD", "Revenue less those three"),
    "price_usd": ("USD", "To build it"),
    "payback_years": ("years", "Price over margin, with no interest; NaN if there is no margin"),
}


def finances(
    energy_kwh: Floats,
    paid_usd: Floats,
    delivered_kw: Floats,
    plugs: np.ndarray,
    price_usd: Floats,
    scenario: Scenario,
) -> dict[str, Floats]:
    """From the energy, the takings and the peak of the run's days."""
    prices, yearly_kwh = scenario.economics, energy_kwh * periods_a_year(scenario)
    revenue_usd = paid_usd * periods_a_year(scenario)
    peak_kw = delivered_kw * drawn_per_kwh(scenario)
    costs_usd = (
        yearly_kwh * drawn_per_kwh(scenario) * prices.supply_per_kwh,
        12 * peak_kw * prices.demand_charge_per_kw_month,
        plugs * prices.plug_price * prices.plug_upkeep_percent / 100,
    )
    margin_usd = revenue_usd - np.sum(costs_usd, axis=0)
    years = price_usd / np.where(margin_usd > 0, margin_usd, np.nan)
    columns = peak_kw, yearly_kwh, revenue_usd, *costs_usd, margin_usd, price_usd, years
    return dict(zip(FINANCE_COLUMNS, columns, strict=True))


def station_finances(stations: h5py.Group, scenario: Scenario) -> dict[str, Floats]:
    """With each station priced as a new site of its size."""
    plugs = stations["plugs"][:]
    price_usd = price_of(plugs, True, scenario)
    use = all_kwh(stations), takings_usd(stations, scenario), stored(stations, "peak_kw")
    return finances(*use, plugs, price_usd, scenario)


def takings_usd(stations: h5py.Group, scenario: Scenario) -> Floats:
    """What all drivers paid. An older file has only their energy."""
    if "paid_usd" in stations:
        return stations["paid_usd"][:] + stations["local_paid_usd"][:]
    sold_kwh = all_kwh(stations) * sold_per_kwh(scenario.stations.level == "l2", scenario)
    return sold_kwh * retail_per_kwh(scenario)


def all_kwh(stations: h5py.Group) -> Floats:
    return stations["energy_kwh"][:] + stored(stations, "local_energy_kwh")


def price_of(plugs: Any, is_new_site: Any, scenario: Scenario) -> Any:
    return plugs * scenario.economics.plug_price + is_new_site * scenario.economics.site_price


def price_notes(scenario: Scenario, *, are_bids: bool = False) -> str:
    prices = scenario.economics
    building = f"${prices.site_price:,.0f} a site and ${prices.plug_price:,.0f} a plug; "
    upkeep_usd = prices.plug_price * prices.plug_upkeep_percent / 100
    return (
        f"{'Other' if are_bids else 'The'} prices are assumptions: {building * (not are_bids)}"
        f"${upkeep_usd:,.0f} a year for a plug's upkeep; "
        f"energy sold at ${retail_per_kwh(scenario):.2f} a kWh, where a "
        f"station has no price of its own, and bought at ${prices.supply_per_kwh:.2f}, charging "
        f"losses included; and demand charges of ${prices.demand_charge_per_kw_month:g} a kW a "
        "month. Payback leaves out interest, tax, rent, grants and growth. The grid's capacity at "
        "any site is not known to us."
    )
