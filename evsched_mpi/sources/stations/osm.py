"""Charging stations with OpenStreetMap's tags, put into the words of a plain table.

Anyone may edit a tag, so one that cannot be read counts as absent, where a table would be refused.
"""

import re
from collections import Counter

import numpy as np
import pandas as pd

from evsched_mpi.model.limits import MAX_PLUGS_PER_STATION
from evsched_mpi.scenario.schema import StationSettings
from evsched_mpi.sources.stations import plain
from evsched_mpi.sources.stations.listing import Listing
from evsched_mpi.sources.stations.power import KW_PER_UNIT, MOST_KW, MOST_LEVEL2_KW, UNITS
from evsched_mpi.sources.tables import Table
from evsched_mpi.support.wording import Notes, counted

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
TAGS = ["amenity", "capacity", "motorcar", "charging_station:output", *_SOCKET_TAGS]


def is_osm(table: Table) -> bool:
    return any(map(table.has, _SOCKET_TAGS)) or (table.words("amenity") == "charging_station").any()


def read_osm(table: Table, settings: StationSettings, notes: Notes, *, has_models: bool) -> Listing:
    """What `stations.columns` names is left as it is. OpenStreetMap's own `level` is a floor."""
    named, left_out = settings.columns or {}, Counter[str]()
    amenity = table.words("amenity")
    is_other = (amenity != "charging_station") & (amenity != "").any()
    is_other |= table.words("motorcar") == "no"
    left_out += Counter({"that are no charging station for cars": int(is_other.sum())})
    table = table.where(~is_other.to_numpy(bool))

    count = pd.DataFrame({name: _sockets(table, kinds) for name, kinds in _SOCKETS.items()})
    for name, kinds in _SOCKETS.items():
        if name not in named:
            table = table.with_texts(name, count[name].map(_cell))
        if f"{name}_kw" not in named:
            table = table.with_texts(
                f"{name}_kw", _outputs(table, [f"socket:{kind}:output" for kind in kinds])
            )
    table = table.with_texts("power_kw", _outputs(table, ["power_kw", "charging_station:output"]))

    capacity = _number(table.words("plugs" if table.has("plugs") else "capacity"))
    sockets = count.replace(np.inf, 1)
    told = sockets[["ccs", "nacs", "chademo"]].max(axis=1) + sockets["j1772"]
    if n_told := capacity.isna().sum():
        notes.append(
            f"stations: no capacity is tagged at {counted(n_told, 'station')}. Assumed: a port for "
            "each socket of the commonest fast kind and each slow one, and at least one."
        )
    table = table.with_texts("plugs", capacity.fillna(told.clip(lower=1)).map(_cell))

    kw = table.words("power_kw").map(_kw).fillna(table.words("nacs_kw").map(_kw)).astype(float)
    is_unknown = ((told == 0) & kw.isna()).to_numpy(bool)
    if "level" not in named:
        is_plain = count.drop(columns="nacs").sum(axis=1) == 0
        is_slow = kw.le(MOST_LEVEL2_KW) | (kw.isna() & ~table.is_blank("socket:tesla_destination"))
        level = np.where(is_plain, np.where(is_slow, "l2", "dcfc"), "")
        table = table.with_texts("level", pd.Series(level)).where(~is_unknown)
        left_out += Counter({"with no car's socket or power tagged": int(is_unknown.sum())})
    listing = plain.read_plain(table, settings, notes, has_models=has_models, is_osm=True)
    listing.credit, listing.left_out = CREDIT, left_out + listing.left_out
    return listing


def _sockets(table: Table, kinds: tuple[str, ...]) -> pd.Series:
    """How many there are: infinite where they are tagged but not counted."""
    total = pd.Series(np.zeros(len(table)))
    for kind in kinds:
        words = table.words(f"socket:{kind}")
        is_tagged = (words != "no") & ((words != "") | ~table.is_blank(f"socket:{kind}:output"))
        total += _number(words).fillna(pd.Series(np.where(is_tagged, np.inf, 0)))
    return total


def _number(words: pd.Series) -> pd.Series:
    number = words.str.extract(r"^(\d{1,9})(?:[.,]0+)?$", expand=False).astype(float)
    return number.where(number <= MAX_PLUGS_PER_STATION)


def _cell(count: float) -> str:
    return "yes" if count == np.inf else f"{count:.0f}"


def _outputs(table: Table, roles: list[str]) -> pd.Series:
    kw = pd.DataFrame({role: table.words(role).map(_kw) for role in roles}).astype(float)
    return kw.max(axis=1).map(lambda most: "" if np.isnan(most) else f"{most:.4f} kW")


def _kw(tag: str) -> float:
    """The greatest in a tag such as "150 kW", "7400W" or "50 kW;22 kW"."""
    powers = [
        float(number.replace(",", "."))
        * KW_PER_UNIT[unit or ("w" if len(number) > 3 and number.isdigit() else "kw")]
        for number, unit in re.findall(
            rf"(?:^|;)\s*(\d{{1,9}}(?:[.,]\d+)?)\s*{UNITS}?\s*(?=;|$)", tag
        )
    ]
    return max((kw for kw in powers if 0.1 <= kw <= MOST_KW), default=np.nan)
