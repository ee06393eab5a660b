"""Which car drivers take, and the margin that they keep. A link takes 10% of 100 kWh."""

import numpy as np
import pandas as pd
import pytest

from tests.worlds import evsched

PARTIAL = {"policy": "partial", "min_soc": 10, "max_soc": 90, "overhead_min": 5}


def thinned(study, n_links=15, stations_at=(5, 10)):
    """Half of 4,000 trips, each with two hours on a plug."""
    demand, drivers = {"ev_share": 0.5}, {"delay_halving_h": 1}
    return study.straight_road(
        n_links,
        stations_at,
        n_cars=4000,
        demand=demand,
        drivers=drivers,
        congestion={"method": "none"},
    )


@pytest.mark.parametrize(("halving_h", "kept"), [(1, 0.25), (2, 0.5)])
def test_the_chance_of_taking_the_ev_halves_with_each_delay(study, halving_h, kept):
    result = thinned(study).run(f"drivers.delay_halving_h={halving_h}")
    trips, summary = result.vehicles, result.summary
    by_petrol = trips[trips.status == "took_petrol"]
    assert (trips.status == "scheduled").mean() == pytest.approx(kept, abs=0.03)
    assert trips.expected_delay_s.to_numpy() == pytest.approx(7200)
    assert not by_petrol.trip_id.isin(result.stops.trip_id).any()
    assert by_petrol.arrive_s.isna().all()
    assert (summary["took_petrol_trips"], summary["feasible_percent"]) == (len(by_petrol), 100)
    assert "Took the gasoline car" in evsched("summary", study.output)[1]
    assert "takes the gasoline car" in evsched("trip", study.output, by_petrol.trip_id.iloc[0])[1]


def test_faster_plugs_win_drivers_and_lose_none(study):
    before = thinned(study).run().vehicles.status == "scheduled"
    after = study.run("stations.power_kw=150").vehicles.status == "scheduled"
    assert after[before].all()
    assert after.sum() > 2 * before.sum()


@pytest.mark.parametrize(
    ("n_links", "stations_at", "ev_share", "status"),
    [(15, [5, 10], 1, "scheduled"), (15, [5], 0.5, "infeasible"), (5, [], 0.5, "no_charge_needed")],
)
def test_who_has_no_petrol_car_to_think_of(study, n_links, stations_at, ev_share, status):
    result = thinned(study, n_links, stations_at).run(f"demand.ev_share={ev_share}")
    assert set(result.vehicles.status) == {status}


def test_a_margin_is_kept_at_each_stop_and_at_the_end(study):
    drivers, costs = {"margin_soc": [0, 30]}, {"charging_per_hour": 50}
    study.straight_road(20, range(20), n_cars=200, drivers=drivers, charging=PARTIAL, costs=costs)
    result = study.run("congestion.method=none", "stations.power_kw=150")
    trips = result.vehicles.set_index("trip_id")
    assert np.percentile(trips.margin_soc, [0, 50, 100]) == pytest.approx([0, 15, 30], abs=2)
    assert (result.stops.groupby("trip_id").soc_in.min() >= 10 + trips.margin_soc - 1e-6).all()
    beyond = 80 + trips.energy_kwh - 200 - 10
    assert beyond.between(trips.margin_soc - 1e-6, 2 * trips.margin_soc + 1e-6).all()


def test_a_driver_dips_into_the_margin_only_where_the_road_demands_it(study):
    stations_at = [1, 2, 3, *range(11, 20)]
    study.straight_road(20, stations_at, drivers={"margin_soc": 30}, charging=PARTIAL)
    soc_in = study.run().stops.soc_in
    assert soc_in[soc_in < 40 - 1e-6].tolist() == pytest.approx([10])


@pytest.mark.parametrize(("stations_at", "status"), [([], "no_charge_needed"), ([2], "scheduled")])
def test_a_trip_that_needs_no_charge_stops_for_its_margin_if_it_can(study, stations_at, status):
    study.straight_road(6, stations_at, drivers={"margin_soc": 20}, charging=PARTIAL)
    assert study.run().vehicles.status[0] == status


def test_drivers_use_their_margin_sooner_than_give_up(study):
    drivers = {"margin_soc": 20, "max_wait_min": 10}
    study.straight_road(6, [2], n_cars=10, drivers=drivers, charging=PARTIAL)
    statuses = study.run("congestion.method=none").vehicles.status.tolist()
    assert statuses == ["scheduled", *["no_charge_needed"] * 9]
    trips = study.run("congestion.method=informed").vehicles
    assert set(trips.status) <= {"scheduled", "no_charge_needed"}
    assert np.array_equal(trips.status == "scheduled", trips.n_stops > 0)


def test_a_battery_with_no_cooling_slows_after_its_first_charge(study):
    """Of 140 kWh, 70 come at 100 kW and 70 at 25 kW."""
    study.straight_road(21, range(21), charging=PARTIAL | {"overhead_min": 0})
    trips = pd.read_csv(study.folder / "trips.csv").drop(columns=["range_mi", "wh_per_mi"])
    pd.concat([trips, trips.assign(trip_id=2, d_node_id=12)]).to_csv(
        study.folder / "trips.csv", index=False
    )
    cars = study.folder / "cars.csv"
    cars.write_text("model,battery_kwh,wh_per_mi,max_kw,hot_kw\nAir-cooled,100,400,100,25\n")
    trips = study.run(f"fleet.models={cars}", "stations.power_kw=350").vehicles
    assert (trips.energy_kwh.tolist(), (trips.charge_s / 3600).tolist()) == (
        pytest.approx([140, 50]),
        pytest.approx([0.7 + 2.8, 0.5]),
    )
