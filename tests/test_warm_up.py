from collections import defaultdict

from evsched_mpi import warm_up
from evsched_mpi.compiling import jit
from evsched_mpi.schedule import plans

WARMED = {"propose", "prune", "_classify", "_drive_all", "run_events", "_observe"}


def test_warming_up_compiles_each_kernel_as_a_run_calls_it(study, monkeypatch):
    """With an array of the wrong type, a first run would compile the planner twice."""
    signatures, rules, compiled = defaultdict(set), [], jit._compiled

    def noted(function, code, signature):
        signatures[function.__name__].add(signature)
        return compiled(function, code, signature)

    monkeypatch.setattr(jit, "_compiled", noted)
    monkeypatch.setattr("evsched_mpi.pipeline.warm_up_tasks", lambda *_: [])
    classify = plans.classify
    monkeypatch.setattr(
        plans, "classify", lambda *given: rules.append(given[1]) or classify(*given)
    )
    study.busy_grid(preset="realistic").run()
    in_the_run = dict(signatures)

    for rank in (0, 1, 2, 9):
        signatures.clear()
        for task in warm_up.warm_up_tasks(rules[0], rank):
            task()
        assert signatures.keys() >= WARMED
        assert [name for name, own in signatures.items() if own - in_the_run[name]] == []
