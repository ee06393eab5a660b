#!/usr/bin/env bash
# Runs the tests on the lowest version of each dependency that pyproject.toml allows.
# Use the oldest Python that it allows too. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/environment.sh"

VENV=$(mktemp -d)
trap 'rm -rf "$VENV"' EXIT
"${PYTHON:-python3}" -m venv "$VENV"
source "$VENV/bin/activate"
export EVSCHED_CACHE="$VENV/cache"

python -m pip install --quiet uv
uv pip install --resolution lowest-direct --compile-bytecode --editable ".[mpich,test]"
install_polaris_schemas
python -m pytest --numprocesses "$RANKS" "$@"
