"""Saving the rounds' progress, so that a run can go on later with any number of ranks."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from evsched_mpi.congestion.history import Progress, Round
from evsched_mpi.model.schedule import STOP, Plans, ShadowPrices
from evsched_mpi.parallel.shared_files import Layout, filling, open_shared
from evsched_mpi.parallel.world import World
from evsched_mpi.support.arrays import offsets_of
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.files import published
from evsched_mpi.support.hdf5 import open_hdf5

_AFRESH = "or leave out --resume to start afresh"


@dataclass(frozen=True)
class Checkpoint:
    """`identity` is everything that the plans depend on. Only rank 0's is used."""

    path: Path
    identity: dict[str, Any]

    def save(self, world: World, progress: Progress) -> None:
        """Shards put end to end give the same order of cars for any number of ranks."""
        own = {}
        for name, plans in (("plans", progress.plans), ("kept", progress.kept)):
            own[f"{name}/n_stops"], own[f"{name}/stops"] = np.diff(plans.offsets), plans.stops
        if progress.kept_order is not None:
            own["kept/order"] = progress.kept_order
        bounds = {name: world.bounds(len(rows)) for name, rows in own.items()}

        def lay_out(layout: Layout) -> None:
            for name, rows in own.items():
                layout.reserve(name, bounds[name][-1], rows.dtype)
            layout.file.create_group("memory").update(progress.memory)
            if progress.shadow_prices:
                layout.file.create_group("shadow").update(progress.shadow_prices._asdict())
            layout.file["identity"] = json.dumps(self.identity)
            layout.file["rounds"] = json.dumps(progress.rounds)
            layout.file["kept_iteration"] = progress.kept_iteration

        with (
            world.entered_on_root(lambda: published(self.path)) as scratch,
            filling(world, scratch, lay_out) as put,
        ):
            for name, rows in own.items():
                put(name, bounds[name][world.rank], rows)

    def check(self) -> bool:
        """Whether there is a checkpoint. One made from other inputs is refused."""
        if not self.path.exists():
            return False
        try:
            with open_hdf5(self.path) as file:
                saved = json.loads(file["identity"][()])
        except (OSError, KeyError):
            raise InputError(
                f"{self.path}: not a whole checkpoint. Remove it, {_AFRESH}."
            ) from None
        changed = [key for key in saved | self.identity if saved.get(key) != self.identity.get(key)]
        if changed:
            raise InputError(
                f"{self.path}: cannot resume, since these changed after the checkpoint: "
                f"{', '.join(changed)}. Put them back, {_AFRESH}."
            )
        return True

    def load(self, world: World, n_cars: int) -> Progress:
        def read(name: str, n_rows: int) -> np.ndarray:
            return file[name][world.part_of(world.bounds(n_rows))]

        def plans(name: str) -> Plans:
            offsets = offsets_of(read(f"{name}/n_stops", n_cars))
            return Plans(offsets, np.asarray(read(f"{name}/stops", offsets[-1]), STOP))

        with open_shared(self.path) as file:
            progress = Progress(plans("plans"), plans("kept"), int(file["kept_iteration"][()]))
            progress.rounds = [Round(*row) for row in json.loads(file["rounds"][()])]
            if "kept/order" in file:
                progress.kept_order = read("kept/order", len(progress.kept.stops))
            if "shadow/knots_s" in file:
                progress.shadow_prices = ShadowPrices(
                    *(file["shadow"][name][()] for name in ShadowPrices._fields)
                )
            if world.is_root:
                progress.memory = {name: array[()] for name, array in file["memory"].items()}
        return progress
