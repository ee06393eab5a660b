"""A crowded host holds a large broadcast once, and no rank can tell."""

import os

import numpy as np
import pytest

from evsched_mpi.parallel import segments
from tests.launching import mpirun

pytestmark = pytest.mark.skipif(not hasattr(os, "memfd_create"), reason="only Linux has segments")

SHARING = """
import pathlib
import numpy as np
from mpi4py import MPI
from evsched_mpi.parallel import segments
from evsched_mpi.parallel.world import World

world = World(MPI.COMM_WORLD, max_message_bytes=300_000)
{arrangement}

def n_segments():
    return pathlib.Path("/proc/self/maps").read_text().count("memfd:evsched")

large = np.arange(100_000.0)
got = world.share((large, large[:9].copy()) if world.is_root else None)[0]
held = world.gather(np.array([n_segments()]))
got += world.rank * (got is not large)
world.sum(0)
assert np.array_equal(got, large + world.rank)
del got
assert n_segments() == 0
if world.is_root:
    print(*held)
"""
TWO_HOSTS = "world.host = world._group(world.rank in (1, 4))"
ONE_CANNOT = "if world.rank == 3: segments.mapped = lambda segment: None"


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("n_ranks", "arrangement", "held"),
    [(5, "", "0 1 1 1 1"), (7, TWO_HOSTS, "0 0 1 1 0 1 1"), (5, ONE_CANNOT, "0 0 0 0 0")],
)
def test_each_rank_may_change_its_own_and_it_goes_when_dropped(n_ranks, arrangement, held):
    program = SHARING.format(arrangement=arrangement)
    code, output, errors = mpirun(n_ranks, "-m", "mpi4py", "-c", program)
    assert (code, output.strip()) == (0, held), errors


def test_a_path_that_leads_elsewhere_or_nowhere_is_not_mapped(tmp_path):
    (tmp_path / "other").write_text("abc")
    with segments.offered(np.frombuffer(b"xyz", np.uint8)) as segment:
        assert segments.mapped(segment).tobytes() == b"xyz"
        assert segments.mapped(segment._replace(path=tmp_path / "other")) is None
        assert segments.mapped(segment._replace(path=tmp_path / "absent")) is None
