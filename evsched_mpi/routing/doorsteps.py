"""With `charging.at_origin`, each node has a *doorstep*: a link of no length from it to itself.

A route that starts with one can charge before it leaves, and no kernel needs to know. Doorsteps
are numbered after the roads' links, in the order of their nodes.
"""

import numpy as np

from evsched_mpi.model.inputs import Routes, Rows
from evsched_mpi.support.arrays import offsets_of


def nodes_of_links(of_roads: Rows, n_doorsteps: int) -> Rows:
    """The roads' `from_node` or `to_node`, continued for the doorsteps."""
    return np.concatenate([of_roads, np.arange(n_doorsteps, dtype=np.int32)])


def with_doorsteps(routes: Routes, from_node: Rows) -> Routes:
    lengths = np.diff(routes.offsets)
    starts = routes.offsets[:-1][lengths > 0]
    return Routes(
        offsets_of(lengths + (lengths > 0)),
        np.insert(routes.links, starts, len(from_node) + from_node[routes.links[starts]]),
        np.insert(routes.time_s, starts, 0) if len(routes.time_s) else routes.time_s,
    )
