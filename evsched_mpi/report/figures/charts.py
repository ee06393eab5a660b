"""The charts of a run, and of several side by side."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator, PercentFormatter

from evsched_mpi.report.figures import style
from evsched_mpi.report.figures.style import BLUE, GREY, INK, MUTED, ORANGE, RED, compact, money
from evsched_mpi.report.run import Run
from evsched_mpi.report.sentences import percent
from evsched_mpi.report.stations import shortened
from evsched_mpi.report.trips import TripTotals
from evsched_mpi.results.economics import TIERS
from evsched_mpi.results.summary import Summary
from evsched_mpi.support.wording import duration, saving

_OUTCOMES = {
    "no_charge_needed": ("No charge needed", GREY),
    "scheduled": ("Made with stops", BLUE),
    "took_petrol": ("Took the gasoline car", MUTED),
    "gave_up": ("Given up", ORANGE),
    "failed": ("Cannot be made", RED),
}
_MEASURES = {"savings": "Mean savings against gasoline", "cheaper": "Trips cheaper by EV"}


def draw_outcomes(trips: TripTotals) -> Figure:
    figure, (outcomes, waits) = style.panels(5.4, 2, height_ratios=[3, 2])
    counts = trips.by_length[list(_OUTCOMES)]
    shares, bottom = 100 * counts.div(counts.sum(axis="columns"), axis="index"), 0
    for name, (label, colour) in _OUTCOMES.items():
        if shares[name].any():
            outcomes.bar(range(len(shares)), shares[name], 0.75, bottom, color=colour, label=label)
        bottom += shares[name].to_numpy()
    outcomes.set(title="Trips by outcome", xlabel="Trip length (miles)", ylim=(0, 100))
    style.label_categories(outcomes, shares.index)
    style.percent_scale(outcomes, "y", shares)
    style.legend_above(figure, outcomes)

    if trips.waits.any():
        series = {"": (100 * trips.waits / trips.waits.sum(), BLUE)}
        style.grouped_bars(waits, trips.waits.index, series, percent)
        waits.set(title="Time in queues", xlabel="Share of trips with stops")
        waits.xaxis.set_major_formatter(PercentFormatter(decimals=0))
        _end_ticks_at_100(waits, series[""][0])
    else:
        waits.set_visible(False)
    return figure


def draw_hourly_load(load: pd.DataFrame) -> Figure:
    """A strip for each station, beneath its name."""
    figure, axes = style.panels(1.4 + 0.4 * len(load))
    most = max(100, load.to_numpy().max())  # A quiet station must not look red.
    for row, (label, shares) in enumerate(load.iterrows()):
        axes.text(0, row + 0.42, shortened(label, 56), fontsize=8.5, clip_on=True)
        mesh = axes.pcolormesh(range(25), [row + 0.52, row + 1], [shares], cmap="YlOrRd")
        mesh.set(clim=(0, most), edgecolor="white", linewidth=0.6)
    axes.set(title="Plug time asked for, over what plugs can give")
    axes.set(xlabel="Local time of the mean day", ylim=(len(load), 0), yticks=[])
    axes.set_xticks(range(0, 25, 6), [f"{hour:02}:00" for hour in range(0, 25, 6)])
    axes.spines[:].set_visible(False)
    percents = FuncFormatter(lambda share, _: style.rough_percent(share))
    figure.colorbar(mesh, pad=0.03, aspect=40, format=percents).outline.set_visible(False)
    return figure


def draw_tiers(summary: Summary) -> Figure:
    figure, both = style.panels(4.4, 2)
    for axes, (measure, title) in zip(both, _MEASURES.items(), strict=True):
        series = {
            name: ([summary[f"tier{tier}{key}_{measure}_percent"] for tier in TIERS], colour)
            for name, key, colour in (("With waiting", "", BLUE), ("Without", "_no_wait", GREY))
        }
        _percent_bars(axes, [f"Tier {tier}" for tier in TIERS], series, title)
    style.legend_above(figure, both[0])
    return figure


def draw_cost_gap(gap_usd: pd.Series) -> Figure:
    """The parts, and after each tier's last part the sum so far."""
    closes = {"Waiting": 1, "Ownership": 2, "Infrastructure": 3}
    rows = []
    for (part, part_usd), sum_usd in zip(gap_usd.items(), gap_usd.cumsum(), strict=True):
        if part_usd or part not in ("Charging time", "Giving up"):
            rows.append((part, part_usd, ORANGE if part_usd > 0 else BLUE))
        if part in closes:
            rows.append((f"Tier {closes[part]} in all", sum_usd, INK))
    names, amounts_usd, colours = zip(*rows, strict=True)

    figure, axes = style.panels(4.4)
    style.grouped_bars(axes, names, {"": (amounts_usd, colours)}, _signed_dollars)
    for label in axes.get_yticklabels():
        label.set_fontweight("bold" if label.get_text().startswith("Tier") else "normal")
    axes.use_sticky_edges = False
    axes.margins(x=0.3)
    axes.set(title="EV less gasoline, for the mean trip")
    axes.set(xlabel="Left of zero, the EV is cheaper")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda amount_usd, _: money(amount_usd)))
    return figure


def draw_bands(table: pd.DataFrame, label: str) -> Figure:
    table = table[table["planned"] > 0]
    figure, both = style.panels(5, 2, sharex=True)
    _plot_tiers(figure, both, table, "o-")
    style.label_categories(both[1], table.index)
    both[1].set_xlabel(label)
    return figure


