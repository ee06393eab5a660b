"""A warm cache must give what an empty one does, whatever has changed."""

import errno
import os
import shutil
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

from evsched_mpi.scenario import load_scenario
from evsched_mpi.sources import reading, stages
from evsched_mpi.support import cache
from evsched_mpi.support.cache import cache_folder
from tests.worlds import differences

# Those that go together are in the keys of different entries, so that one cannot hide another.
SETTINGS = [
    ["seed=2", "fleet.temperature_c=-10"], ["roads.max_link_km=15"], ["roads.speed_unit=kph"],
    ["demand.scale=0.6", "stations.closed=[1, 2]"], ["demand.ev_share=0.5", "stations.merge_m=0"],
    ["demand.ev_growth=1.5", "charging.max_detour_mi=3"], ["demand.days=3", "fleet.models=us"],
    ["demand.local_time=false", "charging.nearest_stations=2"], ["study_area.states=[NE]"],
    ["charging.detours=straight", "stations.uptime_percent=60"],
]  # fmt: skip
# A column, and what is added to it in some rows.
EDITS = [
    ("roads/node.csv", "x_coord", 3_000), ("roads/link.csv", "length", 9_000),
    ("roads/link.csv", "free_speed", 15), ("stations.csv", "plugs", 1), ("area.json", "", 0),
    ("stations.csv", "x", 4_000), ("trips.csv", "trip_id", 9_000), ("cars.csv", "battery_kwh", 5),
]  # fmt: skip


@pytest.fixture
def use_cache(tmp_path, monkeypatch):
    def use(name):
        def folder(kind):
            if kind in ("kernels", "places"):  # Slow to make, and the same for any input.
                return cache_folder(kind)
            (tmp_path / name / kind).mkdir(parents=True, exist_ok=True)
            return tmp_path / name / kind

        monkeypatch.setattr(cache, "cache_folder", folder)

    monkeypatch.setattr(cache, "_WORTH_KEEPING_S", 0)
    use("warm")
    return use


def draw_area(folder, share):
    """The western part of the roads."""
    nodes = pd.read_csv(folder / "roads/node.csv")
    x, y = Transformer.from_crs(5070, 4326, always_xy=True).transform(nodes.x_coord, nodes.y_coord)
    box = shapely.box(min(x) - 1, min(y) - 1, np.quantile(x, share), max(y) + 1)
    (folder / "area.json").write_text(shapely.to_geojson(box))


def edit(folder, name, column, amount, random):
    """The file keeps its date."""
    path = folder / name
    before = path.stat()
    if column:
        table = pd.read_csv(path)
        owner = table.get("station_id", table.index)  # A station's rows must agree.
        table.loc[owner.isin(random.choice(owner, len(table) // 3 + 1)), column] += amount
        table.to_csv(path, index=False)
    else:
        draw_area(folder, random.uniform(0.1, 0.3))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.national
def test_any_change_gives_the_same_with_a_warm_cache_as_with_none(study, use_cache):
    random, folder = np.random.default_rng(24), study.folder
    settings = {"study_area": {"path": "area.json"}, "congestion": {"max_iterations": 1}}
    study.mixed_grid(n_trips=150, preset="realistic", **settings)
    draw_area(folder, 0.5)
    study.run(output=folder / "before.h5")
    changes = [*SETTINGS, *EDITS]
    for change in map(changes.__getitem__, random.permutation(len(changes))):
        assignments = change if isinstance(change, list) else []
        if not assignments:
            edit(folder, *change, random)
        for name in ("warm", "none"):
            use_cache(name)
            study.run(*assignments, output=folder / f"{name}.h5")
        shutil.rmtree(folder / "none")
        assert differences(folder / "warm.h5", folder / "none.h5") == [], change
        if not assignments:
            assert differences(folder / "warm.h5", folder / "before.h5"), change
            shutil.copy(folder / "warm.h5", folder / "before.h5")


def test_stations_are_not_read_again_for_a_setting_that_applies_later(
    study, use_cache, monkeypatch
):
    calls, read = [], reading._read_stations
    monkeypatch.setattr(reading, "_read_stations", lambda *given: calls.append(1) or read(*given))
    study.straight_road(15, [5, 10])
    for assignment in ("seed=2", "stations.uptime_percent=99", "stations.closed=[1]"):
        study.run(assignment)
    assert len(calls) == 2


def test_a_reader_is_spared_until_its_files_or_the_code_change(study, use_cache, monkeypatch):
    scenario, calls, read = load_scenario(study.busy_grid().scenario), [], reading._read_roads
    monkeypatch.setattr(reading, "_read_roads", lambda *given: calls.append(1) or read(*given))
    first, second = (reading.read_inputs(scenario) for _ in range(2))
    assert (len(calls), first.notes, first.sources) == (1, second.notes, second.sources)
    (study.folder / "roads/use_group.csv").write_text("use_group,uses\n")
    reading.read_inputs(scenario)
    monkeypatch.setattr(cache, "_versions", lambda: ["another version of a library"])
    reading.read_inputs(scenario)
    monkeypatch.setattr(stages, "digest_code", lambda _: "another version of the reader")
    reading.read_inputs(scenario)
    assert len(calls) == 4


@pytest.mark.parametrize("damage", [lambda _: b"", lambda was: was[:-1], lambda was: was.upper()])
def test_a_damaged_file_is_computed_again(use_cache, damage):
    assert [cache.remembered("words", [1], lambda each=word: each) for word in "ab"] == ["a", "a"]
    (path,) = cache.cache_folder("words").iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert cache.remembered("words", [1], lambda: "c") == "c"


def test_the_twelve_entries_used_last_stay(use_cache):
    for number in range(12):
        cache.remembered("numbers", [number], lambda: "old")
        (newest,) = (
            path for path in cache.cache_folder("numbers").iterdir() if path.stat().st_mtime > 99
        )
        os.utime(newest, (number, number))
    assert cache.remembered("numbers", [0], lambda: "new") == "old"
    cache.remembered("numbers", [12], lambda: "old")
    found = [cache.remembered("numbers", [number], lambda: "new") for number in (0, 2, 12, 1)]
    assert found == ["old", "old", "old", "new"]


@pytest.mark.parametrize("fails", ["every write", "every new folder"])
def test_a_full_cache_disk_changes_no_result(study, use_cache, monkeypatch, fails):
    study.busy_grid(preset="realistic", n_trips=60).run(output=study.folder / "with room.h5")
    full = Mock(side_effect=OSError(errno.ENOSPC, "No space left on device"))
    if fails == "every write":
        use_cache("full")
        monkeypatch.setattr(cache.pickle, "dump", full)
        monkeypatch.setattr(cache.shutil, "move", full)
    else:
        monkeypatch.setattr(cache, "cache_folder", cache_folder)
        monkeypatch.setenv("EVSCHED_CACHE", str(study.scenario / "in a file"))
        monkeypatch.setattr(cache, "_private_temporary_folder", full)
    study.run()
    assert full.called
    assert differences(study.output, study.folder / "with room.h5") == []
    assert [path for path in study.folder.rglob("*") if path.name.startswith(".")] == []
