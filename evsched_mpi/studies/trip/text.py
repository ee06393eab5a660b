"""One trip's plan, as a driver would want it."""

from collections.abc import Iterator

from evsched_mpi.model.units import METRES_PER_FOOT, METRES_PER_MILE
from evsched_mpi.results.summary_text import REASONS, format_table
from evsched_mpi.studies.trip.planning import Plan
from evsched_mpi.support.wording import dollars, located, printable


def describe_plan(plan: Plan) -> str:
    length = f": {_miles(plan['distance_m'])} mi" if plan["distance_m"] is not None else ""
    length += f", by {', '.join(plan['roads'])}" * bool(plan["roads"])
    lines = [
        *_caveats(plan),
        printable(f"{plan['from']} to {plan['to']}{length}"),
        f"{printable(plan['car'] or 'A typical car')}, {plan['battery_kwh']:.0f} kWh, "
        f"{_miles(plan['range_m'])} mi range. Leaves at {_clock(plan['depart_s'])} with "
        f"{plan['start_soc']:.0f}%.",
    ]
    if failure := plan["failure"]:
        lines.append(
            f"On the fastest road, of {_miles(plan['petrol_distance_m'])} mi, it reaches its "
            f"lowest allowed charge {printable(located(failure['near']))}, "
            f"{failure['shortfall_kwh']:.1f} kWh short of its next station or its end."
            + " So it takes another."
            * plan["rerouted"]
        )
    if plan["total_s"] is None:
        return "\n".join([*lines, f"The trip cannot be made: {REASONS[plan['status']]}."])
    if halts := sorted(_halts(plan)):
        header = ("Stop", "Town", "Mile", "Arrive", "kW", "Charge in", "out", "Stay")
        lines += ["", *format_table([header, *(row for _, row in halts)], n_left=2), ""]
    return "\n".join([*lines, *_totals(plan)])


def _caveats(plan: Plan) -> Iterator[str]:
    yield from (f"Note: {note}" for note in plan["notes"])
    if "stations" in plan["synthetic_inputs"]:
        yield (
            "Synthetic stations are in use, so do not drive by this plan. For real ones, run "
            "`evsched fetch stations` and add --set stations.path=FILE."
        )
    if "roads" in plan["synthetic_inputs"]:
        yield "The roads are synthetic."


def _halts(plan: Plan) -> Iterator[tuple[float, tuple[str, ...]]]:
    for stop in plan["stops"]:
        name = printable(stop["name"] or f"station {stop['station_id']}")[:40]
        town = "" if stop["town"].casefold() in name.casefold() else stop["town"]
        place = name, town, _miles(stop["route_m"]), _clock(stop["arrive_s"])
        charge = f"{stop['power_kw']:.0f}", f"{stop['soc_in']:.0f}%", f"{stop['soc_out']:.0f}%"
        yield stop["arrive_s"], (*place, *charge, _span(stop["charge_s"]))
    for rest in plan["rests"]:
        place = "A night's rest", "", _miles(rest["route_m"]), _clock(rest["start_s"])
        charge = "", "", "100%" * rest["charged"]
        yield rest["start_s"], (*place, *charge, _span(rest["end_s"] - rest["start_s"]))


def _totals(plan: Plan) -> Iterator[str]:
    parts = {"driving": "drive_s", "detours": "detour_s", "charging": "charge_s"}
    spent = ", ".join(f"{name} {_span(plan[key])}" for name, key in parts.items())
    yield (
        f"Takes {_span(plan['total_s'])} ({spent if plan['stops'] else 'no need to charge'}); "
        f"by gasoline, {_span(plan['petrol_drive_s'])}."
    )
    hills = ""
    if plan["climb_m"] is not None:
        hills = f", climbing {_feet(plan['climb_m'])} and descending {_feet(plan['descent_m'])}"
    yield f"Uses {plan['used_kwh']:.1f} kWh{hills}, and ends with {plan['end_soc']:.0f}%."
    if plan["stops"]:
        yield f"Buys {plan['energy_kwh']:.1f} kWh on the way, for {dollars(plan['paid_usd'])}."
    rest = f", after {_span(plan['rest_s'])} of rest" if plan["rests"] else ""
    queues = " Queues are not counted." * bool(plan["stops"])
    yield f"Arrives at {_clock(plan['arrive_s'])} by the origin's clock{rest}.{queues}"


def _miles(distance_m: float) -> str:
    return f"{distance_m / METRES_PER_MILE:,.0f}"


def _feet(height_m: float) -> str:
    return f"{round(height_m / METRES_PER_FOOT, -1):,.0f} ft"


def _span(time_s: float) -> str:
    hours, minutes = divmod(round(time_s / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def _clock(time_s: float) -> str:
    day, minute = divmod(round(time_s / 60), 24 * 60)
    return f"{minute // 60:02}:{minute % 60:02}{f' on day {day + 1}' * (day > 0)}"
