"""Plan the charging stops of EV trips, queue them for plugs, and cost them against petrol.

Only the names here are public. Importing them starts no MPI and loads no numerical library.
"""

from evsched_mpi.api import (
    compare,
    evaluate,
    expand,
    gaps,
    open_result,
    plan,
    run,
    sweep,
    write_report,
)
from evsched_mpi.support.errors import InputError

__all__ = [
    "InputError",
    "compare",
    "evaluate",
    "expand",
    "gaps",
    "open_result",
    "plan",
    "run",
    "sweep",
    "write_report",
]
__version__ = "0.1.0"
