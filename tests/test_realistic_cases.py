"""Real cars, routes and drivers, in cases to do by hand. A link takes 10% of 100 kWh."""

import math

import pandas as pd
import pytest

from tests.worlds import CAR, LINK_M, MILE_M, evsched

HOUR_S = 3600


def edit(path, **columns):
    pd.read_csv(path).assign(**columns).to_csv(path, index=False)


def with_model(study, max_kw, connectors, **more):
    trips = study.folder / "trips.csv"
    pd.read_csv(trips).drop(columns=["range_mi", "wh_per_mi"], errors="ignore").to_csv(
        trips, index=False
    )
    model = {"model": "Test", "share": 1, "battery_kwh": 100, "wh_per_mi": 400, "max_kw": max_kw}
    pd.DataFrame([model | {"connectors": connectors} | more]).to_csv(
        study.folder / "models.csv", index=False
    )
    return study.run(f"fleet.models={study.folder / 'models.csv'}")


def test_the_cars_limit(study):
    result = with_model(study.straight_road(15, [5, 10], stations={"power_kw": 350}), 100, "ccs")
    assert (result.stops.end_s - result.stops.start_s).tolist() == pytest.approx([1800, 1800])
    assert (result.vehicles.model[0], result.vehicles.battery_kwh[0]) == ("Test", 100)


def test_connectors(study):
    edit(study.straight_road(15, [5, 10]).folder / "stations.csv", connectors="tesla-only")
    assert with_model(study, 250, "nacs tesla-only").vehicles.n_stops[0] == 2
    assert with_model(study, 250, "ccs nacs").vehicles.status[0] == "infeasible"


def test_cold(study):
    study.straight_road(8, [], start_soc=100)
    trips = [study.run(f"fleet.energy_factor={factor}").vehicles.iloc[0] for factor in (1, 1.25)]
    assert [(trip.status, trip.battery_kwh) for trip in trips] == [
        ("no_charge_needed", 100),
        ("infeasible", 100),
    ]


def test_ferry(study):
    points_m = [(miles * MILE_M, 0) for miles in (0, 30, 200, 230)]
    links = [(node, node + 1, miles * MILE_M) for node, miles in enumerate((30, 170, 30))]
    study.write(points_m, links, [], [CAR | {"o_node_id": 0, "d_node_id": 3, "start_soc": 80}])
    assert study.run().vehicles.status[0] == "infeasible"
    edit(study.folder / "roads" / "link.csv", facility_type=["motorway", "ferry", "motorway"])
    trip = study.run().vehicles.iloc[0]
    assert (trip.status, trip.distance_m) == ("no_charge_needed", pytest.approx(230 * MILE_M))
    assert trip.ev_tier1_usd == pytest.approx(60 * 0.4 * 0.15)
    assert trip.petrol_tier1_usd == pytest.approx(8.40)
    purchase_usd = 35_000 / (52 * 3 * 12)
    assert trip.petrol_tier2_usd == pytest.approx(8.40 + purchase_usd + 60 * 0.09)
    assert trip.ev_tier2_usd == pytest.approx(3.60 + 1.2 * purchase_usd + 60 * 0.04)


def test_a_reroute_by_ferry_leaves_the_petrol_car_on_the_road(study):
    points_m = [(0, 0), (8 * LINK_M, 0), (4 * LINK_M, 2.6 * LINK_M)]
    links = [(0, 1, 8 * LINK_M), (0, 2, 4.8 * LINK_M), (2, 1, 4.8 * LINK_M)]
    trips = [CAR | {"o_node_id": 0, "d_node_id": 1, "start_soc": 80}]
    study.write(points_m, links, [], trips, routing={"reroute": True})
    edit(study.folder / "roads" / "link.csv", facility_type=["motorway", "ferry", "motorway"])
    trip = study.run().vehicles.iloc[0]
    assert (trip.ferry_m, trip.petrol_ferry_m) == pytest.approx((120 * MILE_M, 0))
    assert trip.petrol_tier1_usd == pytest.approx(200 / 25 * 3.5)


