"""The findings in words."""

import math
from collections.abc import Iterator

from evsched_mpi.report.run import Run
from evsched_mpi.results.summary_text import bound_notes
from evsched_mpi.support.wording import dollars, duration

# What the rounds of each congestion method do, and what they end in.
_ROUNDS = {
    "informed": (
        "in later rounds each driver knows the queues and takes the stops best for them",
        "when drivers know the queues and choose for themselves",
    ),
    "given": ("round 1 has the plans that were given", "with the plans that were given"),
    "coordinated": ("later rounds move cars out of queues", "when stops are coordinated"),
}


def count(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def thousands(number: float, digits: int = 0) -> str:
    return "-" if math.isnan(number) else f"{number:z,.{digits}f}".replace("-", "−")


def percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    if math.isnan(share):
        return "-"
    if 0 < share < 0.1 or 99.9 < share < 100:
        return "<0.1%" if share < 1 else ">99.9%"
    return f"{share:,.{0 if share in (0, 100) or share > 1000 else 1}f}%"


def setting(run: Run) -> str:
    stations, name = run.stations, run.summary.get("study_area")
    trips = count(run.summary["trips"], "trip")
    days = count(run.scenario["demand"]["days"], "day")
    opening = f"{trips} in {days}" + (f" to, from or across {name}" if name else "")
    there = " there" if name else ""
    if stations.empty:
        return f"{opening}, with no stations{there}."
    power_kw = sorted({run.port_kw.min(), run.port_kw.max()})
    powers = " to ".join(f"{kw:.4g}" for kw in power_kw)
    plugs = f"{count(stations['plugs'].sum(), 'plug')} of {powers} kW"
    return f"{opening}, with {plugs} at {count(len(stations), 'station')}{there}."


def cheaper(run: Run) -> str:
    share, mean = (run.summary[f"tier2_{name}_percent"] for name in ("cheaper", "savings"))
    opening = f"At tier 2 the EV is cheaper on {percent(share)} of these trips"
    if share >= 50 and mean < 0:
        return f"{opening}, but the rest lose so much that it costs more on average."
    if share < 50 and mean > 0:
        return f"{opening}, but those save so much that it costs less on average."
    return f"{opening}."


def coordination(run: Run) -> Iterator[str]:
    """The schedule that was kept, beside that of round 0."""
    summary = run.summary
    n_gave_up, n_alone = (summary.get(f"{key}gave_up_trips") for key in ("", "uncoordinated_"))
    parts = ["Detours", *["charging"] * bool(summary["charging_usd"]), "waiting"]
    parts += ["energy"] * bool(summary.get("energy_usd"))
    parts += ["giving up"] * bool(n_gave_up or n_alone)
    what = f"{', '.join(parts[:-1])} and {parts[-1]}"
    alone = f"{dollars(summary['uncoordinated_total_usd'])} if drivers ignore one another"
    if summary["kept_round"] == 0:
        yield f"{what} cost {alone}, as they do in this report."
        return
    yield f"{what} cost {dollars(summary['total_usd'])} {_rounds(run)[1]}, as in this report,"
    yield f"against {alone}."
    if n_gave_up or n_alone:
        yield f"Then {count(n_alone or 0, 'trip')} would be given up, against {n_gave_up:,}."


def queues(run: Run) -> Iterator[str]:
    stations = run.stations
    n_used, n_queued, n_refusing = (
        (stations[name] > 0).sum() for name in ("sessions", "total_wait_s", "turned_away")
    )
    queue = f"queue at {n_queued:,}" if n_queued else "never queue"
    used = f"Cars charge at {n_used:,} of {count(len(stations), 'station')}, and {queue}."
    yield used if n_used else "No car charges on its way."
    if n_refusing:
        n_lost = stations["turned_away"].sum()
        yield f"Drivers give up {count(n_lost, 'trip')} at {count(n_refusing, 'station')}."
    column, what = ("turned_away", "those") if n_refusing else ("total_wait_s", "all waiting")
    if (n_refusing or n_queued) > (n_worst := len(run.worst_load)):
        share = 100 * stations[column].nlargest(n_worst).sum() / stations[column].sum()
        yield f"The worst {n_worst} account for {percent(share)} of {what}."
    if n_outside := run.trips.overall["gave_up"] - stations["turned_away"].sum():
        yield f"Outside the study area, drivers give up {count(n_outside, 'trip')}."
    if n_overloaded := (stations["utilisation"] > 1).sum():
        yield (
            f"At {count(n_overloaded, 'station')}, cars ask for more plug time than the period "
            "holds, so the queue outlasts it."
        )
    if n_local := stations["local_sessions"].sum():
        yield f"Local drivers add {count(n_local, 'session')}, in utilization and peak power."


def convergence(run: Run) -> Iterator[str]:
    summary = run.summary
    if summary["rounds"]:
        yield f"Round 0 plans each car alone, and {_rounds(run)[0]}."
        yield f"Of rounds 0 to {summary['rounds']}, this run kept round {summary['kept_round']},"
    else:
        yield "One round made this schedule,"
    yield f"in which drivers' time costs {dollars(run.time_usd)}."
    if (gap := summary.get("relative_gap")) is not None:
        yield f"By planning again they could save {percent(100 * gap)}: the relative gap."
        if (summary["rounds"] or not summary["settled"]) and "stops" not in run.inputs:
            yield "The run settled." if summary["settled"] else "The run did not settle."
    drivers, bound = run.scenario.get("drivers", {}), dollars(summary["lower_bound_usd"])
    if drivers.get("taste_usd") or any(drivers.get("margin_soc", ())):
        yield f"With no queues, these drivers' choices would cost {bound}."
    else:
        yield f"No schedule can cost less than {bound}."
    yield from bound_notes([summary])
    elapsed = duration(run.elapsed_s) if run.elapsed_s >= 60 else f"{run.elapsed_s:.1f} s"
    yield f"It took {elapsed} on {count(run.ranks, 'rank')}."


def _rounds(run: Run) -> tuple[str, str]:
    method = "given" if "stops" in run.inputs else run.scenario["congestion"]["method"]
    return _ROUNDS.get(method, _ROUNDS["coordinated"])


def mean_and_sd(mean: float, sd: float) -> str:
    if math.isnan(mean):
        return "-"
    return f"{mean:,.2f}" if math.isnan(sd) else f"{mean:,.2f} ± {sd:,.2f}"
