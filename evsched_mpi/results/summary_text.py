"""The summary as a table for the terminal: one run, or several side by side."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from evsched_mpi.congestion.stopping import KEPT_NOTE, STEADY_ROUNDS
from evsched_mpi.results.economics import TIERS
from evsched_mpi.results.summary import Summary
from evsched_mpi.support.wording import counted, dollars, duration, printable, saving

REASONS = {
    "infeasible": "no station in reach",
    "start_below_floor": "starts below the floor",
    "no_route": "no road to the destination",
    "long_link": "a link over half the window",
    "start_above_ceiling": "starts above the ceiling",
    "pruned_by_lookahead": "pruned by the look-ahead",
    "infeasible_on_grid": "no plan on the grid",
    "gave_up": "gave up on a queue",
    "invalid_plan": "its plan cannot be driven",
    "earlier_trip_failed": "its car's earlier trip failed",
}

_BUSIEST = {
    "busiest_for_trips": "Stations where most long trips charge",
    "busiest_stations": "Stations with most sessions, local drivers included",
}
_N_BUSIEST = 3

Cell = Callable[[Summary], str]


def format_summaries(summaries: Sequence[Summary], names: Sequence[str] = ()) -> str:
    table = summary_table(summaries, names)[len(summaries) == 1 :]
    lines = [*caveats(summaries, names), *format_table(table), *bound_notes(summaries)]
    if all(each["trips_by_status"]["no_charge_needed"] == each["trips"] for each in summaries):
        lines.append("Every trip can be made without charging, so there is nothing to schedule.")
    if len(summaries) == 1:
        refusing = summaries[0].get("most_turned_away", [])
        others = [each for each in summaries[0]["worst_stations"] if not each.get("turned_away")]
        lines += map(_describe_station, others)
        if refusing:
            lines += [
                "Stations that turn away the most long trips",
                *map(_describe_station, refusing),
            ]
        for key, title in _BUSIEST.items():
            busiest = summaries[0].get(key, [])[:_N_BUSIEST]
            if busiest and (key == "busiest_for_trips" or summaries[0]["local_sessions"]):
                lines += [title, *map(_describe_use, busiest)]
    return "\n".join(lines)


def summary_table(summaries: Sequence[Summary], names: Sequence[str]) -> list[list[str]]:
    """Its first row has the names."""
    rows = [[label, *map(cell, summaries)] for label, cell in summary_rows(summaries)]
    return [["", *map(printable, names)], *rows]


def format_table(rows: Sequence[Sequence[str]], n_left: int = 1) -> list[str]:
    """Columns padded to one width; all but the first `n_left` are aligned right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if index < n_left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def caveats(summaries: Sequence[Summary], names: Sequence[str] = ()) -> Iterator[str]:
    """What a reader must know before the figures. With `names`, it says which run is meant."""
    synthetic = sorted(
        {
            kind
            for summary in summaries
            for kind in summary["synthetic_inputs"]
            if not (kind == "stations" and summary.get("stand_ins_outside"))
        }
    )
    if synthetic:
        yield f"These results rest on synthetic {' and '.join(synthetic)}."
    for area in dict.fromkeys(filter(None, (each.get("study_area") for each in summaries))):
        yield (
            f"Study area: {area}. The trips are those that start in, end in or cross it, over "
            "their whole routes. Figures of stations are the area's; those outside see only these "
            "trips, so their queues are too short."
        )
    if any(summary.get("stand_ins_outside") for summary in summaries):
        yield "Outside the study area, synthetic built-in stations stand in for real ones."
    for name in dict.fromkeys(filter(None, (each.get("pricing") for each in summaries))):
        yield f"Prices are set by the rule {name}. They steer the cars, and are in no cost."
    if any(each.get("pricing") and each.get("method") == "peak" for each in summaries):
        yield "Under congestion.method peak, the rule's prices replace the paper's penalties."
    if any(each.get("pricing") and each["kept_round"] < each["rounds"] for each in summaries):
        yield KEPT_NOTE
    for reason in sorted({summary["stopped_by"] for summary in summaries} - {None}):
        yield f"Stopped early by {reason}: this is the best schedule so far."
    for percent in sorted({summary.get("sampled_percent") or 100 for summary in summaries} - {100}):
        yield f"This is a sample of {percent:.3g}% of the trips, so its queues are too short."
    if any(
        4 * each.get("local_turned_away", 0) > each.get("local_sessions", 0) for each in summaries
    ):
        yield (
            "Over a fifth of local drivers find no plug. If the stations are only some of their "
            "towns', add the rest, or set stations.local_use_percent."
        )
    runs = list(zip(names if len(names) > 1 else [""] * len(summaries), summaries, strict=True))
    if growing := [name for name, each in runs if _has_endless_queues(each)]:
        yield (
            f"Some queues grow for as long as cars depart{_in(growing)}. The mean wait, and every "
            "cost that counts waiting, therefore depend on the period (demand.days)."
        )
    unsettled = [(name, each) for name, each in runs if not each.get("settled", True)]
    if unsettled and len(names) < 2:  # Runs without names get one line, for the worst of them.
        unsettled = [max(unsettled, key=lambda run: run[1].get("relative_gap") or 0)]
    for name, each in unsettled:
        yield f"Not settled{_in([name])}: {_movement(each)}.{_remedy(each.get('method'))}"


