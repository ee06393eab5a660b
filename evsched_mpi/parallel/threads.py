"""Lets a rank do two things at once, while another that waits for it leaves a core idle."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import TypeVar

from evsched_mpi.support.allocator import keep_one_heap

T = TypeVar("T")


@contextmanager
def meanwhile(work: Callable[[], T]) -> Iterator[Callable[[], T]]:
    """Start `work`, which may not use MPI, and give a function that waits for its outcome."""
    keep_one_heap()
    with ThreadPoolExecutor(1) as thread:
        yield thread.submit(copy_context().run, work).result


@contextmanager
def in_spare_time(tasks: Iterable[Callable[[], object]]) -> Iterator[None]:
    """Do tasks that nothing depends on, one by one, for as long as the block lasts."""
    keep_one_heap()
    thread = ThreadPoolExecutor(1)
    try:
        for task in tasks:
            thread.submit(copy_context().run, task)
        yield
    finally:
        thread.shutdown(cancel_futures=True)
