"""Demand from an Open Matrix (OMX) file: HDF5 with matrices in /data and zones in /lookup."""

from pathlib import Path

import h5py
import numpy as np

from evsched_mpi.model.inputs import Floats, Flows, Ids
from evsched_mpi.model.limits import MAX_DEMAND_ROWS, MAX_ZONES
from evsched_mpi.scenario import Scenario
from evsched_mpi.scenario.schema import DemandSettings
from evsched_mpi.sources.demand.ends import UNKNOWN_ZONE, find_zones
from evsched_mpi.sources.demand.finishing import finish_flows, refuse_if_most
from evsched_mpi.sources.demand.omx_labels import attribute, datasets, is_empty, read_zone_ids
from evsched_mpi.sources.demand.zones import read_zone_flows
from evsched_mpi.sources.roads.basemap import Basemap
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.hdf5 import open_hdf5
from evsched_mpi.support.wording import Notes, counted, listed

_BLOCK_CELLS = 1 << 22


def read_omx(path: Path, scenario: Scenario, basemap: Basemap, notes: Notes) -> Flows:
    """The sum of the matrices in `demand.matrix`. Rows are origins."""
    try:
        with open_hdf5(path) as file:
            matrices = _matrices(path, file, scenario.demand)
            zone_id, axes = read_zone_ids(path, file, matrices[0].shape, scenario.demand, notes)
            origin, destination, volume = _flows(path, matrices, zone_id, axes, notes)
    except OSError as error:
        raise InputError(f"{path}: not readable as OMX ({error}). Give a whole copy.") from None
    kept = (origin >= 0) & (destination >= 0)
    if n_unnamed := volume[~kept].sum():
        reason = "that the lookup marks as missing"
        refuse_if_most(n_unnamed, volume.sum(), reason, "Choose another demand.lookup.", scenario)
        notes.append(f"demand: left out {counted(n_unnamed, 'trip')} with an end {reason}.")
        origin, destination, volume = origin[kept], destination[kept], volume[kept]
    if scenario.demand.zones and len(volume):
        ids = [zone_id[origin], zone_id[destination]]
        return read_zone_flows(ids, volume[:, None], None, scenario, basemap, notes)
    used = np.union1d(origin, destination)
    (end,) = find_zones(basemap, [zone_id[used]], notes)
    if (end.node < 0).any():
        raise InputError(f"{path}: zone {listed(zone_id[used][end.node < 0], 3)} {UNKNOWN_ZONE}")
    origin, destination = np.searchsorted(used, origin), np.searchsorted(used, destination)
    flows = Flows(
        end.node[origin], end.node[destination], end.state[origin], end.state[destination], volume
    )
    return finish_flows(flows, scenario, notes)


def _matrices(path: Path, file: h5py.File, settings: DemandSettings) -> list[h5py.Dataset]:
    held = datasets(file, "data")
    if not held:
        raise InputError(f"{path}: HDF5 with no matrix in /data, so not OMX. Correct demand.path.")
    names = sorted(set(settings.matrix)) or (list(held) if len(held) == 1 else [])
    if not names or not set(names) <= set(held):
        raise InputError(f"{path}: set demand.matrix to one or more of: {listed(held, 40)}.")
    shape = np.ravel(file.attrs.get("SHAPE", held[names[0]].shape)).tolist()
    for name in names:
        matrix, place = held[name], f"{path}: {listed([name])}"
        if matrix.ndim != 2 or matrix.dtype.kind not in "iuf" or not matrix.size:
            raise InputError(f"{place} is not a matrix of numbers. Choose another.")
        if list(matrix.shape) != shape:
            raise InputError(
                f"{place} is {matrix.shape[0]:,} by {matrix.shape[1]:,}, but the file's SHAPE is "
                f"{listed(shape)}. Write it again, with origins as rows."
            )
        storage = matrix.id.get_create_plist()
        filters = [storage.get_filter(number)[0] for number in range(storage.get_nfilters())]
        if not all(map(h5py.h5z.filter_avail, filters)):
            raise InputError(f"{place} has a compression that OMX lacks. Write it again with zlib.")
    if max(shape) > MAX_ZONES:
        raise InputError(
            f"{path}: {max(shape):,.0f} zones are over the limit of {MAX_ZONES:,}. Give flows."
        )
    return [held[name] for name in names]


def _flows(
    path: Path, matrices: list[h5py.Dataset], zone_id: Ids, axes: list[np.ndarray], notes: Notes
) -> list[np.ndarray]:
    """The origin, destination and volume of each cell above zero. Zones are rows of `zone_id`."""
    by_production = [m for m in matrices if attribute(m, "pa-format") in ("1", "true", "yes")]
    by_origin = [matrix for matrix in matrices if matrix not in by_production]
    parts = [_cells(path, by_origin, zone_id, axes, notes)] if by_origin else []
    if by_production:
        home, away, volume = _cells(path, by_production, zone_id, axes, notes)
        parts += [[home, away, volume / 2], [away, home, volume / 2]]
        notes.append(
            f"demand: {listed(matrix.name for matrix in by_production)} is by production and "
            "attraction (pa-format), so half of each cell's trips go each way."
        )
    return [np.concatenate(each) for each in zip(*parts, strict=True)]


def _cells(
    path: Path, matrices: list[h5py.Dataset], zone_id: Ids, axes: list[np.ndarray], notes: Notes
) -> list[np.ndarray]:
    origins, destinations = axes
    step, parts, count, n_empty = max(1, _BLOCK_CELLS // len(destinations)), [], 0, 0
    for first in range(0, len(origins), step):
        rows = origins[first : first + step]
        total: Floats = np.zeros((len(rows), len(destinations)))
        for matrix in matrices:
            block = matrix[first : first + step]
            empty = is_empty(block, matrix)
            block, n_empty = np.where(empty, 0, block), n_empty + int(empty.sum())
            for row, column in np.argwhere(~(np.isfinite(block) & (block >= 0)))[:1]:
                ends = [listed(zone_id[[z]]) for z in (rows[row], destinations[column])]
                raise InputError(
                    f"{path}: {listed([matrix.name])} has {block[row, column]:g} from zone "
                    f"{ends[0]} to {ends[1]}. Give a volume of 0 or more, or the matrix's NA value."
                )
            total += block
        row, column = np.nonzero(total)
        parts.append((rows[row], destinations[column], total[row, column]))
        if (count := count + len(row)) > MAX_DEMAND_ROWS:
            raise InputError(
                f"{path}: over the limit of {MAX_DEMAND_ROWS:,} flows. Merge some zones."
            )
    if n_empty:
        notes.append(f"demand: {counted(n_empty, 'empty cell')} (NaN or NA) read as no trips.")
    return [np.concatenate(each) for each in zip(*parts, strict=True)]
