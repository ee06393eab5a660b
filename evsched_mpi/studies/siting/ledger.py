"""The additions as one table of text, which the terminal, the page and the map's popups share.

A row's gains are first estimates. Each total is that of the full runs, and a remainder makes the
rows add up to it, as they are printed.
"""

from typing import Any, NamedTuple

import pandas as pd

from evsched_mpi.results.summary_text import format_table
from evsched_mpi.studies.comparing.text import Findings
from evsched_mpi.support.wording import counted, printable

NEXT_DOOR_MI, _FARTHEST_NAMED_MI = 3, 200
_MOST_PRINTED = 50


class _Amount(NamedTuple):
    heading: str
    style: str
    decimals: int = 0
    figure: str = ""  # The change in the full runs that it must add up to, and with which sign.
    sign: int = 1


_AMOUNTS = {
    "plugs_added": _Amount("Plugs", "{}"),
    "price_usd": _Amount("Price", "${}"),
    "trip_miles_closed": _Amount("Trip-miles closed", "{}", 0, "gap_trip_miles", -1),
    "trips_won": _Amount("Trips won", "{}", 1, "ev_trips"),
    "yearly_benefit_usd": _Amount("Benefit a year", "${}", 0, "yearly_benefit_usd"),
    "yearly_cost_usd": _Amount("Cost a year", "${}"),
    "yearly_mwh": _Amount("MWh sold a year", "{}"),
}
_RATIO, _PEAK, _PAYBACK = "Benefit ÷ cost", "Peak kW", "Years to pay back"


class Line(NamedTuple):
    label: str
    detail: str
    cells: dict[str, str]  # By heading.


class Ledger(NamedTuple):
    headings: list[str]
    rows: list[Line]
    totals: list[Line]
    sales: str  # What is new of the energy sold, and what is taken from other stations.


def ledger_of(findings: Findings, most_rows: int) -> Ledger:
    additions, changes = findings.additions, findings.comparison.changes
    assert additions is not None
    names = [name for name in _AMOUNTS if findings.aim == "gaps" or name != "trip_miles_closed"]
    amounts = additions.assign(yearly_mwh=additions["yearly_kwh"] / 1000)[names].astype(float)
    amounts = amounts.round({name: _AMOUNTS[name].decimals for name in names})
    rows = [
        Line(*_naming(each), _cells(amounts.iloc[row]) | _own_cells(each))
        for row, each in enumerate(additions.head(most_rows).itertuples())
    ]
    achieved = pd.Series(
        {
            name: round(amount.sign * (changes[amount.figure].change or 0), amount.decimals)
            for name in names
            if (amount := _AMOUNTS[name]).figure
        }
    )
    totals, remainder = [], (achieved - amounts[achieved.index].sum()).round(1)
    if n_more := len(additions) - len(rows):
        more = _cells(amounts.iloc[most_rows:].sum())
        totals.append(Line(f"{n_more:,} more, in additions.csv", "", more))
    if remainder.any():
        totals.append(
            Line("Remainder", "The full runs, less the estimates above", _cells(remainder))
        )
    totals.append(Line("All, by the full runs", "", _cells(achieved.combine_first(amounts.sum()))))
    sales = _sales(amounts["yearly_mwh"].sum(), (changes["yearly_new_kwh"].change or 0) / 1000)
    *headings, sold = (_AMOUNTS[name].heading for name in names)
    return Ledger([*headings, _RATIO, sold, _PEAK, _PAYBACK], rows, totals, sales)


def candidate_of(row: Any) -> str:
    """A user's candidate by its id and its name."""
    is_named = row.name and not row.name.startswith(("New site ", f"Candidate {row.candidate_id}"))
    return printable(
        f"{row.name} ({row.candidate_id})" if is_named else f"Candidate {row.candidate_id}"
    )


