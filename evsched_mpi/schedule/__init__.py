"""One car's plan, as if it had every plug to itself. Start at `plans`, which calls the others:

screening   Algorithm 4's filters: which cars need a plan
pruning     Algorithm 1: which cars can have none
planner     Algorithm 2 for many cars, built from
    corridor, candidates, grid    the DAG's candidate stops
    stop_costs, curves            its arc costs
    search, front                 its shortest path
replay      Algorithm 2's last step: each plan's timetable

`money` says what stops cost. `journeys` and `joining` make one car's several trips into one.
"""
