"""The manual's links lead somewhere, and the benchmark command can rewrite its figures."""

import re

import pytest

from tests.benchmarks import docs_page
from tests.benchmarks.__main__ import SECTIONS
from tests.benchmarks.bench import ROOT
from tests.benchmarks.findings import folded, turned

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", re.sub("`.*?`", "", prose(page))):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{name}#{anchor}"


def test_each_benchmark_section_has_one_block():
    page = docs_page.PAGE.read_text("utf-8")
    assert sorted(re.findall(r"<!-- begin (\S+) -->", page)) == sorted(["machine", *SECTIONS])
    for name in SECTIONS:
        page = docs_page.with_block(page, name, "new figures")
    assert page.count("new figures") == len(SECTIONS)


def test_short_tables_keep_every_cell():
    rows = [["a", 1], ["b", 2], ["c", 3]]
    assert folded(("Name", "s"), rows, 2).splitlines()[2:] == ["| a | 1 | c | 3 |", "| b | 2 |  |  |"]
    assert turned(("Name", "s"), rows).splitlines()[::2] == ["| Name | a | b | c |", "| s | 1 | 2 | 3 |"]