def bound_notes(summaries: Sequence[Summary]) -> list[str]:
    return list(dict.fromkeys(filter(None, (each.get("bound_note") for each in summaries))))


def _remedy(method: str | None) -> str:
    if method in ("dual", "booked"):  # Their rounds also end at a setback, which no key changes.
        return ""
    stall = " and congestion.stall_threshold" * (method not in ("informed", "peak"))
    return f" More rounds (congestion.max_iterations{stall}) may change the figures."


def _in(names: list[str]) -> str:
    return f" in {', '.join(map(printable, names))}" if all(names) else ""


def _has_endless_queues(summary: Summary) -> bool:
    """Where drivers give up, no queue can outgrow their patience."""
    return bool(summary.get("overloaded_stations") and not summary.get("gave_up_trips"))


def _movement(summary: Summary) -> str:
    if "moving_gave_up_trips" not in summary or summary["rounds"] == 0:
        gap = summary["relative_gap"]
        return f"by planning again, drivers could still save {gap:.1%} of their cost"
    return (
        f"in the last {counted(min(summary['rounds'], STEADY_ROUNDS), 'round')}, trips given up "
        f"moved by {summary['moving_gave_up_trips']:,.0f} and waiting by "
        f"{summary['moving_wait_h'] or 0:,.1f} hours"
    )


