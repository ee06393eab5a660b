import pytest

import evsched_mpi
from tests.launching import mpirun
from tests.worlds import differences


@pytest.mark.mpi
def test_a_script_shares_its_ranks_and_gets_them_back_as_they_were(study):
    study.busy_grid(n_trips=150, congestion={"max_iterations": 3}).run()
    sweep = "scenario: scenario.yaml\nreplications: 1\nvary: {stations.power_kw: [50, 150]}"
    (study.folder / "sweep.yaml").write_text(sweep)
    code, output, errors = mpirun(3, "-m", "mpi4py", "tests/parallel/borrowing.py", study.folder)
    assert (code, output.count("done"), "leak" in errors) == (0, 3, False), errors
    for name in ("all", "team-0", "team-1", "again"):
        assert not differences(study.output, study.folder / f"{name}.h5")


def test_what_is_no_communicator_is_refused(study):
    with pytest.raises(evsched_mpi.InputError, match="comm: give an mpi4py communicator"):
        evsched_mpi.run(study.scenario, comm=4)
