"""Settings that are each allowed but cannot hold together."""

from collections.abc import Iterator
from operator import attrgetter

from evsched_mpi.scenario.schema import Scenario

_DRIVERS_HABITS = (
    "drivers.max_wait_min",
    "drivers.max_drive_h",
    "drivers.night",
    "drivers.margin_soc",
)
_LOCAL_DRIVERS = ("stations.local_use_percent", "stations.local_sessions_per_ev")
# What the paper's own algorithms, the MIP and its relaxation have no place for.
_BEYOND = {
    "solver.method grid": (
        "charging.at_origin",
        "charging.detours",
        "charging.max_detour_mi",
        "fleet.models",
        "routing.reroute",
        "drivers.overnight_charging_percent",
        "drivers.margin_soc",
    ),
    "solver.pruning lookahead": ("routing.reroute", "drivers.overnight_charging_percent"),
    "solver.method mip": (*_DRIVERS_HABITS, "drivers.taste_usd", *_LOCAL_DRIVERS),
    "congestion.method dual": (*_DRIVERS_HABITS, "solver.method"),
    "congestion.method booked": (*_DRIVERS_HABITS, "solver.method", *_LOCAL_DRIVERS),
}


def conflicts(scenario: Scenario) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each conflict's keys, and its cause and remedy."""
    charging, solver = scenario.charging, scenario.solver
    for key in ("min_soc", "reserve_soc"):
        if getattr(charging, key) >= charging.max_soc:
            yield (
                (f"charging.{key}", "charging.max_soc"),
                f"charging.{key} ({getattr(charging, key):g}) must be below "
                f"charging.max_soc ({charging.max_soc:g}). Change one of them.",
            )
    if 0 < scenario.fleet.start_soc[1] <= 1:
        yield ("fleet.start_soc",), "fleet.start_soc is in percent. Write 80, not 0.8."
    if charging.max_soc <= 1:
        yield ("charging.max_soc",), "charging.max_soc is in percent. Write 80, not 0.8."
    if charging.policy == "partial" and solver.method != "exact":
        yield (
            ("charging.policy", "solver.method"),
            f"solver.method {solver.method} always charges to the ceiling. "
            "Use solver.method exact with charging.policy partial.",
        )
    for setting, keys in _BEYOND.items():
        method_key, _, method = setting.partition(" ")
        for key in keys if attrgetter(method_key)(scenario) == method else ():
            is_nobody = key in _LOCAL_DRIVERS and attrgetter(key)(scenario) == 0
            if scenario.departs_from_default(key) and not is_nobody:
                yield (key, method_key), f"{setting} cannot plan with {key}. Leave out one of them."
    if charging.nearest_stations == "all" and solver.method == "grid":
        yield (
            ("charging.nearest_stations", "solver.method"),
            "solver.method grid needs a number of charging.nearest_stations. Give one.",
        )
    drivers = scenario.drivers
    if 0 < drivers.margin_soc[1] < 1:
        yield ("drivers.margin_soc",), "drivers.margin_soc is in percent. Write 30, not 0.3."
    if drivers.overnight_charging_percent and not (drivers.night or drivers.max_drive_h):
        yield (
            ("drivers.overnight_charging_percent", "drivers.night", "drivers.max_drive_h"),
            "drivers.overnight_charging_percent needs drivers who rest. Set drivers.night or "
            "drivers.max_drive_h, or set it to 0.",
        )
    if scenario.demand.zone_field and not scenario.demand.zones:
        yield (
            ("demand.zone_field", "demand.zones"),
            "demand.zone_field names a field of demand.zones. Set that too, or leave it out.",
        )
    if not any(scenario.demand.day_factors[: scenario.demand.days]):
        yield (
            ("demand.day_factors", "demand.days"),
            "demand.day_factors is 0 on each of demand.days. Give some day a factor above 0.",
        )
    for key, method in (("solver.method", "mip"), ("congestion.method", "booked")):
        if attrgetter(key)(scenario) == method and not scenario.congestion.carry_waits:
            yield (
                (key, "congestion.carry_waits"),
                f"{key} {method} carries waits forward. Set congestion.carry_waits to true.",
            )
