"""From the cables that a file counts to groups of like ports.

A port charges one car at a time, however many cables it has. Files say how many ports a charger
has and how many cables of each kind, but never which cable hangs on which port.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Connector, Floats
from evsched_mpi.sources.stations.connectors import Bits, are_usable

CABLE_KW = {f"{connector.name}_kw": int(connector) for connector in Connector}
EVERY_PORT = np.inf  # As a number of cables.


class Cables(NamedTuple):
    """[charger, kind]: a kind's connectors, how many there are, and their rating or NaN."""

    bits: Bits
    number: Floats
    kw: Floats


def port_groups(n_ports: Floats, cables: Cables, wanted: int) -> pd.DataFrame:
    """The columns charger (its row), plugs, connectors, rated_kw and those of `CABLE_KW`.

    Cables are dealt round the ports like cards, fastest first, so a port gets a second one only
    once all have one. Ports left over are taken to be like the commonest. If only some connectors
    are `wanted`, they alone rate a port.
    """
    chargers = np.flatnonzero(n_ports > 0)
    n_ports = n_ports[chargers, None]
    order = np.lexsort((cables.bits[chargers], -np.nan_to_num(cables.kw[chargers])))
    bits, count, kw = (np.take_along_axis(each[chargers], order, 1) for each in cables)
    count = np.minimum(count, n_ports)
    count[np.arange(len(count)), count.argmax(axis=1)] += (n_ports[:, 0] - count.sum(1)).clip(0)

    starts = np.cumsum(count, axis=1) - count
    cuts = np.sort(np.hstack([0 * n_ports, (starts + count) % n_ports, n_ports]))
    row, piece = np.nonzero(np.diff(cuts))
    has = (cuts[row, piece, None] - starts[row]) % n_ports[row] < count[row]
    bits, kw = bits[row] * has, np.where(has, kw[row], np.nan)

    def fastest(chosen: np.ndarray) -> Floats:
        return np.fmax.reduce(np.where(chosen, kw, np.nan), axis=1)

    rated_kw = fastest(bits & wanted > 0 if wanted else are_usable(bits, wanted))
    return pd.DataFrame(
        {
            "charger": chargers[row],
            "plugs": np.diff(cuts)[row, piece],
            "connectors": np.bitwise_or.reduce(bits, axis=1),
            "rated_kw": rated_kw,
            **{name: fastest(bits & bit > 0) for name, bit in CABLE_KW.items()},
        }
    )
