#!/usr/bin/env bash
# Installs evsched and runs its tests. Further arguments go to pytest.
#   run/tests.sh --quick    leaves out the tests that start MPI, use national data or need a browser
set -euo pipefail
source "$(dirname "$0")/environment.sh"

use_environment mpich,test
if [ "${1:-}" = --quick ]; then
    shift
    python -m pytest --numprocesses "$RANKS" -m "not (mpi or national or browser)" "$@"
else
    # These tests often wait, for a launcher or for a kernel that another is compiling.
    python -m pytest --numprocesses "$((RANKS + 1))" "$@"
fi
