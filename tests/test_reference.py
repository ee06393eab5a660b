"""A 2% sample of the national workload (synthetic demand) against an independent prototype."""

import pytest

import evsched_mpi

# One worker runs them all, so that the first finds the routes for the rest.
pytestmark = [pytest.mark.national, pytest.mark.xdist_group("national")]

STAND_IN, REAL = "stations-dcfc-standin.csv", "stations-afdc-2022.csv"


@pytest.mark.parametrize(
    ("stations", "preset", "ceiling", "feasible_percent", "stops", "detour_min"),
    [
        (STAND_IN, "as-printed", 80, 29.1, 8.48, 27.0),
        (STAND_IN, "as-printed", 100, 98.6, 7.15, 14.3),
        (STAND_IN, "corrected", 80, 96.7, 4.56, 7.2),
        (REAL, "as-printed", 80, 27.2, 8.27, 48.2),
        (REAL, "corrected", 80, 93.5, 4.42, 12.2),
    ],
)
def test_reference_figures(
    shared_data, tmp_path, stations, preset, ceiling, feasible_percent, stops, detour_min
):
    folder = shared_data / "us"
    settings = {
        "preset": preset,
        "roads.path": folder,
        "stations.path": folder / stations,
        "demand": {"path": folder / "demand.csv", "scale": 0.02, "synthetic": True},
        "charging.max_soc": ceiling,
        "congestion.method": "none",
    }
    result = evsched_mpi.run(None, settings, output=tmp_path / "result.h5", quiet=True)
    summary = result.summary
    assert result.vehicles.distance_m.mean() / 1609.344 == pytest.approx(499.9, rel=0.01)
    assert summary["trips_into_scheduler"] / summary["trips"] == pytest.approx(0.771, abs=0.007)
    assert summary["feasible_percent"] == pytest.approx(feasible_percent, abs=0.7)
    assert summary["stops_per_trip"] == pytest.approx(stops, rel=0.025)
    assert summary["detour_min_per_trip"] == pytest.approx(detour_min, rel=0.05)
