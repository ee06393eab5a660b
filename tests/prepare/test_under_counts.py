"""`demand.counts`. The counts are made up."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize

from evsched_mpi import InputError
from evsched_mpi.prepare.inputs import inputs_for
from evsched_mpi.prepare.under_counts import scaled_under
from tests.sources import toy

FLOWS = "o_node_id,d_node_id,volume\n1,2,600\n1,3,200\n2,3,100\n3,1,200\n"
HEADER = "longitude,latitude,aadt,truck_percent\n"


def held(folder, counts, settings=None, demand=FLOWS):
    paths = toy.write(folder, demand=demand, aadt=HEADER + counts)
    keys = {"demand.counts": folder / "aadt.csv", "demand.days": 2}
    return inputs_for(toy.scenario_of(paths, keys, settings or {}))


def test_flows_over_a_count_share_one_factor_and_the_rest_stay(tmp_path):
    inputs = held(tmp_path, "-100,40.05,500,50\n-100,40.06,400,\n-100,40.15,9000,\n-90,40,5,\n")
    assert inputs.demand.volume.tolist() == pytest.approx([300, 100, 100, 100])
    assert toy.noted(inputs, "over 2 of 3 counts, at worst 2.00 times (row 2). Scaled down 3 flows")
    assert toy.noted(inputs, "by 250 cars a day in all, which is 45.45% of the demand")
    assert toy.noted(inputs, "left out 1 count on no road of the network (row 5)")


def test_counts_are_of_all_cars_on_open_roads(tmp_path):
    settings = {"demand.ev_share": 0.01, "roads.closed": {"link_id": "a"}}
    assert held(tmp_path, "-100,40.05,250,\n", settings).demand.volume[0] == pytest.approx(300)


def test_flows_under_their_counts_are_not_changed(tmp_path):
    inputs = held(tmp_path, "-100,40.05,500,\n")
    assert inputs.demand.volume.tolist() == [600, 200, 100, 200]
    assert toy.noted(inputs, "already under")


def test_a_list_of_trips_is_refused(tmp_path):
    with pytest.raises(InputError, match="scales only flows"):
        held(tmp_path, "-100,40.05,5,\n", demand="trip_id,o_node_id,d_node_id\n1,1,3\n")


@pytest.mark.parametrize("seed", range(10))
def test_the_scaling_is_the_least_that_a_general_solver_finds(seed):
    random = np.random.default_rng(seed)
    volume, passing = random.uniform(1, 10, 12), random.random((5, 12)) < 0.4
    passing[:, 0] = True
    limits = passing @ volume * random.uniform(0.3, 1.1, 5)
    rows = sparse.csr_array(passing)
    found = scaled_under(
        volume, rows.indptr.astype(np.int64), rows.indices.astype(np.int32), limits
    )
    best = minimize(
        lambda x: (x * np.log(x / volume) - x).sum(),
        volume / 4,
        method="SLSQP",
        bounds=[(1e-6, None)] * 12,
        constraints={"type": "ineq", "fun": lambda x: limits - passing @ x},
        tol=1e-12,
    )
    assert (passing @ found <= limits * (1 + 1e-12)).all()
    assert found == pytest.approx(best.x, rel=2e-3)
