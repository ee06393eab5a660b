"""The report in headless Chromium."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from evsched_mpi.report import write_report
from tests.report.cases import NAMES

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
    expect(row.locator("td + td")).to_have_text(["750", "4", "2,800", "1"])
    whole = view_of(page)
    page.get_by_role("button", name=NAMES[0]).click()
    assert view_of(page)[0] > whole[0]

    row.get_by_role("button").click()
    name = row.get_by_role("button").inner_text()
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
