"""Prices at the plug: what they do to plans, to the tiers and to a station's year."""

import json

import numpy as np
import pandas as pd
import pytest

import evsched_mpi
from evsched_mpi.prepare.tariffs import tariffs_of
from evsched_mpi.scenario import load_scenario
from evsched_mpi.scenario.document import parse_assignment
from evsched_mpi.sources.reading import read_inputs
from tests.worlds import CAR, evsched

FLEET = {"range_mi": 250, "wh_per_mi": 400, "start_soc": 60}


def with_columns(study, name="stations", **columns):
    path = study.folder / f"{name}.csv"
    pd.read_csv(path).assign(**columns).to_csv(path, index=False)
    return study


def two_prices(study, prices=(0.6, 0.3), **settings):
    study.straight_road(6, [2, 3], start_soc=60, fleet=FLEET, **settings)
    return with_columns(study, price_per_kwh=prices, network=["Blue Volt", "Red"])


def tariffs(study, text):
    (path := study.folder / "tariffs.csv").write_text(text, encoding="utf-8")
    return f"stations.tariffs={path}"


def hourly(study, text):
    inputs = read_inputs(load_scenario(study.scenario, [parse_assignment(tariffs(study, text))]))
    return inputs.stations.hourly_per_kwh, " ".join(inputs.notes)


def finances(study, result):
    assert evsched("export", result.path, study.folder / "out")[0] == 0
    return pd.read_csv(study.folder / "out/finances.csv")


@pytest.mark.parametrize("method", ["exact", "grid", "mip"])
def test_the_car_stops_at_the_cheaper_station_and_pays_15_dollars(study, method):
    result = two_prices(study).run(f"solver.method={method}")
    (stop,), (trip,) = result.stops.itertuples(), result.vehicles.itertuples()
    assert (stop.station_id, stop.energy_kwh, stop.paid_usd) == pytest.approx((2, 50, 15))
    # Of the 60 kWh used, 10 came from home at $0.15.
    assert (trip.paid_usd, trip.ev_tier1_usd) == pytest.approx((15, 16.5))
    assert (result.summary["energy_usd"], result.summary["total_usd"]) == pytest.approx((15, 15))
    assert finances(study, result).yearly_revenue_usd.tolist() == pytest.approx([0, 15 * 364 / 30])


def test_with_the_prices_swapped_it_stops_at_the_other(study):
    assert two_prices(study, ("$0.30/kWh", "$0.60")).run().stops.paid_usd.tolist() == [12]
    words = "plan", "node 0", "node 6", "--scenario", study.scenario
    assert json.loads(evsched(*words, "--json")[1])["stops"][0]["paid_usd"] == pytest.approx(12)
    assert "Buys 40.0 kWh on the way, for $12.00." in evsched(*words)[1]


@pytest.mark.parametrize(
    ("leaves_h", "station", "paid_usd"), [(8, 2, 15), (15, 1, 24), (44, 2, 15)]
)
def test_a_peak_tariff_sends_the_car_elsewhere(study, leaves_h, station, paid_usd):
    """It would plug in at the second station after 75 minutes."""
    with_columns(two_prices(study), "trips", depart_s=3600 * leaves_h)
    peak = tariffs(study, "network,from_hour,to_hour,price_per_kwh\nred,16,21,0.9\n")
    (stop,) = study.run(peak).stops.itertuples()
    assert (stop.station_id, stop.paid_usd) == pytest.approx((station, paid_usd))


def test_a_car_that_queues_pays_the_price_of_the_hour_when_it_plugs_in(study):
    study.straight_road(6, [3], start_soc=60, n_cars=2)
    result = study.run(tariffs(study, "from_hour,to_hour,price_per_kwh\n0,2,0.2\n2,0,0.5\n"))
    assert result.stops.paid_usd.tolist() == pytest.approx([10, 25])
    assert result.summary["energy_usd"] == result.stations.paid_usd[0] == pytest.approx(35)


def test_stations_at_one_place_share_a_queue_only_at_one_price(study):
    study.straight_road(6, [3, 3], start_soc=60, n_cars=2, charging={"nearest_stations": "all"})
    unqueued = "congestion.method=none"
    assert with_columns(study, price_per_kwh=[0.3, 0.3]).run(unqueued).stops.station_id.sum() == 3
    stops = with_columns(study, price_per_kwh=[0.4, 0.3]).run(unqueued).stops
    assert stops.station_id.tolist() == [2, 2]


def test_the_more_exact_row_wins(study):
    prices, notes = hourly(
        two_prices(study, (0.6, None)),
        "station_id,network,from_hour,to_hour,price_per_kwh\n"
        "1,,10 pm,02:00,free\n,BLUE VOLT,20,23,0.5\n,Blue Volt,,,0.4\n,,12,13,0.7\n9,,,,0.1\n",
    )
    assert prices[0].tolist() == [0, 0, *[0.4] * 18, 0.5, 0.5, 0, 0]
    assert np.nan_to_num(prices[1]).tolist() == [0] * 12 + [0.7] + [0] * 11
    assert "left out 1 row for no station of this run, such as 9" in notes
    assert "applied 1 row with no station_id or network to all" in notes
    assert "1 of 2 have no price of their own" in notes


def test_a_networks_name_matches_however_its_accents_are_encoded(study):
    with_columns(two_prices(study), network=["E\u0301lan", "\u00c9lan"])
    assert hourly(study, "network,price_per_kwh\n\u00e9lan,0.1\n")[0][:, 0].tolist() == [0.1, 0.1]


