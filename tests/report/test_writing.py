import html
import json
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import h5py
import pytest

from evsched_mpi.report import write_report
from evsched_mpi.report.run import names_of, read_run
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import dollars
from tests.report.cases import NAMES, rewrite
from tests.worlds import Study, evsched


def words_of(page):
    markup = re.sub(r"(?s)<(script|style).*?</\1>", "", page.read_text(encoding="utf-8"))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def texts_of(svg):
    return [each.text for each in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")]


def test_a_report_answers_in_order_and_needs_no_other_file(busy, tmp_path):
    shutil.copy(busy.path, tmp_path / "busy.h5")
    assert evsched("report", tmp_path / "busy.h5")[0] == 0

    page = tmp_path / "busy.html"
    words = words_of(page)
    order = [
        "The worst is",
        "synthetic demand",
        "the gaps?",
        "Delay",
        "cars queue?",
        "By state",
        "How was it",
    ]
    assert sorted(order, key=words.index) == order
    assert f"{dollars(busy.summary['total_usd'])} when stops are coordinated" in words
    assert f"{dollars(busy.summary['uncoordinated_total_usd'])} if drivers ignore" in words
    markup = re.sub(r"(?s)(<script.*?>).*?</script>", r"\1", page.read_text())
    assert set(re.findall(r'(?:src|href)="(#|\w*:?)', markup)) == {"#", "data:"}


def test_names_stay_text_in_the_page_and_the_figures(all_listed, tmp_path):
    write_report(all_listed, tmp_path / "page.html", tmp_path, "svg")

    labels = texts_of(tmp_path / "hourly-load.svg")
    for name in NAMES:
        assert name in words_of(tmp_path / "page.html")
        assert any(label.startswith(name) for label in labels)


def test_saved_figures_carry_the_caveats_of_their_own_run(busy, named, tmp_path):
    stopped = shutil.copy(named.path, tmp_path / "stopped.h5")
    with h5py.File(stopped, "r+") as file:
        file.attrs["summary"] = json.dumps(named.summary | {"stopped_by": "the time limit"})
    saved = write_report([busy.path, stopped], tmp_path / "page.html", tmp_path / "svg", "svg")

    assert {"comparison", "1-result-map", "2-stopped-map"} < {path.stem for path in saved}
    for path in saved:
        text = " ".join(texts_of(path))
        assert ("synthetic demand" in text) == (not path.name.startswith("2"))
        assert ("Stopped early" in text) == (not path.name.startswith("1"))
    words = words_of(tmp_path / "page.html")
    assert words.index("stopped: Stopped early by the time limit") < words.index("What changes?")


def test_a_pdf_has_its_caveats_only_as_metadata(busy, tmp_path, monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.supxlabel", None)
    write_report(busy.path, tmp_path / "page.html", tmp_path, "pdf")
    assert b"rest on synthetic demand" in (tmp_path / "stations-by-plugs.pdf").read_bytes()


@pytest.mark.parametrize(
    ("n_links", "stations_at", "settings", "expected"),
    [
        (10, [5], {}, "1 trip in 30 days, with 1 plug of 50 kW at 1 station"),
        (2, [], {}, "No car charges on its way"),
        (20, [1], {}, "1 cannot be made (no station in reach)"),
        (10, [5], {"n_cars": 400, "stations": {"power_kw": 1}}, "years"),
    ],
    ids=["one trip", "no stations", "nothing scheduled", "waits of years"],
)
@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_odd_results_read_well(tmp_path, n_links, stations_at, settings, expected):
    result = Study(tmp_path).straight_road(n_links, stations_at, **settings).run()
    shutil.rmtree(tmp_path / "roads")  # A result is often read far from its inputs.
    saved = write_report(result.path, tmp_path / "page.html", tmp_path / "png")

    words = words_of(tmp_path / "page.html")
    assert expected in words
    assert not re.search(r"\b(nan|inf|None)\b(?! fails)", words)
    assert {path.read_bytes()[:4] for path in saved} == {b"\x89PNG"}


def test_a_sweep_gives_its_curves_and_ranges(tmp_path):
    Study(tmp_path).straight_road(10, [5])
    sweep = tmp_path / "sweep.yaml"
    sweep.write_text(
        "scenario: scenario.yaml\noutput: sweep.h5\nreplications: 2\nvary:\n"
        "  stations.power_kw: [50, 150]\n  economics.electricity_per_kwh: [0.14, 0.28]\n"
    )
    assert evsched("sweep", sweep)[0] == 0
    write_report(tmp_path / "sweep.h5", tmp_path / "page.html", tmp_path, "svg")

    # 100 kWh at 14 cents more, against $35 of petrol.
    assert "40.0" in texts_of(tmp_path / "sensitivity.svg")
    assert {"50", "150"} < set(texts_of(tmp_path / "1-stations-power_kw.svg"))
    assert "economics.electricity_per_kwh moves the mean" in words_of(tmp_path / "page.html")
    with pytest.raises(InputError, match="Give this file alone"):
        write_report([tmp_path / "sweep.h5"] * 2, tmp_path / "page.html")


def test_a_sweep_shows_the_trips_given_up(tmp_path):
    """Of two cars that reach one plug together, the second would wait over an hour."""
    Study(tmp_path).straight_road(10, [5], n_cars=2)
    sweep = tmp_path / "sweep.yaml"
    sweep.write_text(
        "scenario: scenario.yaml\noutput: sweep.h5\nreplications: 1\nvary:\n"
        "  drivers.max_wait_min: [10, 600]\n"
    )
    code, table, _ = evsched("sweep", sweep)
    write_report(tmp_path / "sweep.h5", tmp_path / "page.html")

    assert code == 0
    assert re.search(r"Given up %.*\n.*\n +10 +50\.0 .*\n +600 +0\.0 ", table)
    assert re.search(r"Runs Trips given up \(%\).* 10 1 50\.00 ", words_of(tmp_path / "page.html"))


def test_trips_given_up_and_informed_drivers_are_told_as_such(impatient, tmp_path):
    path = shutil.copy(impatient.path, tmp_path / "run.h5")
    with h5py.File(path, "r+") as file:
        doubts = {"settled": False, "relative_gap": 0.125, "sampled_percent": 10, "kept_round": 1}
        file.attrs["summary"] = json.dumps(impatient.summary | doubts)
    write_report(path)

    words = words_of(tmp_path / "run.html")
    assert f"Drivers give up {impatient.summary['gave_up_trips']} at a queue" in words
    assert "choose for themselves" in words
    assert "coordinated" not in words
    assert "12.5%: the relative gap. The run did not settle." in words
    order = [
        "sample of 10%",
        "Not settled",
        "Trips lost",
        "turn away the most long trips",
        "Nissan Leaf",
    ]
    assert sorted(order, key=words.index) == order


def test_the_cost_headline_is_never_set_over_a_share_that_points_the_other_way(busy, tmp_path):
    path = shutil.copy(busy.path, tmp_path / "run.h5")
    with h5py.File(path, "r+") as file:
        skewed = {"tier2_savings_percent": -22, "tier2_cheaper_percent": 83}
        file.attrs["summary"] = json.dumps(busy.summary | skewed)
    write_report(path)

    opening, rest = words_of(tmp_path / "run.html").split("Where do cars queue?")
    assert "Cost against gasoline 22% more" in opening
    assert "cheaper" not in opening
    assert "cheaper on 83.0% of these trips, but the rest lose so much" in rest


def test_a_comparison_has_a_column_of_change_and_lists_new_sites(expanded, tmp_path):
    write_report(expanded, tmp_path / "page.html")
    write_report(expanded[::-1], tmp_path / "reversed.html")

    words = words_of(tmp_path / "page.html")
    assert "after adds 1 site with 1 plug, serving 2 sessions." in words
    assert "a small change may be chance" in words
    assert "before after Change Trips 2 2 0 Trips lost 2 0 −2" in words
    assert "Plugs 1 2 +1" in words
    assert "new sites" not in words_of(tmp_path / "reversed.html")


def test_a_study_area_has_only_its_own_stations(named, tmp_path):
    path = shutil.copy(named.path, tmp_path / "run.h5")
    rewrite(path, stations__in_area=[False, True, False, False])
    write_report(path)

    words = words_of(tmp_path / "run.html")
    assert "with 1 plug of 50 kW at 1 station" in words
    assert NAMES[0] not in words


def test_bad_requests_are_refused_and_write_nothing(named, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("one.h5", "other.h5"):
        shutil.copy(named.path, name)
    Path("text.h5").write_text("no result")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    for words, message in [
        (["one.h5", "--output", "one.h5"], "would overwrite an input"),
        (["one.h5", "--output", "other.h5"], "would overwrite an HDF5 file"),
        (["one.h5", "--output", "."], "is a folder"),
        (["one.h5", "--figures", "text.h5"], "cannot be written"),
        (["one.h5", "missing.h5"], "no such file"),
        (["text.h5"], "not a whole HDF5 file"),
        (["one.h5"] * 13, "1 to 12 results"),
    ]:
        code, _, errors = evsched("report", *words)
        assert code == 2
        assert message in errors
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_results_with_one_name_are_told_apart():
    assert names_of([Path("a/x.h5"), Path("a/y.h5")]) == ["x", "y"]
    assert names_of([Path("r/a/x.h5"), Path("r/b/x.h5")]) == ["a/x", "b/x"]
    assert names_of([Path("x.h5")] * 2) == ["x (1)", "x (2)"]


@pytest.mark.parametrize("is_synthetic", [False, True])
def test_made_up_stations_get_the_papers_questions_and_no_claim_about_a_road(study, is_synthetic):
    result = study.straight_road(12, [3, 6], stations={"synthetic": is_synthetic}).run()
    write_report(result.path)
    words = words_of(result.path.with_suffix(".html"))
    opening = words[: words.index("Trips lost")]
    assert ("The worst is" in opening, "gasoline" in opening) == (not is_synthetic, is_synthetic)
    if is_synthetic:
        assert "in queues" in opening
        assert (
            words.index("NEVI corridor rule")
            > words.index("An illustration")
            > words.index("cost against")
        )


def test_a_study_areas_counties_add_up(study):
    result = study.straight_road(12, [1, 2, 3, 6], n_cars=3, study_area={"states": ["OK"]}).run()
    run, stations = read_run(result.path, "run"), result.stations.query("in_area")
    table, (gap,) = run.counties, run.gaps
    assert stations.county.tolist() == ["Rogers County", "Craig County", "Delaware County"]
    assert table.stations.to_dict() == {
        "Washington County, OK": 0,
        **{f"{name}, OK": 1 for name in stations.county},
    }
    assert (table.sessions.sum(), table.plugs.sum()) == (stations.sessions.sum(), 3)
    assert table.mwh.sum() == pytest.approx(stations.energy_kwh.sum() / 1000)
    assert table.gap_miles.sum() == pytest.approx(75, abs=13)
    assert "Craig County, OK; Delaware County, OK" in gap.county
    write_report(result.path)
    assert "Miles in gaps" in words_of(result.path.with_suffix(".html"))
