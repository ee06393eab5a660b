"""Cars that make several trips, on the worked road: a link takes 10% of 100 kWh, and 25 minutes."""

import h5py
import numpy as np
import pandas as pd
import pytest

from tests.worlds import CAR, LINK_M, REAL_DRIVERS, Study, differences, evsched

HOUR_S = 3600
OUT_AND_BACK = [(0, 4, 0), (4, 0, 24)]


def drives(study, trips, n_links=4, stations_at=(1,), columns=None, **settings):
    """Each trip is its origin, its destination and its hour, and all are one car's."""
    study.straight_road(n_links, stations_at, **settings)
    table = pd.DataFrame(trips, columns=["o_node_id", "d_node_id", "hour"])
    own = CAR | {"trip_id": table.index + 1, "vehicle_id": 7, "start_soc": 80}
    own |= {"depart_s": HOUR_S * table.pop("hour")} | (columns or {})
    table.assign(**own).to_csv(study.folder / "trips.csv", index=False)
    return study


def said(study, *settings):
    code, output, errors = evsched(
        "check", study.scenario, *(("--set", *settings) * bool(settings))
    )
    return code, " ".join((output + errors).split())


def test_the_car_charges_on_the_way_out_for_the_way_back(study):
    result = drives(study, OUT_AND_BACK).run()
    trips, stops = result.vehicles, result.stops
    assert stops.energy_kwh.tolist() == pytest.approx([10, 60])
    assert (stops.trip_id.tolist(), stops.link_index.tolist()) == ([1, 2], [0, 2])
    assert [*trips.start_soc, *trips.end_soc] == pytest.approx([80, 50, 50, 70])
    assert (trips.vehicle_id.tolist(), trips.depart_s.tolist()) == ([7, 7], [0, 24 * HOUR_S])
    assert (trips.arrive_s - trips.depart_s).tolist() == pytest.approx([112 * 60, 172 * 60])
    assert (trips.rest_s.sum(), result.table("links").trips.tolist()) == (0, [1] * 8)
    assert "Its car, 7, has the trips 1, 2." in evsched("trip", result.path, 2)[1]


def test_without_its_car_each_trip_starts_afresh(study):
    result = drives(study, OUT_AND_BACK).run("demand.columns={vehicle_id: null}")
    assert (len(result.stops), result.vehicles.vehicle_id.tolist()) == (0, [1, 2])


def test_trips_are_driven_in_order_of_departure_and_the_first_sets_the_charge(study):
    drives(study, OUT_AND_BACK[::-1], columns={"start_soc": [35, 80], "range_mi": [250, None]})
    assert study.run().vehicles.end_soc.tolist() == pytest.approx([70, 50])
    assert "start_soc is not used for 1 later trip" in said(study)[1]


def test_a_late_arrival_delays_only_a_departure_that_it_overlaps(study):
    """The second car waits 12 minutes for the plug, and arrives after 124."""
    trips = [(0, 4, 0), (4, 0, 3), (0, 4, 0), (4, 0, 2), (0, 1, 12)]
    drives(study, trips, columns={"vehicle_id": [1, 1, 2, 2, 2]})
    trips = study.run("congestion.method=none").vehicles
    assert (trips.depart_s / 60).tolist() == pytest.approx([0, 180, 0, 124, 720])
    # It is then first at the plug on the way back, from minute 199 to 271.
    assert (trips.wait_s / 60).tolist() == pytest.approx([0, 16, 12, 0, 0], abs=1e-4)


def test_after_a_trip_that_fails_the_rest_are_not_made(study):
    result = drives(study, [(0, 2, 0), (2, 9, 5), (9, 8, 30), (8, 7, 40)], n_links=9).run()
    trips = result.vehicles
    assert trips.status.tolist() == ["no_charge_needed", "infeasible", *["earlier_trip_failed"] * 2]
    assert (trips.shortfall_kwh.round().tolist(), result.table("links").failed_trips.sum()) == (
        [0, 20, 0, 0],
        1,
    )
    assert trips.start_soc.isna().tolist() == [False, False, True, True]
    assert "its car's earlier trip failed" in evsched("trip", result.path, 3)[1]
    assert "Failed: its car's earlier trip failed" in evsched("summary", result.path)[1]


