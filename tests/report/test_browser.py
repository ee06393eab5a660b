"""The report in headless Chromium."""

import re
import shutil

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from evsched_mpi import expand
from evsched_mpi.report import write_report
from tests.report.cases import NAMES
from tests.worlds import Study

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PHONE = {"viewport": {"width": 400, "height": 800}, "has_touch": True}

pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH"),
    pytest.mark.xdist_group("browser"),
]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


@pytest.fixture(scope="module")
def report(all_listed, busy, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    write_report([all_listed, busy.path], path)
    return path


@pytest.fixture
def opened(browser):
    """Opens a report. Whatever a test does with it must raise no error and fetch nothing."""
    errors, requests = [], []

    def open_page(path, **device):
        page = browser.new_page(**device)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda each: each.url != path.as_uri() and requests.append(each.url))
        page.goto(path.as_uri())
        wait_until(page, "window.roadMap")
        page.locator("#map").evaluate("map => map.scrollIntoView({block: 'center'})")
        return page

    yield open_page
    for context in browser.contexts:
        context.close()
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == []


def wait_until(page, condition):
    page.wait_for_function(f"() => {condition}")


def view_of(page):
    """West, south, east and north."""
    return [*map(float, page.evaluate("roadMap.map.getBounds().toBBoxString()").split(","))]


def middle_of(page):
    box = page.locator("#map").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_a_gap_in_the_table_leads_to_its_place_on_the_map(opened, report):
    """The road runs 750 miles east, and no station on it has four plugs."""
    page = opened(report)
    page.click("[data-show='0']")
    row = page.locator(".gaps:visible tbody tr")
    expect(row.locator("td + td")).to_have_text(["2,800", "750", "4", "1"])
    whole = view_of(page)
    page.get_by_role("button", name=NAMES[0]).click()
    assert view_of(page)[0] > whole[0]

    row.get_by_role("button").click()
    name = row.get_by_role("button").inner_text().replace("1 ", "Gap 1: ", 1)
    expect(page.locator(".leaflet-popup", has_text=name)).to_contain_text("750 miles, 4 trips")
    expect(page.locator("#map")).to_be_in_viewport(ratio=0.9)
    assert page.evaluate("roadMap.map.getBounds().contains(roadMap.gaps[0].getBounds())")
    expect(page.locator(".town span", has_text="Nashville")).to_be_visible()

    page.uncheck("[data-layer='gap']")
    assert not page.evaluate("roadMap.map.hasLayer(roadMap.gaps[0])")
    page.click("#show-all")
    assert view_of(page) == pytest.approx(whole, rel=1e-3)


def test_names_stay_text_in_the_table_and_on_the_map(opened, report):
    page = opened(report)
    for name in NAMES:
        page.get_by_role("button", name=name).click()
        expect(page.locator(".leaflet-popup", has_text=name)).to_be_visible()
        page.mouse.move(*middle_of(page))
        expect(page.locator(".leaflet-tooltip", has_text=name)).to_be_visible()
    assert page.evaluate("window.ran") is None


