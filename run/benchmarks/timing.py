import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


def best_of(n_tries: int, work: Callable[..., Any], *arguments: Any) -> float:
    """The least processor time of several tries, in seconds. That leaves out compilation."""
    times_s = []
    for _ in range(n_tries):
        started_s = time.process_time()
        work(*arguments)
        times_s.append(time.process_time() - started_s)
    return min(times_s)


@contextmanager
def watching_memory() -> Iterator[list[float]]:
    """How many more GB this Linux host's processes hold than at first, five times a second."""
    at_first_gb, used_gb, is_over = _in_use_gb(), [0.0], threading.Event()

    def watch() -> None:
        while not is_over.wait(0.2):
            used_gb.append(_in_use_gb() - at_first_gb)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield used_gb
    finally:
        is_over.set()


def _in_use_gb() -> float:
    kib = dict(line.split()[:2] for line in Path("/proc/meminfo").read_text().splitlines())
    return sum(int(kib[f"{kind}:"]) for kind in ("AnonPages", "Shmem", "PageTables")) * 1024 / 1e9
