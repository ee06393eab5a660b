"""The covering model in HiGHS.

It has a binary for each candidate. Holes that the same candidates serve are of one *kind*, whose
variable is at most the number of those that are open. A trip's is at most any of its holes'.
"""

import highspy
import numpy as np
from scipy import sparse

from evsched_mpi.model.inputs import Flags, Floats
from evsched_mpi.studies.siting.covering.model import Cover
from evsched_mpi.studies.siting.limits import Limits
from evsched_mpi.support.arrays import firsts_of, offsets_of, ranges_from

_OPTIONS = {
    "output_flag": False,
    "mip_abs_gap": 0.9,  # Trips and sites are whole, so a difference under 1 is a proof.
    # The start is near the best, so HiGHS's own heuristics and strong branching only cost time.
    "mip_pscost_minreliable": 0,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
}


def size_of(cover: Cover) -> int:
    """The entries of its matrix."""
    return int((cover.intervals["end"] - cover.intervals["first"]).sum())


def most_trips(
    cover: Cover, limits: Limits, start: np.ndarray, most_nodes: int, optimality_gap: float
) -> tuple[np.ndarray, float]:
    """The best sites found, and a bound on the trips that any gain."""
    candidates, serves, kind = _serving(cover)
    (n_kinds, n_columns), n_holes = serves.shape, len(kind)
    trip = np.repeat(np.arange(len(cover.weight)), cover.n_holes)
    of_trip, of_kind = (
        sparse.csr_array((np.ones(n_holes), (np.arange(n_holes), each))) for each in (trip, kind)
    )
    rows = [(np.ones(n_columns), float(limits.n_sites))]
    rows += [(limits.price_usd[candidates], limits.budget_usd)] * limits.prices_matter
    takes, most = zip(*rows, strict=True)
    blocks = [
        [-serves, sparse.eye_array(n_kinds), None],
        [None, -of_kind, of_trip],
        [sparse.csr_array(np.array(takes)), None, None],
    ]
    is_open = np.isin(candidates, start).astype(float)
    is_served = serves @ is_open > 0
    is_gained = np.minimum.reduceat(is_served[kind], offsets_of(cover.n_holes)[:-1])
    is_chosen, bound = _maximise(
        np.concatenate([np.zeros(n_columns + n_kinds), cover.weight]),
        sparse.block_array(blocks, format="csc"),
        np.append(np.zeros(n_kinds + n_holes), most),
        n_columns,
        np.concatenate([is_open, is_served, is_gained]),
        {"mip_max_nodes": most_nodes, "mip_rel_gap": optimality_gap},
    )
    return candidates[is_chosen], bound


def cheapest_sites(cover: Cover, cost: Floats, start: np.ndarray, most_nodes: int) -> np.ndarray:
    """The cheapest that can be found to gain every trip, as those of `start` do."""
    candidates, serves, _ = _serving(cover)
    is_chosen, _ = _maximise(
        -cost[candidates],
        -serves.tocsc(),
        -np.ones(serves.shape[0]),
        len(candidates),
        np.isin(candidates, start).astype(float),
        {"mip_max_nodes": most_nodes},
    )
    return candidates[is_chosen]


def _maximise(
    value: Floats,
    matrix: sparse.csc_array,
    most: Floats,
    n_binaries: int,
    start: Floats,
    limits: dict[str, float],
) -> tuple[Flags, float]:
    """Variables lie between 0 and 1, and the first are binary. Returns those, and the bound."""
    highs, solution = highspy.Highs(), highspy.HighsSolution()
    for name, setting in (_OPTIONS | limits).items():
        highs.setOptionValue(name, setting)
    n_rows, n_columns = matrix.shape
    highs.addRows(n_rows, np.full(n_rows, -np.inf), most, 0, [], [], [])
    bounds, entries = (np.zeros(n_columns), np.ones(n_columns)), (matrix.indices, matrix.data)
    highs.addCols(n_columns, value, *bounds, matrix.nnz, matrix.indptr[:-1], *entries)
    highs.changeColsIntegrality(n_binaries, np.arange(n_binaries), np.ones(n_binaries, np.uint8))
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    solution.col_value = start.tolist()
    highs.setSolution(solution)
    highs.run()
    if not (solution := highs.getSolution()).value_valid:
        raise RuntimeError(f"HiGHS chose no sites: {highs.getModelStatus()}")
    return np.array(solution.col_value[:n_binaries]) > 0.5, highs.getInfo().mip_dual_bound


def _serving(cover: Cover) -> tuple[np.ndarray, sparse.csr_array, np.ndarray]:
    """The candidates of any use; [kind, each of those]: 1 where it serves; and each hole's kind."""
    candidates, column = np.unique(cover.intervals["candidate"], return_inverse=True)
    holes, intervals = offsets_of(cover.n_holes), cover.intervals
    first = np.repeat(holes[:-1], np.diff(cover.offsets)) + intervals["first"]
    lengths = intervals["end"] - intervals["first"]
    hole = ranges_from(first, lengths)
    entries = np.ones(len(hole), bool), (hole, np.repeat(column, lengths))
    serves = sparse.csr_array(entries, shape=(holes[-1], len(candidates))).astype(float)
    kinds: dict[bytes, int] = {}
    rows = np.split(serves.indices, serves.indptr[1:-1])
    kind = np.array([kinds.setdefault(row.tobytes(), len(kinds)) for row in rows])
    return candidates, serves[firsts_of(kind)], kind
