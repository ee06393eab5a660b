"""What was added, what full runs achieved with it, and whether it is worth its price."""

from collections.abc import Iterator

import pandas as pd

from evsched_mpi.results.economics import periods_a_year
from evsched_mpi.results.finances import price_notes
from evsched_mpi.scenario import Scenario
from evsched_mpi.studies.comparing.figures import Comparison
from evsched_mpi.studies.comparing.intervals import Change, change_of
from evsched_mpi.studies.comparing.text import Findings, said
from evsched_mpi.studies.siting.best_sites import FOR_GAPS, FOR_QUEUES, FOR_TIME, BestSites, Proof
from evsched_mpi.studies.siting.ledger import NEXT_DOOR_MI, is_next_door
from evsched_mpi.studies.siting.request import Request
from evsched_mpi.support.wording import counted, printable

_MOST_NAMED = 12
_BY_THE_BORDER = (
    "A site marked * is near the border, beyond which the stations are synthetic. Run again with "
    "real ones before you choose it."
)


def account_of(
    additions: pd.DataFrame,
    n_candidates: int,
    choice: BestSites | None,
    comparison: Comparison,
    request: Request,
    scenario: Scenario,
) -> Findings:
    changes = comparison.changes | _yearly(additions, comparison, scenario)
    notes = [*_method(choice, additions, request)] if choice else []
    answer = [*_no_site_fits(choice)]
    if len(additions):
        answer += [
            _purchase(additions, n_candidates, request),
            _effect(changes, request, scenario),
            _worth(additions, changes["yearly_benefit_usd"], request, scenario),
            *_next_door(additions, request),
        ]
        notes += [
            *[_BY_THE_BORDER] * bool(additions["by_stand_ins"].any()),
            _valuation(scenario),
            price_notes(scenario, are_bids=bool(additions["price_is_bid"].all())),
        ]
    elif not answer:
        nor = ", and no plug" * (request.plugs != 0)
        gain = "close a gap" if request.aim == "gaps" else "win a trip or save time"
        answer = [
            f"No site is chosen{nor}: none{' that fits' * bool(request.budget)} would {gain}."
        ]
    comparison = comparison._replace(changes=changes)
    return Findings(_question(request), answer, comparison, notes, additions, request.aim)


def _yearly(
    additions: pd.DataFrame, comparison: Comparison, scenario: Scenario
) -> dict[str, Change]:
    """From the full runs.

    benefit = C_give_up (trips won) - the change in what the same trips' time costs
    taken   = the energy that the additions sell - the change in all the area's stations' energy
    """

    before, after = (
        pd.DataFrame(side, dtype=float) for side in zip(*comparison.by_seed, strict=True)
    )
    change = (after - before).fillna(0) * periods_a_year(scenario)
    amounts = {
        "yearly_benefit_usd": scenario.costs.give_up * change["ev_trips"]
        - change["same_trips_time_usd"],
        "yearly_new_kwh": change["energy_kwh"],
        "yearly_taken_kwh": additions["yearly_kwh"].sum() - change["energy_kwh"],
    }
    return {name: change_of([0] * len(each), list(each)) for name, each in amounts.items()}


def _question(request: Request) -> str:
    aim = " to close gaps" * (request.aim == "gaps")
    if request.budget:
        return f"what does {_exact(request.budget)} buy{aim}?"
    asked = [(request.sites, "new site"), (request.plugs, "more plug")]
    what = " and ".join(counted(count, noun) for count, noun in asked if count)
    return f"where should {what} go{aim}?"


def _no_site_fits(choice: BestSites | None) -> Iterator[str]:
    if choice and choice.limits.n_sites == 0:
        yield (
            f"No site fits the budget of ${choice.limits.budget_usd:,.0f}: the cheapest costs "
            f"${choice.limits.price_usd.min():,.0f}."
        )


def _purchase(additions: pd.DataFrame, n_candidates: int, request: Request) -> str:
    new, old, parts = additions[additions["new_site"]], additions[~additions["new_site"]], []
    if len(new):
        plugs = counted(new["plugs_added"].sum(), "plug")
        parts.append(f"{counted(len(new), 'new site')} with {plugs}")
    if len(old):
        plugs = counted(old["plugs_added"].sum(), "more plug")
        parts.append(f"{plugs} at {counted(len(old), 'existing station')}")
    price_usd, is_bid, unspent = additions["price_usd"].sum(), additions["price_is_bid"], ""
    if request.budget and request.budget - price_usd >= 1:
        unspent = f" The other {_exact(request.budget - price_usd)} is not spent."
    aim = "close gaps" if request.aim == "gaps" else "win trips and save time"
    prices = "the prices bid" if is_bid.all() else "bid and " * int(is_bid.any()) + "assumed prices"
    how = (
        f"Chosen from {counted(n_candidates, 'candidate')}"
        if request.candidates and len(new)
        else "Placed"
    )
    built = ", and ".join(parts)
    names = new["name"][new["candidate_id"] != ""].tolist()
    winners = f" The winner{'s are' if names[1:] else ' is'} {_named(names)}." * bool(names)
    return f"{how} to {aim}, and at {prices}, {_exact(price_usd)} builds {built}.{unspent}{winners}"


