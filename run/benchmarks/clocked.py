"""`evsched run`, with each rank's processor time and peak of memory saved beside the output.

After `--trace`, each rank also saves the events that `projection` reads. It then runs no threads,
so that ranks that share a core do not disturb each other's figures.
"""

import json
import resource
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from evsched_mpi import cli
from evsched_mpi.parallel import threads
from evsched_mpi.parallel.world import World

events: list[tuple[str, float]] = []
counted_s = 0.0  # The processor time that the events so far account for.
depth = 0  # A transfer that is part of another is not noted again.


def lap_s() -> float:
    global counted_s
    before_s, counted_s = counted_s, time.process_time()
    return counted_s - before_s


def apart(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The outcome of some work, and its time, which is left out of the rank's plain work."""
    events.append(("work", lap_s()))
    return work(*arguments), lap_s()


def trace(name: str, kind: str, bytes_of: Callable[..., int]) -> None:
    method = getattr(World, name)

    def traced(world: World, *given: Any) -> Any:
        global depth
        depth += 1
        outcome = method(world, *given)
        depth -= 1
        if depth == 0 and world.size > 1:
            events.append((kind, int(bytes_of(outcome, *given))))
        return outcome

    setattr(World, name, traced)


def trace_messages() -> None:
    """The time within MPI is dropped, since it means nothing when ranks share cores."""
    meet, finish, exchange = World._meet, World._finish, World.exchange

    def traced_meet(world: World) -> None:
        apart(meet, world)
        events.append(("meeting", 0))

    def traced_exchange(world: World, n_to_each: Any) -> Callable[[Any], Any]:
        exchanged = exchange(world, n_to_each)

        def traced(rows: Any) -> Any:
            events.append(("Alltoallv", rows.nbytes))
            return exchanged(rows)

        return traced if world.size > 1 else exchanged

    World._meet, World.exchange = traced_meet, traced_exchange
    World._finish = lambda *given: apart(finish, *given)[0]
    trace("_broadcast", "Bcast", lambda array, _: array.nbytes)
    trace("_spread", "Bcast", lambda array, _: array.nbytes)
    trace("sum", "Allreduce", lambda total, _: total.nbytes)
    trace("_gather", "Gatherv", lambda gathered, *_: gathered.nbytes)
    trace("scatter", "Scatterv", lambda _, rows, __: rows.nbytes)


def trace_threads() -> None:
    """Work for other threads is done at once, and noted as theirs."""

    @contextmanager
    def meanwhile(work: Callable[[], Any]) -> Iterator[Callable[[], Any]]:
        outcome, time_s = apart(work)
        events.append(("start", time_s))

        def joined() -> Any:
            events.extend([("work", lap_s()), ("join", 0)])
            return outcome

        yield joined

    def all_at_once(work: Callable[[int], Any], *_: Any) -> list[Any]:
        outcome, time_s = apart(work, 0)
        events.append(("threads", time_s))
        return [outcome]

    threads.may_use_threads = lambda: False
    threads.meanwhile, threads.all_at_once = meanwhile, all_at_once


if __name__ == "__main__":
    if is_traced := sys.argv[1] == "--trace":
        trace_messages()
        trace_threads()
    code = cli.main(sys.argv[1 + is_traced :])
    from mpi4py import MPI

    notes = {
        "processor_s": time.process_time(),
        "peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9,
        "events": [*events, ("work", lap_s()), ("meeting", 0)],
    }
    output = Path(sys.argv[sys.argv.index("--output") + 1])
    output.with_suffix(f".{MPI.COMM_WORLD.rank}.json").write_text(json.dumps(notes))
    sys.exit(code)
