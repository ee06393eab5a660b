import numpy as np
import pytest

from evsched_mpi.model.schedule import Status
from evsched_mpi.schedule.plans import plan_alone
from tests import twins
from tests.worlds import random_shard, rules_with


def test_the_papers_pruning_follows_its_algorithm():
    shard, rules = (
        random_shard(np.random.default_rng(1), 3000, 12, detour_km=70),
        rules_with(solver={"pruning": "lookahead"}),
    )
    exact, printed = plan_alone(shard, rules_with())[0].status, plan_alone(shard, rules)[0].status
    for car in np.flatnonzero(exact != Status.start_below_floor):
        trip, expected = twins.trip_of(shard, car), exact[car]
        if max(trip.link) > 30:
            expected = Status.long_link
        elif expected == Status.scheduled and not twins.passes_lookahead(trip, rules):
            expected = Status.pruned_by_lookahead
        assert printed[car] == expected
    assert {Status.long_link, Status.pruned_by_lookahead} <= set(printed)


def test_a_failure_is_where_the_best_plan_runs_out_and_by_how_much():
    shard, rules = random_shard(np.random.default_rng(2), 1500, 10), rules_with()
    verdicts = plan_alone(shard, rules)[0]
    failed = np.flatnonzero(verdicts.status == Status.infeasible)
    assert len(failed) > 100
    for car in failed:
        trip = twins.trip_of(shard, car)
        ends, detours = np.cumsum(trip.link), [sites[0][1] for sites in trip.sites]
        reach = trip.start - 20
        for end, detour in zip(ends, detours, strict=True):
            reach = max(reach, end - detour + 60) if end + detour <= reach else reach
        needs = [e + d for e, d in zip(ends, detours, strict=True) if e - d + 60 > reach + 1e-9]
        assert verdicts.failed_link_index[car] == np.argmax(ends > reach)
        lacking_soc = min([*needs, ends[-1]]) - reach
        assert verdicts.shortfall_kwh[car] == pytest.approx(lacking_soc * trip.battery_kwh / 100)
