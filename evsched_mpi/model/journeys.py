"""The order in which a car makes its trips, on which the readers and the run must agree."""

import numpy as np

from evsched_mpi.model.inputs import Floats


def driving_order(car: np.ndarray, depart_s: Floats, trip_id: np.ndarray) -> np.ndarray:
    """The trips by car, and then by departure. If any of a car's is NaN, they go by id instead."""
    is_untimed = np.isin(car, car[np.isnan(depart_s)])
    return np.lexsort((trip_id, np.where(is_untimed, 0, depart_s), car))
