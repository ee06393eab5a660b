"""The reports of `expand` and `compare`."""

import pandas as pd

from tests.report.cases import NAMES
from tests.report.test_writing import words_of
from tests.worlds import LINK_M, evsched


def test_a_plan_opens_with_its_answer_and_keeps_names_as_text(study):
    study.straight_road(12, [3], n_cars=3, demand={"synthetic": True})
    places = pd.DataFrame({"name": NAMES[:1], "x": 8 * LINK_M, "y": 1.5e6})
    places.to_csv(path := study.folder / "places.csv", index=False)
    words = ("--budget", "1M", "--candidates", path, "--replications", 2)
    assert evsched("expand", study.scenario, *words)[0] == 0
    words = words_of(study.folder / "result-expanded/report.html")
    order = [
        "what does $1 million buy?",
        "$720,000 builds 1 new site with 4 plugs, and 2 more plugs at 1 existing station",
        "long trips made by EV rise from 0 to 3",
        "not worth building",
        "synthetic demand",
        "What to build",
        f"{NAMES[0]} (1)",
        "95% interval",
        "grid's capacity",
    ]
    assert sorted(order, key=words.index) == order


def test_a_change_within_the_noise_is_no_clear_change(study):
    study.busy_grid(n_trips=200, congestion={"method": "none"})
    code, printed, _ = evsched("compare", study.scenario, "--set", "fleet.energy_factor=1.01")
    folder = study.folder / "result-compared"
    change = pd.read_csv(folder / "changes.csv", index_col="figure").loc["ev_trips"]
    assert (code, change.low < 0 < change.high and change.change != 0) == (0, True)
    for text in (printed, words_of(folder / "report.html")):
        assert "long trips made by EV show no clear change" in text
    assert "what changes with fleet.energy_factor = 1.01?" in text
