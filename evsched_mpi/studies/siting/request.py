"""What `expand` is asked to add."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from evsched_mpi.model.limits import MAX_PLUGS_PER_STATION
from evsched_mpi.scenario import values
from evsched_mpi.support.errors import InputError

CHECKS: dict[str, Callable[[Any], Any]] = {
    "sites": values.whole(1, 10_000),
    "site_plugs": values.whole(1, 1_000),
    "plugs": values.whole(1, MAX_PLUGS_PER_STATION),
    "batches": values.whole(1, 100),
    "site_share": values.number(0, 1),
}


class Request(NamedTuple):
    sites: int | None = None
    site_plugs: int = 4
    candidates: Path | None = None
    plugs: int | None = None
    batches: int = 4
    site_share: float = 0.1

    def checked(self) -> "Request":
        numbers = {}
        for name, check in CHECKS.items():
            value = getattr(self, name)
            try:
                numbers[name] = self._field_defaults[name] if value is None else check(value)
            except ValueError as error:
                raise InputError(f"{name} cannot be {value}. {error}".rstrip()) from None
        if self.sites is None and self.candidates:
            raise InputError("--candidates is for --sites. Say how many to choose: --sites 20.")
        if self.sites is None and self.plugs is None:
            raise InputError("expand has nothing to add. Give --sites N, --plugs N or both.")
        return self._replace(**numbers, candidates=self.candidates and Path(self.candidates))