def test_the_switch_shows_the_other_run(opened, report):
    page = opened(report)
    first = view_of(page)
    page.click("[data-show='1']")

    assert view_of(page) != first
    expect(page.locator(".setting:visible")).to_contain_text("400 trips")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_a_phone_needs_no_sideways_scroll_and_can_pinch_the_map(opened, report):
    page = opened(report, **PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == 400

    (x, y), zoom = middle_of(page), page.evaluate("roadMap.map.getZoom()")
    screen = page.context.new_cdp_session(page)
    for kind, apart in [("Start", 30), ("Move", 60), ("Move", 120), ("End", None)]:
        fingers = [{"x": x + side * apart, "y": y, "id": side + 1} for side in (-1, 1) if apart]
        screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": fingers})
        page.evaluate("new Promise(requestAnimationFrame)")
    wait_until(page, f"Math.abs(roadMap.map.getZoom() - ({zoom + 2})) < 0.1")


def test_a_comparison_that_adds_stations_opens_on_them(opened, expanded, tmp_path):
    write_report(expanded, tmp_path / "page.html")
    page = opened(tmp_path / "page.html")

    expect(page.locator("[aria-pressed='true']")).to_have_text("after")
    expect(page.locator("section:first-child #map .new-site")).to_be_in_viewport()
    page.click("[data-show='0']")
    expect(page.locator("#map .new-site")).to_have_count(0)
    page.locator("#new-sites td button").click()
    expect(page.locator(".leaflet-popup")).to_contain_text("Station 2")


def test_a_station_is_found_by_keyboard_and_the_wheel_scrolls_the_page(opened, report):
    page = opened(report)
    zoom, scrolled = page.evaluate("[roadMap.map.getZoom(), scrollY]")
    page.mouse.move(*middle_of(page))
    page.mouse.wheel(0, 100)
    wait_until(page, f"scrollY > {scrolled}")
    assert page.evaluate("roadMap.map.getZoom()") == zoom
    expect(page.locator("#map .rank")).to_have_text("1")

    page.get_by_role("searchbox").fill("<I>E")
    expect(page.locator("#finder button")).to_contain_text(NAMES[1])
    page.get_by_role("searchbox").clear()
    page.get_by_role("searchbox").press_sequentially("sum(a1")
    page.keyboard.press("Enter")
    expect(page.locator(".leaflet-popup")).to_contain_text(NAMES[3])
    expect(page.locator("#map")).to_be_focused()
    page.get_by_role("searchbox").focus()
    page.keyboard.press("Tab")
    zoom = page.evaluate("roadMap.map.getZoom()")
    page.keyboard.press("Minus")
    wait_until(page, f"roadMap.map.getZoom() < {zoom}")


@pytest.fixture(scope="module")
def awards(tmp_path_factory):
    """The folder of a study of bids, with queues and local drivers, and so with a remainder."""
    study = Study(tmp_path_factory.mktemp("awards"))
    study.busy_grid(n_trips=200, side=7, n_stations=8, stations={"local_use_percent": 10})
    nodes = [8, 12, 17, 24, 30, 36, 40, 3, 21, 27, 45, 33, 15]
    bids = pd.DataFrame({"node_id": nodes, "name": [f"Bid <{node}>" for node in nodes]})
    bids.assign(price_usd=400_123 + 1_001 * bids.node_id).to_csv(study.folder / "bids.csv")
    asked = {"candidates": study.folder / "bids.csv", "budget": 4.7e6, "plugs": 0, "aim": "gaps"}
    return expand(study.scenario, replications=2, quiet=True, **asked).report.parent


def numbers_in(page, rows):
    """A table by its headings."""
    cells = "row => [...row.querySelectorAll('[data-heading]')]"
    pairs = f"rows => rows.map({cells}.map(cell => [cell.dataset.heading, cell.innerText]))"
    table = pd.DataFrame(map(dict, page.locator(rows).evaluate_all(pairs)))
    table = table.replace({"[$,]": "", "−": "-"}, regex=True)
    return table.apply(pd.to_numeric, errors="coerce")


def test_the_opening_the_tables_the_popups_and_the_files_agree(opened, awards):
    page = opened(awards / "report.html")
    additions, bids = (pd.read_csv(awards / f"{name}.csv") for name in ("additions", "candidates"))
    change = pd.read_csv(awards / "changes.csv", index_col="figure").change
    rows, foot = (numbers_in(page, f".additions {part} tr") for part in ("tbody", "tfoot"))
    remainder, total = foot.iloc[0].fillna(0), foot.iloc[1]
    assert remainder["Benefit a year"] != 0
    for heading, column, achieved in [
        ("Price", "price_usd", bids.price_usd[bids.chosen].sum()),
        ("Trip-miles closed", "trip_miles_closed", -change.gap_trip_miles),
        ("Trips won", "trips_won", change.ev_trips),
        ("Benefit a year", "yearly_benefit_usd", change.yearly_benefit_usd),
    ]:
        assert list(rows[heading]) == pytest.approx(list(additions[column]), abs=0.051)
        assert rows[heading].sum() + remainder[heading] == pytest.approx(total[heading])
        assert total[heading] == pytest.approx(achieved, abs=0.5)

    opening, words = page.inner_text(".answer"), page.inner_text("main")
    assert f"${total['Price']:,.0f} builds {len(rows)} new sites" in opening
    assert f"benefit ÷ cost is {total['Benefit a year'] / total['Cost a year']:.2f}" in opening
    assert f"benefit ÷ cost is {total['Benefit ÷ cost']:.2f}" in opening
    assert f"-{total['Trip-miles closed']:,.0f}" in page.inner_text(".intervals").replace("−", "-")
    assert f"The additions sell {total['MWh sold a year']:,.0f} MWh a year" in words
    assert change.yearly_new_kwh + change.yearly_taken_kwh == pytest.approx(
        additions.yearly_kwh.sum()
    )
    ranked = numbers_in(page, ".candidates tbody tr")
    assert (
        ranked.iloc[:, :3].values.tolist()
        == bids[["price_usd", "score_alone", "score"]].values.tolist()
    )
    assert list(bids.candidate_id[bids.chosen]) == list(additions.candidate_id)

    for site, button in zip(
        additions.itertuples(), page.locator(".additions button").all(), strict=True
    ):
        button.click()
        popup = page.locator(".leaflet-popup", has_text=f"{site.rank}. {site.name}")
        expect(popup).to_contain_text(f"Price: ${site.price_usd:,.0f}")
        expect(popup).to_contain_text(f"${abs(site.yearly_benefit_usd):,.0f}")
    loser = bids.iloc[-1]
    page.get_by_role("searchbox").press_sequentially(f"({loser.candidate_id})\n")
    expect(page.locator(".leaflet-popup", has_text=loser["name"])).to_contain_text(loser.reason)
    page.locator("#map .new-site").first.focus()
    page.keyboard.press("Enter")
    expect(page.locator(".leaflet-popup", has_text="Years to pay back")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.locator(".leaflet-popup")).to_have_count(0)
    assert str(awards.parent) not in (awards / "report.html").read_text()
    assert not re.search("petrol |travelled|[uU]tilisation|programme", words)


@pytest.mark.parametrize("medium", ["phone", "paper"])
def test_no_price_is_out_of_reach(opened, awards, medium):
    page = opened(
        awards / "report.html", viewport={"width": 400 if medium == "phone" else 688, "height": 800}
    )
    page.click("[data-show='0']")
    n_winners, n_bids = (
        len(pd.read_csv(awards / f"{name}.csv")) for name in ("additions", "candidates")
    )
    if medium == "paper":
        page.emulate_media(media="print")
        expect(page.locator("#map .new-site")).to_have_count(n_winners)
        expect(page.locator(".cut:visible").first).to_contain_text("the first 10 of")
    prices = page.locator("[data-heading='Price']:visible", has_text="$").all()
    assert len(prices) == n_winners + 1 + n_bids > 21
    for box in (price.bounding_box() for price in prices):
        assert 0 <= box["x"] < box["x"] + box["width"] <= page.viewport_size["width"]
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
    expect(page.locator(".gaps:visible th", has_text="Trip-miles").first).to_be_visible()
