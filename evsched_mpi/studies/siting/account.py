"""What was added, what it promised, what full runs achieved, and whether it is worth its price."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from evsched_mpi.results.economics import periods_a_year
from evsched_mpi.results.finances import price_notes
from evsched_mpi.results.summary_text import format_table
from evsched_mpi.scenario import Scenario
from evsched_mpi.studies.comparing.figures import Comparison
from evsched_mpi.studies.comparing.text import Findings, said
from evsched_mpi.studies.siting.best_sites import FOR_GAPS, FOR_QUEUES, FOR_TIME, BestSites, Site
from evsched_mpi.studies.siting.request import Request
from evsched_mpi.support.wording import counted, printable

_MOST_PRINTED = 50
_BY_THE_BORDER = (
    "A site marked * is near the border, beyond which the stations are synthetic. Run again with "
    "real ones before you choose it."
)


def account_of(
    additions: pd.DataFrame,
    promised: dict[str, float],
    choice: BestSites | None,
    comparison: Comparison,
    request: Request,
    scenario: Scenario,
) -> Findings:
    if choice and choice.chosen_for == FOR_GAPS:
        promised = promised | {"gap_trip_miles": -choice.trip_miles_closed}
    notes = [*_proof(choice, additions, request, scenario)] if choice else []
    answer = ["No site is chosen, and no plug: none would gain a trip, save time or close a gap."]
    if len(additions):
        answer = [
            _purchase(additions, request),
            _effect(comparison, request, scenario),
            _worth(additions, _achieved_usd(additions, promised, comparison, scenario), scenario),
        ]
        notes += [
            *_broken(promised, comparison),
            *[_BY_THE_BORDER] * bool(additions["by_stand_ins"].any()),
            _valuation(request, scenario),
            price_notes(scenario),
        ]
    return Findings(_question(request), answer, comparison, promised, notes, additions)


def where_of(addition: Any) -> str:
    """Such as "I-75, 6 miles south of Cordele, GA"."""
    where = ", ".join(filter(None, (addition.road, addition.place))) or addition.name
    return where + " *" * addition.by_stand_ins


def payback_of(addition: Any) -> str:
    if pd.isna(addition.payback_years):
        return "never"
    return f"{addition.payback_years:.0f}" if addition.payback_years < 50 else "over 50"


def format_additions(additions: pd.DataFrame) -> str:
    headings = [
        "", "Where", "Plugs", "Trips won", "Hours saved", "Trip-miles closed", "Benefit / cost",
        "Peak kW", "Years to pay back",
    ]  # fmt: skip
    rows = [
        [
            str(each.rank),
            printable(
                where_of(each) + f" (at {each.name[:30] or each.station_id})" * (not each.new_site)
            ),
            f"{'' if each.new_site else '+'}{each.plugs_added:,}",
            f"{each.trips_won:z,.1f}",
            f"{each.time_saved_h + each.wait_saved_h:z,.1f}",
            f"{each.trip_miles_closed:,}",
            f"{each.yearly_benefit_usd / max(each.yearly_cost_usd, 1):z,.2f}".replace("nan", "-"),
            f"{each.station_peak_kw:,.0f}",
            payback_of(each),
        ]
        for each in additions.head(_MOST_PRINTED).itertuples()
    ]
    if not additions["trip_miles_closed"].any():
        for row in (headings, *rows):
            del row[5]
    more = [f"additions.csv has all {len(additions):,}."] * (len(rows) < len(additions))
    return "\n".join([*format_table([headings, *rows], n_left=2), *more]) if rows else ""


def _question(request: Request) -> str:
    if request.budget:
        return (
            f"what does {_money(request.budget)} buy{' to close gaps' * (request.aim == 'gaps')}?"
        )
    asked = [(request.sites, "new site"), (request.plugs, "more plug")]
    what = " and ".join(counted(count, noun) for count, noun in asked if count)
    return f"where should {what} go{' to close gaps' * (request.aim == 'gaps')}?"


def _purchase(additions: pd.DataFrame, request: Request) -> str:
    new, old, parts = additions[additions["new_site"]], additions[~additions["new_site"]], []
    if len(new):
        parts.append(
            f"{counted(len(new), 'new site')} with {counted(new['plugs_added'].sum(), 'plug')}"
        )
    if len(old):
        plugs = counted(old["plugs_added"].sum(), "more plug")
        parts.append(f"{plugs} at {counted(len(old), 'existing station')}")
    price_usd, unspent = additions["price_usd"].sum(), ""
    if request.budget and price_usd < 0.9 * request.budget:
        unspent = f", and the other {_money(request.budget - price_usd)} would buy nothing of use"
    aim = "close gaps" if request.aim == "gaps" else "win trips and save time"
    built = ", and ".join(parts)
    return f"Placed to {aim}, and at assumed prices, {_money(price_usd)} builds {built}{unspent}."


def _effect(comparison: Comparison, request: Request, scenario: Scenario) -> str:
    changes = comparison.changes
    second = said(changes["wait_h"], "total hours in queues")
    if request.aim == "gaps":
        second = said(changes["gap_trip_miles"], "trip-miles in gaps")
    elif not changes["same_trips_stopping_h"].is_noise and changes["wait_h"].is_noise:
        second = said(
            changes["same_trips_stopping_h"], "the hours that the same trips spend stopping"
        )
    first = said(changes["ev_trips"], "long trips made by EV")
    return f"Over {counted(scenario.demand.days, 'day')}, {first}, and {second}."


def _worth(additions: pd.DataFrame, gain_usd: float, scenario: Scenario) -> str:
    years = scenario.economics.plug_life_years
    n_paying = int((additions["payback_years"] <= years).sum())
    paying = f"sales would repay {_some_of(n_paying, len(additions))} within {years:g} years"
    if additions["yearly_benefit_usd"].isna().any():
        return f"For an owner, {paying}."
    n_short = int((additions["yearly_benefit_usd"] < additions["yearly_cost_usd"]).sum())
    verdict = f"{n_short:,} of the {len(additions):,} {'is' if n_short == 1 else 'are'} not"
    if n_short in (0, len(additions)):
        verdict = ("it is" if len(additions) == 1 else "they are") + " not" * bool(n_short)
    cost_usd = additions["yearly_cost_usd"].sum()
    but = " before queues" * bool((additions["chosen_for"] != FOR_QUEUES).all())
    return (
        f"For long trips alone {verdict} worth building: in all, drivers gain "
        f"{_money(gain_usd)} a year{but}, at a yearly cost of {_money(cost_usd)}; "
        f"for an owner, {paying}."
    )


def _achieved_usd(
    additions: pd.DataFrame, promised: dict[str, float], comparison: Comparison, scenario: Scenario
) -> float:
    """A year's benefit, with each promise replaced by what the full runs found."""
    costs, periods = scenario.costs, periods_a_year(scenario)
    usd = {"ev_trips": costs.give_up, "wait_h": -costs.wait_per_hour}
    total_usd = additions["yearly_benefit_usd"].sum() / periods
    time_usd = total_usd - additions["trips_won"].sum() * costs.give_up
    time_usd -= additions["wait_saved_h"].sum() * costs.wait_per_hour
    if stopping_h := promised.get("same_trips_stopping_h"):
        usd["same_trips_stopping_h"] = time_usd / stopping_h
    for name in filter(promised.get, usd):
        total_usd += usd[name] * ((comparison.changes[name].change or 0) - promised[name])
    return total_usd * periods


