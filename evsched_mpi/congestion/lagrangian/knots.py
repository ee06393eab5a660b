"""Chooses the knots of the shadow prices. Any knots give a true bound, and good ones a high one.

A *wave* is a spell of departures with no long pause. A price may jump at the start of a wave, and
has a few knots within it. After it, the queues drain, and each interval is longer than the last.
"""

import numpy as np

from evsched_mpi.model.inputs import Floats
from evsched_mpi.parallel.world import World

_N_BINS = 4096
_LEAST_PAUSE_BINS = _N_BINS // 64
_INTERVALS_OF_ALL_WAVES = 4
# The interval after a wave is at least these shares of the wave, and of a typical pool's work.
_SHARE_OF_WAVE, _SHARE_OF_WORK = 1 / 6, 1 / 64
_GROWTH, _MOST_INTERVALS_AFTER = 1.3, 24
# Each step of the ascent handles every pool at every knot, so large networks get fewer waves.
_MOST_WAVES, _MOST_POOLS_TIMES_WAVES = 32, 10_000


def choose_knots_s(world: World, depart_s: Floats, session_s: float, work_s: Floats) -> Floats:
    """`session_s` is a typical session, and `work_s` the time that each pool needs for its cars."""
    first_s = min(world.collect(depart_s.min(initial=np.inf)))
    last_s = max(world.collect(depart_s.max(initial=0)))
    bin_s = max(last_s - first_s, session_s) / _N_BINS
    bins = ((depart_s - first_s) / bin_s).astype(int)
    used = np.flatnonzero(world.sum(np.bincount(bins, minlength=_N_BINS + 1)))
    pauses = np.diff(used)
    n_waves = np.clip(_MOST_POOLS_TIMES_WAVES // len(work_s), 1, _MOST_WAVES)
    longest = np.sort(np.argsort(-pauses, kind="stable")[: n_waves - 1])
    longest = longest[pauses[longest] > max(_LEAST_PAUSE_BINS, session_s / bin_s)]
    starts_s = first_s + bin_s * used[np.append(0, longest + 1)]
    ends_s = first_s + bin_s * (used[np.append(longest, -1)] + 1)
    untils_s = np.append(starts_s[1:] - bin_s, ends_s[-1] + 2 * (work_s.max() + session_s))

    # Half of all the work is at pools that have more than this. Each wave brings a part of it.
    rising_s = np.sort(work_s)
    typical_s = rising_s[rising_s.cumsum().searchsorted(rising_s.sum() / 2)] / len(starts_s)
    knots_s = []
    for start_s, end_s, until_s in zip(starts_s, ends_s, untils_s, strict=True):
        share = (end_s - start_s) / (ends_s - starts_s).sum()
        n_within = min(round(_INTERVALS_OF_ALL_WAVES * share), int((end_s - start_s) / session_s))
        knots_s += [np.linspace(start_s, end_s, n_within + 1)]
        least_s = max(_SHARE_OF_WAVE * (end_s - start_s), _SHARE_OF_WORK * typical_s, session_s)
        knots_s += [_growing_s(knots_s[-1][-1], until_s, least_s)]
    return np.concatenate(knots_s)


def _growing_s(from_s: float, until_s: float, least_s: float) -> Floats:
    """Knots after `from_s`. The last is `until_s`."""
    n_wanted = np.log1p((_GROWTH - 1) * (until_s - from_s) / least_s) / np.log(_GROWTH)
    ends = np.cumsum(_GROWTH ** np.arange(min(np.ceil(n_wanted), _MOST_INTERVALS_AFTER)))
    inner_s = from_s + ends[:-1] * max(least_s, (until_s - from_s) / ends[-1])
    return np.append(inner_s, until_s)
