"""Lets a rank do two things at once, while another that waits for it leaves a core idle."""

import functools
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")
Item = TypeVar("Item")

_MOST_THREADS = 4  # Each adds to the peak of memory.


def may_use_threads() -> bool:
    """Ours never call MPI, but a library that grants only THREAD_SINGLE forbids even those."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not mpi.Is_initialized() or mpi.Is_finalized():
        return True
    return bool(mpi.Query_thread() >= mpi.THREAD_FUNNELED)


@contextmanager
def meanwhile(work: Callable[[], T]) -> Iterator[Callable[[], T]]:
    """Start `work`, which may not use MPI, and give a function that waits for its outcome."""
    if not may_use_threads():
        yield functools.cache(work)
        return
    with ThreadPoolExecutor(1) as thread:
        yield thread.submit(copy_context().run, work).result


@contextmanager
def in_spare_time(tasks: Iterable[Callable[[], object]]) -> Iterator[None]:
    """Do tasks that nothing depends on, one by one, for as long as the block lasts."""
    thread = ThreadPoolExecutor(1)
    try:
        for task in tasks if may_use_threads() else ():
            thread.submit(copy_context().run, task)
        yield
    finally:
        thread.shutdown(cancel_futures=True)


def side_by_side(work: Callable[[Item], T], items: Iterable[Item]) -> list[T]:
    """`map` on a few of the host's cores, for work that the other ranks are waiting for."""
    if not may_use_threads():
        return list(map(work, items))
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as threads:
        tasks = [threads.submit(copy_context().run, work, item) for item in items]
        return [task.result() for task in tasks]


def count_idle_cores(n_ranks_on_host: int) -> int:
    """The cores that this rank can have to itself while its host's other ranks wait for it.

    A launcher may bind it to fewer. Where ranks outnumber cores, they interrupt it as they nap.
    """
    n_cores = os.cpu_count() or 1
    if n_ranks_on_host > n_cores or not may_use_threads():
        return 1
    return min(
        n_ranks_on_host, len(os.sched_getaffinity(0)) if sys.platform == "linux" else n_cores
    )


def all_at_once(
    work: Callable[[int], T], n_threads: int, call_off: Callable[[], None] = lambda: None
) -> list[T]:
    """`work(0)`, `work(1)` and so on. If they wait for each other, `call_off` must free them."""
    if n_threads == 1:
        return [work(0)]
    with ThreadPoolExecutor(n_threads) as threads:
        try:
            tasks = [threads.submit(copy_context().run, work, each) for each in range(n_threads)]
            wait(tasks, return_when=FIRST_EXCEPTION)
        finally:
            call_off()
    return [task.result() for task in tasks]
