"""A user's script under mpirun, for test_borrowing.py. It is given a study's folder."""

import signal
import sys
from pathlib import Path

import pandas as pd
import pytest
from mpi4py import MPI

import evsched_mpi
from evsched_mpi import pipeline

WORLD, FOLDER = MPI.COMM_WORLD, Path(sys.argv[1])
SCENARIO, SHARED = FOLDER / "scenario.yaml", {"comm": WORLD, "quiet": True}


def state():
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    spare = WORLD.Dup()  # It takes the lowest free handle.
    handle = spare.handle
    spare.Free()
    return handlers, sys.excepthook, WORLD.Get_errhandler().handle, handle, MPI.Is_finalized()


def same_on_all(value):
    return all(each == value for each in WORLD.allgather(value))


before, theirs = state(), WORLD.irecv()  # Which none of our messages may satisfy.
stations = pd.read_csv(FOLDER / "stations.csv") if WORLD.rank == 0 else None
result = evsched_mpi.run(SCENARIO, {"stations": stations}, output=FOLDER / "all.h5", **SHARED)
assert same_on_all(result.summary)
changes = evsched_mpi.compare(SCENARIO, {"stations.power_kw": 150}, replications=2, **SHARED)
assert same_on_all(changes)
assert changes["wait_h"]["change"] < 0
assert same_on_all(evsched_mpi.sweep(FOLDER / "sweep.yaml", **SHARED).runs.to_csv())
added = evsched_mpi.expand(SCENARIO, plugs=2, replications=1, **SHARED).additions
assert (added.plugs_added.sum(), same_on_all(added.to_csv())) == (2, True)
for rule in (lambda latest: sys.exit(), lambda latest: latest.stations.plugs * float("nan")):
    with pytest.raises(evsched_mpi.InputError, match="after round 0") as error:
        evsched_mpi.run(SCENARIO, pricing=rule, **SHARED)
    assert same_on_all(str(error.value))
assert (state(), theirs.Test()) == (before, False)
theirs.Cancel()

team = WORLD.Split(WORLD.rank % 2)
evsched_mpi.run(SCENARIO, output=FOLDER / f"team-{WORLD.rank % 2}.h5", comm=team, quiet=True)

with pytest.MonkeyPatch.context() as patch:
    if WORLD.rank == 1:
        patch.setattr(pipeline, "resolve_congestion", lambda *_: 1 / 0)
    with pytest.raises((ZeroDivisionError, RuntimeError), match="division by zero"):
        evsched_mpi.run(SCENARIO, **SHARED)
evsched_mpi.run(SCENARIO, output=FOLDER / "again.h5", **SHARED)
print("done")
