"""A scenario's inputs as a run takes them: read, held under the counts, and with roads closed."""

from evsched_mpi.model.inputs import Inputs
from evsched_mpi.prepare.closures import with_roads_closed
from evsched_mpi.prepare.under_counts import under_counts
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.reading import read_inputs


def inputs_for(scenario: Scenario, *, with_demand: bool = True) -> Inputs:
    """Roads close last. Counts were taken with them open, and a closure moves nobody's home."""
    inputs = read_inputs(scenario, with_demand=with_demand)
    if inputs.counts:
        inputs = under_counts(inputs, scenario.demand.days)
    return with_roads_closed(inputs, scenario.roads.closed) if scenario.roads.closed else inputs