def draw_states(table: pd.DataFrame) -> Figure:
    table = table[table["planned"] > 0].sort_values("savings2", ascending=False, kind="stable")
    figure, both = style.panels(5, 2, width_in=style.WIDE_IN)
    _plot_tiers(figure, both, table, "o")
    for axes in both:
        axes.set_xticks(range(len(table)), [shortened(code) for code in table.index], fontsize=7)
        axes.set_xlim(-0.6, len(table) - 0.4)
        axes.xaxis.grid(True)
    both[1].set_xlabel("State of origin, by savings at tier 2")
    return figure


def _cost_title(runs: Sequence[Run]) -> str:
    has_tariffs = any(run.summary.get("energy_usd") for run in runs)
    return "Cost of drivers' time" + " and energy" * has_tariffs


def draw_convergence(run: Run) -> Figure:
    rounds, kept = run.iterations, run.summary["kept_round"]
    figure, (cost, overflow) = style.panels(4.6, 2, sharex=True)
    bound_usd = run.summary["lower_bound_usd"]
    cost.plot(rounds["iteration"], rounds["total_usd"], "o-", color=BLUE, label="Each round")
    ring = {"markersize": 11, "fillstyle": "none", "markeredgewidth": 2}
    cost.plot(kept, rounds["total_usd"][kept], "o", color=ORANGE, label="Round kept", **ring)
    if bound_usd > 0:
        cost.axhline(bound_usd, color=MUTED, linestyle="--", linewidth=1, label="Lower bound")
    overflow.plot(rounds["iteration"], rounds["overflow"], "o-", color=BLUE)
    for axes, column, title, tick in (
        (cost, "total_usd", _cost_title([run]), money),
        (overflow, "overflow", "Cars beyond the plugs, if none waited", compact),
    ):
        if 0 < 20 * rounds[column].min() < rounds[column].max():
            axes.set(yscale="log", ylabel="Logarithmic")
            is_narrow = axes.dataLim.ymax < 1000 * axes.dataLim.ymin
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if is_narrow else (1,)))
            axes.yaxis.set_minor_locator(NullLocator())
        else:
            axes.set_ylim(0, 1.1 * rounds[column].max() or 1)
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.set_title(title)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _, tick=tick: tick(value)))
        axes.yaxis.grid(True)
    overflow.set_xlabel("Round")
    style.legend_above(figure, cost)
    return figure


def draw_comparison(runs: Sequence[Run]) -> Figure:
    figure, grid = style.panels(2.2 + 0.9 * len(runs), 2, 2, sharey=True)
    (lost, waits), (savings, costs) = grid
    names = [shortened(run.name, 24) for run in runs]

    def of(key: str) -> np.ndarray:
        return np.array([run.summary[key] for run in runs], float)

    lost_percent = [run.trips.overall["lost_percent"] for run in runs]
    _percent_bars(lost, names, {"": (lost_percent, RED)}, "Trips lost")
    series = {"": (of("tier2_savings_percent"), BLUE)}
    _percent_bars(savings, names, series, "Mean savings against gasoline, tier 2")
    style.grouped_bars(waits, names, {"": (60 * of("mean_wait_min"), BLUE)}, duration)
    series = {
        "Schedule kept": (of("total_usd"), BLUE),
        "If drivers ignore one another": (of("uncoordinated_total_usd"), GREY),
    }
    style.grouped_bars(costs, names, series, money)
    for axes, title in ((waits, "Mean wait a trip"), (costs, _cost_title(runs))):
        axes.set(title=title, xticks=[])
        axes.spines["bottom"].set_visible(False)
    style.legend_above(figure, costs)
    return figure


def _percent_bars(axes: Axes, rows: list[str], series: style.Series, title: str) -> None:
    shares = [values for values, _ in series.values()]
    style.percent_scale(axes, "x", shares)
    style.grouped_bars(axes, rows, series, partial(saving, style.rough_percent))
    axes.set_title(title)
    _end_ticks_at_100(axes, shares)


def _end_ticks_at_100(axes: Axes, shares: Any) -> None:
    """The room left for the bars' labels must not read as a share above 100%."""
    known = np.nan_to_num(shares)
    if known.min() >= 0 and known.max() > 75:
        axes.set_xticks(range(0, 101, 25))


def _plot_tiers(figure: Figure, both: Sequence[Axes], table: pd.DataFrame, line: str) -> None:
    for axes, (measure, title) in zip(both, _MEASURES.items(), strict=True):
        style.percent_scale(axes, "y", table.filter(like=measure))
        for tier, name in style.TIER_NAMES.items():
            shares = table[f"{measure}{tier}"].to_numpy()
            # Tier 3 often lies on tier 2, which must show from beneath it.
            ring: dict[str, Any] = {"markersize": 8, "fillstyle": "none"} if tier == 2 else {}
            axes.plot(shares, line, color=style.TIER_COLOURS[tier], label=name, **ring)
        axes.axhline(0, color=MUTED, linewidth=0.8)
        axes.set_title(title)
        axes.margins(y=0.1)
    both[1].set_ylim(-4, 104)
    style.legend_above(figure, both[0])


def _signed_dollars(amount_usd: float) -> str:
    digits = 2 if abs(amount_usd) < 1000 else 0
    return f"{'−' if amount_usd < 0 else '+' * bool(amount_usd)}${abs(amount_usd):,.{digits}f}"
