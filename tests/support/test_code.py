"""Each cache is keyed on all the code that it depends on, and on no other."""

import ast
import shutil
import subprocess
import sys

import pytest

from evsched_mpi.support import code
from tests.test_layout import PACKAGE, TREES, imports_of

KERNEL_FILES = [path for path in TREES if "\n@kernel\n" in path.read_text()]


def file_of(dotted):
    """The module that holds this name, or that is this name."""
    parts = dotted.split(".")[1:]
    for place in (PACKAGE.joinpath(*parts), PACKAGE.joinpath(*parts[:-1])):
        for file in (place / "__init__.py", place.parent / f"{place.name}.py"):
            if file in TREES:
                return file
    raise LookupError(dotted)


def test_the_imports_found_are_those_that_pythons_parser_finds():
    for path, tree in TREES.items():
        ours = {file_of(name) for name in imports_of(tree) if name.startswith("evsched_mpi")}
        assert ours - {PACKAGE / "__init__.py"} <= code._imported_by(path), path
        plain = [each.name for n in ast.walk(tree) if isinstance(n, ast.Import) for each in n.names]
        assert not [name for name in plain if name.startswith("evsched_mpi")], path


def users_of(name, among):
    edited = PACKAGE / name
    assert edited.exists()
    return {path.stem for path in among if edited in code.files_behind(path)}


def test_an_edit_reaches_only_the_kernels_and_routes_that_depend_on_it():
    cached = [*KERNEL_FILES, PACKAGE / "routing/store.py"]
    assert users_of("results/summary_text.py", cached) == set()
    assert users_of("schedule/front.py", cached) == {"planner", "subproblem"}
    assert users_of("routing/fastest.py", [PACKAGE / "routing/store.py"]) == {"store"}
    assert users_of("compiling/jit.py", cached) == {path.stem for path in cached}


def test_the_built_in_tables_depend_on_the_table_of_roads():
    builders = [PACKAGE / f"sources/{kind}/builtin.py" for kind in ("stations", "demand")]
    for name in ("sources/roads/data/us-highways.parquet", "places/geonames.py"):
        assert all(PACKAGE / name in code.files_behind(builder) for builder in builders)


@pytest.mark.parametrize(
    ("edited", "changes"), [("support/errors.py", True), ("support/wording.py", False)]
)
def test_the_digest_follows_the_contents_of_a_copy(tmp_path, edited, changes):
    shutil.copytree(PACKAGE / "support", tmp_path / "evsched_mpi/support")
    (tmp_path / "evsched_mpi/__init__.py").touch()
    with (tmp_path / "evsched_mpi" / edited).open("a") as file:
        file.write("# Edited.\n")
    script = "from evsched_mpi.support import code; print(code.digest_code(code.digest_code))"
    theirs = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert (theirs.strip() != code.digest_code(code.digest_code)) == changes
