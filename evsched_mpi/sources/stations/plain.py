"""A plain table of stations: a row for each, with its plugs and its position."""

import numpy as np
import pandas as pd

from evsched_mpi.model.limits import MAX_PLUGS_PER_STATION
from evsched_mpi.scenario.schema import StationSettings
from evsched_mpi.sources.stations import afdc, connectors, filters, positions
from evsched_mpi.sources.stations.listing import LEVELS, Listing, read_local_use
from evsched_mpi.sources.stations.misreads import refuse_total
from evsched_mpi.sources.stations.numbering import number_stations
from evsched_mpi.sources.stations.ports import MOST_LEVEL2_KW
from evsched_mpi.sources.tables import Table
from evsched_mpi.sources.tables.header import key_of
from evsched_mpi.sources.tables.states import read_states
from evsched_mpi.support.wording import Notes, listed

# With the words of the German register, and Level 1, which no scenario uses.
_LEVEL_WORDS = {
    "dcfc": "dcfc dc dcfast dcfastcharger 3 l3 level3 schnell schnellladeeinrichtung",
    "l2": "l2 ac 2 level2 normal normalladeeinrichtung",
    "l1": "l1 1 level1",
}
_LEVEL_NAMES = {word: level for level, words in _LEVEL_WORDS.items() for word in words.split()}


def read_plain(
    table: Table, settings: StationSettings, notes: Notes, needs_connectors: bool
) -> Listing:
    x, y, in_degrees = positions.read_positions(table, settings)
    problem = "has no coordinates. Fill them in, or remove the row."
    table.refuse(np.isnan(x + y), "station_id" if table.has("station_id") else "station", problem)
    rows = pd.DataFrame(
        {
            "name": _unguarded(table.text("name").to_pandas().str.slice(0, 200).to_numpy(str)),
            "state": read_states(table, "state", notes).astype(str),
            "level": _levels(table, settings),
            "listed": table.numbers("plugs", 0, MAX_PLUGS_PER_STATION, whole=True),
            "rated_kw": table.numbers("power_kw", 0.1, 10_000, optional=True, unit="kW"),
            "local_use_percent": read_local_use(table, notes),
            "x": x,
            "y": y,
        }
    )
    for role in ("station_id", "name"):
        refuse_total(table, role, rows["listed"].to_numpy())
    rows = _with_connectors(rows, table, settings, needs_connectors)
    has_ids = table.has("station_id")
    ids = _unguarded(table.ids("station_id")) if has_ids else number_stations(rows, notes)
    rows["station_id"] = ids
    repeated = rows.duplicated(["station_id", "level"])
    table.refuse(repeated, "station_id", "is a duplicate. Give each station an id of its own.")
    unused = table.unread() + [table.name(role) for role in afdc.COLUMNS if table.has(role)]
    if unused:
        notes.append(f"stations: columns not read: {listed(unused)}.")
    if n_slow := ((rows["level"] == "dcfc") & (rows["rated_kw"] <= MOST_LEVEL2_KW)).sum():
        notes.append(
            f"stations: {n_slow:,} of {MOST_LEVEL2_KW} kW or less count as DC fast. "
            "If they are not, say so in a level column."
        )
    listing = Listing(rows, in_degrees)
    for reason, unwanted in filters.exclusions(table, settings).items():
        listing.leave_out(unwanted[listing.rows.index], reason)
    filters.leave_out_unusable(listing, settings)
    return listing


def _with_connectors(
    rows: pd.DataFrame, table: Table, settings: StationSettings, are_needed: bool
) -> pd.DataFrame:
    if wanted := connectors.wanted_bits(settings.connectors):
        table.require("connectors", remedy="stations.connectors needs it.")
    named, is_unknown = connectors.parse_all(table.words("connectors"))
    if wanted or are_needed:
        table.refuse(is_unknown, "connectors", f"has an unknown one. Give {connectors.CHOICES}.")
    fitting = connectors.at_level(named, rows["level"])
    bits = np.where(fitting, fitting, named)
    for_cars = rows["listed"] * connectors.are_usable(bits, wanted)
    plugs = for_cars * (bits & wanted > 0) if wanted else for_cars
    return rows.assign(connectors=bits, for_cars=for_cars, plugs=plugs)


def _unguarded(values: np.ndarray) -> np.ndarray:
    """Without the apostrophe that keeps a spreadsheet from running a cell, as in our own files."""
    if values.dtype.kind != "U":
        return values
    return pd.Series(values).str.replace(r"^'([=+@-])", r"\1", regex=True).to_numpy(str)


def _levels(table: Table, settings: StationSettings) -> pd.Series:
    """A row with no level is of the scenario's, or DC fast if that is both."""
    known = _LEVEL_NAMES | {"": LEVELS[settings.level][0]}
    words = table.words("level")
    levels = words.map({word: known.get(key_of(word)) for word in words.unique()})
    table.refuse(levels.isna(), "level", "is not dcfc or l2. Correct it.")
    return levels
