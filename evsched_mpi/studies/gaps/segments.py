"""The road map that gaps are found on, and a way through it.

Segment `s` is driven as step `2 * s` one way, and `2 * s + 1` the other.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Flags, Floats

_WINDOWS_A_SPACING = 50
_SAMPLES = (np.arange(25) + 0.5) / 25


class Segments(NamedTuple):
    """Pieces of road without a direction, and with stations only at their ends."""

    points_m: Floats  # [point, axis]
    is_served: Flags  # By point: whether a station is there.
    ends: np.ndarray  # [segment, 2]: rows of the points.
    length_m: Floats
    trips: np.ndarray
    name: np.ndarray
    lost: np.ndarray  # Trips that fail there, or go round.
    turns: np.ndarray | None  # [turn, (step, next step, trips)]; None where they were not counted.


class Stretch(NamedTuple):
    steps: np.ndarray  # In order along the road.
    trips: Floats  # By step, like the next. On another's road, only those that came along.
    is_own: Flags  # False where another stretch answers for it.

    def points(self, segments: Segments) -> np.ndarray:
        return segments.ends.ravel()[np.append(self.steps, self.steps[-1] ^ 1)]

    def window_trips(self, segments: Segments, spacing_m: float) -> Floats:
        """The median traffic of each *window*: one spacing of road, moved evenly along.

        A mean would take a quiet road for a busy one where a highway's traffic borrows a few miles.
        """
        return np.median(self.trips[self.sampled(segments, spacing_m)], axis=1)

    def sampled(self, segments: Segments, spacing_m: float) -> np.ndarray:
        """[window, sample]: rows of `steps`, evenly along each window."""
        ends_m = np.cumsum(segments.length_m[self.steps // 2])
        starts_m = window_starts_m(ends_m[-1], spacing_m)
        return np.searchsorted(ends_m, starts_m[:, None] + spacing_m * _SAMPLES)


def window_starts_m(length_m: float, spacing_m: float) -> Floats:
    beyond_m = length_m - spacing_m
    count = int(np.ceil(_WINDOWS_A_SPACING * beyond_m / spacing_m))
    return (np.arange(count) + 0.5) / count * beyond_m
