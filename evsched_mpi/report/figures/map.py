"""The map as a still picture."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from evsched_mpi import places
from evsched_mpi.report.figures.style import BLUE, INK, MUTED, WIDE_IN, panels
from evsched_mpi.report.geography import (
    COLOURS,
    N_QUIET_CLASSES,
    SHORTFALLS,
    STATION_CLASSES,
    Geography,
)
from evsched_mpi.support.wording import counted

# Beyond this many marks a layer is a bitmap, or an SVG would be too large to edit.
_MOST_VECTORS = 5_000
_POINTS_PER_PIXEL = 0.75
_AREA_OF_ALL_PLUGS, _LARGEST_DOT_AREA = 60_000, 250  # In square points.
_MOST_NAMES = 30  # Of each kind.
_CLEARANCE = np.array([0.11, 0.03])  # Across and up, as shares of the map's width.


def draw_roads(geography: Geography) -> tuple[Figure, Axes]:
    west, south, east, north = geography.view_m
    height_in = 0.9 + float(np.clip(10 * (north - south) / (east - west), 2, 9))
    figure, axes = panels(height_in, width_in=WIDE_IN)
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    axes.set_axis_off()

    # One line with breaks draws many times faster than a line for each road.
    roads = geography.roads
    broken = np.column_stack([roads, np.full((len(roads), 2), np.nan)]).reshape(-1, 3, 2)
    is_dense = len(roads) > _MOST_VECTORS
    for part in np.array_split(broken, len(roads) // _MOST_VECTORS + 1):
        x_m, y_m = part.reshape(-1, 2).T
        width = 0.3 if is_dense else 1
        axes.plot(x_m, y_m, c=COLOURS["road"], lw=width, zorder=0, rasterized=is_dense)
    _draw_borders(axes, geography)
    return figure, axes


def draw_plugs(geography: Geography) -> Figure:
    """The paper's map of the stations. A dot's area is in proportion to its plugs."""
    figure, axes = draw_roads(geography)
    stations = geography.stations.sort_values("plugs", ascending=False, kind="stable")
    plugs = stations["plugs"]
    area_of_a_plug = min(_AREA_OF_ALL_PLUGS / plugs.sum(), _LARGEST_DOT_AREA / plugs.max())
    look: dict[str, Any] = {"color": BLUE, "alpha": 0.55, "lw": 0}
    dots = axes.scatter(stations["x"], stations["y"], area_of_a_plug * plugs, **look)
    dots.set_rasterized(len(stations) > _MOST_VECTORS)
    for count in np.unique(np.quantile(plugs, [0, 0.75, 0.99, 1], method="nearest")):
        axes.scatter([], [], area_of_a_plug * count, label=counted(count, "plug"), **look)
    title = f"{counted(len(stations), 'station')}, with {counted(plugs.sum(), 'plug')}"
    figure.legend(loc="outside upper left", ncols=4, title=title, alignment="left")
    return figure


def draw_map(geography: Geography) -> Figure:
    figure, axes = draw_roads(geography)
    write_names(axes, geography)
    if geography.gaps:
        ranks = np.repeat(np.arange(len(geography.gaps)), list(map(len, geography.gaps)))
        widths, label = (1 + 70 / (ranks + 12)).tolist(), "gap, with its rank"
        _draw_lines(axes, np.vstack(geography.gaps), widths, COLOURS["gap"], label, zorder=0.7)

    stations = geography.stations[::-1]
    for index, (label, colour) in enumerate(STATION_CLASSES.items()):
        if len(these := stations[stations["station_class"] == index]):
            area = (2 * _POINTS_PER_PIXEL * these["radius_px"]) ** 2
            dots = axes.scatter(these["x"], these["y"], area, colour, lw=0, zorder=1 + index)
            dots.set_rasterized(len(these) > _MOST_VECTORS)
            axes.plot([], [], "o", color=colour, label=label)

    most_trips = max(lines[:, 4].max(initial=1) for lines in geography.shortfalls.values())
    for kind, label in SHORTFALLS.items():
        if len(lines := geography.shortfalls[kind][::-1]):
            widths = 0.5 + 3.5 * np.sqrt(lines[:, 4] / most_trips)
            _draw_lines(axes, lines, widths.tolist(), COLOURS[kind], label, N_QUIET_CLASSES + 0.5)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper left", ncols=5)
    return figure


def _draw_lines(
    axes: Axes, lines_m: np.ndarray, widths: list[float], colour: str, label: str, zorder: float
) -> None:
    lines = LineCollection(list(lines_m[:, :4].reshape(-1, 2, 2)), linewidths=widths)
    lines.set(color=colour, capstyle="round", zorder=zorder)
    lines.set_rasterized(len(lines_m) > _MOST_VECTORS)
    axes.add_collection(lines)
    axes.plot([], [], color=colour, linewidth=3, label=label)


def _draw_borders(axes: Axes, geography: Geography) -> None:
    borders, towns = geography.backdrop
    if not borders and towns.empty:
        return
    rings = [ring for rings in borders.values() for ring in rings]
    axes.add_collection(LineCollection(rings, color=COLOURS["border"], linewidth=0.5, zorder=0.5))
    axes.set_title(places.CREDIT, y=0, pad=-10, fontsize=7, fontweight="normal", color=MUTED)


def write_names(axes: Axes, geography: Geography) -> None:
    """The worst gaps, the largest towns and the busiest roads, as far as there is room."""
    west, south, east, north = geography.view_m
    halo = {"size": 8, "color": INK, "path_effects": [withStroke(linewidth=2, foreground="white")]}
    box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": COLOURS["border"], "lw": 0.4}
    sign = {"size": 6, "color": MUTED, "va": "center", "bbox": box}
    taken = np.empty((0, 3))  # Each name's x and y, and the share of the clearance that it needs.
    disc = {"boxstyle": "circle,pad=0.15", "fc": "white", "ec": COLOURS["failed"], "lw": 0.8}
    rank = {"size": 7, "color": COLOURS["failed"], "va": "center", "bbox": disc}
    towns = geography.backdrop.towns
    for names, style, share in (
        (geography.gap_ranks, rank, 0.4),
        (towns, halo, 1),
        (geography.signs, sign, 0.6),
    ):
        names = names[names["x"].between(west, east) & names["y"].between(south, north)]
        for _ in range(_MOST_NAMES):
            apart_m = np.abs(names[["x", "y"]].to_numpy(float)[:, None] - taken[:, :2])
            room_m = np.minimum(share, taken[:, 2:]) * _CLEARANCE * (east - west)
            names = names[(apart_m > room_m).any(axis=2).all(axis=1)]
            if names.empty:
                break
            name, x, y = names.iloc[0]
            axes.text(x, y, name, style, ha="center", zorder=10, parse_math=False)
            names, taken = names[names["name"] != name], np.vstack([taken, [x, y, share]])