def test_a_driver_who_gives_up_makes_no_later_trip(study):
    drives(study, OUT_AND_BACK * 2, columns={"vehicle_id": [1, 1, 2, 2]})
    result = study.run("drivers.max_wait_min=5", "congestion.method=none")
    assert result.vehicles.status.tolist()[2:] == ["gave_up", "earlier_trip_failed"]
    assert (result.summary["give_up_usd"], result.stations.turned_away.sum()) == (200, 1)


@pytest.mark.parametrize(("back_h", "start_soc", "n_stops"), [(24, 100, 0), (3, 50, 2)])
def test_a_plug_at_the_destination_fills_the_car_if_the_stay_is_long(
    study, back_h, start_soc, n_stops
):
    result = drives(study, [(0, 4, 0), (4, 0, back_h)]).run(
        "drivers.destination_charging_percent=100"
    )
    assert (result.vehicles.start_soc[1], len(result.stops)) == pytest.approx((start_soc, n_stops))


def test_the_reserve_holds_at_each_destination(study):
    drives(study, [(0, 4, 0), (4, 6, 24)], n_links=6, stations_at=(3, 5))
    assert study.run().vehicles.end_soc.tolist() == pytest.approx([40, 20])
    assert study.run("charging.reserve_soc=45").vehicles.end_soc.tolist() == pytest.approx([70, 50])


def test_the_way_back_takes_another_road_for_want_of_charge(study):
    """Each direct way takes 50%, and each way round by the station twice 30%."""
    points_m = [(0, 1.5e6), (5 * LINK_M, 1.5e6), (2.5 * LINK_M, 1.5e6 + LINK_M)]
    links = [(0, 1, 5 * LINK_M), (0, 2, 3 * LINK_M), (2, 1, 3 * LINK_M)]
    station = {"plugs": 1, "x": points_m[2][0], "y": points_m[2][1]}
    car = CAR | {"vehicle_id": 1, "start_soc": 100}
    trips = [
        car | {"o_node_id": n % 2, "d_node_id": 1 - n % 2, "depart_s": 1e5 * n} for n in range(3)
    ]
    trips = study.write(points_m, links, [station], trips, routing={"reroute": True}).run().vehicles
    assert trips.rerouted.tolist() == [False, True, True]
    assert trips.end_soc.tolist() == pytest.approx([50, 50, 50])
    assert (trips.petrol_distance_m / LINK_M).tolist() == pytest.approx([5, 5, 5])


@pytest.mark.parametrize("stay_h", [(4, 72), (10, 10)])
def test_flows_become_as_many_trips_out_and_back(study, stay_h):
    study.busy_grid(n_trips=300, n_stations=60, demand={"days": 30}).as_flows()
    drivers = f"drivers={{stay_h: {list(stay_h)}, destination_charging_percent: 30}}"
    trips = study.run("demand.return_trips=true", drivers).vehicles
    assert len(trips) == len(study.run().vehicles) == 600
    out, back = (trips[first::2].reset_index() for first in (0, 1))
    for one, other in (("vehicle_id",) * 2, ("range_m",) * 2, ("origin_node", "destination_node")):
        assert out[one].equals(back[other])
    assert out.vehicle_id.tolist() == list(range(1, 301))
    came = out.arrive_s.notna()
    out, back, stayed_h = out[came], back[came], (back.depart_s - out.arrive_s)[came] / HOUR_S
    stayed_h = stayed_h[back.arrive_s.notna()]
    assert stay_h[0] - 1e-6 < stayed_h.min() <= stayed_h.max() < stay_h[1] + 1e-6
    is_full = back.start_soc == 100
    assert is_full.mean() == pytest.approx(0.3, abs=0.08)
    assert back.start_soc[~is_full].equals(out.end_soc[~is_full])
    if stay_h[1] > stay_h[0] + 24:
        assert (back.depart_s / HOUR_S % 24).between(5, 21).mean() > 0.95


def test_copies_and_samples_keep_journeys_whole(study):
    study.busy_grid(n_trips=90).in_journeys()
    for scale in (0.5, 2.5):
        sizes = study.run(f"demand.scale={scale}").vehicles.groupby("vehicle_id").size()
        assert (set(sizes), len(sizes)) == ({3}, pytest.approx(30 * scale, abs=7))


