"""`evsched run`, noting each rank's processor time by phase and from one collective to the next.

Time spent waiting or passing messages is left out, since it means nothing when ranks share cores.
What a rank would do on a second thread it does in turn, as if no core were idle.
"""

import json
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from evsched_mpi import cli
from evsched_mpi.parallel import threads, world
from evsched_mpi.support.log import Log

spent_s: Counter[str] = Counter()
by_phase_s: Counter[str] = Counter()
meetings_s: list[float] = []


def working_s() -> float:
    return time.process_time() - spent_s.total()


def not_working(kind: str, function: Callable[..., None]) -> Callable[..., None]:
    def clocked(*arguments: Any) -> None:
        started_s = time.process_time()
        function(*arguments)
        spent_s[kind] += time.process_time() - started_s

    return clocked


def install() -> None:
    meet, phase = not_working("waiting", world.World._meet), Log.phase
    everyone: list[world.World] = []

    def noted_meet(self: world.World) -> None:
        everyone[:] = everyone or [self]  # Worlds of one host come later.
        if self is everyone[0]:
            meetings_s.append(working_s())
        meet(self)

    @contextmanager
    def noted_phase(self: Log, name: str) -> Iterator[None]:
        started_s = working_s()
        with phase(self, name):
            yield
        by_phase_s[name] += working_s() - started_s

    threads.may_use_threads = lambda: False
    world.World._finish = not_working("messages", world.World._finish)
    world.World._meet, Log.phase = noted_meet, noted_phase


if __name__ == "__main__":
    install()
    code = cli.main()
    from mpi4py import MPI

    notes = {"phases": by_phase_s, "meetings": [*meetings_s, working_s()], "spent": spent_s}
    output = Path(sys.argv[sys.argv.index("--output") + 1])
    output.with_suffix(f".{MPI.COMM_WORLD.rank}.json").write_text(json.dumps(notes))
    sys.exit(code)
