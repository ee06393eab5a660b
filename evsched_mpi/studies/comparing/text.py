"""A comparison in words, for the terminal and the report alike."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from evsched_mpi.results.summary_text import format_table
from evsched_mpi.scenario import Scenario
from evsched_mpi.scenario.loading import dotted, shown
from evsched_mpi.studies.comparing.figures import Comparison
from evsched_mpi.studies.comparing.intervals import Change
from evsched_mpi.support.text import write_csv
from evsched_mpi.support.wording import counted, listed, printable

NO_CLEAR_CHANGE = "no clear change"
_EVERY_SEED = "the same change on every seed"
_DRIVING = "same_trips_driving_h"  # Shown only if the roads change it.
CHANGE_HEADINGS = ("", "Before", "After", "Change", "95% interval")

# Each figure's label and decimals.
_SHOWN = {
    "trips": ("Long trips by EV owners", 0),
    "ev_trips": ("  made by EV", 1),
    "petrol_trips": ("  made by gasoline car", 1),
    "lost_trips": ("  lost: out of range, or given up", 1),
    "gave_up_trips": ("Trips given up at a queue", 1),
    "rerouted_trips": ("Trips that need another road", 0),
    "wait_h": ("Hours in queues, of all long trips together", 1),
    "same_trips_stopping_h": ("Hours of stops and detours, same trips", 1),
    _DRIVING: ("Hours of driving by either car, same trips", 0),
    "paid_usd": ("Dollars paid at stops, by long trips", 0),
    "local_sessions": ("Local drivers' sessions", 0),
    "local_turned_away": ("Local drivers turned away", 0),
    "plugs": ("Plugs", 0),
    "gaps": ("Gaps", 1),
    "interstate_gaps": ("  on Interstates", 1),
    "gap_excess_miles": ("Miles by which gaps are too long", 0),
    "gap_trip_miles": ("Trip-miles in gaps", 0),
}
_N_STATIONS = 10
_FILES = ("path", "counts")  # The endings of keys.


class Findings(NamedTuple):
    """What a study has to say, beyond its two results."""

    question: str
    answer: list[str]
    comparison: Comparison
    notes: list[str]
    additions: pd.DataFrame | None = None  # As in additions.csv.
    aim: str = ""
    candidates: pd.DataFrame | None = None  # As in candidates.csv.


def findings_of(comparison: Comparison, before: Scenario, after: Scenario) -> Findings:
    changes, days = comparison.changes, counted(after.demand.days, "day")
    answer = [
        f"Over {days}, {said(changes['ev_trips'], 'long trips made by EV')}.",
        f"Along their whole routes, {said(changes['wait_h'], 'total hours in queues')}, "
        f"and {said(changes['lost_trips'], 'trips lost')}.",
    ]
    if changes[_DRIVING].change:
        answer.append(f"By either car, {said(changes[_DRIVING], 'hours of driving')}.")
    elif changes["local_sessions"].before or changes["local_sessions"].after:
        answer.append(
            f"At the stations, {said(changes['local_turned_away'], 'local drivers turned away')}."
        )
    else:
        answer.append(f"On the road, {said(changes['stops'], 'charging stops')}.")
    return Findings(_question(comparison, before, after), answer, comparison, [])


def said(found: Change, what: str) -> str:
    """Such as "trips lost rise from 9 to 24 (a rise of 11 to 19, with 95% confidence)"."""
    before, after = (_number(each or 0, _decimals(found)) for each in found[:2])
    if not found.change and not found.low:
        return f"{what} stay at {before}"
    if found.is_noise:
        levels = f"({before} before and {after} after, which may be chance)"
        return f"{what} show {NO_CLEAR_CHANGE} {f'from {before}' if before == after else levels}"
    way = "rise" if (found.change or 0) > 0 else "fall"
    sure = f"a {way} of {_interval(found, _decimals(found), sizes=True)}"
    if found.low == found.high:
        sure = "on one seed" if found.low is None else _EVERY_SEED
    return f"{what} {way} from {before} to {after} ({sure})"


def change_rows(findings: Findings) -> Iterator[list[str]]:
    """Under `CHANGE_HEADINGS`."""
    for name, (label, decimals) in _SHOWN.items():
        found = findings.comparison.changes[name]
        if found.change is None or not (found.before or found.after):
            continue
        if name == _DRIVING and not found.change:
            continue
        change = _number(found.change, decimals, "+")
        if found.is_noise or not found.change:
            change = NO_CLEAR_CHANGE if found.low or found.high else "none"
        levels = (_number(each or 0, decimals) for each in found[:2])
        interval = (
            "every seed" * bool(found.low)
            if found.low == found.high
            else _interval(found, decimals)
        )
        yield [label, *levels, change, interval]


def method_of(comparison: Comparison) -> str:
    first, last = comparison.seeds[0], comparison.seeds[-1]
    if first == last:
        return "One seed was run, so there is no interval, and a small change may be chance."
    return (
        f"Means of {len(comparison.seeds)} runs of each, on seeds {first} to {last}. An interval "
        "covers the model's chance alone, and not errors in its inputs or assumptions."
    )


def stations_that_change(comparison: Comparison) -> pd.DataFrame:
    """Those whose sessions change most, beyond chance."""
    stations = comparison.stations[comparison.stations["is_clear"]]
    size = (stations["sessions_after"] - stations["sessions_before"]).abs()
    return stations.loc[size.sort_values(ascending=False, kind="stable").index[:_N_STATIONS]]


def format_changes(findings: Findings) -> str:
    table = format_table([CHANGE_HEADINGS, *change_rows(findings)])
    return "\n".join([*table, method_of(findings.comparison)])


def format_stations(comparison: Comparison) -> str:
    rows = [
        [
            printable(f"{station.Index} {station.name}".strip())[:45],
            station.town,
            f"{station.sessions_before:,.0f} to {station.sessions_after:,.0f}",
            f"{station.turned_away_before:,.0f} to {station.turned_away_after:,.0f}",
        ]
        for station in stations_that_change(comparison).itertuples()
    ]
    headings = ["Stations whose use changes most", "", "All sessions", "All turned away"]
    return "\n".join(format_table([headings, *rows], n_left=2)) if rows else ""


def write_changes(comparison: Comparison, path: Path) -> None:
    table = pd.DataFrame(comparison.changes.values(), list(comparison.changes))
    synthetic = {kind for each in comparison.summaries for kind in each["synthetic_inputs"]}
    table = table.assign(synthetic_inputs=" ".join(sorted(synthetic)))
    write_csv(table.reset_index(names="figure"), path)


def _question(comparison: Comparison, before: Scenario, after: Scenario) -> str:
    old, new = dotted(before.as_dict()), dotted(after.as_dict())
    changed = {key: value for key, value in new.items() if value != old.get(key)}
    match list(changed.items()):
        case [("stations.closed", [*ids])] if ids and not before.stations.closed:
            names = comparison.stations["name"]
            named = printable(names.get(ids[0]) or f"station {ids[0]}")
            named += f" and {len(ids) - 1:,} more" * (len(ids) > 1)
            return f"what if {named} close{'s' * (len(ids) == 1)}?"
        case [("roads.closed", [*closures])] if closures and not before.roads.closed:
            roads = dict.fromkeys(each.get("name", "a road") for each in closures)
            return f"what changes with a closure of {listed(roads, 3)}?"
        case [("demand.add", [*paths])] if paths and not before.demand.add:
            return f"what do the trips of {listed((Path(path).name for path in paths), 3)} change?"
        case [("demand.ev_growth", growth)]:
            return f"what happens with {growth / before.demand.ev_growth:.3g} times the EVs?"
        case [("fleet.temperature_c", celsius)]:
            return f"what happens at {celsius:g} °C?"
    settings = [
        f"{key} = {Path(value).name if key.endswith(_FILES) and value else shown(value)}"
        for key, value in changed.items()
    ]
    if rule := comparison.summaries[1].get("pricing"):
        settings.insert(0, f"the pricing rule {rule}")
    more = f" and {counted(len(settings) - 3, 'more setting')}" * (len(settings) > 3)
    return printable(f"what changes with {'; '.join(settings[:3])[:150]}{more}?")


def _decimals(found: Change) -> int:
    sizes = [abs(each or 0) for each in found[:3]]
    return int(0 < sizes[2] < 10 and max(sizes) < 100 and any(each % 1 for each in sizes))


def _interval(found: Change, decimals: int, *, sizes: bool = False) -> str:
    ends = [found.low or 0, found.high or 0]
    rounded = [round(end, decimals) for end in ends]
    decimals += rounded[0] == rounded[1] or (0 in rounded and not found.is_noise)
    low, high = (
        _number(end, decimals, "" if sizes else "+")
        for end in (sorted(map(abs, ends)) if sizes else ends)
    )
    return f"{low} to {high}" + ", with 95% confidence" * sizes


def _number(value: float, decimals: int, sign: str = "") -> str:
    return f"{value:{sign}z,.{decimals * (abs(value) < 1000)}f}"
