"""Ids: whole numbers where every one is written plainly, and text otherwise."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from evsched_mpi.model.inputs import Flags, Ids, Rows
from evsched_mpi.support.arrays import firsts_of

_PLAIN_INTEGER = r"^(0|-?[1-9]\d{0,18})$"


def ids_of(texts: pa.Array) -> Ids:
    """int64 if that loses nothing, such as a leading zero."""
    if pc.all(pc.match_substring_regex(texts, _PLAIN_INTEGER), min_count=0).as_py():
        try:
            return np.array(texts.cast(pa.int64()))
        except pa.ArrowInvalid:  # Too large.
            pass
    coded = texts.dictionary_encode()
    return np.array(coded.dictionary.to_pylist(), dtype=str)[coded.indices.to_numpy()]


def rows_of(wanted: Ids, known: Ids) -> Rows:
    """Where each wanted id stands among the distinct `known` ones, or -1."""
    arrays = [pa.array(ids) for ids in (wanted, known)]
    if arrays[0].type != arrays[1].type:
        arrays = [array.cast(pa.large_string()) for array in arrays]
    return np.array(pc.index_in(*arrays).fill_null(-1), np.int32)


def repeats(ids: Ids) -> Flags:
    """Whether each id has come before."""
    is_repeat = np.ones(len(ids), bool)
    is_repeat[firsts_of(ids)] = False
    return is_repeat
