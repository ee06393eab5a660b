"""A battery with no cooling takes its first fast charge of the day well, and the rest slowly.

The search does not count stops, so every stop of a trip gets one mean power P. If a share h of a
day's charging comes after the first 70 points of SoC, then 1 / P = (1 - h) / P_cool + h / P_hot.
"""

import numpy as np

from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.schedule import Rules, Shard

_FIRST_CHARGE_SOC = 70.0


def hot_limits_per_kw(shard: Shard, rules: Rules, energy_m: Floats) -> Floats:
    """Each car's 1 / P, or 0 if heat does not slow it."""
    cars, n_days = shard.cars, 1 + np.diff(shard.rests.offsets)
    lacking_soc = np.nan_to_num(100 * energy_m / cars.range_m) - cars.start_soc + rules.finish_soc
    hot_share = 1 - _FIRST_CHARGE_SOC / np.maximum(lacking_soc / n_days, _FIRST_CHARGE_SOC)
    cool_per_kw = rules.curve_per_kw.min(axis=1)
    slower_per_kw = hot_share * (rules.hot_per_kw - cool_per_kw)[cars.model]
    return np.where(slower_per_kw > 0, cool_per_kw[cars.model] + slower_per_kw, 0.0)
