"""Working on the ranks of a caller's communicator, which is not ours to abort."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from evsched_mpi.parallel.world import World
from evsched_mpi.support.errors import AgreedInputError, InputError

_NEWS_TAG = 0
_LONGEST_NEWS = 2_000  # Letters: so short a message leaves without waiting for its receiver.
_unfinished: list[Any] = []  # MPI may still use the buffers of what a failure cut short.


@contextmanager
def borrowed(communicator: Any) -> Iterator[World]:
    """Our messages go through a copy of it. What fails on one rank is raised on all."""
    if communicator is None:
        yield World()
        return
    mpi = sys.modules.get("mpi4py.MPI")
    if not (mpi and isinstance(communicator, mpi.Intracomm) and communicator):
        raise InputError("comm: give an mpi4py communicator of this rank, such as MPI.COMM_WORLD.")
    own, heard = communicator.Dup(), list[Exception]()

    def listen() -> None:
        if not heard and own.iprobe(tag=_NEWS_TAG):
            heard.append(own.recv(tag=_NEWS_TAG))
        if heard:
            raise heard[0]

    world = World(own, while_waiting=listen)
    try:
        yield world
        world.sum(0)  # What rank 0 writes last is then there for all.
    except AgreedInputError:
        world.free()
        raise
    except BaseException as error:
        _unfinished.append(error)
        if not heard:
            _tell_others(own, error)
        raise
    world.free()


def _tell_others(communicator: Any, error: BaseException) -> None:
    is_input = isinstance(error, InputError)
    start = "" if is_input else f"rank {communicator.rank} failed. {type(error).__name__}: "
    news = (InputError if is_input else RuntimeError)(f"{start}{error}"[:_LONGEST_NEWS])
    others = set(range(communicator.size)) - {communicator.rank}
    _unfinished.extend(communicator.isend(news, rank, _NEWS_TAG) for rank in others)
