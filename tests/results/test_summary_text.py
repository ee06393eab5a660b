import shutil

import pytest

from evsched_mpi.results.reader import Result
from evsched_mpi.results.summary_text import format_summaries
from tests.worlds import Study, evsched


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """One car alone, and a thousand hours of charging at one plug in a day."""
    folder = tmp_path_factory.mktemp("runs")
    calm = Study(folder / "calm").straight_road(8, [5]).run(output=folder / "calm.h5")
    jam = Study(folder / "jam").straight_road(8, [5], n_cars=1000, demand={"days": 1})
    return calm.path, jam.run("congestion.method=none", output=folder / "jam.h5").path


def test_endless_queues_are_named_and_their_losses_are_multiples(runs):
    assert "depend on the period" not in evsched("summary", runs[0])[1]
    output = evsched("summary", *runs)[1]
    assert "for as long as cars depart in jam. The mean wait" in output
    assert "/ 892 times the cost" in output


def test_a_run_that_stalls_far_from_an_equilibrium_is_named_as_unsettled(study, runs):
    stalled = study.busy_grid().run("congestion.stall_threshold=1")
    assert (stalled.summary["relative_gap"] > 0.02, stalled.summary["settled"]) == (True, False)
    output = evsched("summary", runs[0], stalled.path)[1]
    assert (output.count("Not settled"), "Not settled in result:" in output) == (1, True)


@pytest.mark.parametrize(
    ("form", "lines"),
    [
        (
            "markdown",
            [r"|  | calm | a\|b\_c% \& \$ |", "|:--|--:|--:|", r"| Waiting cost | \$0.00 |"],
        ),
        ("latex", [r"\begin{tabular}{lrr}", r"a\textbar{}b\_c\% \& \$ \\", r"\quad lower bound &"]),
    ],
)
def test_names_stay_text_in_markup(runs, tmp_path, form, lines):
    odd = shutil.copy(runs[1], tmp_path / "a|b_c% & $.h5")
    output = evsched("summary", runs[0], odd, "--format", form)[1]
    assert [line for line in lines if line not in output] == []
    assert "depend on the period" in output
    assert "For one that counts them, set congestion.bound" in output


def test_dual_is_not_told_to_take_more_rounds(runs):
    summary = Result(runs[1]).summary | {"settled": False}
    advised = [
        "More rounds" in format_summaries([summary | {"method": method}])
        for method in ("hourly", "dual")
    ]
    assert advised == [True, False]
