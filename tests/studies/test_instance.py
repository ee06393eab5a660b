import runpy

import h5py
import numpy as np
import pytest

import evsched_mpi
from tests.launching import REPOSITORY
from tests.worlds import LINK_M, evsched


def instance_of(study):
    code, _, errors = evsched("instance", study.scenario)
    assert code == 0, errors
    return study.folder / "result-instance.h5"


def test_a_straight_road_has_a_candidate_at_each_station(study):
    with h5py.File(instance_of(study.straight_road(15, [5, 10], n_cars=2))) as file:
        on_road = file["candidates/detour_m"][:] == 0
        found = {name: column[:][on_road].tolist() for name, column in file["candidates"].items()}
        assert file["vehicles/route"][:].tolist() == [0, 0]
        assert file["routes/n_candidates"][:].tolist() == [len(on_road)]
        assert file["routes/energy_m"][:] == pytest.approx([15 * LINK_M])
        assert all(column.attrs["units"] for table in file.values() for column in table.values())
    assert (found["link_index"], found["station_id"]) == ([4, 9], [1, 2])
    assert found["drive_s"] == pytest.approx([7500, 15000])
    assert found["route_m"] == pytest.approx([5 * LINK_M, 10 * LINK_M])
    assert not study.output.exists()


@pytest.mark.parametrize("is_realistic", [False, True])
def test_the_greedy_example_hands_back_plans_that_can_be_driven(study, monkeypatch, is_realistic):
    monkeypatch.setattr("evsched_mpi.studies.instance._ROUTES_AT_ONCE", 50)
    drivers = {"overnight_charging_percent": 0, "max_wait_min": None}
    study.mixed_grid(preset="realistic", drivers=drivers) if is_realistic else study.busy_grid()
    plans = study.folder / "greedy.csv"
    runpy.run_path(REPOSITORY / "run/greedy.py")["main"](instance_of(study), plans)
    greedy = evsched_mpi.evaluate(study.scenario, plans, quiet=True)
    ours = study.run("congestion.method=none")
    assert np.array_equal(*(each.vehicles.arrive_s.isna() for each in (greedy, ours)))
    assert greedy.summary["stops"] > 50
    assert greedy.summary["stops"] <= ours.summary["stops"]
    assert is_realistic or greedy.summary["detour_usd"] > ours.summary["detour_usd"]
