"""The filters that a scenario asks for: by network, by opening date and by connector."""

from datetime import date

import numpy as np

from evsched_mpi.model.inputs import Flags
from evsched_mpi.scenario.schema import StationSettings
from evsched_mpi.sources.stations.listing import LEVELS, Listing
from evsched_mpi.sources.tables import Table
from evsched_mpi.sources.tables.header import key_of
from evsched_mpi.sources.tables.times import read_days
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import listed

COLUMNS = {"network": "ev_network", "open_date": ""}


def exclusions(table: Table, settings: StationSettings) -> dict[str, Flags]:
    """The rows to leave out, by reason."""
    unwanted = {}
    if settings.networks:
        unwanted["of other networks"] = ~_in_networks(table, settings.networks)
    if settings.open_by:
        table.require("open_date", remedy="stations.open_by needs it.")
        days = read_days(table, "open_date")
        last_day = (settings.open_by - date(1970, 1, 1)).days
        unwanted[f"opened after {settings.open_by}"] = days > last_day
        unwanted["with no open date"] = np.isnan(days)
    return unwanted


def leave_out_unusable(listing: Listing, settings: StationSettings) -> None:
    """Drop the stations whose plugs of the level all went at one of the steps.

    Of a row's `listed` plugs, `for_cars` fit a car, and `plugs` also have a wanted connector.
    """
    for before, after, reason in (
        ("listed", "for_cars", "with plugs for trucks only (MCS)"),
        ("for_cars", "plugs", f"with no {listed(settings.connectors)} connector"),
    ):
        rows = listing.rows
        has_some = (rows[[before, after]] > 0).mul(rows["level"].isin(LEVELS[settings.level]), 0)
        has_some = has_some.groupby(rows["station_id"]).transform("any")
        listing.leave_out(has_some[before] & ~has_some[after], reason)


def _in_networks(table: Table, wanted: tuple[str, ...]) -> Flags:
    """A name matches its own start, so "ChargePoint" finds "ChargePoint Network"."""
    table.require("network", remedy="stations.networks needs it.")
    place, names = table.text("network").to_pandas().factorize(sort=True)
    is_wanted = np.zeros(len(names), bool)
    for name in wanted:
        matches = np.array([key_of(each).startswith(key_of(name)) for each in names], bool)
        if not matches.any():
            raise InputError(
                f"{table.path}: no station is of the network {listed([name])}. "
                f"Choose stations.networks from: {listed(filter(None, names), 60)}."
            )
        is_wanted |= matches
    return is_wanted[place]
