import numpy as np
import pandas as pd
import pytest

from tests.worlds import LINK_M, REAL_DRIVERS, evsched


def activities_of(result, folder):
    code, _, errors = evsched("export", result.path, folder, "--activities", "--format", "parquet")
    assert code == 0, errors
    return pd.read_parquet(folder / "activities.parquet")


def test_the_second_car_waits_an_hour_and_charges_for_an_hour(study):
    rows = activities_of(study.straight_road(8, [5], n_cars=2).run(), study.folder)[6:]
    assert rows.activity.tolist() == ["drive", "detour", "wait", "charge", "return", "drive"]
    assert rows.station_id.fillna(0).tolist() == [0, 1, 1, 1, 1, 0]
    expected = {
        "end_s": [7500, 7500, 11100, 14700, 14700, 19200],
        "distance_m": [5 * LINK_M, 0, 0, 0, 0, 3 * LINK_M],
        "end_soc": [30, 30, 30, 80, 80, 50],
        "energy_kwh": [0, 0, 0, 50, 0, 0],
        "time_cost_usd": [0, 0, 50, 0, 0, 0],
    }
    np.testing.assert_allclose(rows[list(expected)].T, list(expected.values()), atol=1e-3)


@pytest.mark.parametrize("settings", [{}, REAL_DRIVERS])
def test_activities_follow_one_another_and_add_up_to_the_trip(study, monkeypatch, settings):
    monkeypatch.setattr("evsched_mpi.results.activities._BLOCK_TRIPS", 33)
    result = study.busy_grid(**settings).run()
    rows, trips = activities_of(result, study.folder), result.vehicles.set_index("trip_id")
    made = trips[trips.arrive_s.notna()]
    assert ("rest" in set(rows.activity)) == bool(settings)
    rows = rows[rows.trip_id.isin(made.index)].assign(time_s=rows.end_s - rows.start_s)
    by_trip, close = rows.groupby("trip_id"), {"atol": 1e-3}
    for unit, at_origin in (("s", made.depart_s), ("soc", made.start_soc)):
        before = by_trip[f"end_{unit}"].shift().fillna(rows.trip_id.map(at_origin))
        np.testing.assert_allclose(rows[f"start_{unit}"], before, **close)
    time_s = rows.pivot_table("time_s", "trip_id", "activity", "sum", 0)
    for name in {"drive", "wait", "charge", "rest"} & set(time_s):
        np.testing.assert_allclose(time_s[name], made[f"{name}_s"], **close)
    np.testing.assert_allclose(by_trip.distance_m.sum(), made.distance_m + made.detour_m, **close)
    driving = rows[rows.activity.isin(["drive", "detour", "return"])]
    used_m = (driving.start_soc - driving.end_soc) / 100 * driving.trip_id.map(made.range_m)
    np.testing.assert_allclose(used_m, driving.distance_m, **close)
