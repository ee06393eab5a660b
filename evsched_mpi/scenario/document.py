"""Reads YAML as text, lists and mappings that remember their lines."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from evsched_mpi.support.errors import InputError, Problems
from evsched_mpi.support.text import decoded

_MAX_BYTES = 1 << 20
_MAX_VALUES = 100_000  # Aliases can make a small file stand for a vast one.
_MERGE_TAG = "tag:yaml.org,2002:merge"
_NULL_TAG = "tag:yaml.org,2002:null"


@dataclass(frozen=True)
class Entry:
    """A value as typed, where it was typed, and the folder that its paths start from."""

    value: Any  # None, text, a list of plain values, or a dict of entries.
    place: str
    folder: Path

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: entry.plain() for key, entry in self.value.items()}
        return self.value


def read_document(path: Path, problems: Problems) -> dict[str, Entry]:
    """The top-level keys of a YAML file. Repeated keys are added to `problems`."""
    root = _parse(_read_text(path), str(path), path.absolute().parent, problems, numbered=True)
    if not isinstance(root.value, dict | None):
        raise InputError(f"{path}: this is not a scenario. Expected YAML lines of `key: value`.")
    return root.value or {}


def parse_assignment(assignment: str) -> tuple[str, Entry]:
    """The key and value of a command line's KEY=VALUE."""
    key, equals, typed = assignment.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {assignment}: expected KEY=VALUE, such as stations.power_kw=350.")
    if not typed.lstrip().startswith(("[", "{", "'", '"')) and typed.strip() not in ("", "null"):
        return key.strip(), Entry(typed, "--set", Path.cwd())  # A path may hold ` #` or `: `.
    problems = Problems()
    entry = _parse(typed, "--set", Path.cwd(), problems, numbered=False)
    problems.raise_if_any()
    return key.strip(), entry


def entry_of(value: Any, place: str, folder: Path | None = None) -> Entry:
    """A Python value, as if it had been typed."""
    if isinstance(value, dict):
        value = {str(key): entry_of(item, place, folder) for key, item in value.items()}
    elif isinstance(value, list | tuple) or getattr(value, "shape", None):
        value = [entry_of(item, place, folder).plain() for item in value]
    elif value is not None:
        value = os.fspath(value) if isinstance(value, os.PathLike) else str(value)
    return Entry(value, place, folder or Path.cwd())


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. `evsched init` writes examples.") from None
    if len(content) > _MAX_BYTES:
        raise InputError(f"{path}: over 1 MB, so not a scenario. Give a YAML file.")
    return decoded(content)[0].replace("\xa0", " ")


def _parse(text: str, name: str, folder: Path, problems: Problems, *, numbered: bool) -> Entry:
    count = 0

    def place_of(mark: Any) -> str:
        return f"{name}, line {mark.line + 1}" if numbered and mark else name

    def convert(node: yaml.Node, place: str) -> Entry:
        nonlocal count
        count += 1
        if count > _MAX_VALUES:
            raise InputError(f"{name}: over {_MAX_VALUES:,} values. Remove the nested aliases.")
        if isinstance(node, yaml.SequenceNode):
            return Entry([convert(item, place).plain() for item in node.value], place, folder)
        if isinstance(node, yaml.MappingNode):
            return Entry(convert_mapping(node), place, folder)
        return Entry(None if node.tag == _NULL_TAG else node.value, place, folder)

    def convert_mapping(node: yaml.MappingNode) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        for key_node, value_node in node.value:
            place = place_of(key_node.start_mark)
            key = str(convert(key_node, place).plain())
            if key_node.tag == _MERGE_TAG:
                problems.add(f"{place}: merge keys (<<) are not read. Write the keys out.")
            elif key in entries:
                problems.add(f"{place}: {key} is a duplicate of {entries[key].place}. Keep one.")
            else:
                entries[key] = convert(value_node, place)
        return entries

    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
        return Entry(None, name, folder) if root is None else convert(root, name)
    except yaml.MarkedYAMLError as error:
        raise InputError(
            f"{place_of(error.problem_mark)}: not valid YAML: {error.context or ''} "
            f"{error.problem}. Indent with spaces, and close every bracket and quote."
        ) from None
    except RecursionError:
        raise InputError(
            f"{name}: its lists or sections are nested too deeply, or an alias holds itself. "
            "Write it as sections of `key: value` lines."
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{name}: not plain YAML text. Give a scenario file in UTF-8.") from None
