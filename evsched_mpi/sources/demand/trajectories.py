"""Reads the paths that POLARIS's vehicles drove from Result.h5, a slab of rows at a time.

For each block of time, /paths has an index, `path_timestep_<T>`, of (path, first row, last row)
and the rows it points to, `path_links_timestep_<T>`, of (path, link, entry, milliseconds).
"""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Flags, Routes, Rows
from evsched_mpi.sources.roads.polaris import SupplyBasemap
from evsched_mpi.support.arrays import entries_of, offsets_of, ranges_from
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.hdf5 import open_hdf5
from evsched_mpi.support.wording import Notes, counted, listed

SLAB_ROWS = 500_000
REMEDY = "Set polaris.result to the Result.h5 of the same run, or polaris.trajectories to false."

_INDEX_PREFIX = "path_timestep_"
_LINKS_PREFIX = "path_links_timestep_"


class _Fault(IntEnum):
    NONE = 0
    ABSENT = 1
    GAP = 2
    UNKNOWN_LINK = 3


_FAULT_PHRASES = {
    _Fault.ABSENT: "not in the Result file",
    _Fault.GAP: "with a gap between two links",
    _Fault.UNKNOWN_LINK: "on a link that the Supply database lacks or closes to cars",
}


def read_trajectories(
    file: Path, path_ids: np.ndarray, basemap: SupplyBasemap, notes: Notes
) -> tuple[Routes, Rows]:
    """The routes that can be driven, and the row of each of the distinct `path_ids`, or -1."""
    link_uuids = pd.Index(basemap.link_uuid)
    with _open_result(file) as result:
        paths = result.get("paths", {})
        index = _read_index(paths, pd.Index(path_ids))
        lengths = np.zeros(len(path_ids), np.int64)
        lengths[index["route"]] = index["length"]
        offsets = offsets_of(lengths)
        routes = Routes(offsets, np.empty(offsets[-1], np.int32), np.empty(offsets[-1], np.float32))
        fault = np.where(lengths > 0, _Fault.NONE, _Fault.ABSENT).astype(np.int8)
        for (block, _), slab in index.groupby(["block", index["first"] // SLAB_ROWS]):
            rows = _read_rows(paths[f"{_LINKS_PREFIX}{block}"], slab)
            links = link_uuids.get_indexer(_whole(rows[:, 1]))
            entries = entries_of(offsets, slab["route"].to_numpy())
            routes.links[entries], routes.time_s[entries] = links, rows[:, 3] / 1000
            _mark_faults(fault, slab["route"].to_numpy().repeat(slab["length"]), links, basemap)
        notes.extend(_sampling_notes(result))
    notes.extend(_fault_notes(path_ids, fault))
    return _keep_routes(routes, fault == _Fault.NONE)


def _mark_faults(fault: np.ndarray, route: Rows, links: Rows, basemap: SupplyBasemap) -> None:
    jumps = basemap.roads.to_node[links[:-1]] != basemap.roads.from_node[links[1:]]
    fault[route[1:][jumps & (route[1:] == route[:-1])]] = _Fault.GAP
    fault[route[links < 0]] = _Fault.UNKNOWN_LINK


def _keep_routes(routes: Routes, keep: Flags) -> tuple[Routes, Rows]:
    lengths = np.diff(routes.offsets)
    if lengths[~keep].any():
        entries = keep.repeat(lengths)
        routes = Routes(routes.offsets, routes.links[entries], routes.time_s[entries])
    new_row = np.where(keep, keep.cumsum() - 1, -1).astype(np.int32)
    return routes._replace(offsets=offsets_of(lengths[keep])), new_row


def _fault_notes(path_ids: np.ndarray, fault: np.ndarray) -> Notes:
    return [
        f"demand: {counted(len(ids), 'path')} {phrase} (path {listed(ids[:3])}). "
        "Their trips take the fastest path."
        for kind, phrase in _FAULT_PHRASES.items()
        if len(ids := path_ids[fault == kind])
    ]


def _sampling_notes(result: h5py.File) -> Notes:
    rate = np.ravel(result.attrs.get("population_sampling_rate", 1))
    if rate.size != 1 or rate.dtype.kind != "f" or not 0 < rate[0] < 1:
        return []
    return [
        f"demand: POLARIS simulated {rate[0] * 100:.3g}% of the population. "
        f"demand.scale: {1 / rate[0]:.4g} gives all of it."
    ]


class _LayoutError(Exception):
    """The file is HDF5, but not as POLARIS writes it."""


@contextmanager
def _open_result(file: Path) -> Iterator[h5py.File]:
    try:
        with open_hdf5(file) as result:
            yield result
    except OSError as error:
        raise InputError(f"{file}: cannot be read as HDF5 ({error}). {REMEDY}") from None
    except _LayoutError as error:
        raise InputError(f"{file}: {error}. {REMEDY}") from None


def _read_index(paths: h5py.Group, wanted: pd.Index) -> pd.DataFrame:
    """Where each wanted path's rows are: its block, first row and length."""
    blocks = [name.removeprefix(_INDEX_PREFIX) for name in paths if name.startswith(_INDEX_PREFIX)]
    frames = [_read_block(paths, block, wanted) for block in blocks]
    frames = [frame for frame in frames if frame is not None]
    if not frames:
        raise _LayoutError("it holds none of the paths that the trips name")
    index = pd.concat(frames, ignore_index=True)
    repeated = index["path"][index["path"].duplicated()]
    if len(repeated):
        raise _LayoutError(f"path {repeated.iloc[0]} is listed twice")
    return index


def _read_block(paths: h5py.Group, block: str, wanted: pd.Index) -> pd.DataFrame | None:
    if not getattr(paths.get(_INDEX_PREFIX + block), "size", None):
        return None
    path, first, last = _whole(_table(paths, _INDEX_PREFIX + block, 3)[:, :3]).T
    index = pd.DataFrame({"path": path, "first": first, "length": last - first + 1})
    index = index.assign(block=block, route=wanted.get_indexer(path))
    index = index[(index["route"] >= 0) & (index["length"] > 0)]
    if index.empty:
        return None
    links = _table(paths, _LINKS_PREFIX + block, 4)
    outside = (index["first"] < 0) | (index["first"] + index["length"] > len(links))
    if outside.any():
        raise _LayoutError(f"path {index['path'][outside].iloc[0]} points outside {links.name}")
    if index["length"].sum() > len(links):
        raise _LayoutError(f"the paths in {links.name} overlap")
    return index


def _table(paths: h5py.Group, name: str, columns: int) -> h5py.Dataset:
    table = paths.get(name)
    is_matrix = isinstance(table, h5py.Dataset) and table.ndim == 2 and table.dtype.kind in "iuf"
    if not is_matrix or table.shape[1] < columns:
        raise _LayoutError(f"/paths/{name} is not a table of {columns} or more columns of numbers")
    return table


def _read_rows(links: h5py.Dataset, slab: pd.DataFrame) -> np.ndarray:
    """The rows of the slab's paths, one path after another."""
    first, length = slab["first"].to_numpy(), slab["length"].to_numpy()
    rows = links[first.min() : (first + length).max()]
    rows = rows[ranges_from(first - first.min(), length)]
    path = slab["path"].to_numpy().repeat(length)
    for bad, problem in (
        (rows[:, 0] != path, "points to the rows of another path"),
        (~(np.isfinite(rows[:, 3]) & (rows[:, 3] >= 0)), "has a negative or missing travel time"),
    ):
        if bad.any():
            raise _LayoutError(f"path {path[bad][0]} in {links.name} {problem}")
    return rows


def _whole(values: np.ndarray) -> np.ndarray:
    """Ids and row numbers, which may be stored as floats too short to tell them apart."""
    if (
        values.dtype.kind == "f"
        and not (abs(values) < 2.0 ** (np.finfo(values.dtype).nmant + 1)).all()
    ):
        raise _LayoutError(f"its ids are missing, or too large to be exact as {values.dtype}")
    return values.astype(np.int64)
