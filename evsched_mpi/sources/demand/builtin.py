"""The built-in flows: the paper's month of EVs, or a calibrated year of people."""

import pandas as pd

from evsched_mpi.model.inputs import Source
from evsched_mpi.sources.builtin import TOWNS_CREDIT, digest_tables, town_table
from evsched_mpi.sources.demand import calibrated, gravity
from evsched_mpi.sources.roads.builtin import places_of, read_basemap
from evsched_mpi.support.cache import remembered


def flow_table(model: str = "paper") -> pd.DataFrame:
    """Synthetic trips between towns, a row for each pair that has any."""
    flows = _flows(model)
    towns = town_table()[["longitude", "latitude", "state"]]
    origins = towns.take(flows["origin"]).reset_index(drop=True).add_prefix("o_")
    destinations = towns.take(flows["destination"]).reset_index(drop=True).add_prefix("d_")
    return pd.concat([origins, destinations, flows["volume"]], axis="columns")


def source(model: str = "paper") -> Source:
    digest = digest_tables(_flows(model), town_table())
    if model == "paper":
        return Source("built-in US demand", digest, True, TOWNS_CREDIT)
    credit = (
        f"{TOWNS_CREDIT} Counties' populations: US Census Bureau. "
        "Total and lengths of trips: FHWA, NextGen NHTS 2022 and NHTS 2001."
    )
    return Source("built-in calibrated US demand", digest, True, credit)


def _flows(model: str) -> pd.DataFrame:
    def build() -> pd.DataFrame:
        if model == "paper":
            return gravity.build_flows(town_table(), places_of(read_basemap().roads))
        return calibrated.build_flows(town_table(), read_basemap().roads)

    return remembered(f"builtin/{model}", (), build)
