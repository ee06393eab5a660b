"""Every link within the manual leads to a file, and to a heading where it names one."""

import re

import pytest

from tests.launching import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), flags=re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each link as written, with its file and its anchor. Those to the web are left out."""
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        yield link, (page.parent / name if name else page), anchor


def broken_links(page):
    return [
        link
        for link, target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    assert broken_links(page) == []


def test_missing_files_and_headings_are_found(tmp_path):
    (tmp_path / "other.md").write_text("## One car's `plan`?\n```sh\n# comment\n```\n")
    page = tmp_path / "page.md"
    page.write_text(
        "# Top\n[a](#top) [b](other.md#one-cars-plan) [c](https://example.org/#x)\n"
        "[d](#bottom) [e](other.md#comment) ![f](gone.png)\n"
    )
    assert broken_links(page) == ["#bottom", "other.md#comment", "gone.png"]


def test_each_function_and_test_that_stands_for_the_paper_exists():
    page = (REPOSITORY / "docs/paper.md").read_text()
    rows = re.findall(r"^\| (.+) \| `(\S+)`: `(\w+)` \| `(\S+)`: `(\w+)` \|$", page, flags=re.M)
    assert len(rows) == page.count("`test_") - page.count("`test_worked_cases.py`")
    assert {f"Algorithm {n}" for n in range(1, 5)} <= {row[0].strip("*")[:11] for row in rows}
    for _, module, function, test_file, test in rows:
        assert f"def {function}(" in (REPOSITORY / "evsched_mpi" / module).read_text(), function
        assert f"def {test}(" in (REPOSITORY / "tests" / test_file).read_text(), test
