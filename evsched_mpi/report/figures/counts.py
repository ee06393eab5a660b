"""A run's traffic beside counts: a scatter plot, and a map of their ratio."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from evsched_mpi.report.figures.map import draw_roads, write_names
from evsched_mpi.report.figures.style import BLUE, MUTED, ORANGE, compact, legend_above, panels
from evsched_mpi.report.geography import Geography, bounds_m

# The label and colour of each class, by the highest ratio that it holds.
_CLASSES = {
    0.25: ("under 0.25", "#c6dbef"),
    0.5: ("0.25 to 0.5", "#6baed6"),
    1.0: ("0.5 to 1", "#2171b5"),
    1.5: ("1 to 1.5", "#ee8434"),
    np.inf: ("over 1.5", "#b5121b"),
}
_LEAST_MARGIN_M = 30_000


def draw_scatter(table: pd.DataFrame) -> Figure:
    figure, axes = panels(4.8)
    most = 1.5 * table[["counted_cars_a_day", "run_cars_a_day"]].max(axis=None)
    least = table["counted_cars_a_day"].min() / 10
    for label, colour, is_interstate in (
        ("Other roads", BLUE, False),
        ("Interstates", ORANGE, True),
    ):
        if len(these := table[table["interstate"] == is_interstate]):
            x, y = these["counted_cars_a_day"], these["run_cars_a_day"].clip(lower=least)
            axes.scatter(
                x, y, _area(table) / 3, colour, lw=0, alpha=0.8, label=label, clip_on=False
            )
    axes.plot([least, most], [least, most], color=MUTED, linewidth=0.8)
    axes.text(
        0.03,
        0.97,
        "Above the line, the run has more\ncars than were counted",
        transform=axes.transAxes,
        va="top",
        color=MUTED,
    )
    axes.set(xscale="log", yscale="log", xlim=(least, most), ylim=(least, most))
    axes.set(
        xlabel="Counted, cars a day", ylabel=f"This run, cars a day (at least {compact(least)})"
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda cars, _: compact(cars)))
        axis.set_minor_formatter(NullFormatter())
    axes.grid(True)
    legend_above(figure, axes)
    return figure


def draw_ratios(table: pd.DataFrame, geography: Geography) -> Figure:
    points_m = geography.plane.place(table)
    around_m = np.vstack([points_m - _LEAST_MARGIN_M, points_m + _LEAST_MARGIN_M])
    geography = geography._replace(view_m=bounds_m(around_m))
    figure, axes = draw_roads(geography)
    write_names(axes, geography)
    for rows, label, colour in _by_class(table["ratio"].to_numpy()):
        x, y = points_m[rows].T
        axes.scatter(x, y, _area(table), colour, lw=0, zorder=11, label=label)
    title = "This run's cars ÷ the cars counted"
    figure.legend(loc="outside upper left", ncols=len(_CLASSES), title=title, alignment="left")
    return figure


def _by_class(ratio: np.ndarray) -> Iterator[tuple[np.ndarray, str, str]]:
    found = np.searchsorted(list(_CLASSES), ratio)
    for index, (label, colour) in enumerate(_CLASSES.values()):
        yield np.flatnonzero(found == index), label, colour


def _area(table: pd.DataFrame) -> float:
    """Of a dot, in square points."""
    return float(np.clip(10_000 / len(table), 14, 70))
