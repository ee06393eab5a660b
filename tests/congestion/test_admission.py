from collections import Counter

import numpy as np

from evsched_mpi.congestion.admission import _LOAD, _SPARE_S, _admit
from evsched_mpi.support.arrays import offsets_of


def test_admission_equals_counting_the_load_afresh_for_each_move():
    random, damping = np.random.default_rng(1), 2.0
    wait_s = random.choice([0, 0, 100, 2000], 30)
    offsets, gain_s = offsets_of(random.integers(1, 4, 400)), random.uniform(0, 3000, 200)
    loads = np.zeros(offsets[-1], _LOAD)
    loads["cell"], loads["load_s"] = (
        random.integers(30, size=len(loads)),
        random.integers(900, size=len(loads)),
    )
    loads["wait_s"], order = wait_s[loads["cell"]], random.permutation(200)
    found = np.zeros(200, bool)
    _admit(order, gain_s, offsets, loads, damping, np.zeros(30, np.float32), found)

    old, new = (np.split(loads, offsets[1:-1])[side::2] for side in (0, 1))

    def waits_s(stops, made):
        added_s = Counter()
        for move in made:
            for sign, side in ((-1, old), (1, new)):
                for cell, load_s, _ in side[move].tolist():
                    added_s[cell] += sign * load_s
        total_s = 0
        for cell in stops["cell"]:
            felt_s = added_s[cell]
            if felt_s > 0:
                felt_s = max(felt_s - max(_SPARE_S - wait_s[cell], 0), 0)
            total_s += max(wait_s[cell] + damping * felt_s, 0) - wait_s[cell]
        return total_s

    made = []
    for move in order:
        if gain_s[move] + waits_s(old[move], made) - waits_s(new[move], made) > 0:
            made.append(move)
    assert np.flatnonzero(found).tolist() == sorted(made)
    assert 50 < len(made) < 190
