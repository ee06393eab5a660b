"""The look that all figures share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

INK, MUTED, GREY = "#1d2733", "#5b6773", "#b8c1ca"
BLUE, ORANGE, GREEN, RED = "#2470a0", "#e08a2e", "#3d9970", "#c8433b"
TIER_COLOURS = {1: ORANGE, 2: BLUE, 3: GREEN}
TIER_NAMES = {1: "Tier 1: fuel and time", 2: "Tier 2: + ownership", 3: "Tier 3: + plugs"}

STYLE: dict[str, Any] = {
    "text.parse_math": False,  # Dollar signs, ours and those in users' names, are not TeX.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # Many journals refuse the default, Type 3.
    "svg.hashsalt": "evsched",
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.labelcolor": MUTED,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e8ebee",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "lines.markersize": 4.5,
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.wspace": 0.06,
    "figure.constrained_layout.hspace": 0.08,
}

Series = dict[str, tuple[Any, Any]]  # By name: values, and one colour or one for each.

WIDE_IN = 10.5
_COLUMN_IN = 4.8  # Fits a phone, half of a page, and a journal's column.
_WIDEST_LINEAR_PERCENT = 500


def panels(
    height_in: float, n_rows: int = 1, n_columns: int = 1, **options: Any
) -> tuple[Figure, Any]:
    """A figure with panels side by side is wide, and others take one column."""
    width_in = options.pop("width_in", WIDE_IN if n_columns > 1 else _COLUMN_IN)
    figure = Figure(figsize=(width_in, height_in))
    return figure, figure.subplots(n_rows, n_columns, **options)


def compact(number: float) -> str:
    """Three digits or so: 0.25, 48, 1,200, 35k, 4.9M."""
    for suffix, size, smallest in (
        ("T", 1e12, 1e12),
        ("B", 1e9, 1e9),
        ("M", 1e6, 1e6),
        ("k", 1e3, 1e4),
    ):
        if abs(number) >= smallest:
            return compact(number / size) + suffix
    return f"{float(f'{number:.3g}') + 0:,g}".replace("-", "−")


def rough_percent(share: float) -> str:
    text = f"{share:,.0f}".replace("-", "−") if 1e3 <= abs(share) < 1e7 else compact(share)
    return f"{text}%"


def money(amount_usd: float) -> str:
    return f"{'−' * bool(amount_usd < 0)}${compact(abs(amount_usd))}"


def percent_scale(axes: Axes, along: str, values: Any) -> None:
    """Waits of years make savings of minus millions, so a wide span goes logarithmic past 100%."""
    axis = axes.xaxis if along == "x" else axes.yaxis
    if np.nanmax(np.abs(np.asarray(values, float)), initial=0) > _WIDEST_LINEAR_PERCENT:
        getattr(axes, f"set_{along}scale")("symlog", linthresh=100)
        axis.get_major_locator().set_params(numticks=4)  # type: ignore[call-arg]
        axis.set_minor_locator(NullLocator())
        axis.set_label_text("Log scale past ±100%")
    axis.set_major_formatter(FuncFormatter(lambda share, _: rough_percent(share)))
    axis.grid(True)


def label_categories(axes: Axes, labels: Any, most_letters: int = 40) -> None:
    """Names along the x axis, slanted if they would touch and thinned if there are too many."""
    step = len(labels) // 25 + 1
    is_crowded = len(labels) * max(map(len, labels), default=0) > most_letters
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(0, len(labels), step), labels[::step], **(slant if is_crowded else {}))
    axes.set_xlim(-0.6, len(labels) - 0.4)


def legend_above(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    is_wide = figure.get_figwidth() > _COLUMN_IN
    figure.legend(handles, labels, loc="outside upper left", ncols=6 if is_wide else 2)


def grouped_bars(axes: Axes, rows: Any, series: Series, label: Any) -> None:
    """Horizontal bars with their values."""
    height = 0.76 / len(series)
    for index, (name, (values, colour)) in enumerate(series.items()):
        values = np.asarray(values, float)
        middles = np.arange(len(rows)) + height * (index - (len(series) - 1) / 2)
        bars = axes.barh(middles, np.nan_to_num(values), 0.9 * height, color=colour, label=name)
        texts = ["-" if np.isnan(value) else label(value) for value in values]
        axes.bar_label(bars, texts, padding=3, fontsize=8.5)
    axes.set_yticks(range(len(rows)), rows)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.axvline(0, color=MUTED, linewidth=0.8)
    axes.margins(x=0.25)
    axes.spines["left"].set_visible(False)
    axes.tick_params(left=False)
