"""A line layer whose fields are OpenStreetMap's tags, as GDAL, QuickOSM and OSMnx write them."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from evsched_mpi.model.inputs import Floats
from evsched_mpi.scenario.schema import OSM_CLASSES, RoadSettings
from evsched_mpi.sources.roads import osm, osm_tags
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import Notes

_SIGNS = {"osm_id", "osmid", "full_id", "@id", "other_tags"}
_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')  # In GDAL's other_tags.
_FIRST_OF_A_LIST = re.compile(r"\['(.*?)'.*\]")  # OSMnx's, where it has merged ways.


def holds_tags(header: list[str], settings: RoadSettings) -> bool:
    return "highway" in header and bool(_SIGNS & set(header)) and not settings.columns


def ways_of(
    path: Path, fields: pd.DataFrame, drawn_m: Floats, settings: RoadSettings, notes: Notes
) -> pd.DataFrame:
    """The columns of `Linework.ways`, for the features that are drawn and open to cars."""
    wanted, roads, left_out = set(osm_tags.wanted_tags(OSM_CLASSES)), {}, Counter[str]()
    for row, cells in fields[drawn_m > 0].to_dict("index").items():
        tags = {key: _FIRST_OF_A_LIST.sub(r"\1", _text(cell)) for key, cell in cells.items()}
        tags = {key: text for key, text in tags.items() if text}
        tags |= dict(_PAIR.findall(tags.pop("other_tags", "")))
        road = osm_tags.road_of(tags, OSM_CLASSES) if wanted & tags.items() else "that are no road"
        if isinstance(road, str):
            left_out[road] += 1
        else:
            roads[row] = road
    if not roads:
        raise InputError(f"{path}: no line is a road for cars. Give another layer.")
    notes.append("roads: the fields are read as OpenStreetMap's tags.")
    notes += osm.left_out_notes(left_out)
    ways = pd.DataFrame(list(roads.values()), list(roads)).assign(length_m=drawn_m[list(roads)])
    return osm.with_speeds(ways, settings, notes)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:g}"
    return "" if cell is None else str(cell).lower() if isinstance(cell, bool) else str(cell)
