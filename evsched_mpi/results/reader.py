"""Opens a result file as pandas tables."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from evsched_mpi.results.layout import FORMAT_VERSION
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.files import HeldFile
from evsched_mpi.support.hdf5 import open_hdf5

if TYPE_CHECKING:
    import pandas as pd

    from evsched_mpi.scenario import Scenario


class _NoTableError(InputError, KeyError):
    """A command prints it as a message, and a program may catch it as a missing key."""

    __str__ = Exception.__str__  # KeyError's would put the message in quotes.


class Result:
    """A finished run. Tables are read when first used, even if a later run has taken its path."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path).absolute()
        self._held = HeldFile(self.path)
        with open_file(Path(path)) as file:
            self._mark = _mark_of(file)
            self.summary: dict[str, Any] = json.loads(file.attrs["summary"])
            self.scenario: dict[str, Any] = json.loads(file.attrs["scenario"])
            self.inputs: dict[str, Any] = json.loads(file.attrs["inputs"])

    def locate(self) -> Path:
        """A name that leads to this run's data now."""
        for path in self._held.names():
            with suppress(InputError), open_file(path) as file:
                if _mark_of(file) == self._mark:
                    return path
        raise InputError(
            f"{self.path}: overwritten or removed since this result was opened. "
            "Open it again, and give each run an output of its own."
        )

    def __repr__(self) -> str:
        return f"Result({str(self.path)!r})"

    def table(
        self, name: str, columns: Sequence[str] | None = None, rows: slice = slice(None)
    ) -> "pd.DataFrame":
        """Some columns and rows of a table. Text is str, and `status` a category."""
        import pandas as pd

        with open_file(self.locate()) as file:
            if name not in file:
                raise _NoTableError(f"{self.path}: no table {name}. It has {', '.join(file)}.")
            datasets = {column: file[name][column] for column in columns or file[name]}
            table = {column: read_column(dataset, rows) for column, dataset in datasets.items()}
            for column, dataset in datasets.items():
                if codes := h5py.check_enum_dtype(dataset.dtype):
                    table[column] = pd.Categorical.from_codes(
                        table[column], sorted(codes, key=codes.get)
                    )
        return pd.DataFrame(table, copy=False)

    vehicles = cached_property(lambda self: self.table("vehicles"))
    stops = cached_property(lambda self: self.table("stops"))
    stations = cached_property(lambda self: self.table("stations"))
    ports = cached_property(lambda self: self.table("ports"))
    prices = cached_property(lambda self: self.table("prices"))
    iterations = cached_property(lambda self: self.table("iterations"))


def scenario_of(result: Result) -> "Scenario":
    return _scenario_from(result.scenario)


def scenario_in(file: h5py.File) -> "Scenario":
    return _scenario_from(json.loads(file.attrs["scenario"]))


def _scenario_from(keys: dict[str, Any]) -> "Scenario":
    from evsched_mpi.scenario import scenario_from_dict

    # It holds every key that its version had. A preset must not fill in the newer ones.
    return scenario_from_dict(keys | {"preset": "corrected"})


def _mark_of(file: h5py.File) -> list[str]:
    """What tells one run from another."""
    return [file.attrs[name] for name in ("summary", "scenario", "inputs")]


@contextmanager
def open_file(path: Path) -> Iterator[h5py.File]:
    """The file, once it is known to be a result that this version can read."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Give the .h5 file that a run wrote.")
    try:
        file = open_hdf5(path)
    except OSError:
        raise InputError(
            f"{path}: not a whole HDF5 file, or not readable. Give the .h5 file that a run wrote."
        ) from None
    with file:
        if holds_sweep(file):
            raise InputError(
                f"{path}: a sweep, and not the result of a run. Use `evsched report` on it, "
                "or open the CSV file beside it."
            )
        if "vehicles" not in file or not {"format_version", "summary"} <= set(file.attrs):
            raise InputError(
                f"{path}: not the result of a run. Give the .h5 file that a run wrote."
            )
        check_version(file, FORMAT_VERSION)
        yield file


def holds_sweep(file: h5py.File) -> bool:
    return file.attrs.get("kind") == "sweep"


def check_version(file: h5py.File, newest: int) -> None:
    if file.attrs["format_version"] > newest:
        raise InputError(
            f"{file.filename}: its format is version {file.attrs['format_version']}, and this "
            f"evsched reads up to {newest}. Upgrade evsched."
        )


def read_column(dataset: h5py.Dataset, rows: slice = slice(None)) -> Any:
    column = dataset[rows]
    return text_of(column) if column.dtype.kind == "S" else column


def text_of(column: np.ndarray) -> np.ndarray:
    try:
        return column.astype(str)  # Many times faster than decoding, but only for ASCII.
    except UnicodeDecodeError:
        return np.char.decode(column, "utf-8")
