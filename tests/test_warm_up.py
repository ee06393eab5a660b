from numba import typeof

from evsched_mpi import warm_up
from evsched_mpi.compiling import jit
from evsched_mpi.schedule import plans


def test_warming_up_compiles_only_what_a_run_uses(study, monkeypatch):
    """With an array of the wrong type, a first run would compile the planner twice."""
    calls, rules = [], []
    monkeypatch.setattr(jit.numba, "typeof", lambda value: calls.append(typeof(value)) or calls[-1])
    triage = plans.triage
    monkeypatch.setattr(plans, "triage", lambda *given: rules.append(given[1]) or triage(*given))
    study.busy_grid(preset="realistic").run()
    used = set(calls)

    for rank in (0, 1, 2, 9):
        calls.clear()
        for task in warm_up.warm_up_tasks(rules[0], rank):
            task()
        assert calls.count(typeof(warm_up.NO_SHARD)) == 5
        assert set(calls) <= used