def test_a_study_area_keeps_the_whole_journey_of_a_car_that_enters_it(study):
    trips = [(0, 2, 0), (2, 4, 9), (0, 1, 0), (1, 0, 9)]
    drives(study, trips, columns={"vehicle_id": [1, 1, 2, 2]})
    corners = [[-94.7, 36], [-94, 36], [-94, 37], [-94.7, 37], [-94.7, 36]]
    (area := study.folder / "area.geojson").write_text(
        f'{{"type": "Polygon", "coordinates": [{corners}]}}'
    )
    trips = study.run(f"study_area.path={area}").vehicles
    assert (trips.trip_id.tolist(), trips.end_soc.tolist()) == ([1, 2], pytest.approx([60, 40]))


def test_cars_that_are_all_different_change_nothing(study):
    before = study.busy_grid(**REAL_DRIVERS).run(output=study.folder / "before.h5")
    trips = pd.read_csv(path := study.folder / "trips.csv")
    trips.assign(vehicle_id=(9000 - trips.trip_id).where(trips.index > 5)).to_csv(path, index=False)
    assert differences(before.path, study.run().path) == ["vehicles/vehicle_id"]


@pytest.fixture(scope="module")
def crowd(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("crowd"))
    drivers = {"max_drive_h": 3, "destination_charging_percent": 30, "stay_h": [1, 30]}
    study.busy_grid(n_trips=1500, n_stations=20, preset="realistic", drivers=drivers).in_journeys()
    settings = [*study.with_tariffs(), "fleet.energy_factor=1.8", "congestion.max_iterations=2"]
    return study, settings, study.run(*settings)


def test_in_a_crowd_each_trip_goes_on_from_the_one_before(crowd):
    result = crowd[2]
    trips, before = result.vehicles, result.vehicles.groupby("vehicle_id").shift()
    counts = trips.status.value_counts()
    assert (
        min(counts["gave_up"], counts["infeasible"], trips.rerouted.sum(), trips.n_rests.sum()) > 3
    )
    is_left = before.status.notna() & before.arrive_s.isna()
    assert is_left.equals(trips.status == "earlier_trip_failed")
    goes_on = before.arrive_s.notna() & trips.arrive_s.notna()
    assert (trips.depart_s - before.arrive_s)[goes_on].min() == pytest.approx(HOUR_S)
    assert ((trips.start_soc == before.end_soc) | (trips.start_soc == 100))[goes_on].all()
    made = trips[trips.arrive_s.notna() & (trips.n_rests == 0)]
    used_soc = 100 * (made.energy_m + made.detour_m) / made.range_m
    gained_soc = 100 * made.energy_kwh / made.battery_kwh
    assert (made.start_soc + gained_soc - used_soc).tolist() == pytest.approx(made.end_soc.tolist())
    assert made.end_soc.min() > 10 - 1e-6
    stops = result.stops.merge(trips, on="trip_id", suffixes=("", "_of_trip"))
    assert not (
        (stops.arrive_s < stops.depart_s) | (stops.end_s > stops.arrive_s_of_trip + 1e-4)
    ).any()


def test_exported_plans_of_journeys_evaluate_to_the_same_result(crowd):
    study, settings, result = crowd
    evsched("export", result.path, study.folder / "out", "--activities")
    given = study.run(
        *settings, f"stops.path={study.folder / 'out/stops.csv'}", output=study.folder / "given.h5"
    )
    pd.testing.assert_frame_equal(given.vehicles, result.vehicles)
    assert given.summary["total_usd"] == pytest.approx(result.summary["total_usd"])


def test_exported_journeys_are_demand_for_the_same_cars(crowd):
    study, settings, result = crowd
    evsched("export", result.path, study.folder / "demand")
    demand = f"demand.path={study.folder / 'demand/vehicles.csv'}"
    again = study.run(*settings, demand, output=study.folder / "again.h5").vehicles
    same = ["vehicle_id", "model", "range_m", "margin_soc"]
    pd.testing.assert_frame_equal(again[same], result.vehicles[same])


def test_a_model_on_one_row_is_the_whole_journeys(study):
    columns = {"model": [None, "Kia EV6"], "range_mi": None, "wh_per_mi": None}
    drives(study, OUT_AND_BACK, columns=columns, fleet={"models": "us"})
    assert study.run().vehicles.model.tolist() == ["Kia EV6"] * 2