def test_origin(study):
    assert study.straight_road(3, [0], start_soc=25).run().vehicles.status[0] == "infeasible"
    stop = study.run("charging.at_origin=true").stops.iloc[0]
    assert (stop.energy_kwh, stop.link_index, stop.arrive_s) == (pytest.approx(55), -1, 0)


def test_another_road(study):
    points_m = [(0, 0), (8 * LINK_M, 0), (4 * LINK_M, 2.6 * LINK_M)]
    links = [(0, 1, 8 * LINK_M), (0, 2, 4.8 * LINK_M), (2, 1, 4.8 * LINK_M)]
    station = {"plugs": 1, "x": points_m[2][0], "y": points_m[2][1]}
    trips = [CAR | {"o_node_id": 0, "d_node_id": 1, "start_soc": 80}]
    result = study.write(points_m, links, [station], trips, routing={"reroute": True}).run()
    trip, links = result.vehicles.iloc[0], result.table("links")
    assert (trip.status, trip.rerouted, trip.n_stops) == ("scheduled", True, 1)
    assert (trip.distance_m, trip.petrol_distance_m) == pytest.approx((240 * MILE_M, 200 * MILE_M))
    assert trip.petrol_tier1_usd == pytest.approx(200 / 25 * 3.5)
    assert trip.ev_tier1_usd == pytest.approx(240 * 0.4 * 0.15 + 70 * 40 / 60)
    assert result.summary["extra_distance_percent"] == pytest.approx(20)
    assert links[["failed_trips", "rerouted_trips", "trips"]].sum().tolist() == [0, 1, 2]
    assert study.run("routing.max_extra_percent=20").vehicles.rerouted[0]
    trip = study.run("routing.max_extra_percent=10").vehicles.iloc[0]
    assert (trip.status, trip.rerouted) == ("infeasible", False)


def test_across_a_lake(study):
    points_m = [(0, 0), (3 * LINK_M, 0), (7 * LINK_M, 0), (3 * LINK_M, 2 * MILE_M)]
    links = [(0, 1, 3 * LINK_M), (1, 2, 4 * LINK_M), (1, 3, 20 * MILE_M)]
    station = {"plugs": 1, "x": points_m[3][0], "y": points_m[3][1]}
    study.write(
        points_m, links, [station], [CAR | {"o_node_id": 0, "d_node_id": 2, "start_soc": 80}]
    )
    assert study.run().stops.detour_m[0] == pytest.approx(2 * MILE_M)
    assert study.run("charging.detours=road").stops.detour_m[0] == pytest.approx(20 * MILE_M)
    too_far = study.run("charging.detours=road", "charging.max_detour_mi=19")
    assert too_far.vehicles.status[0] == "infeasible"


def test_neighbours(study):
    study.straight_road(15, [5, 5, 5, 10, 10, 10], n_cars=3, congestion={"method": "none"})
    edit(study.folder / "stations.csv", y=[1.5e6, 1.5e6 + 30, 1.5e6 + 60] * 2)
    assert study.run().vehicles.wait_s.sum() > 0
    merged = study.run("stations.merge_m=100")
    assert (merged.vehicles.wait_s.sum(), merged.stations.sessions.tolist()) == (0, [1] * 6)


def test_plugs_out_of_service_serve_nobody_but_are_still_paid_for(study):
    result = study.busy_grid(n_stations=80).run(
        "stations.uptime_percent=60", "congestion.method=none"
    )
    stations = result.stations
    assert stations.working_plugs.sum() / stations.plugs.sum() == pytest.approx(0.6, abs=0.1)
    assert stations.sessions[stations.working_plugs == 0].max() == 0
    assert result.summary["plugs"] == stations.plugs.sum()


def test_public_charging_has_a_price_of_its_own(study):
    """Of the 150 kWh used, 100 come from stations."""
    trip = study.straight_road(15, [5, 10]).run("economics.station_per_kwh=0.48").vehicles.iloc[0]
    assert trip.ev_tier1_usd == pytest.approx(100 * 0.48 + 50 * 0.15)


