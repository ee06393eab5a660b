"""A study works in a private folder, from its inputs as first read, and is published when whole.

Its output folder may hold a user's files too. A list of checksums, in the form that `sha256sum -c`
reads, tells which files a study wrote and nobody has changed since. Only those are ever deleted.
"""

import fcntl
import itertools
import json
import os
import pickle
import shutil
import socket
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import h5py

from evsched_mpi.model.inputs import Inputs
from evsched_mpi.scenario import Scenario
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.files import digest_files, stamps_of
from evsched_mpi.support.wording import Notes

CHECKSUMS = "SHA256SUMS"
# In the order of publishing. Whoever sees the report can count on all the rest.
_NAMES = (
    "before.h5", "after.h5", "stations.csv", "additions.csv", "curve.csv", "candidates.csv",
    "changes.csv", "report.html",
)  # fmt: skip


class Workspace(NamedTuple):
    """On the output's disk, which every rank can see."""

    root: Path
    originals: dict[Path, Path]  # The folder that each copy of an input came from. Only on rank 0.

    @property
    def outputs(self) -> Path:
        return self.root / "outputs"

    def with_copies(self, scenario: Scenario) -> Scenario:
        """With private copies of the files that each run opens again."""
        area, stations = scenario.study_area, scenario.stations
        if area.path:
            area = replace(area, path=self._copy(area.path))
        if stations.tariffs:
            stations = replace(stations, tariffs=self._copy(stations.tariffs))
        return replace(scenario, study_area=area, stations=stations)

    def keep(self, inputs: Inputs) -> Path:
        """A file from which any rank can have them."""
        path = self.root / f"{uuid.uuid4().hex}.inputs"
        with path.open("wb") as file:
            pickle.dump(inputs, file, protocol=5)
        return path

    def publish(self, folder: Path, inputs: list[Path]) -> Notes:
        """An earlier study's files all go before any of these comes, so two are never mixed."""
        for name in ("before.h5", "after.h5"):
            _readdress(self.outputs / name, self.originals | {self.outputs: folder})
        names = [name for name in _NAMES if (self.outputs / name).exists()]
        for checkpoint in self.outputs.glob("*.checkpoint"):  # No study is ever resumed.
            checkpoint.unlink()
        lines = [f"{digest_files([self.outputs / name])}  {name}\n" for name in names]
        (self.outputs / CHECKSUMS).write_text("".join(lines))
        if not folder.exists():
            folder.resolve().parent.mkdir(parents=True, exist_ok=True)
            with suppress(OSError):  # Another study may have made it meanwhile.
                self.outputs.rename(folder.resolve())
                return []
        with _locked(folder, fcntl.LOCK_EX):
            notes = list(_cleared(folder, names, inputs))
            for name in (CHECKSUMS, *names):
                (self.outputs / name).replace(folder / name)
        return notes

    def _copy(self, path: Path) -> Path:
        from evsched_mpi.sources.maps.layers import layer_files

        folder = self.root / f"copies-{len(self.originals):04}"
        self.originals[folder] = path.parent
        for file in filter(Path.is_file, layer_files(path)):
            copy = folder / file.relative_to(path.parent)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
        return folder / path.name


@contextmanager
def workspace_for(folder: Path) -> Iterator[Workspace]:
    """A killed study leaves its own behind, and the next one on that host clears it away."""
    prefix = f".study.{socket.gethostname()}."
    parent = folder if folder.is_dir() else folder.resolve().parent
    for outputs in {*parent.glob(f"{prefix}*/outputs"), *folder.parent.glob(f"{prefix}*/outputs")}:
        with suppress(OSError), _locked(outputs.parent, fcntl.LOCK_EX | fcntl.LOCK_NB) as is_free:
            if is_free:
                shutil.rmtree(outputs.parent)
    workspace = Workspace(parent / f"{prefix}{uuid.uuid4().hex[:12]}.partial", {})
    workspace.root.mkdir(parents=True)
    try:
        with _locked(workspace.root, fcntl.LOCK_EX):
            workspace.outputs.mkdir()
            yield workspace
    finally:
        shutil.rmtree(workspace.root, ignore_errors=True)


def kept_inputs(path: Path) -> Inputs:
    with path.open("rb") as file:
        return pickle.load(file)


@contextmanager
def unchanged(inputs: list[Path]) -> Iterator[None]:
    """Files that are read more than once in the block must be the same each time."""
    stamps = stamps_of(filter(Path.is_file, inputs))
    yield
    for path, stamp in stamps_of(stamps).items():
        if stamp != stamps[path]:
            raise InputError(f"{path}: it changed while it was being read. Run the study again.")


def _cleared(folder: Path, names: list[str], inputs: list[Path]) -> Iterator[str]:
    """Makes room for the files of these `names`, and says what it found that is not ours."""
    listing = folder / CHECKSUMS
    lines = listing.read_text(errors="replace").splitlines() if listing.is_file() else []
    digests = {name: digest for digest, _, name in (line.partition("  ") for line in lines)}
    read = {path.resolve() for path in inputs}

    def is_ours(path: Path) -> bool:
        if path == listing:
            return bool(digests) and digests.keys() <= set(_NAMES)
        is_listed = path.name in digests and path.is_file() and path.resolve() not in read
        return is_listed and digests[path.name] == digest_files([path])

    paths = filter(os.path.lexists, (folder / name for name in (*_NAMES[::-1], CHECKSUMS)))
    for path, may_go in [(path, is_ours(path)) for path in paths]:
        if may_go:
            path.unlink()
        elif path.name in (CHECKSUMS, *names):
            others = (path.with_stem(f"{path.stem}-kept-{n}") for n in itertools.count(1))
            kept = path.rename(next(each for each in others if not os.path.lexists(each)))
            yield f"{path} was not as a study had left it, so it is kept as {kept.name}."
        elif path.resolve() not in read:
            yield f"{path} is no part of this study, and is left as it was."


def _readdress(result: Path, folders: dict[Path, Path]) -> None:
    """So that a result's scenario names its files where they will be."""
    with h5py.File(result, "r+") as file:
        text = file.attrs["scenario"]
        for pair in folders.items():
            text = text.replace(*(json.dumps(f"{each}/")[1:-1] for each in pair))
        file.attrs["scenario"] = text


@contextmanager
def _locked(folder: Path, how: int) -> Iterator[bool]:
    """Whether the lock was had. Some shared file systems have none, and work goes on there."""
    descriptor, is_locked = os.open(folder, os.O_RDONLY), False
    with suppress(OSError):
        fcntl.flock(descriptor, how)
        is_locked = True
    try:
        yield is_locked
    finally:
        os.close(descriptor)
