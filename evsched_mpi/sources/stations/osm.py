"""Charging stations with OpenStreetMap's tags, put into the words of a plain table.

Anyone may edit a tag, so one that cannot be read counts as absent, where a table would be refused.
"""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import MOST_LEVEL2_KW, Flags
from evsched_mpi.model.limits import MAX_PLUGS_PER_STATION
from evsched_mpi.scenario.schema import StationSettings
from evsched_mpi.sources.stations import plain
from evsched_mpi.sources.stations.listing import Listing
from evsched_mpi.sources.stations.ports import EVERY_PORT
from evsched_mpi.sources.stations.positions import read_positions
from evsched_mpi.sources.stations.power import (
    KW_PER_UNIT,
    LEAST_KW,
    MOST_CAR_KW,
    MOST_KW,
    UNITS,
)
from evsched_mpi.sources.tables import Table
from evsched_mpi.support.wording import Notes, counted, listed

CREDIT = "Stations: © OpenStreetMap contributors (ODbL)."

_SOCKETS = {
    "ccs": ("type1_combo", "type2_combo", "tesla_supercharger_ccs"),
    "nacs": ("nacs", "tesla_supercharger", "tesla_destination"),
    "chademo": ("chademo",),
    "j1772": ("type1", "type1_cable", "type2", "type2_cable"),
}
_SOCKET_TAGS = [
    f"socket:{kind}{end}"
    for kinds in _SOCKETS.values()
    for kind in kinds
    for end in ("", ":output")
]
_OUTPUTS = ["power_kw", "charging_station:output"]  # Of a whole station.
_POWER = re.compile(rf"(?:^|;)\s*(\d{{1,9}}(?:[.,]\d+)?)\s*{UNITS}?\s*(?=;|$)")
_UNPLACED = "with no position (ask Overpass for `out center`)"
TAGS = [
    "amenity",
    "disused:amenity",
    "capacity",
    "motorcar",
    "charging_station:output",
    *_SOCKET_TAGS,
]


def is_osm(table: Table) -> bool:
    return any(map(table.has, _SOCKET_TAGS)) or (table.words("amenity") == "charging_station").any()


def read_osm(table: Table, settings: StationSettings, notes: Notes, *, has_models: bool) -> Listing:
    """What `stations.columns` names is left as it is. OpenStreetMap's own `level` is a floor."""
    named, left_out = settings.columns or {}, Counter[str]()
    for reason, are_unwanted in (
        ("that are no charging station for cars", _are_no_station),
        (
            "with no car's socket or power tagged",
            lambda own: _are_unknown(own) & ("level" not in named),
        ),
        (_UNPLACED, lambda own: np.isnan(np.add(*read_positions(own, settings)[:2]))),
    ):
        unwanted = are_unwanted(table)
        table, left_out = table.where(~unwanted), left_out + Counter({reason: int(unwanted.sum())})

    notes.extend(_tag_notes(table))
    count = _socket_counts(table)
    cells = {
        "plugs": _ports(table, count, notes).map(_count_cell),
        "power_kw": _power_cells(table, _OUTPUTS),
    }
    own = {"level": _levels(table, count)}
    for name, kinds in _SOCKETS.items():
        own[name] = count[name].map(_count_cell).where(count.any(axis=1), "")
        own[f"{name}_kw"] = _power_cells(table, [f"socket:{kind}:output" for kind in kinds])
    for role, texts in (cells | {role: own[role] for role in own if role not in named}).items():
        table = table.with_texts(role, texts)
    listing = plain.read_plain(table, settings, notes, has_models=has_models, is_osm=True)
    listing.credit, listing.left_out = CREDIT, left_out + listing.left_out
    return listing


def _are_no_station(table: Table) -> Flags:
    amenity = table.words("amenity")
    is_other = (amenity != "charging_station") & (amenity != "").any()
    is_other |= ~table.is_blank("disused:amenity") & (amenity == "")
    return (is_other | (table.words("motorcar") == "no")).to_numpy(bool)


