import base64
from functools import cache
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from alphacut import AlphacutError
from alphacut.cli import application
from alphacut.reporting.page import render_report
from tests.report import stores


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html[html.index("<body>") :])
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data)

    def pictures(self):
        """The text in each."""
        sources = (attrs["src"].split(",")[1] for tag, attrs in self.tags if tag == "img")
        return ["".join(ElementTree.fromstring(base64.b64decode(s)).itertext()) for s in sources]


@cache
def page(store):
    return Page(render_report(getattr(stores, store)()))


def report(tree, *flags):
    arguments = ["report", str(stores.path_of(tree)), *map(str, flags)]
    return CliRunner().invoke(application(), arguments, catch_exceptions=False)


def test_the_verdict_comes_first_then_findings_figures_tables_inputs_and_versions():
    marks = [
        "Not yet shown to be safe for bending",
        "For bending, the target β = 3.8 is undecided at α = 0",
        "Knowing R alone would settle",
        "What to test next",
        "[3.400, 5.400]",
        "Inputs variable",
        "Model runs Worked out",
        "numpy",
    ]
    places = [page("undecided").text.index(mark) for mark in marks]
    assert places == sorted(places)
    assert places[0] < 30


def test_no_line_ends_inside_a_number():
    assert ("span", {"class": "number"}) in page("undecided").tags


def test_it_needs_no_network():
    for tag, attrs in page("rough").tags:
        assert tag not in ("script", "link", "iframe", "object")
        assert attrs.get("src", "data:").startswith("data:")
        assert attrs.get("href", "#").startswith("#")


def test_text_stays_text():
    rough = page("rough")
    assert f"Run {int((stores.rough()['runs']['status'] == 2).argmax('run'))}: failed" in rough.text
    assert f"RuntimeError: {stores.NASTY}" in rough.text
    assert f"tip ({stores.NASTY})" in rough.text
    assert f"tip ({stores.NASTY})" in rough.pictures()[0]


def test_the_source_stands_beside_the_data():
    assert (
        f"1.5, 2.125, 2.5, 1.875 (4 values; confidence 0.95) {stores.NASTY}" in page("rough").text
    )


def test_doubts_reach_the_findings_the_tables_and_the_figures():
    rough = page("rough")
    findings = rough.text.split("How to read")[0]
    assert all(word in findings for word in ("censored", "incomplete", "not monotone"))
    assert any(attrs.get("class") == "doubt" for _, attrs in rough.tags)
    assert any("censored" in text and "incomplete" in text for text in rough.pictures())


def test_the_other_kinds_have_their_findings_and_figures():
    others = page("other_kinds")
    assert "The Sobol indices of flat are undefined" in others.text
    assert "fails has β = " in others.text
    pictures = " ".join(others.pictures())
    for label in ("density", "failure at 0", "marginal β", "total index", "lognormal fit"):
        assert label in pictures


def test_a_study_without_results_has_a_report():
    tree = stores.linear().drop_nodes(["analyses", "inputs"])
    assert "The study is not finished" in Page(render_report(tree)).text


def test_the_command_writes_the_page_or_says_why_not(tmp_path):
    tree = stores.stored(
        variables={"R": {"fuzzy": [-1, 2, 3]}},
        limit_states={"g": "R"},
        analyses={"c": {"kind": "credibility", "samples": 100}},
    )
    beside = stores.path_of(tree).with_suffix(".html")
    assert report(tree).stdout.strip() == str(beside)
    assert "possibility, 0.333" in beside.read_text(encoding="utf-8")

    (study := tmp_path / "study.yaml").write_text("mine")
    with pytest.raises(AlphacutError, match=r"must end in \.html"):
        report(tree, "--out", study)
    with pytest.raises(AlphacutError, match="cannot be written"):
        report(tree, "--out", study / "page.html")
    assert study.read_text() == "mine"