def summary_rows(summaries: Sequence[Summary]) -> Iterator[tuple[str, Cell]]:
    """The rows of the paper's case-study table, and ours."""
    count, tenths = "{:,}".format, "{:,.1f}".format
    yield "Stations / plugs", _figures(count, "stations", "plugs")
    yield "Trips / into the scheduler", _figures(count, "trips", "trips_into_scheduler")
    if _any(summaries, "took_petrol_trips"):
        yield "Took the gasoline car", _status_count("took_petrol")
    yield "Feasible trips", _figures(count, "feasible_trips")
    yield "Feasibility (%)", _figures(tenths, "feasible_percent")
    if _any(summaries, "rerouted_trips"):
        yield "  Needs another road", _figures(count, "rerouted_trips")
    for status, reason in REASONS.items():
        if any(summary["trips_by_status"].get(status) for summary in summaries):
            yield f"  Failed: {reason}", _status_count(status)
    if any_gave_up := _any(summaries, "uncoordinated_gave_up_trips") or _any(
        summaries, "gave_up_trips"
    ):
        yield "Trips given up (% of those planned)", _figures("{:.2f}".format, "gave_up_percent")
        yield (
            "  trips, if drivers ignore one another",
            _figures(count, "uncoordinated_gave_up_trips"),
        )
    yield "Stops a trip", _figures("{:.2f}".format, "stops_per_trip")
    yield "Charging a stop (min)", _figures(tenths, "charge_min_per_stop")
    yield "Detour a trip (min)", _figures(tenths, "detour_min_per_trip")
    yield "Extra distance (%)", _figures(tenths, "extra_distance_percent")
    if _any(summaries, "extra_time_percent"):
        yield "Extra time against gasoline (%)", _figures(tenths, "extra_time_percent")
    for label, name in (("Mean", "mean"), ("Median", "median"), ("95th-percentile", "p95")):
        yield f"{label} wait a trip", _figures(lambda wait: duration(60 * wait), f"{name}_wait_min")
    yield "Against gasoline, without / with waiting", lambda _: ""
    for tier in TIERS:
        for label, name, style in (
            ("mean savings", "savings", partial(saving, "{:+,.1f}".format)),
            ("trips cheaper by EV", "cheaper", tenths),
        ):
            keys = (f"tier{tier}{waiting}_{name}_percent" for waiting in ("_no_wait", ""))
            yield f"  Tier {tier} {label} (%)", _figures(style, *keys)
    yield "Waiting cost", _figures(dollars, "wait_usd")
    if has_tariffs := _any(summaries, "energy_usd"):
        yield "Paid for energy at stops", _figures(dollars, "energy_usd")
    parts = f"{' + charging' * _any(summaries, 'charging_usd')} + waiting"
    parts += f"{' + energy' * has_tariffs}{' + giving up' * any_gave_up}"
    yield f"Detour{parts} cost", _figures(dollars, "total_usd")
    yield "  if drivers ignore one another", _figures(dollars, "uncoordinated_total_usd")
    yield "  lower bound", _figures(dollars, "lower_bound_usd")
    yield "  optimality gap (% of cost)", _figures(tenths, "gap_percent")
    yield "Round kept / rounds", _figures(count, "kept_round", "rounds")
    if _any(summaries, "relative_gap"):
        yield "Relative gap (%)", _figures(lambda gap: tenths(100 * gap), "relative_gap")
    if _any(summaries, "local_sessions") or _any(summaries, "local_turned_away"):
        local = _figures(count, "local_sessions", "local_turned_away")
        yield "Local drivers' sessions / turned away", local
        yield "Stations that turn local drivers away", _figures(count, "stations_full_for_locals")
    whose = "long trips' " * bool(_any(summaries, "local_sessions"))
    yield f"Stations that cannot serve their {whose}demand", _figures(count, "overloaded_stations")


def _any(summaries: Sequence[Summary], key: str) -> bool:
    """An older result's summary may lack the key."""
    return any(summary.get(key) for summary in summaries)


def _figures(style: Callable[[Any], str], *keys: str) -> Cell:
    return lambda summary: " / ".join(
        "-" if summary.get(key) is None else style(summary[key]) for key in keys
    )


def _status_count(status: str) -> Cell:
    return lambda summary: f"{summary['trips_by_status'].get(status, 0):,}"


def _label(station: dict[str, Any]) -> str:
    name = printable(f"{station['station_id']} {station['name']}".strip())[:50]
    return f"{name} ({station['town']})" if station.get("town") else name


def _describe_use(station: dict[str, Any]) -> str:
    local = f" and {station['local_sessions']:,} local" if station["local_sessions"] else ""
    sessions, plugs = counted(station["sessions"], "session"), counted(station["plugs"], "plug")
    return f"  {_label(station)}: {sessions} of trips{local}, at {plugs}"


def _describe_station(station: dict[str, Any]) -> str:
    lost = f"{station['turned_away']:,} turned away, " if station.get("turned_away") else ""
    return (
        f"  {_label(station)}: {lost}{station['utilisation']:.0%} of {station['plugs']} "
        f"plug{'s' * (station['plugs'] != 1)}, mean wait {duration(station['mean_wait_s'])}"
    )
