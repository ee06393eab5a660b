"""Finds the group of ports that served each session, where the queues saw several as one bank."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.model.inputs import Floats, Offsets, Rows
from evsched_mpi.parallel.world import World
from evsched_mpi.support.arrays import firsts_of, offsets_of, record_type

_USE = record_type(start_s="f8", end_s="f8", bank="i8")


class PlugUses(NamedTuple):
    """Sessions that got a plug."""

    bank: Rows
    start_s: Floats
    charge_s: np.ndarray


def groups_used(
    world: World, batches: list[PlugUses], bank_of_group: Rows, plugs: Rows
) -> list[Rows]:
    """For each of this rank's sessions, the group that owns its plug. `plugs` is by group."""
    by_bank = np.argsort(bank_of_group, kind="stable").astype(np.int32)
    members = offsets_of(np.bincount(bank_of_group))
    groups = [by_bank[members[:-1]].take(batch.bank) for batch in batches]
    is_shared = np.diff(members) > 1
    if not is_shared.any():
        return groups

    shared = [np.flatnonzero(is_shared.take(batch.bank)) for batch in batches]
    own = np.concatenate(list(map(_records, batches, shared)))
    uses, owner = world.gather(own), np.repeat(by_bank, plugs[by_bank])
    first_plug = offsets_of(plugs[by_bank])[members]
    plug = _plugs_taken(uses, np.lexsort((uses["end_s"], uses["start_s"])), first_plug)
    found = world.scatter(owner[plug], len(own))
    for group, rows in zip(groups, shared, strict=True):
        group[rows], found = found[: len(rows)], found[len(rows) :]
    return groups


def largest_groups(bank_of_group: Rows, plugs: Rows) -> np.ndarray:
    """By bank: its largest group, which is charged with the cars turned away."""
    by_bank = np.lexsort((-plugs, bank_of_group))
    return by_bank[firsts_of(bank_of_group[by_bank])]


def _records(uses: PlugUses, rows: np.ndarray) -> np.ndarray:
    records = np.empty(len(rows), _USE)
    records["start_s"], records["bank"] = uses.start_s[rows], uses.bank[rows]
    records["end_s"] = records["start_s"] + uses.charge_s[rows]
    return records


@kernel
def _plugs_taken(uses: np.ndarray, order: np.ndarray, first_plug: Offsets) -> np.ndarray:
    """Each use takes the plug of its bank that has been free longest."""
    free_s = np.zeros(first_plug[-1])
    taken = np.empty(len(uses), np.int64)
    for index in order:
        best = first_plug[uses[index].bank]
        for plug in range(best + 1, first_plug[uses[index].bank + 1]):
            if free_s[plug] < free_s[best]:
                best = plug
        taken[index], free_s[best] = best, uses[index].end_s
    return taken
