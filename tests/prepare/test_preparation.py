import numpy as np
import pytest

from evsched_mpi.parallel.shards import balanced_bounds
from tests.worlds import differences, evsched


@pytest.mark.parametrize("n_shards", [1, 3, 8, 2000])
def test_shards_cover_the_work_evenly(n_shards):
    work = np.random.default_rng(1).integers(1, 100, 1000)
    bounds = balanced_bounds(work, n_shards)
    loads = np.diff(np.concatenate([[0], np.cumsum(work)])[bounds])
    assert (len(loads), loads.sum()) == (n_shards, work.sum())
    assert np.abs(loads - work.sum() / n_shards).max() <= 100


def test_routes_are_reused_only_while_roads_and_trip_ends_are_unchanged(study):
    def is_reused(*words):
        code, output, _ = evsched(study.scenario, *words)
        assert code == 0
        return "Reusing routes" in output

    study.busy_grid(seed=np.random.default_rng().integers(2**60))  # Never in the cache before.
    assert not is_reused("--output", study.folder / "first.h5")
    assert is_reused()
    assert differences(study.output, study.folder / "first.h5") == []
    assert is_reused("--set", "seed=5", "demand.scale=0.5", "stations.power_kw=100")

    links = study.folder / "roads" / "link.csv"
    links.write_text(links.read_text().replace(",60\n", ",20\n", 1))
    assert not is_reused()
    with (study.folder / "trips.csv").open("a") as file:
        file.writelines(f"{1000 + end},0,{end}\n" for end in range(81))
    assert not is_reused()


def test_a_damaged_cache_is_made_again(study, monkeypatch):
    study.busy_grid().run(output=study.folder / "first.h5")
    monkeypatch.setattr("evsched_mpi.support.cache.cache_folder", lambda kind: study.folder / kind)
    study.run()
    for path in (kept := list(study.folder.glob("*/*.cached"))):
        path.write_bytes(path.read_bytes()[:3000])
    assert "routes" in {path.parent.name for path in kept}
    study.run()
    assert differences(study.output, study.folder / "first.h5") == []
