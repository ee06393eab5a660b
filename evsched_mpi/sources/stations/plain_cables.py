"""The ports that each row of a plain table describes, in its columns of connectors and powers."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Connector, Flags, Floats
from evsched_mpi.model.limits import MAX_PLUGS_PER_STATION
from evsched_mpi.sources.stations import connectors
from evsched_mpi.sources.stations.connectors import AT_LEVEL, ONLY_FAST, ONLY_SLOW, Bits
from evsched_mpi.sources.stations.ports import CABLE_KW, Cables, port_groups
from evsched_mpi.sources.stations.power import MOST_LEVEL2_KW, read_kw
from evsched_mpi.sources.tables import Table
from evsched_mpi.sources.tables.table import FALSE, TRUE
from evsched_mpi.support.wording import Notes

COLUMNS = {
    "power_kw": "",
    "connectors": "connector connector_types",
    **dict.fromkeys([*Connector.__members__, *CABLE_KW], ""),
}
_EVERY_PORT = np.inf


def numbered(role: str) -> Iterator[str]:
    """The roles of a field that `stations.columns` gives several columns."""
    return itertools.chain([role], (f"{role} {number}" for number in itertools.count(2)))


def roles_in(table: Table) -> list[str]:
    return [role for role in table.columns if role.partition(" ")[0] in COLUMNS]


def read_cables(
    table: Table, plugs: Floats, notes: Notes, *, is_strict: bool, are_counts: bool
) -> tuple[Cables, Flags]:
    """Each row's cables, and whether it says `tesla-only`.

    Columns that hold nothing but 0 and 1 say no and yes, unless it is known that they `are_counts`.
    """
    named, powers = (
        list(itertools.takewhile(table.has, numbered(each))) or [each]
        for each in ("connectors", "power_kw")
    )
    n_kinds, kinds = max(len(named), len(powers)), []
    read = [_read_column(table, role, is_strict) for role in named]
    tesla_only = np.any([bits & connectors.TESLA_ONLY > 0 for bits, _ in read], axis=0)
    for_trucks = np.any([bits & connectors.TRUCKS_ONLY > 0 for bits, _ in read], axis=0)
    kws = [read_kw(table, role, notes, for_trucks) for role in powers]
    for number in range(n_kinds):
        (bits, count), kw = read[number % len(read)], kws[number % len(kws)]
        is_there = (bits > 0) & (len(read) == n_kinds) | ~np.isnan(kw) & (len(kws) == n_kinds)
        kinds.append([connectors.apart(bits)[0], np.where(is_there, count, 0), kw])
    if len(kws) > 1:
        _share_out(kinds, plugs)
    kinds += list(_by_connector(table, kinds, kws[0], notes))

    bits, count, kw = (np.column_stack(each) for each in zip(*kinds, strict=True))
    count[np.isnan(count)] = _EVERY_PORT
    count[(bits == 0) & (len(kws) == 1) & (bits * (count > 0)).any(axis=1, keepdims=True)] = 0
    if not are_counts and len(kws) == 1 and count[np.isfinite(count)].max(initial=0) == 1:
        if ((plugs > 1) & ((count == 1).sum(axis=1) > 1)).any():
            notes.append("stations: a 1 under a connector is read as yes, so every port has it.")
        count[count == 1] = _EVERY_PORT
    return Cables(bits * (count > 0), count, np.where(count > 0, kw, np.nan)), tesla_only


def groups_of(
    cables: Cables, plugs: Floats, given: pd.Series, usual: str, wanted: int
) -> pd.DataFrame:
    """With each group's level: the one `given`, or that of its cables, or else the `usual` one.

    A row that counts both fast and slow cables has ports of both levels.
    """
    bits, count, kw = cables
    is_nacs = bits == Connector.nacs
    is_slow = (bits & ONLY_SLOW > 0) | is_nacs & (kw <= MOST_LEVEL2_KW)
    is_fast = (bits & ONLY_FAST > 0) | is_nacs & ~is_slow
    every = np.bitwise_or.reduce(bits, axis=1)
    evident = [
        (every & ONLY_FAST > 0) & (every & ONLY_SLOW == 0),
        (every > 0) & (every | ONLY_SLOW == ONLY_SLOW),
    ]
    level = np.where(given == "", np.select(evident, ["dcfc", "l2"], usual), given)

    fast, slow = np.where(is_fast, count, 0), np.where(is_slow & ~is_fast, count, 0)
    is_split = (fast.sum(axis=1) > 0) & (slow.sum(axis=1) > 0) & np.isfinite(count.sum(axis=1))
    n_fast = np.minimum(
        np.clip(plugs - slow.sum(axis=1), fast.max(axis=1), fast.sum(axis=1)), plugs
    )
    found = []
    for name, n_ports, belongs in (("dcfc", n_fast, is_fast), ("l2", plugs - n_fast, ~is_fast)):
        # A J1772 cable beside a fast one gives no fast charge.
        fitting = np.where(is_split[:, None] & ~belongs, 0, bits & AT_LEVEL[name]).astype(np.uint8)
        own = np.where(fitting.any(axis=1, keepdims=True), fitting, bits)
        is_there = (own > 0) | (bits == 0)
        its_kw = np.where(
            is_split[:, None] & (name == "l2") & (kw > 2 * MOST_LEVEL2_KW), np.nan, kw
        )
        n_ports = np.where(is_split, n_ports, plugs * (level == name))
        its = Cables(own, np.where(is_there, count, 0), np.where(is_there, its_kw, np.nan))
        found.append(port_groups(n_ports, its, wanted).assign(level=name))
    groups = pd.concat(found, ignore_index=True)
    # Rows that have no ports stay, to be counted among those left out.
    bare = pd.DataFrame({"charger": np.setdiff1d(np.arange(len(plugs)), groups["charger"])})
    bare = bare.assign(plugs=0.0, connectors=np.uint8(0), level="l1")
    return pd.concat([groups, bare], ignore_index=True) if len(bare) else groups


def _read_column(table: Table, role: str, is_strict: bool) -> tuple[Bits, Floats]:
    """Its connectors and their number, which is NaN where the cells name them."""
    words = table.words(role)
    is_tally = words.isin(["", "x", *TRUE, *FALSE]) | words.str.fullmatch(r"[\d.,]+")
    bit = connectors.parse(table.name(role))[0]
    if role in Connector.__members__:
        bit = int(Connector[role])
    elif not is_tally.all() or (words == "").all() or not bit:
        bits, is_unknown = connectors.parse_all(words)
        remedy = f"Give {connectors.CHOICES}, or map a column of counts as in {{ccs: my_column}}."
        table.refuse(is_unknown & is_strict, role, f"has an unknown one. {remedy}")
        return bits, np.full(len(bits), np.nan)
    table.refuse(~is_tally.to_numpy(bool), role, "is not yes, no or a count. Correct it.")
    is_number = words.str.match(r"\d").to_numpy(bool)
    count = np.where(words.isin(["x", *TRUE]), _EVERY_PORT, 0.0)
    count[is_number] = table.where(is_number).numbers(role, 0, MAX_PLUGS_PER_STATION, whole=True)
    return np.where(count > 0, bit, 0).astype(np.uint8), count


def _share_out(kinds: list[list[np.ndarray]], plugs: Floats) -> None:
    """Where each has a power of its own, named connectors are a port each, or an equal share."""
    n_named = np.sum([np.isnan(count) for _, count, _ in kinds], axis=0)
    for _, count, _ in kinds:
        count[np.isnan(count)] = np.maximum(plugs // np.maximum(n_named, 1), 1)[np.isnan(count)]


def _by_connector(
    table: Table, named: list[list[np.ndarray]], usual_kw: Floats, notes: Notes
) -> Iterator[list[np.ndarray]]:
    """From columns such as `ccs` and `ccs_kw`. A cable with a rating leaves the `named` ones."""
    for name, connector in Connector.__members__.items():
        if not table.has(name) and not table.has(f"{name}_kw"):
            continue
        count, kw = _read_column(table, name, True)[1], read_kw(table, f"{name}_kw", notes)
        count[table.is_blank(name) & ~np.isnan(kw)] = _EVERY_PORT
        for bits, _, _ in named:
            bits[count > 0] &= np.uint8(0xFF ^ int(connector))
        yield [np.full(len(kw), connector, np.uint8), count, np.where(np.isnan(kw), usual_kw, kw)]
