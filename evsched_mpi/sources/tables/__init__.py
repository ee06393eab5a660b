"""One reader for a table in any format, as people really save it."""

from evsched_mpi.sources.tables.header import Vocabulary
from evsched_mpi.sources.tables.opening import read_table
from evsched_mpi.sources.tables.table import Table

__all__ = ["Table", "Vocabulary", "read_table"]
