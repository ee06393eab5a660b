"""The package keeps the order and the names that docs/architecture.md gives it."""

import ast
import re
from collections import Counter

from tests.launching import REPOSITORY

PACKAGE = REPOSITORY / "evsched_mpi"
TREES = {path: ast.parse(path.read_text()) for path in sorted(PACKAGE.rglob("*.py"))}


def documented_order():
    page = (REPOSITORY / "docs" / "architecture.md").read_text()
    return re.findall(r"^\| `(\w+)(?:/|\.py)` \|", page, flags=re.M)


def imports_of(tree):
    """Dotted names, wherever they are imported: in functions and for type checks too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import would go unchecked"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def upward_imports(part, tree):
    order = documented_order()
    later = {f"evsched_mpi.{name}" for name in order[order.index(part) + 1 :]}
    return [name for name in imports_of(tree) if ".".join(name.split(".")[:2]) in later]


def test_each_part_imports_only_those_listed_before_it():
    inner = {path: tree for path, tree in TREES.items() if not part_of(path).startswith("__")}
    assert set(map(part_of, inner)) == set(documented_order())
    found = {path: upward_imports(part_of(path), tree) for path, tree in inner.items()}
    assert {path: names for path, names in found.items() if names} == {}


def test_an_upward_import_is_found_even_inside_a_function():
    tree = ast.parse("def late():\n from evsched_mpi import report, model")
    assert upward_imports("studies", tree) == ["evsched_mpi.report"]


def test_mpi4py_and_numba_each_have_one_home():
    for library, home in (("mpi4py", "parallel"), ("numba", "compiling")):
        users = {
            part_of(path)
            for path, tree in TREES.items()
            if any(name.split(".")[0] == library for name in imports_of(tree))
        }
        assert users == {home}


def test_no_two_classes_share_a_name():
    nodes = (node for tree in TREES.values() for node in ast.walk(tree))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_nothing_reads_the_name_of_the_preset():
    nodes = (node for tree in TREES.values() for node in ast.walk(tree))
    attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    assert ("seed" in attributes, "preset" in attributes) == (True, False)
