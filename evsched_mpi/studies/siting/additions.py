"""Adds sites and plugs to the stations, and keeps the ranked record of what was added and why."""

from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Flags, Inputs, Stations
from evsched_mpi.model.units import METRES_PER_MILE, SECONDS_PER_HOUR
from evsched_mpi.prepare.tariffs import drawn_per_kwh
from evsched_mpi.results.blocks import positions_m
from evsched_mpi.results.courses import nearest_names
from evsched_mpi.results.economics import periods_a_year, yearly_plug_usd
from evsched_mpi.results.finances import finances, price_of
from evsched_mpi.results.reader import open_file, read_column
from evsched_mpi.scenario import Scenario
from evsched_mpi.schedule.money import TimeValues
from evsched_mpi.studies.gaps.rule import GapRule, miles_to_passing, stops_at_border
from evsched_mpi.studies.siting.batches import NewSite
from evsched_mpi.studies.siting.best_sites import FOR_QUEUES, Site
from evsched_mpi.studies.siting.candidates import Candidates, at_nodes
from evsched_mpi.studies.siting.plugs import MorePlugs
from evsched_mpi.studies.siting.request import Request
from evsched_mpi.studies.siting.station_table import StationTable
from evsched_mpi.support.text import write_csv
from evsched_mpi.support.wording import located

_BENEFITS = ["trips_gained", "trips_won_back", "time_saved_h", "trips_won", "trip_miles_closed"]
_AS_FIRST_ADDED = (
    "first_batch", "new_site", "chosen_for", "candidate_id", "applicant", "power_kw", "setting",
    "price_is_bid",
)  # fmt: skip
_NEAR_BORDER_MI = 15


class _Addition(NamedTuple):
    station_id: Any
    first_batch: int  # 0 for the sites that are chosen together.
    new_site: bool
    plugs_added: int
    price_usd: float
    wait_saved_h: float = 0.0
    failed_trips_nearby: int = 0
    chosen_for: str = ""
    trips_gained: int = 0
    trips_won_back: float = 0.0
    time_saved_h: float = 0.0
    trips_won: float = 0.0
    trip_miles_closed: int = 0
    benefit_usd: float = np.nan
    candidate_id: str = ""
    applicant: str = ""
    power_kw: float = np.nan  # More plugs at a station are like those that it has.
    setting: str = ""
    price_is_bid: bool = False


