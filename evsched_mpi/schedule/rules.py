"""From a scenario's settings to the plain numbers that kernels take."""

import numpy as np

from evsched_mpi.model.inputs import Floats, Models
from evsched_mpi.model.schedule import TARIFF, Prices, Rules
from evsched_mpi.model.units import MPS_PER_MPH, SECONDS_PER_HOUR
from evsched_mpi.prepare.tariffs import Tariffs
from evsched_mpi.scenario import Scenario
from evsched_mpi.schedule.grid import GRID_ROUNDING, buckets_up

# Steps of (up to this SoC, C-rate). The taper is MATSim's.
_CURVES = {"constant": ((100.0, np.inf),), "taper": ((50.0, 1.75), (75.0, 1.25), (100.0, 0.5))}
_MODEL_STEPS_SOC = np.arange(10.0, 101, 10)
_LEAST_KW = 1.0  # Published curves can end at 0, which no charge would ever get to.


def rules_of(
    scenario: Scenario, models: Models | None = None, tariffs: Tariffs | None = None
) -> Rules:
    charging, costs, solver = scenario.charging, scenario.costs, scenario.solver
    steps = _CURVES[charging.curve] if isinstance(charging.curve, str) else charging.curve
    curve_soc, c_rate, per_kw = _curves(np.array(steps), models)
    patience_min = scenario.drivers.max_wait_min
    # Planners see giving up as a long wait, so waiting then needs some price.
    wait_per_hour = max(costs.wait_per_hour, 0.0 if patience_min is None else 1e-6)

    levels_soc, most_start_soc = np.array([charging.max_soc]), charging.max_soc
    if bucket_soc := solver.bucket_soc * (solver.method == "grid"):
        n_buckets = buckets_up(charging.max_soc - charging.min_soc, bucket_soc)
        levels_soc = np.array([charging.min_soc + n_buckets * bucket_soc])
        most_start_soc = levels_soc[0] + (1 - GRID_ROUNDING) * bucket_soc  # In the top bucket.
    if charging.policy == "partial":
        # Where the power drops is a natural place to unplug, so those levels are always offered.
        grid_soc = np.arange(charging.max_soc, charging.min_soc, -charging.step_soc)
        knees_soc = curve_soc[(charging.min_soc < curve_soc) & (curve_soc < charging.max_soc)]
        levels_soc = np.union1d(grid_soc, knees_soc)

    return Rules(
        floor_soc=charging.min_soc,
        ceiling_soc=charging.max_soc,
        finish_soc=max(charging.min_soc, charging.reserve_soc),
        levels_soc=levels_soc,
        top_up_soc=0.0 if charging.policy == "partial" else np.inf,
        curve_soc=curve_soc,
        curve_s_per_soc=SECONDS_PER_HOUR / 100 / c_rate,
        curve_per_kw=per_kw,
        hot_per_kw=1 / models.hot_kw if models else np.zeros(1),
        overhead_s=charging.overhead_min * 60,
        detour_s_per_m=1 / (charging.detour_mph * MPS_PER_MPH),
        detour_usd_per_s=costs.detour_per_hour / SECONDS_PER_HOUR,
        wait_usd_per_s=wait_per_hour / SECONDS_PER_HOUR,
        charging_usd_per_s=costs.charging_per_hour / SECONDS_PER_HOUR,
        tariffs=tariffs.priced(scenario) if tariffs and tariffs.are_given else np.empty(0, TARIFF),
        patience_s=np.inf if patience_min is None else patience_min * 60,
        give_up_usd=costs.give_up,
        margin_usd=costs.into_margin if scenario.drivers.margin_soc[1] else 0.0,
        taste_usd=scenario.drivers.taste_usd,
        offers_skip_links=charging.nearest_stations == "all",
        bucket_soc=bucket_soc,
        lookahead=solver.pruning == "lookahead",
        most_start_soc=np.inf if solver.start_above_ceiling else float(most_start_soc),
    )


def _curves(steps: Floats, models: Models | None) -> tuple[Floats, Floats, Floats]:
    """Where the steps end; and by model and step, the highest C-rate and the inverse power.

    A model's own curve replaces the scenario's. Each step of it takes as long as the curve does.
    """
    ends_soc, c_rate = steps.T.copy()
    if models is None:
        return ends_soc, c_rate[None], np.zeros((1, len(steps)))
    has_curve = ~np.isnan(models.curve_kw[:, :1])
    if has_curve.any():
        ends_soc = np.union1d(_MODEL_STEPS_SOC, [] if has_curve.all() else ends_soc)
        c_rate = c_rate[np.searchsorted(steps[:, 0], ends_soc)]
    per_kw = 1 / np.fmin(models.curve_kw, models.max_kw[:, None]).clip(min=_LEAST_KW)
    from_empty = np.cumsum(per_kw, axis=1) - (per_kw + per_kw[:, :1]) / 2  # By trapezoids.
    at_ends = np.array([np.interp(ends_soc, np.arange(101), each) for each in from_empty])
    mean_per_kw = np.diff(at_ends, prepend=0) / np.diff(ends_soc, prepend=0)
    return ends_soc, np.where(has_curve, np.inf, c_rate), mean_per_kw


def flat_prices(penalty_usd: np.ndarray) -> Prices:
    """Prices that do not vary with the hour."""
    no_rows = np.full(len(penalty_usd), -1, np.int32)
    return Prices(penalty_usd, no_rows, np.zeros((0, 1, 2), np.float32), 0.0, 0)
