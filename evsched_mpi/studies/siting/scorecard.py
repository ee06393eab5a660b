"""Ranks every one of a user's candidates, and says why each loser lost."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evsched_mpi import places
from evsched_mpi.model.inputs import Flags
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.results.courses import nearest_names, place_names
from evsched_mpi.results.economics import periods_a_year
from evsched_mpi.results.reader import Result, open_file, scenario_in
from evsched_mpi.studies.gaps.rule import miles_to_passing
from evsched_mpi.studies.siting.best_sites import BestSites
from evsched_mpi.studies.siting.candidates import Candidates
from evsched_mpi.studies.siting.exchange import MOST_SCORED
from evsched_mpi.studies.siting.for_gaps import meet_the_rule
from evsched_mpi.studies.siting.ledger import NEXT_DOOR_MI
from evsched_mpi.studies.siting.request import Request
from evsched_mpi.support.text import write_csv
from evsched_mpi.support.wording import counted, located

_SCORE_UNITS = {"gaps": "trip-miles closed", "trips": "dollars a year"}


def write_scorecard(
    listed: Candidates,
    why_left_out: np.ndarray,
    choice: BestSites,
    request: Request,
    result_file: Path,
    path: Path,
) -> pd.DataFrame:
    """The winners in their order, then the losers by the same rule, then those left out."""
    assert choice.scores
    rows = np.flatnonzero(why_left_out == "")  # Of those that `choice` knows.
    winners = rows[[site.candidate for site in choice.sites]].tolist()
    alone, score = np.full((2, len(why_left_out)), np.nan)
    with open_file(result_file) as result:
        times = periods_a_year(scenario_in(result)) if request.aim == "trips" else 1
        alone[rows], score[rows] = np.round(times * np.array(choice.scores)) + 0.0
        uncovers = alone < 0
        if request.aim == "gaps":  # Tracing may count a shared road twice, but a site does no harm.
            alone, score = alone.clip(min=0), score.clip(min=0)
        away_mi = miles_to_passing(result, request.rule, listed.points_m)
        passes = meet_the_rule(listed, result, request.rule)
        towns = place_names(result, np.column_stack(listed.points))
        road = np.full(len(alone), "", object)
        road[~np.isnan(alone)] = nearest_names(result, listed.points_m[~np.isnan(alone)])
    degrees = listed.points.longitude, listed.points.latitude
    table = pd.DataFrame(
        {
            "candidate_id": listed.candidate_id,
            "name": listed.name,
            "applicant": listed.applicant,
            "chosen": np.isin(np.arange(len(alone)), winners),
            "price_usd": listed.price_usd,
            "plugs": listed.plugs,
            "power_kw": listed.power_kw,
            "score_alone": alone,
            "score": score,
            "score_per_million_usd": np.round(1e6 * score / listed.price_usd.clip(min=1)),
            "score_unit": _SCORE_UNITS[request.aim],
            "meets_gap_rule": passes,
            "nearest_large_station_mi": away_mi,
            "reason": "",
            "road": road,
            "place": list(map(located, towns)),
            "county": places.county_of(*degrees, ""),
            "longitude": listed.points.longitude,
            "latitude": listed.points.latitude,
            "x_m": listed.points.x_m,
            "y_m": listed.points.y_m,
            "price_is_bid": listed.is_priced,
        }
    )
    table["reason"] = _reasons(table, listed, why_left_out, uncovers, winners, request)
    merit = "score_per_million_usd" if request.budget else "score"
    losers = table.drop(winners).sort_values([merit, "score_alone"], ascending=False)
    table = pd.concat([table.loc[winners], losers], ignore_index=True)
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    synthetic = " ".join(Result(result_file).summary["synthetic_inputs"])
    write_csv(table.assign(synthetic_inputs=synthetic), path)
    return table


def _reasons(
    table: pd.DataFrame,
    listed: Candidates,
    why_left_out: np.ndarray,
    uncovers: Flags,
    winners: list[int],
    request: Request,
) -> list[str]:
    points_m, rule, is_for_gaps = listed.points_m, request.rule, request.aim == "gaps"
    budget_usd = request.budget or np.inf
    left_usd = budget_usd - table["price_usd"][winners].sum()

    def of_no_use(bid: Any) -> str:
        if not is_for_gaps:
            return "It wins no long trip and saves no time."
        if not bid.meets_gap_rule:
            return (
                f"It has {counted(bid.plugs, 'plug')} of {bid.power_kw:g} kW, and the gap rule "
                f"asks for {rule.plugs} of {rule.power_kw:g} kW."
            )
        if bid.nearest_large_station_mi <= NEXT_DOOR_MI:
            return f"A station {bid.nearest_large_station_mi:g} mi away already meets the gap rule."
        if uncovers[bid.Index]:
            return "It is in a gap, but it uncovers as much in an overlapping gap as it closes."
        which = (
            "on the roads that are judged" if rule.interstates or rule.roads else "with long trips"
        )
        return f"No gap {which} passes within {rule.within_mi:g} mi of it."

    def outdone(bid: Any) -> str:
        if bid.price_usd <= left_usd and len(winners) == request.sites:
            return f"The limit of {counted(len(winners), 'site')} went to others that gain more."
        if bid.price_usd <= left_usd:
            if request.plugs != 0 and not is_for_gaps:
                return "More plugs at existing stations gain more."
            return "Exchanging it for winners found no better set."
        too_dear = f"it costs more than the ${left_usd:,.0f} that the winners leave"
        weakest = table.loc[table["score_per_million_usd"][winners].idxmin()]
        if bid.score_per_million_usd < weakest.score_per_million_usd:
            percent = int(100 * bid.score_per_million_usd / weakest.score_per_million_usd)
            return (
                f"For each dollar it gains {percent}% of what the weakest winner does "
                f"({weakest.candidate_id}), and {too_dear}."
            )
        return f"The winners that it would displace gain more, and {too_dear}."

    def reason(bid: Any) -> str:
        if why_left_out[bid.Index]:
            return f"It is {why_left_out[bid.Index]}."
        if np.isnan(bid.score):
            return f"A rough first test put it outside the best {MOST_SCORED:,}, which are scored."
        if bid.price_usd > budget_usd:
            return "It costs more than the whole budget."
        if max(bid.score_alone, bid.score) <= 0:
            return of_no_use(bid)
        if winners and bid.score < bid.score_alone / 2:
            away_mi = np.hypot(*(points_m[winners] - points_m[bid.Index]).T) / METRES_PER_MILE
            rival, miles = winners[away_mi.argmin()], away_mi.min()
            return (
                f"Winners already give {'most' if bid.score > 0 else 'all'} of what it would. "
                f"The nearest is {listed.candidate_id[rival]}, {counted(miles, 'mile')} away."
            )
        return outdone(bid)

    return ["" if bid.chosen else reason(bid) for bid in table.itertuples()]