class Additions:
    def __init__(self, scenario: Scenario, inputs: Inputs, request: Request) -> None:
        self._scenario, self._inputs, self._request = scenario, inputs, request
        self._additions: list[_Addition] = []
        self._fixed_ids: list[str] = []
        self.stations = StationTable(scenario, inputs)

    def add_sites(self, sites: list[Site], candidates: Candidates) -> None:
        """At a station, a full set of fast plugs needs the works of a site, and costs as much."""
        for site in sites:
            place = candidates.only(np.array([site.candidate]))
            plugs, power_kw = place.plugs.item(), place.power_kw.item()
            if is_new := bool(place.host[0] < 0):
                (station_id,) = self.stations.open_sites(place)
            else:
                station_id = self.stations.id_of(self._inputs.stations, place.host[0])
                self.stations.add_ports(station_id, plugs, power_kw)
            self._fixed_ids += [str(station_id)] * place.is_fixed.item()
            self._additions.append(
                _Addition(station_id, 0, is_new, plugs, place.price_usd.item())._replace(
                    chosen_for=site.chosen_for,
                    trips_gained=site.trips_gained,
                    time_saved_h=site.saved_s / SECONDS_PER_HOUR,
                    trips_won=site.trips_won,
                    trip_miles_closed=site.trip_miles_closed,
                    benefit_usd=site.benefit_usd,
                    candidate_id=place.candidate_id.item(),
                    applicant=place.applicant.item(),
                    power_kw=power_kw,
                    setting=place.setting.item(),
                    price_is_bid=place.is_priced.item(),
                )
            )

    def may_grow(self, stations: Stations) -> Flags:
        return ~np.isin(stations.station_id.astype(str), self._fixed_ids)

    def add_plugs(self, extras: list[MorePlugs], stations: Stations, batch: int) -> None:
        """`stations` are those of the run that `extras` were chosen by."""
        values = TimeValues.of_an_hour(self._scenario)
        for extra in extras:
            station_id = self.stations.id_of(stations, extra.station)
            self.stations.add_plugs(station_id, extra.port_group, extra.plugs)
            wait_h = extra.wait_saved_s / SECONDS_PER_HOUR
            slower_h = extra.slower_saved_s / SECONDS_PER_HOUR
            saved = values.costs(charging=slower_h, waiting=wait_h, n_gave_up=extra.won_back)
            price_usd = price_of(extra.plugs, False, self._scenario)
            self._additions.append(
                _Addition(station_id, batch, False, extra.plugs, price_usd, wait_h)._replace(
                    chosen_for=FOR_QUEUES,
                    trips_won_back=extra.won_back,
                    time_saved_h=slower_h * (values.charging > 0),
                    trips_won=extra.won_back,
                    benefit_usd=saved.total,
                )
            )

    def open_where_trips_fail(self, sites: list[NewSite], batch: int) -> None:
        nodes, plugs, n_failed = np.array(sites, int).reshape(-1, 3).T
        places = at_nodes(self._inputs.roads, nodes, plugs, self._request, self._scenario)
        columns = (
            self.stations.open_sites(places),
            plugs,
            places.price_usd,
            n_failed,
            places.power_kw,
        )
        self._additions += [
            _Addition(station_id, batch, True, count, price_usd, 0.0, failed, power_kw=power_kw)
            for station_id, count, price_usd, failed, power_kw in zip(*columns, strict=True)
        ]

    def write_curve(self, path: Path, result_file: Path) -> None:
        """What the first 1, 2, 3 ... sites gain together."""
        curve = self._with_stations(self._table().query("first_batch == 0"), result_file)
        curve["time_saved_h"] += curve["wait_saved_h"]
        curve = curve[["station_id", "name", "town", "chosen_for", *_BENEFITS]].copy()
        curve[_BENEFITS] = curve[_BENEFITS].cumsum()
        curve.insert(0, "sites", np.arange(1, len(curve) + 1))
        write_csv(curve, path)

    def write_ranking(self, path: Path, result_file: Path, use: pd.DataFrame) -> pd.DataFrame:
        """A row for each station: chosen sites in order, then those that save most for a plug.

        `use` is `Comparison.stations`.
        """
        table, scenario = self._table(), self._scenario
        totals: dict[str, Any] = dict.fromkeys(_Addition._fields[1:], "sum")
        totals |= dict.fromkeys(_AS_FIRST_ADDED, "first")
        totals["benefit_usd"] = lambda usd: usd.sum(skipna=False)
        ranking = table.groupby("station_id", as_index=False, sort=False).agg(totals)

        # The benefit is the run's own trips', so it is not scaled by economics.sample_fraction.
        plugs, price_usd = ranking["plugs_added"], ranking.pop("price_usd")
        works_usd = price_usd - price_of(plugs, False, scenario)
        cost_usd = (
            plugs * yearly_plug_usd(scenario) + works_usd / scenario.economics.plug_life_years
        )
        benefit_usd = ranking.pop("benefit_usd") * periods_a_year(scenario)
        ranking["yearly_benefit_usd"] = benefit_usd.round()
        ranking["yearly_cost_usd"] = cost_usd.round()
        use = use.select_dtypes(float).reindex(ranking["station_id"].astype(str), fill_value=0)
        # A station that gains plugs may lose more to the new sites than those plugs bring.
        energy_kwh, paid_usd, peak_kw = (
            (use[f"{name}_after"] - use[f"{name}_before"]).to_numpy(float).clip(min=0)
            for name in ("energy_kwh", "paid_usd", "peak_kw")
        )
        money = finances(
            energy_kwh, paid_usd, peak_kw, plugs.to_numpy(), price_usd.to_numpy(), scenario
        )
        ranking = ranking.assign(**{name: np.round(each, 2) for name, each in money.items()})
        drawn_kw = use["peak_kw_after"].to_numpy(float) * drawn_per_kwh(scenario)
        ranking["station_peak_kw"] = drawn_kw.round(1)

        merits = ranking[["wait_saved_h", "failed_trips_nearby"]].div(plugs, axis=0)
        merits.loc[ranking["first_batch"] == 0] = np.inf
        order = merits.sort_values(list(merits), ascending=False, kind="stable").index
        ranking = self._with_stations(ranking.loc[order], result_file)
        ranking.insert(0, "rank", np.arange(1, len(ranking) + 1))
        for place, name in enumerate(
            ("name", "town", "road", "place", "county", "candidate_id"), 2
        ):
            ranking.insert(place, name, ranking.pop(name))
        synthetic = [kind for kind, source in self._inputs.sources.items() if source.synthetic]
        write_csv(ranking.assign(synthetic_inputs=" ".join(synthetic)), path)
        with h5py.File(result_file, "r+") as result:  # For `evsched export`.
            result.attrs["additions"] = ranking.to_json(orient="records")
        return ranking

    def _table(self) -> pd.DataFrame:
        kinds = {name: kind for name, kind in _Addition.__annotations__.items() if kind is not Any}
        table = pd.DataFrame(self._additions, columns=_Addition._fields).astype(kinds)
        # A site's further plugs only shorten the queue that it made itself.
        is_site, ids = table["chosen_for"] != FOR_QUEUES, table["station_id"]
        is_own_queue = ~is_site & (table["first_batch"] > 0) & ids.isin(ids[is_site])
        table.loc[is_own_queue, ["wait_saved_h", "benefit_usd", *_BENEFITS]] = 0
        return table

    def _with_stations(self, table: pd.DataFrame, result_file: Path) -> pd.DataFrame:
        with open_file(result_file) as result:
            stored = result["stations"]
            row_of = {str(each): row for row, each in enumerate(read_column(stored["station_id"]))}
            rows = [row_of[str(each)] for each in table["station_id"]]
            towns = read_column(stored["town"])[rows]
            where = _neighbours(result, rows, self._request.rule) | {
                "town": towns,
                "road": nearest_names(result, positions_m(stored)[rows]),
                "place": list(map(located, towns)),
                "county": read_column(stored["county"])[rows],
            }
        stations = self.stations.by_station().loc[table["station_id"]]
        return table.assign(**where, **{name: each.to_numpy() for name, each in stations.items()})


def _neighbours(result: h5py.File, rows: list[int], rule: GapRule) -> dict[str, np.ndarray]:
    """How far some stations are from one that meets the rule, and whether stand-ins are near."""
    from scipy.spatial import KDTree

    points_m = positions_m(result["stations"])[rows]
    is_beyond = ~result["nodes/in_area"][:] & stops_at_border(result)
    border_m = KDTree(positions_m(result["nodes"])[is_beyond]).query(points_m)[0]
    return {
        "nearest_large_station_mi": miles_to_passing(result, rule, points_m, rows),
        "by_stand_ins": border_m < _NEAR_BORDER_MI * METRES_PER_MILE,
    }
