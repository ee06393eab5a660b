"""Which links a count was taken on. The roads and counts are made up."""

import numpy as np
import pytest

from evsched_mpi.model.lines import Lines
from evsched_mpi.sources.counts.matching import links_counted
from evsched_mpi.sources.roads.names import is_same_road

DEGREES_A_M = 1 / 111_195
# In metres: a divided freeway, a road that crosses it, a one-way street and a road with no name.
LINKS = [
    ("I-15", (0, -5000), (0, 5000)),
    ("I-15", (80, 5000), (80, -5000)),
    ("UT-7", (-5000, 0), (5000, 0)),
    ("UT-7", (5000, 0), (-5000, 0)),
    ("Main Street", (3000, 2000), (3000, 5000)),
    ("", (-3000, 2000), (-3000, 5000)),
    ("", (-3000, 5000), (-3000, 2000)),
]


def degrees(metres):
    return np.array(metres) * DEGREES_A_M * [2, 1] + [10, 60]


@pytest.mark.parametrize(
    ("route", "at_m", "links"),
    [
        ("15", (-200, 10), [0, 1]),
        ("I-15", (900, 3000), [1, 0]),
        ("I-15", (1200, 3000), [-1, -1]),
        ("US-15", (0, 3000), [-1, -1]),
        ("SR 7", (0, 300), [2, 3]),
        ("99", (20, 3000), [-1, -1]),  # A frontage road that the network lacks.
        ("", (-200, 10), [2, 3]),
        ("", (-700, 3000), [-1, -1]),
        ("MAIN STREET", (2300, 3000), [4, -1]),
        ("99", (-3300, 3000), [5, 6]),
    ],
)
def test_a_count_takes_both_directions_of_its_own_road(route, at_m, links):
    names, starts, ends = zip(*LINKS, strict=True)
    courses = Lines.straight(degrees(starts), degrees(ends))
    found = links_counted(degrees([at_m]), np.array([route]), courses, np.array(names))
    assert found.tolist() == [links]


@pytest.mark.parametrize(
    ("typed", "name", "is_same"),
    [
        ("0015PM", "I-15", True),
        ("IH0035", "I-35", True),
        ("I-35", "I-35E", True),
        ("I-35W", "I-35E", False),
        ("State Route 82", "CO-82", True),
        ("US 6", "I-70 / US-6", True),
        ("I-15", "I-15 Bus", False),
        ("I-15 Business", "I-15 Bus", True),
        ("US-89", "US-89A", False),
        ("I-15", "I-215", False),
        ("A9", "A 9", True),
        ("A 9", "B 9", False),
        ("5", "5th Avenue", False),
        ("", "", False),
    ],
)
def test_a_road_is_known_however_it_is_spelt(typed, name, is_same):
    assert is_same_road(typed, name) == is_same