def _named(names: list[str]) -> str:
    """Names may have commas of their own."""
    more = [f"and {len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
    return "; ".join([*map(printable, names[:_MOST_NAMED]), *more])


def _effect(changes: dict[str, Change], request: Request, scenario: Scenario) -> str:
    days = counted(scenario.demand.days, "day")
    trips = said(changes["ev_trips"], "long trips made by EV")
    if request.aim == "gaps":
        miles, count = changes["gap_trip_miles"], changes["gaps"]
        share = f", or by {abs(miles.change or 0) / max(miles.before or 0, 1):.0%}"
        more = (
            f" The number of gaps still rises, from {count.before:.1f} to {count.after:.1f} on "
            "average, because most sites shorten a gap, and some split it or uncover another."
        ) * ((count.change or 0) > 0)
        return (
            f"Over {days}, {said(miles, 'trip-miles in gaps')}{share * (not miles.is_noise)}."
            f"{more} Meanwhile, {trips}."
        )
    second = said(changes["wait_h"], "total hours in queues")
    stopping = changes["same_trips_stopping_h"]
    if not stopping.is_noise and changes["wait_h"].is_noise:
        second = said(stopping, "the hours that the same trips spend stopping")
    return f"Over {days}, {trips}, and {second}."


def _next_door(additions: pd.DataFrame, request: Request) -> Iterator[str]:
    if close := [
        f"{each.rank} ({each.name})" for each in additions.itertuples() if is_next_door(each)
    ]:
        yield (
            f"Check site{'s' * (len(close) > 1)} {_named(close)} "
            f"before you decide. A station within {NEXT_DOOR_MI} miles already meets the gap "
            f"rule, and is not counted only because it is over {request.rule.within_mi:g} mi from "
            "the gap's road as we map it."
        )


def _worth(additions: pd.DataFrame, benefit: Change, request: Request, scenario: Scenario) -> str:
    years, gain_usd = scenario.economics.plug_life_years, round(benefit.change or 0)
    n_paying = int((additions["payback_years"] <= years).sum())
    cost_usd, is_one = additions["yearly_cost_usd"].sum(), len(additions) == 1
    verdict = ("it is" if is_one else "they are") + " not" * int(gain_usd <= cost_usd)
    aside = " That ratio played no part in the choice." * (request.aim == "gaps")
    gain, spread = f"{'lose' if gain_usd < 0 else 'gain'} {_money(abs(gain_usd))}", ""
    if benefit.low is not None and benefit.high is not None and benefit.low < benefit.high:
        ends = f"{_money(benefit.low)} to {_money(benefit.high)}"
        spread = f" ({'a gain of ' * (gain_usd < 0)}{ends}, with 95% confidence)"
        if benefit.low < cost_usd < benefit.high:
            verdict = f"{'it' if is_one else 'they'} may or may not be"
    return (
        f"For long trips alone {verdict} worth building: drivers {gain} a "
        f"year{spread}, at a yearly cost of {_money(cost_usd)}, so benefit ÷ cost is "
        f"{gain_usd / max(cost_usd, 1):z,.2f}.{aside} For an owner, sales alone would repay "
        f"{_some_of(n_paying, len(additions))} within {years:g} years."
    )


def _some_of(count: int, total: int) -> str:
    if total == 1:
        return "it" if count else "at most part of it"
    return f"all {total:,}" if count == total else f"{count or 'none'} of the {total:,}"


def _method(choice: BestSites, additions: pd.DataFrame, request: Request) -> Iterator[str]:
    if choice.sites and request.candidates:
        yield "The winners are the best set that a search found, by exchanging winners for losers."
    if choice.sites and choice.proof:
        yield _bound(choice.proof, request)
    n_chosen = (additions["first_batch"] == 0).sum()
    if not request.budget and 0 < n_chosen < choice.limits.n_sites:
        yield f"Stopped at {counted(n_chosen, 'site')}: no other has anything to gain."
    if choice.sampled_share < 1 and choice.sites:
        yield f"What a site wins is estimated on {choice.sampled_share:.1%} of the trips."
    if (~additions["new_site"] & (additions["chosen_for"] != FOR_QUEUES)).any():
        yield (
            "A site within a mile of a station is offered as more plugs there. They are fast and "
            "fit every car, so they are priced as a site. The owner has not been asked."
        )


def _bound(proof: Proof, request: Request) -> str:
    """As a share, so that it gives no second figure for a gain."""
    more = f"{max(proof.bound / max(proof.gained, 1) - 1, 0.001):.1%}"
    if proof.chosen_for == FOR_TIME:
        return (
            f"By first estimates, the best sites tried would gain at most {more} more than these, "
            "even if none took trips from another."
        )
    is_best = proof.gained >= proof.bound
    more = "more" if is_best else f"over {more} more"
    what = f"lets {more} trips keep to their first routes"
    if proof.chosen_for == FOR_GAPS:
        what = f"closes {more} trip-miles of today's gaps"
    among = "among the candidates" if request.candidates else "of nodes on these roads"
    verdict = ", so this is the best" * is_best
    return f"By a bound that holds within the model, no other choice {among} {what}{verdict}."


def _valuation(scenario: Scenario) -> str:
    costs, years = scenario.costs, scenario.economics.plug_life_years
    return (
        f"A benefit is that of the run's long trips alone, at assumed values: ${costs.give_up:g} "
        f"for a trip won, ${costs.detour_per_hour:g} for an hour of detours, "
        f"${costs.wait_per_hour:g} for an hour of waiting and ${costs.charging_per_hour:g} for an "
        f"hour of charging. A cost is the price spread over {years:g} years, and upkeep. A new "
        "site's plugs fit every car."
    )


def _exact(amount_usd: float) -> str:
    is_round = round(amount_usd) % 10_000 == 0 and amount_usd < 1e9
    return _money(amount_usd) if is_round else f"${amount_usd:,.0f}"


def _money(amount_usd: float) -> str:
    size, sign = abs(float(amount_usd)), "-" if amount_usd <= -1 else ""
    for unit_usd, unit in ((1e9, "billion"), (1e6, "million")):
        if size >= unit_usd:
            return f"{sign}${round(size / unit_usd, 2):,.15g} {unit}"
    return f"{sign}${round(size, -3 if size >= 1e4 else 0):,.0f}"