@pytest.mark.parametrize("method", ["none", "peak", "hourly", "informed"])
def test_patience(study, method):
    study.straight_road(15, [5, 10], n_cars=3, drivers={"max_wait_min": 90})
    result = study.run(f"congestion.method={method}")
    trips, summary = result.vehicles, result.summary
    assert trips.status.tolist() == ["scheduled", "scheduled", "gave_up"]
    assert (trips.wait_s.tolist(), trips.n_stops.tolist()) == ([0, HOUR_S, 0], [2, 2, 0])
    assert result.stations.turned_away.tolist() == [1, 0]
    assert math.isnan(trips.arrive_s[2])
    assert trips.ev_tier1_usd[2] == pytest.approx(trips.petrol_tier1_usd[2] + 200)
    assert (summary["total_usd"], summary["mean_wait_min"]) == pytest.approx((250, 50))
    assert "1 turned away" in evsched("summary", study.output)[1]
    assert "gives up" in evsched("trip", study.output, 3)[1]


def test_a_trip_given_up_keeps_its_earlier_sessions(study):
    study.straight_road(15, [5, 10], n_cars=2, drivers={"max_wait_min": 30})
    edit(study.folder / "stations.csv", plugs=[2, 1])
    result = study.run("congestion.method=none")
    assert result.stops[["trip_id", "station_id"]].to_numpy().tolist() == [[1, 1], [1, 2], [2, 1]]
    assert evsched("export", study.output, study.folder / "out")[0] == 0
    assert pd.read_csv(study.folder / "out" / "vehicles.csv").gave_up_station_id[1] == 2


def test_rest(study):
    drivers = {"max_drive_h": 10, "night": [22, 7]}
    study.straight_road(40, [], n_cars=50, drivers=drivers)
    edit(study.folder / "trips.csv", range_mi=5000, depart_s=8 * HOUR_S)
    result = study.run()
    trips, rests = result.vehicles, result.table("rests")
    assert rests.start_s.tolist() == pytest.approx([18 * HOUR_S] * 50)
    assert rests.route_m.tolist() == pytest.approx([600 * MILE_M] * 50)
    arrive_h = trips.arrive_s / HOUR_S - 24
    assert 13 + 2 / 3 <= arrive_h.min() < 14 < 15.3 < arrive_h.max() <= 15 + 2 / 3
    assert trips.ev_tier1_usd.tolist() == pytest.approx([1000 * 0.4 * 0.15] * 50)
    assert "rest" in evsched("trip", study.output, 1)[1]


@pytest.mark.parametrize(("leaves_h", "n_rests"), [(19.4, 0), (19.6, 1)])
def test_a_driver_presses_on_within_90_minutes_of_the_end(study, leaves_h, n_rests):
    study.straight_road(12, [], drivers={"night": [23, 7]})
    edit(study.folder / "trips.csv", range_mi=5000, depart_s=leaves_h * HOUR_S)
    assert study.run().vehicles.n_rests[0] == n_rests


def test_a_night_on_a_plug_can_make_a_trip(study):
    study.straight_road(13, [], drivers={"max_drive_h": 2.4})
    assert study.run().vehicles.status[0] == "infeasible"
    trip = study.run("drivers.overnight_charging_percent=100").vehicles.iloc[0]
    assert (trip.status, trip.n_rests) == ("no_charge_needed", 1)


def test_local_drivers_take_their_share_of_the_plugs_and_are_no_part_of_the_trips(study):
    study.straight_road(15, [5, 10], n_cars=60, demand={"days": 60}, congestion={"method": "none"})
    edit(study.folder / "trips.csv", depart_s=[day * 86400 + 12 * HOUR_S for day in range(60)])
    assert study.run().vehicles.wait_s.sum() == 0
    edit(study.folder / "stations.csv", local_use_percent=[None, 0])
    result = study.run("stations.local_use_percent=30")
    assert result.stations.local_utilisation.tolist() == pytest.approx([0.3, 0], abs=0.015)
    assert result.stations.sessions.tolist() == [60, 60]
    assert result.stations.total_wait_s[0] > 0 == result.stations.total_wait_s[1]
    assert result.summary["wait_usd"] == pytest.approx(result.vehicles.wait_s.sum() / HOUR_S * 50)