def _are_unknown(table: Table) -> Flags:
    has_none = _socket_counts(table).sum(axis=1) == 0
    return (has_none & _most_kw(table, _OUTPUTS).isna()).to_numpy(bool)


def _ports(table: Table, count: pd.DataFrame, notes: Notes) -> pd.Series:
    capacity = _number(table.words("plugs" if table.has("plugs") else "capacity"))
    if n_told := capacity.isna().sum():
        notes.append(
            f"stations: no capacity is tagged at {counted(n_told, 'station')}. Assumed: a port for "
            "each socket of the commonest fast kind and each slow one, and at least one."
        )
    count = count.replace(EVERY_PORT, 1)
    return capacity.fillna((count.drop(columns="j1772").max(axis=1) + count["j1772"]).clip(lower=1))


def _levels(table: Table, count: pd.DataFrame) -> pd.Series:
    """Blank where the sockets tell. NACS serves both levels, so there the power does."""
    kw = _most_kw(table, [*_OUTPUTS, *(f"socket:{kind}:output" for kind in _SOCKETS["nacs"])])
    is_slow = kw.le(MOST_LEVEL2_KW) | (kw.isna() & ~table.is_blank("socket:tesla_destination"))
    sockets_tell = count.drop(columns="nacs").sum(axis=1) > 0
    return pd.Series(np.select([sockets_tell, is_slow], ["", "l2"], "dcfc"))


def _tag_notes(table: Table) -> Iterator[str]:
    unreadable, n_lists = list[str](), 0
    for tag in filter(table.has, ["capacity", "charging_station:output", *_SOCKET_TAGS]):
        words = table.words(tag)
        value = words.map(_kw) if tag.endswith("output") else _number(words)
        unreadable += words[value.isna() & ~words.isin(["", "yes", "no"])].tolist()
        n_lists += (value.notna() & words.str.contains(";")).sum()
    if unreadable:
        yield (
            f"stations: passed over {counted(len(unreadable), 'tag')} with no clear number, such "
            f"as {listed(sorted(set(unreadable)), 3)}."
        )
    if n_lists:
        yield f"stations: of several outputs in a tag, each socket gets the greatest ({n_lists:,})."


def _socket_counts(table: Table) -> pd.DataFrame:
    """By connector. Sockets that are tagged but not counted are on every port."""
    count = pd.DataFrame(0.0, range(len(table)), list(_SOCKETS))
    for name, kinds in _SOCKETS.items():
        for kind in kinds:
            words = table.words(f"socket:{kind}")
            is_tagged = (words != "no") & ((words != "") | ~table.is_blank(f"socket:{kind}:output"))
            count[name] += _number(words).fillna(pd.Series(np.where(is_tagged, EVERY_PORT, 0)))
    return count


def _number(words: pd.Series) -> pd.Series:
    number = words.str.extract(r"^(\d{1,9})(?:[.,]0+)?$", expand=False).astype(float)
    return number.where(number <= MAX_PLUGS_PER_STATION)


def _count_cell(count: float) -> str:
    return "yes" if count == EVERY_PORT else f"{count:.0f}"


def _power_cells(table: Table, roles: list[str]) -> pd.Series:
    return _most_kw(table, roles).map(lambda kw: "" if np.isnan(kw) else f"{kw:.4f} kW")


def _most_kw(table: Table, roles: list[str]) -> pd.Series:
    return (
        pd.DataFrame({role: table.words(role).map(_kw) for role in roles}).astype(float).max(axis=1)
    )


def _kw(tag: str) -> float:
    """The greatest in a tag such as "150 kW", "7400W" or "50 kW;22 kW"."""
    powers = []
    for digits, unit in _POWER.findall(tag):
        number = float(digits.replace(",", "."))
        powers.append(number * KW_PER_UNIT[unit or ("w" if number > MOST_CAR_KW else "kw")])
    return max((kw for kw in powers if LEAST_KW <= kw <= MOST_KW), default=np.nan)
