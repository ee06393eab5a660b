import sqlite3
from contextlib import closing

import pytest

from evsched_mpi.sources.polaris.files import companion_files
from evsched_mpi.support.errors import InputError
from tests.sources.polaris.model import execute, point_blob


@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_reading_changes_nothing_in_the_folder(saved, journal):
    execute(saved.supply, f"PRAGMA journal_mode = {journal}")
    saved.scenario()
    before = {path: path.read_bytes() for path in saved.folder.iterdir()}
    saved.trips()
    assert {path: path.read_bytes() for path in saved.folder.iterdir()} == before


def test_changes_still_in_the_write_ahead_log_are_read_and_are_an_input(saved):
    with closing(sqlite3.connect(saved.demand)) as writer:
        writer.executescript("PRAGMA journal_mode = wal; DELETE FROM Trip WHERE trip_id > 5")
        assert saved.trips().trip_id.tolist() == [5]
        names = [file.name for file in companion_files(saved.demand, saved.scenario())]
    assert names == ["Ladder-Demand.sqlite-wal", "Ladder-Result.h5"]


def test_a_database_cut_short_is_refused(saved):
    saved.supply.write_bytes(saved.supply.read_bytes()[:10_000])
    with pytest.raises(InputError, match="cannot be read as a SQLite database"):
        saved.network()


def test_the_two_databases_swapped_are_refused(saved):
    with pytest.raises(InputError, match=r"no table Link\. Give the Supply database"):
        saved.network(roads={"path": saved.demand.name})
    with pytest.raises(InputError, match=r"no table Trip\. Give the Demand database"):
        saved.trips(demand={"path": saved.supply.name})


@pytest.mark.parametrize("unset", ["NULL", "0"])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("tiny", [False, True])
def test_a_position_comes_from_the_geometry_where_x_and_y_are_unset(saved, unset, order, tiny):
    blob = point_blob(-400_001.5, 1_800_002.5, order, tiny).hex()
    execute(saved.supply, f"UPDATE Node SET x={unset}, y={unset}, geo=x'{blob}' WHERE node=1000")
    roads = saved.network().roads
    assert (roads.x_m[:2].tolist(), roads.y_m[0]) == ([-400_001.5, -385_000], 1_800_002.5)