def test_departures_and_nights_keep_the_local_clock(study):
    """Westward from Ohio into Illinois, whose night falls at 23:00 on Ohio's clock."""
    points_m = [(1.1e6 - LINK_M * node, 2e6) for node in range(25)]
    links = [(node, node + 1, LINK_M) for node in range(24)]
    car = CAR | {"range_mi": 5000}
    trips = [car | {"o_node_id": 0, "d_node_id": 24, "depart_s": 15 * HOUR_S}]
    trips += [car | {"o_node_id": end, "d_node_id": 12, "depart_s": None} for end in (0, 24)]
    demand = {
        "days": 2,
        "local_time": True,
        "day_factors": [0, 2],
        "departures": [0] * 6 + [1] + [0] * 17,
    }
    result = study.write(
        points_m, links, [], trips, demand=demand, drivers={"night": [22, 7]}
    ).run()
    assert (result.vehicles.depart_s // HOUR_S).tolist() == [15, 24 + 6, 24 + 7]
    rest = result.table("rests").iloc[0]
    assert rest.start_s == pytest.approx(23 * HOUR_S)
    assert 32 <= rest.end_s / HOUR_S <= 34


@pytest.mark.parametrize(
    ("east", "west", "hours"),
    [
        ("2026-01-10T08:00-05:00", "2026-01-10T08:00-08:00", [8, 11]),
        ("2026-01-10T13:00Z", "2026-01-11T06:00Z", [8, 25]),
        ("2026-01-11T08:00-05:00", "2026-01-10T23:00-08:00", [32, 26]),
        ("08:00-05:00", "08:00-08:00", [8, 11]),
        ("08:00", "08:00", [8, 8]),
    ],
)
def test_a_time_with_a_zone_is_an_instant(study, east, west, hours):
    """Virginia and California. Times are stored on Virginia's clock."""
    trips = [
        CAR | {"o_node_id": node, "d_node_id": 1 - node, "depart_s": text}
        for node, text in enumerate((east, west))
    ]
    points_m = [(1.6e6, 1.8e6), (-2.1e6, 1.9e6)]
    study.write(points_m, [(0, 1, 4e6)], [], trips, demand={"local_time": True})
    assert (study.run().vehicles.depart_s / HOUR_S).tolist() == hours
    is_noted = "not the origin's for 1 trip" in evsched("check", study.scenario)[1]
    assert is_noted == (east == "08:00")


@pytest.mark.parametrize(
    ("method", "setting"), [("grid", "routing.reroute=true"), ("mip", "drivers.max_wait_min=60")]
)
def test_a_solver_names_the_setting_that_it_refuses(study, method, setting):
    scenario = study.straight_road(3, [1]).scenario
    code, _, errors = evsched(scenario, "--set", f"solver.method={method}", setting)
    assert code == 2
    assert f"solver.method {method} cannot plan with {setting.partition('=')[0]}" in errors


def test_charging_losses_are_billed_at_home_and_not_at_a_fast_charger(study):
    study.straight_road(15, [5, 10], economics={"station_per_kwh": 0.48})
    trip = study.run("economics.charging_loss_percent=10").vehicles.iloc[0]
    assert (trip.energy_kwh, trip.ev_tier1_usd) == pytest.approx((100, 48 + 7.5 / 0.9))


@pytest.mark.parametrize(
    ("connectors", "rated_kw", "power_kw"),
    [("nacs", 250, 100), ("ccs", 250, 250), ("ccs nacs", 250, 250), ("nacs", 400, 400)],
)
def test_a_car_of_800_volts_is_slow_at_a_supercharger(study, connectors, rated_kw, power_kw):
    study.straight_road(15, [5, 10], stations={"mixed_power": True})
    edit(study.folder / "stations.csv", connectors=connectors, power_kw=rated_kw)
    stops = with_model(study, 400, "ccs nacs", supercharger_kw=100).stops
    assert (stops.end_s - stops.start_s).tolist() == pytest.approx([50 / power_kw * HOUR_S] * 2)