def _some_of(count: int, total: int) -> str:
    if total == 1:
        return "it" if count else "only part of it"
    return f"all {total:,}" if count == total else f"{count or 'none'} of the {total:,}"


def _proof(
    choice: BestSites, additions: pd.DataFrame, request: Request, scenario: Scenario
) -> Iterator[str]:
    if sites := [site for site in choice.sites if site.chosen_for == choice.chosen_for]:
        yield _bound(sites, choice, request, scenario)
    n_chosen = (additions["first_batch"] == 0).sum()
    if not request.budget and 0 < n_chosen < choice.most:
        yield f"Stopped at {counted(n_chosen, 'site')}: no other has anything to gain."
    if choice.sampled_share < 1 and choice.sites:
        yield f"What a site wins is estimated on {choice.sampled_share:.1%} of the trips."
    if (~additions["new_site"] & (additions["chosen_for"] != FOR_QUEUES)).any():
        yield (
            "A site within a mile of a station is offered as more plugs there. They are fast and "
            "fit every car, so they are priced as a site. The owner has not been asked."
        )


def _bound(sites: list[Site], choice: BestSites, request: Request, scenario: Scenario) -> str:
    if choice.chosen_for == FOR_TIME:
        usd, years = sum(site.benefit_usd for site in sites), periods_a_year(scenario)
        return (
            f"At first estimate, the sites gain {_money(usd * years)} a year. Bound: the best "
            f"{choice.most:,} of those tried would gain {_money(max(choice.bound, usd) * years)} "
            "if none took trips from another."
        )
    if choice.chosen_for == FOR_GAPS:
        gained = sum(site.trip_miles_closed for site in sites)
        what = "Trip-miles closed in today's gaps"
    else:
        gained = sum(site.trips_gained for site in sites)
        what = "Trips that can now keep to their first routes"
    among = "of your candidates" if request.candidates else "at nodes of those roads"
    verdict = "the best" if gained >= choice.bound else f"within {1 - gained / choice.bound:.1%}"
    return (
        f"{what}: {gained:,}, by {counted(len(sites), 'site')}. "
        f"Bound: {choice.bound:,} for any {choice.most:,} {among}, so this is {verdict}."
    )


def _broken(promised: dict[str, float], comparison: Comparison) -> Iterator[str]:
    """A promise is kept if it is in the interval, or within a tenth of what was achieved."""
    for name, promise in promised.items():
        _, _, change, low, high = comparison.changes[name]
        is_inside = low is not None and high is not None and low <= promise <= high
        if change is not None and not is_inside and abs(promise - change) > abs(change) / 10:
            yield (
                "A first estimate differs from the full runs. The totals are the full runs'; "
                "take each site's own trips and benefit as a guide to the order."
            )
            return


def _valuation(request: Request, scenario: Scenario) -> str:
    costs, years = scenario.costs, scenario.economics.plug_life_years
    return (
        f"A benefit is that of the run's long trips alone, at assumed values: ${costs.give_up:g} a "
        f"trip won, and ${costs.detour_per_hour:g}, ${costs.wait_per_hour:g} and "
        f"${costs.charging_per_hour:g} an hour of detours, waiting and charging. A cost is the "
        f"price spread over {years:g} years, and upkeep. A new site's plugs are of "
        f"{request.power_in_run_kw(scenario):g} kW, and fit every car."
    )


def _money(amount_usd: float) -> str:
    size, sign = abs(float(amount_usd)), "-" if amount_usd <= -1 else ""
    if size >= 1e6:
        return f"{sign}${round(size / 1e6, 2):,g} million"
    return f"{sign}${round(size, -3 if size >= 1e4 else 0):,.0f}"
