import runpy

import numpy as np
import pandas as pd
import pytest

from evsched_mpi.scenario import scenario_from_dict
from evsched_mpi.sources.demand.calibrated import _thinned
from evsched_mpi.sources.demand.multiples import multiples
from evsched_mpi.sources.reading import read_inputs
from tests.conftest import REPOSITORY


@pytest.mark.national
def test_routed_trips_have_nextgens_lengths():
    validation = runpy.run_path(str(REPOSITORY / "run/benchmarks/validate_demand.py"))
    percent = validation["trip_lengths"](scale=0.002)
    assert list(percent.values())[:4] == pytest.approx([0, 38.1, 33.2, 28.6], abs=3)
    assert percent["over 1,000 miles"] == pytest.approx(2.2, abs=0.5)


@pytest.mark.national
def test_as_many_evs_enter_each_state_as_leave_it():
    scenario = scenario_from_dict({"preset": "realistic"})
    flows = read_inputs(scenario).demand
    trips = pd.Series(flows.volume * multiples(flows, scenario))
    leaving, entering = (
        trips.groupby(each).sum() for each in (flows.origin_state, flows.destination_state)
    )
    assert len(leaving) >= 48
    np.testing.assert_allclose(leaving, entering)


def test_thinning_keeps_large_flows_and_the_running_total():
    volumes = np.random.default_rng(0).lognormal(0, 2, 10_000)
    thinned = _thinned(volumes, 500)
    lump = thinned[thinned > 0].min()
    assert np.count_nonzero(thinned) in (499, 500)
    np.testing.assert_array_equal(thinned[volumes > lump], volumes[volumes > lump])
    assert np.abs(np.cumsum(thinned - volumes)).max() <= lump * 1.000001
