"""The tables of charging times against adding up a curve's steps."""

import numpy as np
import pytest

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.schedule.curves import Battery, charging_s, new_curves, plug_in
from tests import twins
from tests.worlds import realistic_shard


@kernel
def _times_s(cars, which, power_kw, socs, rules):
    curves, times_s = new_curves(rules), np.empty(len(which))
    for row, car in enumerate(which):
        battery = Battery(cars.model[car], 36 * cars.battery_kwh[car], 0.0)
        plug_in(curves, battery, 1 / power_kw[row], rules)
        times_s[row] = charging_s(socs[row], curves)
    return times_s


@pytest.mark.parametrize(
    "curve", ["constant", "taper", [[30.2, 0.6], [30.7, 3], [31, 0.2], [100, 1]]]
)
def test_times_equal_the_sum_over_steps_whichever_cars_and_plugs_came_before(curve):
    random = np.random.default_rng(1)
    shard, rules = realistic_shard(random, 6, 3, charging={"curve": curve})
    ratings_kw = random.uniform(3, 500, 300)
    shard = shard._replace(network=shard.network._replace(power_kw=ratings_kw))
    trips = [twins.trip_of(shard, car) for car in range(6)]
    cars, plugs = random.integers(6, size=3000), random.integers(300, size=3000)
    socs = random.choice([*random.uniform(0, 100, 50), 0, 30.5, *rules.curve_soc], 3000)
    times_s = _times_s(shard.cars, cars, ratings_kw[plugs], socs, rules)
    assert times_s == pytest.approx(
        [
            twins.plug_seconds(trips[car], plug, 0, soc, rules)
            for car, plug, soc in zip(cars, plugs, socs, strict=True)
        ]
    )
