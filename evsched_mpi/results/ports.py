"""A result's groups of ports, whichever release wrote it."""

import h5py
import numpy as np

from evsched_mpi.model.inputs import Connector, Rows
from evsched_mpi.results.blocks import stored

_AS_A_STATION = (
    "plugs", "working_plugs", "power_kw", "rated_kw", "sessions", "utilisation", "total_wait_s",
    "turned_away",
)  # fmt: skip


def read_ports(file: h5py.File) -> dict[str, np.ndarray]:
    """The columns of /ports, and each group's row in /stations as `station`.

    A file from before that table has one group for each station, with its mean power.
    """
    if "ports" in file:
        ports = {name: column[:] for name, column in file["ports"].items()}
        return ports | {"station": np.cumsum(ports["port_group"] == 1) - 1}
    ports = {name: stored(file["stations"], name) for name in _AS_A_STATION}
    connectors, rows = stored(file["stations"], "connectors"), np.arange(len(ports["plugs"]))
    ports["tesla_only"] = connectors == b"tesla-only"
    ports["connectors"] = np.where(ports["tesla_only"], b"nacs", connectors)
    for name in Connector.__members__:
        has_cable = np.strings.find(ports["connectors"], name.encode()) >= 0
        ports[f"{name}_kw"] = np.where(has_cable, ports["rated_kw"], np.nan)
    return ports | {"station": rows, "bank": rows}


def like_groups(ports: dict[str, np.ndarray]) -> tuple[Rows, Rows]:
    """Sets of a station's groups that the run held alike: each one's first, and each group's."""
    key = ports["station"] * (len(ports["bank"]) + 1) + ports["bank"]
    _, first, kind = np.unique(key, return_index=True, return_inverse=True)
    return first.astype(np.int32), kind.astype(np.int32)
