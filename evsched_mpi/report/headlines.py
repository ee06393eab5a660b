"""The few figures that a report opens with, each with the words that qualify it."""

from typing import NamedTuple

from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.report.run import Run
from evsched_mpi.report.sentences import count, percent
from evsched_mpi.results.economics import TIERS
from evsched_mpi.results.summary_text import REASONS
from evsched_mpi.studies.gaps.finding import Gap
from evsched_mpi.support.wording import HUGE_LOSS_PERCENT, duration


class Headline(NamedTuple):
    question: str
    figure: str
    meaning: str
    detail: str


def headlines(run: Run) -> list[Headline]:
    found = [_lost(run)]
    if run.gaps is not None and not run.has_synthetic_stations:
        found.append(_gaps(run.gaps))
    if run.summary["feasible_trips"]:
        found.append(_delay(run))
    if run.trips.overall["planned"]:
        found.append(_savings(run))
    return found


def _lost(run: Run) -> Headline:
    totals, by_status = run.trips.overall, run.summary["trips_by_status"]
    reasons = {why: by_status.get(name) for name, why in REASONS.items() if name != "gave_up"}
    reasons = {why: number for why, number in reasons.items() if number}
    sentences = []
    if totals["failed"]:
        whys = [why if len(reasons) == 1 else f"{why}: {n:,}" for why, n in reasons.items()]
        sentences.append(f"{totals['failed']:,.0f} cannot be made ({'; '.join(whys)}).")
    if totals["gave_up"]:
        sentences.append(f"Drivers give up {totals['gave_up']:,.0f} at a queue.")
    if totals["rerouted"]:
        sentences.append(f"Another road is needed for {count(totals['rerouted'], 'trip')}.")
    n_stopping, n_direct = totals["scheduled"], totals["no_charge_needed"]
    sentences.append(f"Made: {n_stopping:,.0f} with stops and {n_direct:,.0f} without.")
    if totals["took_petrol"]:
        sentences.append(f"For {totals['took_petrol']:,.0f} more, drivers take the gasoline car.")
    meaning = f"of {count(totals['trips'], 'trip')}, or {percent(totals['lost_percent'])}"
    return Headline("Trips lost", f"{totals['lost']:,.0f}", meaning, " ".join(sentences))


def _gaps(gaps: list[Gap]) -> Headline:
    if not gaps:
        return Headline("Gaps", "0", "on the roads traveled", "All of them meet the NEVI rule.")
    miles = sum(gap.length_m for gap in gaps) / METRES_PER_MILE
    worst = gaps[0]
    detail = (
        "These stretches lack a station that meets the NEVI rule. The worst: "
        f"{worst.name}, {count(worst.length_m / METRES_PER_MILE, 'mile')}."
    )
    return Headline(
        "Gaps", f"{len(gaps):,}", f"of {count(miles, 'mile')} in all, some overlapping", detail
    )


def _delay(run: Run) -> Headline:
    summary, totals = run.summary, run.trips.overall
    parts_s = {
        "charging": 60 * summary["stops_per_trip"] * (summary["charge_min_per_stop"] or 0),
        "in queues": 60 * summary["mean_wait_min"],
        "on detours and longer roads" if totals["rerouted"] else "on detours": (
            60 * summary["detour_min_per_trip"] + totals["longer_road_s"]
        ),
    }
    charging, queueing, detours = (f"{duration(time_s)} {how}" for how, time_s in parts_s.items())
    detail = (
        f"Over {summary['miles_per_trip']:,.0f} miles and {summary['stops_per_trip']:.1f} stops: "
        f"{charging}, {queueing} and {detours}."
    )
    if totals["gave_up"]:
        detail += " Waits of those who give up are counted."
    if parts_s["in queues"] > 3600:  # A few long queues can make the mean.
        detail += f" The median wait is {duration(60 * summary['median_wait_min'])}."
    if totals["rest_s"]:
        detail += " Nights on the way are not delay."
    delay = duration(sum(parts_s.values()))
    return Headline("Delay", delay, "added to the mean trip with stops", detail)


def _savings(run: Run) -> Headline:
    """Means only: the share of trips that are cheaper can point the other way."""
    fuel, owning, plugs = (
        cost_beside_petrol(run.summary[f"tier{tier}_savings_percent"]) for tier in TIERS
    )
    detail = f"That counts ownership. Without it: {fuel}. With the plugs' cost too: {plugs}."
    if run.trips.overall["gave_up"]:
        detail += " Trips given up are counted."
    if not run.scenario["costs"]["charging_per_hour"]:
        detail += " Time on a plug is not priced."
    else:
        detail += " All of these put a price on the driver's time at stops."
    meaning = "for the mean trip with stops"
    return Headline("Cost against gasoline", owning, meaning, detail)


def cost_beside_petrol(share: float) -> str:
    if share < -200:
        return f"{1 - share / 100:,.{1 if share > HUGE_LOSS_PERCENT else 0}f} times as much"
    return f"{abs(share):.0f}% {'less' if share >= 0 else 'more'}"
