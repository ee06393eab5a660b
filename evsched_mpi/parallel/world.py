"""The ranks that work together, and the few collectives that they use."""

import functools
import io
import os
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any, TypeVar

import numpy as np

from evsched_mpi.parallel import segments
from evsched_mpi.support.errors import AgreedInputError, InputError

T = TypeVar("T")
Item = TypeVar("Item")

# A meeting of P ranks takes about log2(P) naps, so they are short unless ranks share their cores.
_NAP_S_PER_RANK_ON_A_CORE, _LONGEST_NAP_S = 0.0005, 0.02
_ROWS_TAG = 1
# A few ranks keep copies of their own, which get huge pages and so are quicker to read at random.
_MOST_COPIES_ON_A_HOST = 4
_LEAST_SEGMENT_BYTES = 1 << 19


def longest_nap_s(n_ranks: int, n_cores: int) -> float:
    return min(_NAP_S_PER_RANK_ON_A_CORE * max(n_ranks / n_cores, 1), _LONGEST_NAP_S)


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
        self._max_message_bytes, self._longest_nap_s = max_message_bytes, _LONGEST_NAP_S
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

    @contextmanager
    def entered_on_root(self, context: Callable[[], AbstractContextManager[T]]) -> Iterator[T]:
        """Rank 0 enters a context, whose value all get, and leaves it once all are done with it."""
        with ExitStack() as stack:
            yield self.on_root(lambda: stack.enter_context(context()))
            self.sum(0)

    def raise_first(self, problem: str | None) -> None:
        """If any rank has met bad input, raise the first such rank's on every rank."""
        if first := next(filter(None, self.collect(problem)), None):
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

    def collect(self, own: T) -> list[T]:
        """Every rank's value, on every rank."""
        if self.size == 1:
            return [own]
        stream = io.BytesIO(self.gather(np.frombuffer(pickle.dumps(own, 5), np.uint8)).data)
        return self.share([pickle.load(stream) for _ in range(self.size * self.is_root)])

    def map(self, work: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
        """Each rank works on some of the items, and all get all the outcomes.

        If the items are fewer than the ranks, rank 0 gets none.
        """
        own = [work(item) for item in items[self.share_of(len(items))]]
        return [each for outcomes in self.collect(own) for each in outcomes]

    def share_of(self, n_items: int) -> slice:
        """This rank's part of a list that is divided evenly."""
        return slice(*(n_items * rank // self.size for rank in (self.rank, self.rank + 1)))

    def part_of(self, bounds: np.ndarray) -> slice:
        """This rank's part of a list in which rank `r` has `bounds[r]:bounds[r + 1]`."""
        return slice(bounds[self.rank], bounds[self.rank + 1])

    def sum(self, counts: Any) -> np.ndarray:
        """Allreduce. Only integers, whose sum is the same in any order."""
        counts = np.asarray(counts, order="C")
        if counts.dtype.kind != "i":
            raise TypeError(f"a sum of {counts.dtype} would depend on the number of ranks")
        if self.size == 1:
            return counts
        self._meet()
        own, total = counts.reshape(-1), np.empty(counts.size, counts.dtype)
        for window in self._windows(own.size, own.itemsize):
            self._finish(self._communicator.Iallreduce(own[window], total[window]))
        return total.reshape(counts.shape)

    def total(self, amounts: np.ndarray) -> float:
        """The sum over all ranks, in whole thousandths so that its order cannot matter."""
        return int(self.sum((amounts * 1000 + 0.5).astype(np.int64).sum())) / 1000

    def gather(self, rows: np.ndarray) -> np.ndarray:
        """Every rank's rows, in rank order, on rank 0; no rows elsewhere."""
        return rows if self.size == 1 else self._gather(rows, self.bounds(len(rows)))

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

    def exchange(self, n_to_each: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """An all-to-all of any column whose rows lie in the order of the ranks that they go to.

        It returns what this rank gets, in the order of the senders.
        """
        if self.size == 1:
            return lambda rows: rows
        n_to_each, n_from_each = n_to_each.astype(np.int64), np.empty(self.size, np.int64)
        self._meet()
        self._finish(self._communicator.Ialltoall(n_to_each, n_from_each))

        def start(transfer: Any, rows: np.ndarray, counts: np.ndarray) -> list[Any]:
            parts = np.split(rows.view(np.uint8), np.cumsum(counts) * rows.itemsize)
            return [
                transfer(parts[rank][window], rank, _ROWS_TAG)
                for rank in np.flatnonzero(counts).tolist()
                for window in self._windows(len(parts[rank]), 1)
            ]

        def exchanged(rows: np.ndarray) -> np.ndarray:
            got, rows = np.empty(n_from_each.sum(), rows.dtype), np.ascontiguousarray(rows)
            requests = start(self._communicator.Irecv, got, n_from_each)
            self._finish(*requests, *start(self._communicator.Isend, rows, n_to_each))
            return got

        return exchanged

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
        host = self._part(self._communicator.Split_type(MPI.COMM_TYPE_SHARED, self.rank))
        self._longest_nap_s = host._longest_nap_s = longest_nap_s(host.size, os.cpu_count() or 1)
        return host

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
        part = World(communicator, self._max_message_bytes, self._while_waiting)
        part._longest_nap_s = self._longest_nap_s
        self._parts.append(part)
        return part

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
            part = self.part_of(np.maximum(cuts - bounds[self.rank], 0))
            layout = (np.diff(cuts), cuts[:-1] - window.start)
            everyones = [whole.view(np.uint8)[window], layout] if self.is_root else None
            yield own.view(np.uint8)[part], everyones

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
            time.sleep(min((time.perf_counter() - started_s) / 20, self._longest_nap_s))

    def _finish(self, *requests: Any) -> None:
        """Drive transfers that all ranks have joined, giving way to any that share this core."""
        for request in requests:
            while not request.Test():
                self._while_waiting()
                os.sched_yield()
