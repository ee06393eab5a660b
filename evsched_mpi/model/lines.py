"""Many polylines in one array."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evsched_mpi.support.arrays import offsets_of, ranges_from


@dataclass(frozen=True)
class Lines:
    """Line `l` runs through `points[offsets[l]:offsets[l + 1]]`, of which there are two or more.

    A point's first two columns are its x and y. Any others go along with them.
    """

    offsets: NDArray[np.int64]
    points: NDArray[np.float64]

    @classmethod
    def straight(cls, starts: np.ndarray, ends: np.ndarray) -> "Lines":
        points = np.stack([starts, ends], axis=1).reshape(-1, starts.shape[1])
        return cls(2 * np.arange(len(starts) + 1), points)

    @classmethod
    def of_shapes(cls, shapes: np.ndarray, *, with_z: bool = False) -> "Lines":
        import shapely

        points = shapely.get_coordinates(shapes, include_z=with_z)
        return cls(offsets_of(shapely.get_num_coordinates(shapes)), points)

    def shapes(self) -> np.ndarray:
        """As shapely's LineStrings."""
        import shapely

        return np.asarray(shapely.linestrings(self.points[:, :2], indices=self.line_of_point))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, line: int) -> NDArray[np.float64]:
        return self.points[self.offsets[line] : self.offsets[line + 1]]

    @property
    def line_of_point(self) -> np.ndarray:
        return np.repeat(np.arange(len(self)), np.diff(self.offsets))

    @property
    def ends(self) -> np.ndarray:
        """[end, line]: the rows of each line's first and last point."""
        return np.array([self.offsets[:-1], self.offsets[1:] - 1])

    @property
    def steps(self) -> np.ndarray:
        """The rows of the points from which a line goes on."""
        return np.delete(np.arange(len(self.points)), self.offsets[1:] - 1)

    def take(self, rows: np.ndarray, backward: np.ndarray | bool = False) -> "Lines":
        (first, last), counts = self.ends[:, rows], np.diff(self.offsets)[rows]
        signed = ranges_from(np.where(backward, -last, first), counts)
        return Lines(offsets_of(counts), self.points.take(np.abs(signed), axis=0))

    def points_at(self, line: np.ndarray, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points that far along those lines, and the row that each would go before."""
        along = np.append(0, np.hypot(*np.diff(self.points[:, :2], axis=0).T))
        along[self.offsets[:-1]] = 1
        along, (first, last) = along.cumsum(), self.ends[:, line]
        wanted = along[first] + share * (along[last] - along[first])
        after = np.searchsorted(along, wanted).clip(first + 1, last)
        part = (wanted - along[after - 1]) / np.maximum(along[after] - along[after - 1], 1e-9)
        part = np.where(last - first == 1, share, part)  # Exact, for a straight line.
        start, end = self.points[after - 1], self.points[after]
        return start + part[:, None] * (end - start), after

    def with_points(self, before: np.ndarray, points: np.ndarray) -> "Lines":
        """`before` is sorted, and holds no line's first row."""
        offsets = self.offsets + np.searchsorted(before, self.offsets)
        return Lines(offsets, np.insert(self.points, before, points, axis=0))

    def split_at(self, inner: np.ndarray) -> "Lines":
        """With each of these sorted rows the end of one line and the start of the next."""
        doubled = self.with_points(inner, self.points[inner])
        starts = inner + np.arange(len(inner)) + 1
        return Lines(np.sort(np.concatenate([doubled.offsets, starts])), doubled.points)

    def cut_at(self, before: np.ndarray, points: np.ndarray) -> "Lines":
        """Split at new points, which are given as to `with_points`."""
        return self.with_points(before, points).split_at(before + np.arange(len(before)))
