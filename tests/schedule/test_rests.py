"""Rests that a person would take."""

import numpy as np
import pandas as pd
import pytest

from evsched_mpi.scenario import scenario_from_dict
from evsched_mpi.schedule.rests import with_rests
from evsched_mpi.schedule.rules import rules_of
from tests.worlds import CAR, MILE_M, random_shard

HOUR_S = 3600
DRIVERS = {"max_drive_h": 10, "night": [22, 7]}


def journey(study, leaves_h, *hours, drivers=DRIVERS):
    """Roads and ferries take turns. Returns the trip and its rests."""
    ends_m = 60 * MILE_M * np.cumsum([0, *hours])
    links = [(node, node + 1, metres) for node, metres in enumerate(np.diff(ends_m))]
    trip = CAR | {"o_node_id": 0, "d_node_id": len(hours), "range_mi": 9000}
    trip["depart_s"] = leaves_h * HOUR_S
    study.write([(x_m, 1.5e6) for x_m in ends_m], links, [], [trip], drivers=drivers)
    path = study.folder / "roads" / "link.csv"
    kinds = np.resize(["motorway", "ferry"], len(hours))
    pd.read_csv(path).assign(facility_type=kinds).to_csv(path, index=False)
    result = study.run()
    return result.vehicles.iloc[0], result.table("rests")


def test_a_night_aboard_a_ferry_is_the_nights_rest(study):
    trip, rests = journey(study, 17, 1, 14, 3)
    assert (len(rests), trip.arrive_s) == (0, pytest.approx((24 + 11) * HOUR_S))


@pytest.mark.parametrize(
    ("leaves_h", "hours", "stops_h"),
    [
        (21 + 55 / 60, [2], []),
        (21 + 55 / 60, [4.4], []),
        (21, [9], [24]),  # Not before three hours are driven.
        (23, [12], [26]),
        (0.5, [11], []),  # A night's drive.
        (16, [5, 2, 4], [23]),  # Night falls at sea, so the rest is at the landing.
        (16, [7, 9, 4], []),  # The night ferry is an hour ahead when night falls.
        (6, [5, 4, 6], []),  # Time aboard is not time at the wheel.
        (6, [9, 6, 11], [22]),  # A crossing by day is no night's rest.
        (12, [8, 6, 11], [26]),
        (17, [1, 14, 13], [24 + 18]),  # The day starts anew on landing.
    ],
)
def test_where_a_driver_stops(study, leaves_h, hours, stops_h):
    rests = journey(study, leaves_h, *hours)[1]
    assert (rests.start_s / HOUR_S).tolist() == pytest.approx(stops_h)
    assert (rests.end_s / HOUR_S % 24).between(7, 9).all()


@pytest.mark.parametrize(("leaves_h", "night"), [(18, None), (21.5, None), (23.6, [22, 7])])
def test_a_driver_who_was_up_all_night_sleeps_and_does_not_lose_a_day(study, leaves_h, night):
    rest = journey(study, leaves_h, 15, drivers=DRIVERS | {"night": night})[1].iloc[0]
    assert rest.start_s == pytest.approx((leaves_h + 10) * HOUR_S)
    assert 8 <= (rest.end_s - rest.start_s) / HOUR_S <= 10


def test_no_rest_is_at_sea_too_soon_too_near_the_end_or_a_day_long():
    random = np.random.default_rng(1)
    shard = random_shard(random, 600, 40, link_km=(20, 200))
    network, cars = shard.network, shard.cars._replace(range_m=np.full(600, 1e8))
    is_road = (random.random(len(network.time_s)) > 0.15) & (network.time_s > 0)
    time_s = network.time_s * np.where(is_road, 1, 4)
    network = network._replace(
        time_s=time_s, energy_m=network.length_m * is_road, is_ferry=~is_road
    )
    cars.start_soc[:] = 100
    scenario = scenario_from_dict({"drivers": DRIVERS})
    shard = with_rests(shard._replace(cars=cars, network=network), rules_of(scenario), scenario)
    assert len(shard.rests.nights) > 500
    for car in range(600):
        links = slice(*shard.routes.offsets[car : car + 2])
        ends_s = np.cumsum([0, *time_s[links]])
        wheel_s = np.cumsum([0, *(time_s * is_road)[links]])
        clock_s, before_s = cars.depart_s[car], 0.0
        for rest in shard.rests.nights[slice(*shard.rests.offsets[car : car + 2])]:
            drive_s = rest["drive_s"]
            assert is_road[links][np.searchsorted(ends_s, drive_s + 1e-3) - 1]
            assert drive_s - before_s > 3 * HOUR_S - 1e-3
            assert wheel_s[-1] - np.interp(drive_s, ends_s, wheel_s) > 1.5 * HOUR_S
            assert 4.5 * HOUR_S <= rest["wake_s"] - (clock_s + drive_s - before_s) <= 20.5 * HOUR_S
            clock_s, before_s = rest["wake_s"], drive_s
