"""A sweep's curves, and the paper's chart of sensitivity ranges."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from evsched_mpi.report.figures import style
from evsched_mpi.report.stations import shortened
from evsched_mpi.studies.sweeps.file import SweepResult, drivers_give_up

_METRICS = {
    "feasible_percent": "Feasibility (%)",
    "tier1_savings_percent": "Tier 1 savings (%)",
    "tier2_savings_percent": "Tier 2 savings (%)",
    "stops_per_trip": "Stops a trip",
    "detour_min_per_trip": "Detour a trip (min)",
    "mean_wait_min": "Wait a trip (min)",
}
_WITH_PATIENCE = {"gave_up_percent": "Trips given up (%)", "p95_wait_min": "95th-pct. wait (min)"}
_GRID_SIGN = " × "
_COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.RED, style.INK, "#6a3fb5")


def metrics_of(sweep: SweepResult) -> dict[str, str]:
    """Titles by column. Trips lost come first."""
    if not drivers_give_up(sweep):
        return _METRICS
    lost, tail = _WITH_PATIENCE.items()
    return dict([lost, *_METRICS.items(), tail])


def sensitivity_ranges(levels: pd.DataFrame) -> pd.DataFrame:
    """By parameter and tier: the best level's mean savings less the worst's. Widest first."""
    by_parameter = levels.groupby("parameter", sort=False)
    savings = {tier: by_parameter[f"tier{tier}_savings_percent_mean"] for tier in (1, 2)}
    ranges = pd.DataFrame({tier: each.max() - each.min() for tier, each in savings.items()})
    return ranges.dropna().sort_values(2, ascending=False, kind="stable")


def draw_ranges(ranges: pd.DataFrame) -> Figure:
    figure, axes = style.panels(1.5 + 0.55 * len(ranges), width_in=style.WIDE_IN)
    series = {style.TIER_NAMES[tier]: (ranges[tier], style.TIER_COLOURS[tier]) for tier in ranges}
    names = [shortened(name).replace(_GRID_SIGN, " ×\n") for name in ranges.index]
    style.grouped_bars(axes, names, series, "{:,.1f}".format)
    axes.set(title="Range of mean savings over the levels", xlabel="Percentage points")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda points, _: style.compact(points)))
    style.legend_above(figure, axes)
    return figure


def draw_curves(levels: pd.DataFrame, metrics: dict[str, str]) -> Figure:
    """One parameter's levels. In a grid, each level of the last key has a line of its own."""
    parameter, line_key = levels["parameter"].iloc[0], ""
    along, lines = levels["level"], pd.Series("", levels.index)
    if _GRID_SIGN in parameter:
        parameter, _, line_key = parameter.rpartition(_GRID_SIGN)
        along, _, lines = (part for _, part in levels["level"].str.rpartition(", ").items())
    position, labels = pd.factorize(along)

    figure, grid = style.panels(5.4, 2, len(metrics) // 2, sharex=True)
    for axes, (metric, title) in zip(grid.flat, metrics.items(), strict=True):
        axes.set_prop_cycle(color=_COLOURS)
        for name, line in levels.assign(position=position).groupby(lines, sort=False):
            mean, sd = line[f"{metric}_mean"], line[f"{metric}_sd"].fillna(0)
            axes.errorbar(line["position"], mean, sd, fmt="o-", capsize=3, label=shortened(name))
        axes.set_title(title)
        _keep_to_possible(axes, metric)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))
        axes.yaxis.grid(True)
    for axes in grid[-1]:
        style.label_categories(axes, [shortened(label, 20) for label in labels], most_letters=28)
    grid[-1, 1].set_xlabel(shortened(parameter))
    if line_key:
        legend = grid[0, 0].get_legend_handles_labels()
        title = shortened(line_key)
        figure.legend(*legend, loc="outside upper left", ncols=8, title=title, alignment="left")
    return figure


def _keep_to_possible(axes: Axes, metric: str) -> None:
    """No ticks at a wait below zero, or at a feasibility above 100%."""
    low, high = axes.get_ylim()
    margin = 0.03 * (high - low)
    if "savings" not in metric:
        low = max(low, -margin)
    if metric == "feasible_percent":
        high = min(high, 100 + margin)
    axes.set_ylim(low, high)


def _tick(value: float) -> str:
    """Levels may differ only in the fourth digit."""
    return (
        style.compact(value) if abs(value) >= 1e4 else f"{round(value, 9) + 0:,g}".replace("-", "−")
    )
