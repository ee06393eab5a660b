"""What a point is called: towns, counties, states and time zones, with no download.

Positions are arrays of degrees. Where one is NaN, or has no such name, the name is empty.
"""

from evsched_mpi.places.counties import county_and_state_of, county_of
from evsched_mpi.places.finding import Town, find_town
from evsched_mpi.places.gazetteer import CREDIT, state_borders, state_names, towns
from evsched_mpi.places.naming import is_in_town, names_at, town_of
from evsched_mpi.places.points import state_of, states_at, utc_offset_h

__all__ = [
    "CREDIT",
    "Town",
    "county_and_state_of",
    "county_of",
    "find_town",
    "is_in_town",
    "names_at",
    "state_borders",
    "state_names",
    "state_of",
    "states_at",
    "town_of",
    "towns",
    "utc_offset_h",
]