def is_next_door(addition: Any) -> bool:
    """Whether it closes a gap only because a station close by is a little too far from the road."""
    return addition.trip_miles_closed > 0 and addition.nearest_large_station_mi <= NEXT_DOOR_MI


def where_of(row: Any) -> str:
    """Such as "I-75, 6 miles south of Cordele, GA"."""
    return ", ".join(filter(None, (row.road, row.place)))


def format_additions(findings: Findings) -> str:
    ledger = ledger_of(findings, _MOST_PRINTED)
    numbers = [*map(str, range(1, len(ledger.rows) + 1)), *[""] * len(ledger.totals)]
    rows = [
        [number, line.label[:70], *(line.cells.get(name, "") for name in ledger.headings)]
        for number, line in zip(numbers, ledger.rows + ledger.totals, strict=True)
    ]
    table = format_table([["", "", *ledger.headings], *rows], 2)
    return "\n".join([*table, ledger.sales]) if ledger.rows else ""


def format_losers(findings: Findings) -> str:
    if findings.candidates is None or (losers := findings.candidates.query("not chosen")).empty:
        return ""
    rows = [
        [str(each.rank), candidate_of(each)[:50], f"${each.price_usd:,.0f}", printable(each.reason)]
        for each in losers.head(_MOST_PRINTED).itertuples()
    ]
    more = [f"candidates.csv has all {counted(len(losers), 'loser')}."] * (len(rows) < len(losers))
    return "\n".join([*format_table([["", "Not chosen", "Price", "Why"], *rows], 4), *more])


def _sales(sold_mwh: float, new_mwh: float) -> str:
    taken_mwh = sold_mwh - (new_mwh := round(new_mwh))
    opening = f"The additions sell {sold_mwh:,.0f} MWh a year"
    if new_mwh < 0:
        return f"{opening}, all taken from other stations, which lose {-new_mwh:,} MWh besides."
    if taken_mwh < 0:
        return f"{opening}, all of it new, and other stations sell {-taken_mwh:,.0f} MWh more."
    return f"{opening}: {new_mwh:,} are new, and {taken_mwh:,.0f} are taken from other stations."


def _naming(addition: Any) -> tuple[str, str]:
    where, mark = where_of(addition), " *" * addition.by_stand_ins
    details = [printable(addition.applicant)]
    details += [f"{addition.power_kw:g} kW"] * (addition.power_kw > 0)
    if not addition.new_site:
        label = f"More plugs at {addition.name or f'station {addition.station_id}'}"
        return printable(label) + mark, "; ".join(filter(None, [where, *details]))
    details += [addition.setting.replace("roadside", "on the open road")]
    if (away_mi := addition.nearest_large_station_mi) <= _FARTHEST_NAMED_MI:
        details.append(f"{away_mi:,.1f} mi in a straight line from an existing qualifying site")
    details += ["check this one: it rests on the distance limit"] * is_next_door(addition)
    if addition.candidate_id:
        return candidate_of(addition) + mark, "; ".join(filter(None, [where, *details]))
    return printable(where or addition.name) + mark, "; ".join(filter(None, details))


def _cells(amounts: pd.Series) -> dict[str, str]:
    cells = {}
    for name, value in amounts.dropna().items():
        heading, style, decimals, *_ = _AMOUNTS[str(name)]
        cells[heading] = "-" * (value < 0) + style.format(f"{abs(value):,.{decimals}f}")
    benefit_usd, cost_usd = amounts.reindex(["yearly_benefit_usd", "yearly_cost_usd"])
    ratio = benefit_usd / max(cost_usd, 1)
    return cells if pd.isna(benefit_usd + cost_usd) else cells | {_RATIO: f"{ratio:z,.2f}"}


def _own_cells(addition: Any) -> dict[str, str]:
    years = addition.payback_years
    payback = "under 1" if years < 1 else "over 50" if years > 50 else f"{years:.0f}"
    return {_PEAK: f"{addition.station_peak_kw:,.0f}", _PAYBACK: payback.replace("nan", "never")}
