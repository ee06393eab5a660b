# Sourced by the other scripts. Moves to the checkout and defines `use_environment EXTRAS`, which
# makes and activates a virtual environment there. Set VENV, PYTHON or RANKS to change the defaults.

cd "$(dirname "${BASH_SOURCE[0]}")/.."
VENV=${VENV:-.venv}
RANKS=${RANKS:-2}

# The tests read only its database schemas, so its own dependencies are left out.
install_polaris_schemas() {
    python -m pip install --quiet --no-compile --no-deps --ignore-requires-python \
        polaris-studio==2026.10.1
}

use_environment() {
    local extras=$1 stamp="$VENV/.installed-$1"
    [ -x "$VENV/bin/python" ] || "${PYTHON:-python3}" -m venv "$VENV"
    source "$VENV/bin/activate"
    # Python compiles only the files that it imports, unlike pip, and must keep them.
    unset PYTHONDONTWRITEBYTECODE
    if ! cmp -s pyproject.toml "$stamp"; then
        echo "Installing evsched[$extras] into $VENV"
        python -m pip install --quiet --no-compile --editable ".[$extras]"
        if [[ $extras == *test* ]]; then
            install_polaris_schemas
        fi
        cp pyproject.toml "$stamp"
    fi
}
