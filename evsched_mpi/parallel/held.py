"""What only rank 0 holds."""

from collections.abc import Callable
from typing import Generic, TypeVar

from evsched_mpi.parallel.world import World

T = TypeVar("T")
Answer = TypeVar("Answer")
Kept = TypeVar("Kept")


class Held(Generic[T]):
    """Rank 0 makes `value`, and the other ranks have no such attribute. All make the same calls.

    Bad input that rank 0 meets in any of them is raised on every rank.
    """

    def __init__(self, world: World, make: Callable[[], T]) -> None:
        self.world = world
        with world.agreeing():
            if world.is_root:
                self.value = make()

    def ask(self, question: Callable[[T], Answer]) -> Answer:
        """Rank 0's answer, on every rank."""
        return self.world.on_root(lambda: question(self.value))

    def derive(self, work: Callable[[T], Answer]) -> "Held[Answer]":
        return Held(self.world, lambda: work(self.value))

    def split(self: "Held[tuple[Answer, Kept]]") -> "tuple[Answer, Held[Kept]]":
        """Of a pair, every rank gets the first, and rank 0 keeps the second."""
        return self.ask(lambda pair: pair[0]), self.derive(lambda pair: pair[1])
