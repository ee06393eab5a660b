"""What a report opens with: its title, its answer, and the places that its map numbers."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from evsched_mpi import places
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.report.comparison import new_sites
from evsched_mpi.report.headlines import cost_beside_petrol
from evsched_mpi.report.run import Run
from evsched_mpi.report.sentences import count, percent
from evsched_mpi.studies.comparing.text import Findings, stations_that_change
from evsched_mpi.studies.gaps.finding import Gap
from evsched_mpi.studies.siting.ledger import Ledger, Line, candidate_of, ledger_of
from evsched_mpi.support.wording import duration

MOST_CANDIDATES = 200
_MOST_MARKS, _MOST_STATES = 1_000, 3
_KINDS = {"demand": "trips", "models": "cars", "stops": "plans", "added": "added trips"}


class Opening(NamedTuple):
    title: str
    answer: list[str]
    sources: str  # Where some inputs are synthetic, the others.
    # Stations, with `x`, `y`, `label`, a popup's `text`, and their `row` in the last run or -1.
    marked: pd.DataFrame
    n_marked: int  # With those that there is no room for.
    ledger: Ledger | None  # Of what was added.
    losers: list[dict[str, Any]]  # The candidates on the page that lost: `x`, `y` and `text`.


def opening_of(runs: Sequence[Run], findings: Findings | None) -> Opening:
    if findings:
        question, answer, marked = findings.question, findings.answer, _listed(runs, findings)
    elif len(runs) > 1:
        question, answer = f"what changes from {runs[0].name} to {runs[-1].name}?", []
        marked = new_sites(runs).reset_index(names="row")
    else:
        question, answer = _question_and_answer(runs[0])
        marked = pd.DataFrame(columns=["x", "y", "label", "row"])
    title = f"{_area(runs[0])}: {question}"
    shown, ledger = marked.head(_MOST_MARKS).assign(text=""), None
    if findings and findings.additions is not None:
        ledger = ledger_of(findings, _MOST_MARKS)
        shown["text"] = [_popup(*each, ledger.headings) for each in enumerate(ledger.rows, 1)]
    return Opening(
        title, answer, _sources(runs[0]), shown, len(marked), ledger, _losers(runs[-1], findings)
    )


def _popup(number: int, line: Line, headings: list[str]) -> str:
    figures = (f"{name}: {line.cells[name]}" for name in headings if name in line.cells)
    return "\n".join(filter(None, [f"{number}. {line.label}", line.detail, *figures]))


def _losers(run: Run, findings: Findings | None) -> list[dict[str, Any]]:
    if not findings or findings.candidates is None:
        return []
    losers = findings.candidates.head(MOST_CANDIDATES).query("not chosen")
    texts = [
        f"{bid.rank}. {candidate_of(bid)}\n{bid.applicant}\nPrice: ${bid.price_usd:,.0f}\n"
        f"Not chosen. {bid.reason}"
        for bid in losers.itertuples()
    ]
    x, y = run.geography.plane.place(losers).T
    return pd.DataFrame({"x": x, "y": y, "text": texts}).to_dict("records")


def _area(run: Run) -> str:
    parts = (run.summary.get("study_area") or "").split(", ")
    if not any(parts) and not run.scenario["roads"]["path"]:
        return "The United States"
    parts = parts if any(parts) else sorted(set(run.stations["state"]))
    if parts and all(parts) and (len(parts) <= _MOST_STATES or "study_area" in run.summary):
        return ", ".join(places.state_names().get(part, part) for part in parts)
    return f"The network in {run.inputs['roads']['name']}"


def _sources(run: Run) -> str:
    if not run.summary["synthetic_inputs"]:
        return ""
    real = [
        _KINDS.get(kind, kind) for kind, source in run.inputs.items() if not source["synthetic"]
    ]
    real += ["stations in the study area"] * bool(run.summary.get("stand_ins_outside"))
    from_data = f" From data: the {', the '.join(real)}." * bool(real)
    return f"Synthetic means made by a model, and not counted.{from_data}"


def _question_and_answer(run: Run) -> tuple[str, list[str]]:
    """Made-up stations support no claim about a real road, so they get the paper's questions."""
    if run.has_synthetic_stations:
        question = "who can make a long trip by EV, and at what cost?"
        return question, [_of_the_trips(run), *_of_queues_and_cost(run)]
    return "where are the gaps in fast charging?", [*_of_the_gaps(run.gaps), _of_the_trips(run)]


def _of_queues_and_cost(run: Run) -> Iterator[str]:
    summary, totals = run.summary, run.trips.overall
    if not totals["planned"]:
        return
    wait, n_gave_up = duration(60 * summary["mean_wait_min"]), totals["gave_up"]
    gave_up = f" Drivers give up {count(n_gave_up, 'trip')} at a queue." * bool(n_gave_up)
    yield f"The mean trip with stops spends {wait} in queues.{gave_up}"
    fuel, owning = (cost_beside_petrol(summary[f"tier{tier}_savings_percent"]) for tier in (1, 2))
    yield (
        f"Against a gasoline car, the mean trip with stops costs {fuel} in fuel and time, "
        f"and {owning} with the car's purchase and maintenance."
    )


def _of_the_gaps(gaps: list[Gap] | None) -> Iterator[str]:
    if gaps:
        n_interstates = sum(gap.is_interstate for gap in gaps)
        yield (
            f"The traveled roads have {count(len(gaps), 'gap')} of over 50 miles without a large "
            f"fast site{f', {n_interstates:,} of them on Interstates' * bool(n_interstates)}."
        )
        worst = f"The worst is {_described(gaps[0])}"
        if n_interstates and not gaps[0].is_interstate:
            worst += f"; on an Interstate, {_described(next(g for g in gaps if g.is_interstate))}"
        yield f"{worst}."
    elif gaps is not None:
        yield "No traveled road goes over 50 miles without a large fast site."


def _of_the_trips(run: Run) -> str:
    totals, days = run.trips.overall, count(run.scenario["demand"]["days"], "day")
    n_made = totals["scheduled"] + totals["no_charge_needed"]
    by_petrol = f", {totals['took_petrol']:,.0f} by gasoline car" * bool(totals["took_petrol"])
    return (
        f"Of {count(totals['trips'], 'long trip')} in {days}, {n_made:,.0f} go by EV{by_petrol}, "
        f"and {totals['lost']:,.0f} ({percent(totals['lost_percent'])}) are lost."
    )


def _described(gap: Gap) -> str:
    miles, trips = count(gap.length_m / METRES_PER_MILE, "mile"), count(gap.trips, "trip")
    return f"{gap.name} ({miles}, {trips})"


def _listed(runs: Sequence[Run], findings: Findings) -> pd.DataFrame:
    """What was added, or else the stations that the change moves most."""
    if findings.additions is None:
        table = stations_that_change(findings.comparison)
    else:
        table = findings.additions.set_index(findings.additions["station_id"].astype(str))
    stations = pd.concat(
        [
            runs[-1].geography.stations.reset_index(names="row"),
            runs[0].geography.stations.assign(row=-1),
        ]
    )
    stations = stations.set_index(stations["station_id"].astype(str))[["x", "y", "label", "row"]]
    return table.drop(columns=["x", "y"], errors="ignore").join(
        stations[~stations.index.duplicated()]
    )
