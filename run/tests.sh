#!/usr/bin/env bash
# Installs evsched and runs its tests. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/environment.sh"

use_environment mpich,test
# Tests often wait, for a launcher or for a kernel that another is compiling.
python -m pytest --numprocesses "$((RANKS + 1))" "$@"
