import runpy

import numpy as np
import pytest

from evsched_mpi.sources.demand.calibrated import _thinned
from tests.conftest import REPOSITORY


@pytest.mark.national
def test_routed_trips_have_nextgens_lengths():
    validation = runpy.run_path(str(REPOSITORY / "run/benchmarks/validate_demand.py"))
    percent = list(validation["trip_lengths"](scale=0.002).values())[:4]
    assert percent == pytest.approx([0, 38.1, 33.2, 28.6], abs=3)


def test_thinning_keeps_large_flows_and_the_running_total():
    volumes = np.random.default_rng(0).lognormal(0, 2, 10_000)
    thinned = _thinned(volumes, 500)
    lump = thinned[thinned > 0].min()
    assert np.count_nonzero(thinned) in (499, 500)
    np.testing.assert_array_equal(thinned[volumes > lump], volumes[volumes > lump])
    assert np.abs(np.cumsum(thinned - volumes)).max() <= lump * 1.000001
