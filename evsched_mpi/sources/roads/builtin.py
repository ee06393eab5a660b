"""The highways of the contiguous US, from the table that run/roads/build.py makes."""

from pathlib import Path

import numpy as np
import pandas as pd
from pyarrow import parquet

from evsched_mpi.model.inputs import Roads, Source
from evsched_mpi.model.lines import Lines
from evsched_mpi.sources.maps.projection import WGS84, Points, choose_projection
from evsched_mpi.sources.roads.basemap import Basemap, build_roads
from evsched_mpi.sources.roads.cutting import USUAL_LINK_KM, cut_long_links
from evsched_mpi.sources.roads.former import UNITS_PER_DEGREE
from evsched_mpi.sources.roads.names import labels_of
from evsched_mpi.sources.roads.speeds import is_freeway
from evsched_mpi.support.arrays import firsts_of
from evsched_mpi.support.files import digest_files

TABLE = Path(__file__).parent / "data" / "us-highways.parquet"
FIRST_NODE_ID = 1_000_001  # Clear of the former ones.

_CREDIT = (
    "Roads: Natural Earth (public domain); newer highways from Travel Mapping and "
    "© OpenStreetMap contributors (ODbL). Speeds are assumed by class."
)


def read_basemap() -> Basemap:
    table = parquet.read_table(TABLE)
    shapes = [table[axis].combine_chunks() for axis in ("longitude", "latitude")]
    degrees = [axis.flatten().to_numpy() / UNITS_PER_DEGREE for axis in shapes]
    projection = choose_projection(WGS84, *degrees)
    lines = Lines(
        shapes[0].offsets.to_numpy().astype(np.int64), np.column_stack(projection.place(*degrees))
    )

    links = table.drop_columns(["longitude", "latitude"]).to_pandas()
    types = links["facility_type"]
    links = links.assign(
        **{
            each: pd.Series(labels_of(links[each]), dtype=object)
            for each in ("name", "facility_type")
        },
        back_s=links["time_s"],
        ferry=types == "ferry",
        hides_exits=is_freeway(types),
    )
    ends = lines.ends.ravel()[firsts_of(links[["start", "end"]].to_numpy().T.ravel())]
    node_id = FIRST_NODE_ID + np.arange(len(ends))
    roads = build_roads(node_id, Points(*lines.points[ends].T.copy()), links, lines)
    basemap = Basemap(roads, projection, np.zeros(len(ends), "S2"), has_former_ids=True)
    return cut_long_links(basemap, USUAL_LINK_KM, [])[0]


def source() -> Source:
    return Source("built-in US highways", digest_files([TABLE]), False, _CREDIT)


def places_of(roads: Roads) -> pd.DataFrame:
    return pd.DataFrame({"longitude": roads.longitude, "latitude": roads.latitude})
