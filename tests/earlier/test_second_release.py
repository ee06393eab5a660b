"""What the second release (commit d280e95) wrote keeps working. The file is never written again.

Along 100 miles there is a Tesla-only station at 25, and at 75 one of 2 x 350 and 2 x 50 kW, which
that release stored as 4 x 200.
"""

from pathlib import Path

import h5py
import pytest

from evsched_mpi import gaps, open_result
from tests.worlds import MILE_M, evsched

HERE = Path(__file__).parent
SECOND = HERE / "second.h5"


def test_its_result_opens_whole():
    result = open_result(SECOND)
    assert result.stations.rated_kw.tolist() == [250, 200]
    with h5py.File(SECOND) as file:
        for name, group in file.items():
            assert set(result.table(name)) == set(group)


def test_its_gaps_go_by_what_it_stored_and_say_so():
    found = gaps(SECOND)
    assert (found.length_m / MILE_M).round().tolist() == [75]
    assert any("before evsched kept each port" in note for note in found.attrs["notes"])
    assert gaps(SECOND, tesla_only=True).empty


@pytest.mark.parametrize("path", [HERE / "result.h5", SECOND], ids=["first", "second"])
def test_every_command_takes_either_releases_result(path, tmp_path):
    for words in (
        ["gaps"],
        ["summary"],
        ["trip", 1],
        ["export", tmp_path],
        ["report", "--output", tmp_path / "r.html"],
    ):
        code, _, errors = evsched(words[0], path, *words[1:])
        assert code == 0, errors
    assert " kW at " in (tmp_path / "r.html").read_text()
