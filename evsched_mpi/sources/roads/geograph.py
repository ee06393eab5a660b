"""Reads the road graphs of scgraph, which come as Python modules."""

import numpy as np
import pandas as pd

_PUNCTUATION_AS_SPACES = bytes.maketrans(b"[]{}:,", b"      ")


def parse_geograph(module: bytes) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The nodes and two-way links of an scgraph module. Links name their ends by row.

    The module has a line `graph=[{neighbour: km, ...}, ...]` with a dictionary for each node, and
    a line `nodes=[[latitude, longitude], ...]`. Python takes gigabytes to compile the largest.
    """
    lines = dict(line.split(b"=", 1) for line in module.splitlines() if b"=" in line)
    latitude, longitude = _pairs(lines[b"nodes"])
    neighbour, length_km = _pairs(lines[b"graph"])
    characters = np.frombuffer(lines[b"graph"], np.uint8)
    braces, colons = (np.flatnonzero(characters == ord(mark)) for mark in "{:")
    links = pd.DataFrame(
        {
            "start": np.searchsorted(braces, colons) - 1,
            "end": neighbour.astype(np.int64),
            "length_m": length_km * 1000,
        }
    )
    # Each link is listed from both ends, and some nodes list themselves.
    links = links[links["start"] < links["end"]].reset_index(drop=True)
    return pd.DataFrame({"longitude": longitude, "latitude": latitude}), links


def _pairs(literal: bytes) -> np.ndarray:
    return np.fromstring(literal.translate(_PUNCTUATION_AS_SPACES), sep=" ").reshape(-1, 2).T