def test_a_tariffs_hours_are_local(study):
    stations = read_inputs(scenario := load_scenario(two_prices(study).scenario)).stations
    stations.hourly_per_kwh[:] = np.arange(24)
    found = tariffs_of(stations, np.array([0, 3 * 3600]), scenario)
    assert found.priced(scenario)["usd_per_kwh"][found.of_station, 1].tolist() == [1, 22]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station_id,price_per_kwh\n1,48", "row 2: price_per_kwh '48' is over the limit"),
        ("station_id,price_per_kwh\n1,", "price_per_kwh is missing"),
        ("station_id,price_per_kwh\n1,-1", "is out of range"),
        ("station_id,price_per_kwh\n1,0.3\n1,0.4", "row 3: price_per_kwh '0.4' differs"),
        ("network,price_per_kwh\nGreen,0.3", "networks are: Blue Volt, Red"),
        ("site,price_per_kwh\n1,0.3", "no column for station_id or network"),
        ("station_id,from_hour,price_per_kwh\n1,3,0.3", "no column for to_hour"),
        ("station_id,from_hour,to_hour,price_per_kwh\n1,3,,0.3", "to_hour is missing"),
        ("station_id,from_hour,to_hour,price_per_kwh\n1,3,3,0.3", "equals from_hour"),
        ("station_id,from_hour,to_hour,price_per_kwh\n1,3,16:30,0.3", "not a whole hour"),
        ("station_id,price_per_kwh\n", "it has no rows"),
    ],
)
def test_a_faulty_table_of_tariffs_is_refused(study, text, message):
    code, _, errors = evsched(two_prices(study).scenario, "--set", tariffs(study, text))
    assert (code, message in " ".join(errors.split())) == (2, True), errors


def test_the_mip_refuses_prices_by_the_hour(study):
    peak = tariffs(two_prices(study), "from_hour,to_hour,price_per_kwh\n16,21,0.9\n")
    code, _, errors = evsched(study.scenario, "--set", peak, "solver.method=mip")
    assert (code, "one price all day" in errors) == (2, True)


@pytest.mark.parametrize(("level", "sold_kwh"), [("dcfc", 50), ("l2", 62.5)])
def test_the_owner_of_a_fast_charger_pays_for_the_losses(study, level, sold_kwh):
    economics = {"station_per_kwh": 0.5, "charging_loss_percent": 20}
    study.straight_road(6, [3], start_soc=60, economics=economics, stations={"level": level})
    result = study.run("demand.days=364", "stations.power_kw=50")
    assert result.vehicles.ev_tier1_usd[0] == pytest.approx(0.5 * sold_kwh + 0.15 * 10 / 0.8)
    year = finances(study, result).iloc[0]
    assert (year.yearly_revenue_usd, year.yearly_energy_usd) == pytest.approx(
        (0.5 * sold_kwh, 0.12 * 62.5)
    )
    assert (year.peak_kw, year.yearly_demand_charges_usd) == pytest.approx((62.5, 120 * 62.5))


def test_local_drivers_pay_the_tariff_too(study):
    result = two_prices(study).run("stations.local_use_percent=10", "demand.days=2")
    stations = result.stations
    assert stations.local_energy_kwh.min() > 0
    assert (stations.local_paid_usd / stations.local_energy_kwh).tolist() == pytest.approx(
        [0.6, 0.3]
    )
    takings_usd = (stations.paid_usd + stations.local_paid_usd).tolist()
    assert (finances(study, result).yearly_revenue_usd / 182).tolist() == pytest.approx(takings_usd)


def test_a_sweep_plans_again_when_the_usual_price_competes_with_a_tariff(study):
    two_prices(study, (None, 0.3))
    sweep = study.folder / "sweep.yaml"
    sweep.write_text("scenario: scenario.yaml\nvary: {economics.station_per_kwh: [0.1, 0.6]}\n")
    assert evsched_mpi.sweep(sweep, quiet=True).runs["energy_usd"].tolist() == pytest.approx(
        [4, 15]
    )


def test_a_comparison_says_what_a_tariff_does_to_the_bill(study):
    dearer = tariffs(two_prices(study), "station_id,price_per_kwh\n2,0.4\n")
    printed = evsched("compare", study.scenario, "--set", dearer, "--replications", 1)[1]
    assert "Dollars paid at stops, by long trips 15 20 +5" in " ".join(printed.split())


def test_a_new_site_joins_stations_that_keep_their_prices(study):
    peak = tariffs(two_prices(study), "network,price_per_kwh\nRed,0.2\n")
    trips = [CAR | {"trip_id": end, "o_node_id": 0, "d_node_id": end} for end in (5, 6)]
    pd.DataFrame(trips).assign(start_soc=[35, 60]).to_csv(study.folder / "trips.csv", index=False)
    words = "--sites", 1, "--replications", 1, "--output", study.folder / "more", "--set", peak
    code, _, errors = evsched("expand", study.scenario, *words, "economics.station_per_kwh=0.5")
    assert code == 0, errors
    stops = evsched_mpi.open_result(study.folder / "more/after.h5").stops
    prices = (stops.paid_usd / stops.energy_kwh).groupby(stops.station_id).max()
    assert prices.to_dict() == pytest.approx({2: 0.2, 3: 0.5})
