"""The ranks that work together, and the few collectives that they use."""

import functools
import io
import os
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

import numpy as np

from evsched_mpi.parallel import segments
from evsched_mpi.support.errors import AgreedInputError, InputError

T = TypeVar("T")
Item = TypeVar("Item")

_LONGEST_NAP_S = 0.02
# A few ranks keep copies of their own, which get huge pages and so are quicker to read at random.
_MOST_COPIES_ON_A_HOST = 4
_LEAST_SEGMENT_BYTES = 1 << 19


class World:
    """A communicator, or one process alone when there is none.

    Every method is collective. No message is longer than `max_message_bytes`, which keeps
    counts inside MPI's 32 bits, and a rank that has to wait sleeps where MPI would spin.
    """

    def __init__(
        self,
        communicator: Any = None,
        max_message_bytes: int = 1 << 28,
        while_waiting: Callable[[], None] = lambda: None,
    ) -> None:
        self._communicator, self._while_waiting = communicator, while_waiting
        self._parts: list[World] = []
        self._max_message_bytes = max_message_bytes
        self.rank: int = communicator.rank if communicator else 0
        self.size: int = communicator.size if communicator else 1
        self.is_root = self.rank == 0

    def on_root(self, work: Callable[[], T]) -> T:
        """Rank 0 does `work`. Every rank gets what it returns, or its InputError."""
        with self.agreeing():
            outcome = work() if self.is_root else None
        return self.share(outcome)

    @contextmanager
    def agreeing(self) -> Iterator[None]:
        """Raise on every rank an InputError that rank 0 meets, so that all leave together."""
        message = cause = None
        try:
            yield
        except InputError as error:
            if not self.is_root:
                raise
            message, cause = str(error), error.__cause__
        if (message := self.share(message)) is not None:
            raise AgreedInputError(message) from cause

    def raise_first(self, problem: str | None) -> None:
        """If any rank has met bad input, raise the first such rank's on every rank."""
        problems = self.gather(np.frombuffer(f"{problem}\0".encode() if problem else b"", np.uint8))
        if first := self.share(problems.tobytes().partition(b"\0")[0].decode()):
            raise AgreedInputError(first)

    def share(self, value: Any) -> Any:
        """Rank 0's value. The arrays in it travel as they are, without a pickled copy."""
        if self.size == 1:
            return value
        self._meet()
        if self.is_root:
            arrays: list[pickle.PickleBuffer] = []
            skeleton = pickle.dumps(value, protocol=5, buffer_callback=arrays.append)
            buffers = [memoryview(skeleton), *(array.raw() for array in arrays)]
            parts = [np.frombuffer(buffer, np.uint8) for buffer in buffers]
            self._broadcast(np.array([len(parts)]))
            self._broadcast(np.array([len(part) for part in parts]))
            for part in parts:
                self._spread(part)
            return value
        (n_parts,) = self._broadcast(np.empty(1, np.int64))
        sizes = self._broadcast(np.empty(n_parts, np.int64))
        parts = [self._spread(np.empty(size, np.uint8)) for size in sizes]
        return pickle.loads(parts[0].data, buffers=[part.data for part in parts[1:]])

    def map(self, work: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
        """Each rank works on some of the items, and all get all the outcomes."""
        first, end = (len(items) * rank // self.size for rank in (self.rank, self.rank + 1))
        own = [work(item) for item in items[first:end]]
        if self.size == 1:
            return own
        stream = io.BytesIO(self.gather(np.frombuffer(pickle.dumps(own, 5), np.uint8)).data)
        return self.on_root(
            lambda: [each for _ in range(self.size) for each in pickle.load(stream)]
        )

    def sum(self, counts: Any) -> np.ndarray:
        """Allreduce. Only integers, whose sum is the same in any order."""
        total = np.array(counts, order="C")
        if total.dtype.kind != "i":
            raise TypeError(f"a sum of {total.dtype} would depend on the number of ranks")
        if self.size > 1:
            self._meet()
            flat = total.reshape(-1)
            for window in self._windows(flat.size, flat.itemsize):
                own = flat[window].copy()
                self._finish(self._communicator.Iallreduce(own, flat[window]))
        return total

    def total(self, amounts: np.ndarray) -> float:
        """The sum over all ranks, in whole thousandths so that its order cannot matter."""
        return int(self.sum((amounts * 1000 + 0.5).astype(np.int64).sum())) / 1000

    def gather(self, rows: np.ndarray) -> np.ndarray:
        """Every rank's rows, in rank order, on rank 0; no rows elsewhere."""
        return rows if self.size == 1 else self._gather(rows, self.bounds(len(rows)))

    def gather_columns(self, columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """A gather of equally long columns."""
        if self.size == 1:
            return columns
        bounds = self.bounds(len(next(iter(columns.values()))))
        return {name: self._gather(column, bounds) for name, column in columns.items()}

    def scatter(self, rows: np.ndarray, n_own: int) -> np.ndarray:
        """Undo a gather: each rank gets its `n_own` of rank 0's rows. All give the same dtype."""
        if self.size == 1:
            return rows
        scattered = np.empty(n_own, rows.dtype)
        for own, everyones in self._pieces(
            scattered, np.ascontiguousarray(rows), self.bounds(n_own)
        ):
            self._finish(self._communicator.Iscatterv(everyones, own))
        return scattered

    def bounds(self, n_own: int) -> np.ndarray:
        """Where each rank's rows start when all are put end to end, and where the last end."""
        counts = np.zeros(self.size + 1, np.int64)
        counts[self.rank + 1] = n_own
        return np.cumsum(self.sum(counts))

    def split(self, n_groups: int) -> tuple[int, "World"]:
        """This rank's group among `n_groups` of near-equal size, and that group's own world."""
        group = self.rank * n_groups // self.size
        if n_groups == self.size:
            return group, World()
        return group, self._group(group)

    @functools.cached_property
    def host(self) -> "World":
        """The ranks that have this one's memory in common. The first use is collective."""
        if self.size == 1:
            return self
        from mpi4py import MPI

        self._meet()
        return self._part(self._communicator.Split_type(MPI.COMM_TYPE_SHARED, self.rank))

    def free(self) -> None:
        """Give back the communicator, and those made from it."""
        for part in self._parts:
            part.free()
        self._communicator.Free()

    @functools.cached_property
    def _across_hosts(self) -> "World":
        """For the first rank of a host, the first ranks of all."""
        return self._group(int(self.host.is_root))

    def _group(self, group: int) -> "World":
        self._meet()
        return self._part(self._communicator.Split(group, self.rank))

    def _part(self, communicator: Any) -> "World":
        self._parts.append(World(communicator, self._max_message_bytes, self._while_waiting))
        return self._parts[-1]

    def _spread(self, part: np.ndarray) -> np.ndarray:
        """A broadcast of bytes that a crowded host holds only once, if they are many."""
        if self.size <= _MOST_COPIES_ON_A_HOST or len(part) < _LEAST_SEGMENT_BYTES:
            return self._broadcast(part)
        host, across = self.host, self._across_hosts
        if host.is_root:
            across._broadcast(part)
        if host.size > _MOST_COPIES_ON_A_HOST:
            with segments.offered(part) if host.is_root else nullcontext() as segment:
                common = segments.mapped(host.share(segment))
                if host.sum(int(common is None)) == 0 and common is not None:
                    return common
        host._meet()
        return host._broadcast(part)

    def _gather(self, rows: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        gathered = np.empty(bounds[-1] if self.is_root else 0, rows.dtype)
        for own, everyones in self._pieces(np.ascontiguousarray(rows), gathered, bounds):
            self._finish(self._communicator.Igatherv(own, everyones))
        return gathered

    def _pieces(
        self, own: np.ndarray, whole: np.ndarray, bounds: np.ndarray
    ) -> Iterator[tuple[np.ndarray, Any]]:
        """For each window on the whole, this rank's bytes in it and rank 0's view of it."""
        bounds = bounds * own.itemsize
        for window in self._windows(bounds[-1], 1):
            cuts = np.clip(bounds, window.start, window.stop)
            first, last = np.maximum(cuts[self.rank : self.rank + 2] - bounds[self.rank], 0)
            layout = (np.diff(cuts), cuts[:-1] - window.start)
            everyones = [whole.view(np.uint8)[window], layout] if self.is_root else None
            yield own.view(np.uint8)[first:last], everyones

    def _broadcast(self, array: np.ndarray) -> np.ndarray:
        for window in self._windows(array.size, array.itemsize):
            self._finish(self._communicator.Ibcast(array[window]))
        return array

    def _windows(self, n_items: int, item_bytes: int) -> Iterator[slice]:
        step = max(self._max_message_bytes // item_bytes, 1)
        return (slice(start, min(start + step, n_items)) for start in range(0, n_items, step))

    def _meet(self) -> None:
        """Wait for all ranks, in naps that lengthen with the wait."""
        request = self._communicator.Ibarrier()
        started_s = time.perf_counter()
        while not request.Test():
            self._while_waiting()
            time.sleep(min((time.perf_counter() - started_s) / 20, _LONGEST_NAP_S))

    def _finish(self, request: Any) -> None:
        """Drive a transfer that all ranks have joined, giving way to any that share this core."""
        while not request.Test():
            self._while_waiting()
            os.sched_yield()