@pytest.mark.parametrize(
    ("rows", "statuses"),
    [
        ("2,2,1", ["no_charge_needed", "invalid_plan", "earlier_trip_failed"]),
        ("1,0,1", ["scheduled", "invalid_plan", "earlier_trip_failed"]),
        ("1,0,1\n2,2,1", ["scheduled", "scheduled", "no_charge_needed"]),
    ],
)
def test_given_plans_are_checked_from_the_charge_that_they_leave(study, rows, statuses):
    drives(study, [*OUT_AND_BACK, (0, 1, 48)])
    (stops := study.folder / "plans.csv").write_text(f"trip_id,link_index,station_id\n{rows}\n")
    assert study.run(f"stops.path={stops}").vehicles.status.tolist() == statuses


def test_an_instance_names_the_cars_and_leaves_later_charges_open(study):
    path = study.folder / "instance.h5"
    assert evsched("instance", drives(study, OUT_AND_BACK).scenario, "--output", path)[0] == 0
    with h5py.File(path) as file:
        assert file["vehicles/vehicle_id"][:].tolist() == [7, 7]
        assert np.isnan(file["vehicles/start_soc"]).tolist() == [False, True]
        assert file["routes/n_candidates"][:].min() > 0


def test_a_driver_takes_the_same_car_both_ways(study):
    study.busy_grid(n_trips=300, n_stations=60, drivers={"delay_halving_h": 0.5}).as_flows(4)
    trips = study.run("demand={return_trips: true, ev_share: 0.5}").vehicles
    by_petrol = (trips.status == "took_petrol").groupby(trips.vehicle_id).sum()
    assert (set(by_petrol), 0.2 < (by_petrol > 0).mean() < 0.9) == ({0, 2}, True)


@pytest.mark.parametrize(
    ("columns", "setting", "code", "message"),
    [
        ({"range_mi": [250, 200]}, "seed=1", 2, "row 3, trip_id 2: range_mi '200' differs"),
        ({}, "solver.method=mip", 2, "cannot plan a car's several trips together"),
        ({}, "congestion.method=dual", 2, "congestion.method, as it is set"),
        ({"o_node_id": [0, 3]}, "seed=1", 0, "1 start elsewhere"),
        ({"depart_s": [0, None]}, "seed=1", 0, "are made in order of trip_id"),
        ({"vehicle_id": ["a", None]}, "drivers.stay_h=5", 0, "drivers.stay_h is not used"),
        ({}, "demand.return_trips=true", 0, "is only for flows"),
    ],
)
def test_what_is_wrong_or_odd_is_said(study, columns, setting, code, message):
    found = said(drives(study, OUT_AND_BACK, columns=columns), setting)
    assert (found[0], message in found[1]) == (code, True), found[1]


def test_a_driver_who_can_do_without_a_stop_drives_past_its_queue(study):
    """Each would like to arrive with 15 points to spare, and the plug is busy for 36 minutes."""
    drivers = {"margin_soc": 15, "max_wait_min": 10}
    study.straight_road(5, [3], n_cars=2, drivers=drivers, congestion={"method": "none"})
    result = study.run()
    assert result.vehicles.status.tolist() == ["scheduled", "no_charge_needed"]
    assert result.vehicles.end_soc.tolist() == pytest.approx([60, 30])
    assert (result.summary["total_usd"], result.iterations.gave_up.tolist()) == (0, [0])


def test_one_who_drives_past_takes_more_at_the_next_stop_or_gives_up_there(study):
    """The second car passes the first station and fills the second, which the first car passes."""
    drivers = {"margin_soc": 15, "max_wait_min": 10}
    study.straight_road(9, [3, 5], n_cars=3, drivers=drivers, congestion={"method": "none"})
    result = study.run()
    assert result.vehicles.status.tolist() == ["scheduled", "scheduled", "gave_up"]
    assert result.stops[["trip_id", "energy_kwh"]].round().to_numpy().tolist() == [[1, 30], [2, 50]]


def test_one_more_trip_in_a_list_changes_no_other_drivers_night(study):
    drivers = {"max_drive_h": 2, "overnight_charging_percent": 50}
    study.straight_road(15, [], n_cars=20, drivers=drivers, fleet={"energy_factor": 0.1})
    nights = study.run().table("rests")
    pd.read_csv(path := study.folder / "trips.csv")[1:].to_csv(path, index=False)
    assert 0 < nights.charged.mean() < 1
    assert study.run().table("rests").equals(nights[nights.trip_id > 1].reset_index(drop=True))
