"""Progress as whole, timed lines, which survive any launcher's buffering."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_quiet = ContextVar("is_quiet", default=False)


def aside(line: str) -> None:
    """Explain a wait, from any rank. It goes to standard error, which keeps `--json` clean."""
    if not _is_quiet.get():
        print(f"{line}\n", end="", file=sys.stderr, flush=True)  # One write, so ranks do not mix.


@contextmanager
def quietly(is_quiet: bool = True) -> Iterator[None]:
    """No asides within the block."""
    token = _is_quiet.set(is_quiet or _is_quiet.get())
    try:
        yield
    finally:
        _is_quiet.reset(token)


class Log:
    """Prints progress (on one rank only) and adds up the time spent in each phase."""

    def __init__(self, *, silent: bool = False) -> None:
        self.silent = silent
        self.phase_s: dict[str, float] = {}
        self._started_s = time.perf_counter()

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self._started_s

    def say(self, line: str) -> None:
        if not self.silent:
            print(f"[{self.elapsed_s:7.1f} s] {line}", file=sys.stdout, flush=True)

    def note(self, *notes: str) -> None:
        for note in notes:
            self.say(f"Note: {note}")

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        started_s = self.elapsed_s
        yield
        self.phase_s[name] = self.phase_s.get(name, 0.0) + self.elapsed_s - started_s
