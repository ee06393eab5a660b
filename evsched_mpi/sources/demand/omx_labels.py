"""What an OMX file says about its matrices: the zones of rows and columns, and the empty cells.

A lookup's DIM is 0 or 1 by the specification, and "row" or "col" from R. R also stores every
attribute as an array of one.
"""

from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pyarrow as pa

from evsched_mpi.model.inputs import Flags, Ids
from evsched_mpi.scenario.schema import DemandSettings
from evsched_mpi.sources.tables.ids import ids_of, repeats
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import Notes, listed

_AXES = ("rows", "columns")
_BOTH = ("", "both", "-1")
_AXES_BY_DIM = {
    **dict.fromkeys(("0", "row", "rows"), (0,)),
    **dict.fromkeys(("1", "col", "cols", "column", "columns"), (1,)),
    **dict.fromkeys(_BOTH, (0, 1)),
}
_R_MISSING_INTEGER = -(2**31)


def datasets(file: h5py.File, group: str) -> dict[str, h5py.Dataset]:
    members = file[group].items() if isinstance(file.get(group), h5py.Group) else ()
    return {name: member for name, member in members if isinstance(member, h5py.Dataset)}


def attribute(dataset: h5py.HLObject, name: str) -> str:
    """In lower case, and empty if absent."""
    for key in dataset.attrs:
        if key.lower() == name.lower() and not isinstance(dataset.attrs[key], h5py.Empty):
            return "".join(_texts(dataset.attrs[key])[:1]).lower()
    return ""


def is_empty(values: np.ndarray, dataset: h5py.Dataset) -> Flags:
    """Which of these values of the dataset are NaN, or stand for NA."""
    missing = attribute(dataset, "NA")
    if not missing and dataset.name.startswith("/data/"):
        missing = attribute(dataset.file, "NA")
    if values.dtype.kind not in "iuf":
        return np.isin(np.char.lower(_texts(values)), ["", missing])
    empty = np.isnan(values) if values.dtype.kind == "f" else values == _R_MISSING_INTEGER
    with suppress(ValueError), np.errstate(over="ignore"):
        # An NA of 0 is no news. Another may have been stored at a lower or a higher precision.
        if marker := float(missing):
            precision = np.float32 if values.dtype.kind == "f" else np.float64
            empty |= values.astype(precision) == precision(marker)
    return empty


def read_zone_ids(
    path: Path, file: h5py.File, shape: tuple[int, int], settings: DemandSettings, notes: Notes
) -> tuple[Ids, list[np.ndarray]]:
    """The distinct ids, and where each row's and each column's stands among them, or -1."""
    held = datasets(file, "lookup") or datasets(file, "lookups")
    if not held and not settings.lookup:
        notes.append(f"demand: the matrix has no lookup, so its zones are 1 to {max(shape):,}.")
        return np.arange(1, max(shape) + 1), [np.arange(size) for size in shape]
    texts, is_named = [], []
    names = _choose_lookups(path, held, shape, settings.lookup)
    if not settings.lookup and len(held) > len(set(names)):
        notes.append(f"demand: the zone ids are those of lookup {listed(dict.fromkeys(names))}.")
    if len(set(names)) == 1 and attribute(held[names[0]], "DIM") not in _BOTH:
        notes.append(f"demand: lookup {listed(names[:1])} is read for both sides, despite its DIM.")
    for name, size in zip(names, shape, strict=True):
        values = np.ravel(held[name][()] if held[name].size == size else [])
        is_named.append(~is_empty(values, held[name]))
        texts.append(np.array(_texts(values), str)[is_named[-1]])
        if len(values) != size or not len(texts[-1]) or repeats(texts[-1]).any():
            raise InputError(
                f"{path}: lookup {listed([name])} must hold {size:,} distinct zone ids."
            )
    ids = ids_of(pa.array(np.concatenate(texts), pa.large_string()))
    place = np.full(sum(shape), -1)
    zone_id, place[np.concatenate(is_named)] = np.unique(ids, return_inverse=True)
    return zone_id, np.split(place, shape[:1])


def _choose_lookups(
    path: Path, held: dict[str, h5py.Dataset], shape: tuple[int, int], typed: str | None
) -> list[str]:
    """For the rows and for the columns. `typed` names one lookup, or those two with a comma."""
    named = [typed] if typed in held else [name.strip() for name in (typed or "").split(",")]
    if typed and (len(named) > 2 or not set(named) <= set(held)):
        raise InputError(f"{path}: set demand.lookup to the zone ids: {listed(held) or 'none'}.")
    if len(named) == 2:
        if [_axes_of(path, name, held[name]) for name in named] == [(1,), (0,)]:
            raise InputError(
                f"{path}: by their DIM, demand.lookup has the columns' first. Swap them."
            )
        return named
    axes = {name: _axes_of(path, name, lookup) for name, lookup in held.items()}
    chosen = []
    for axis, size in enumerate(shape):
        fitting = [name for name in held if axis in axes[name] and held[name].size == size]
        if typed in fitting:
            fitting = [str(typed)]
        elif typed and len(axes[typed]) == 1:
            fitting = [name for name in fitting if len(axes[name]) == 1] or fitting
        if len(fitting) > 1:
            fitting = _possible_ids(fitting, held) or fitting
        if not fitting and shape[0] == shape[1]:
            # A square matrix's other side has the same zones, unless they were put in a new order.
            fitting = [
                name for name in held if name == typed or (not typed and _ascends(held[name], size))
            ]
        if len(fitting) != 1:
            cause = "several lookups fit" if fitting else "by its length and DIM, no lookup fits"
            raise InputError(
                f"{path}: {cause} the {size:,} {_AXES[axis]}. Set demand.lookup to the zone ids, "
                f"or to those of the rows and the columns, as 'a,b'. It has {listed(held)}."
            )
        chosen += fitting
    if typed and typed not in chosen:
        raise InputError(f"{path}: lookup {listed([typed])} is not as long as the matrix's sides.")
    return chosen


def _possible_ids(names: list[str], held: dict[str, h5py.Dataset]) -> list[str]:
    """Districts repeat, and areas have fractions. Of lookups that are alike, one is enough."""
    by_ids: dict[tuple[str, ...], str] = {}
    for name in names:
        values = np.ravel(held[name][()])
        given = values[~is_empty(values, held[name])]
        has_fractions = given.dtype.kind == "f" and (given % 1).any()
        if len(set(_texts(given))) == len(given) > len(values) / 2 and not has_fractions:
            by_ids.setdefault(tuple(_texts(values)), name)
    return list(by_ids.values())


def _ascends(lookup: h5py.Dataset, size: int) -> bool:
    values = np.ravel(lookup[()] if lookup.size == size else [])
    return len(values) == size and bool((values[:-1] < values[1:]).all())


def _axes_of(path: Path, name: str, lookup: h5py.Dataset) -> tuple[int, ...]:
    if (dim := attribute(lookup, "DIM")) not in _AXES_BY_DIM:
        raise InputError(
            f"{path}: lookup {listed([name])} has DIM {listed([dim])}. "
            "Make it 0 for rows or 1 for columns."
        )
    return _AXES_BY_DIM[dim]


def _texts(values: object) -> list[str]:
    return [
        (value.decode(errors="replace") if isinstance(value, bytes) else str(value))
        .strip()
        .removesuffix(".0")
        for value in np.ravel(np.asarray(values)).tolist()
    ]
