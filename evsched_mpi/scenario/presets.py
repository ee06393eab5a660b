"""What each preset changes. A key that the user sets still wins."""

from typing import Any

_AS_PRINTED = {
    "solver.start_above_ceiling": False,
    "solver.method": "grid",
    "solver.pruning": "lookahead",
    "congestion.carry_waits": False,
    "congestion.method": "peak",
    "congestion.keep": "last",
    "economics.energy_rate": "midpoint",
    "economics.demand_period": "week",
}

# docs/validation.md says which of these have a source. The rest are assumptions.
_REALISTIC = {
    "stations.model": "today",
    "stations.power_kw": 150.0,
    "stations.mixed_power": True,
    "stations.merge_m": 100.0,
    "stations.new_site_min_kw": 150.0,
    "stations.uptime_percent": 95.0,
    "stations.local_sessions_per_ev": 22.0,
    "demand.model": "calibrated",
    "demand.departures": "observed",
    "demand.local_time": True,
    "fleet.models": "us",
    "fleet.speed_matters": True,
    "fleet.terrain": True,
    "charging.min_soc": 10.0,
    "charging.max_soc": 90.0,
    "charging.curve": "taper",
    "charging.policy": "partial",
    "charging.overhead_min": 5.0,
    "charging.nearest_stations": "all",
    "charging.at_origin": True,
    "charging.detours": "road",
    "charging.max_detour_mi": 25.0,
    "routing.reroute": True,
    "routing.max_extra_percent": 50.0,
    "drivers.max_wait_min": 60.0,
    "drivers.max_drive_h": 10.0,
    "drivers.night": (22.0, 7.0),
    "drivers.overnight_charging_percent": 30.0,
    "drivers.delay_halving_h": 1.5,
    "drivers.margin_soc": (0.0, 30.0),
    "drivers.taste_usd": 5.0,
    "demand.ev_share": "by-state",
    "demand.trips_are_evs": True,
    "costs.charging_per_hour": 50.0,
    "congestion.method": "informed",
    "congestion.max_iterations": 30,
    "economics.station_per_kwh": 0.48,
    "economics.charging_loss_percent": 10.0,
    "economics.sample_fraction": 1.0,
}

# The grid and the MIP have no place for these, so the preset does not ask them to.
ONLY_EXACT = (
    "charging.nearest_stations",
    "drivers.margin_soc",
    "drivers.taste_usd",
    "stations.local_sessions_per_ev",
)

PRESETS: dict[str, dict[str, Any]] = {
    "corrected": {},
    "as-printed": _AS_PRINTED,
    "realistic": _REALISTIC,
}
