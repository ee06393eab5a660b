"""Refuses a file whose likeliest reading is wrong."""

from pathlib import Path

import numpy as np

from evsched_mpi.model.inputs import Floats
from evsched_mpi.sources.tables import Table
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import counted

_TOO_FEW_TO_TELL = 10


def refuse_if_most(
    path: Path | None, n_lost: int, n_before: int, reason: str, remedy: str, share: float = 0.5
) -> None:
    """For a filter that nobody asked for."""
    if n_lost > share * n_before and (n_lost == n_before or n_lost >= _TOO_FEW_TO_TELL):
        raise InputError(
            f"{path}: of {counted(n_before, 'station')}, it would lose "
            f"{n_lost:,} {reason}. {remedy}"
        )


def refuse_total(table: Table, role: str, values: Floats) -> None:
    """A spreadsheet's row of sums. The name alone does not tell: Total also sells fuel."""
    is_named = table.words(role).str.fullmatch("(grand )?totals?|sum(me)?").to_numpy(bool)
    is_sum = np.isclose(2 * values, values.sum(), rtol=0.005) & (len(values) > 2)
    table.refuse(is_named & is_sum, role, "adds up the other rows. Remove it.")
