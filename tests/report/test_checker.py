"""What a client and a checker look for in a report."""

import re
from datetime import date
from functools import cache

import numpy as np
import pytest
from scipy import stats

import alphacut as ac
from alphacut.reporting.mathematics import typeset
from alphacut.reporting.page import render_report
from alphacut.reporting.pictures import Picture
from alphacut.study.about import _tree_of
from tests.report import stores
from tests.report.test_page import Page
from tests.report.test_summary import prose, summary
from tests.support import config

BARS = [452, 471, 438, 463]
BLOCK = {"title": "Beam B12", "project": "Depot", "revision": 2, "reference_period": "50 years"}


@pytest.fixture(autouse=True)
def without_pictures(monkeypatch):
    """Drawing takes most of a report's time, and has tests of its own."""
    blank = "data:image/svg+xml;base64,PHN2Zy8+"
    monkeypatch.setattr(
        "alphacut.reporting.page.drawn", lambda figure: Picture(figure.caption, blank, False)
    )


def read(tree):
    html = render_report(tree)
    banner = [Page(f"<body>{own}").text for own in re.findall(r'<p class="verdict.*', html)]
    return Page(html[: html.index('id="versions"')] + ">"), banner


@cache
def beam():
    """β is the mean of ln(fy / 380) over the root of the two variances of the logarithms."""
    return stores.stored(
        description="Is the beam strong enough?",
        report=BLOCK | {"notes": "Preliminary."},
        model={
            "expressions": {"use": "load / fy"},
            "outputs": {"use": {"description": "utilisation"}},
        },
        variables={
            "fy": {
                "distribution": "lognormal",
                "data": BARS,
                "unit": "MPa",
                "description": "the bars' strength",
            },
            "load": {"distribution": "lognormal", "median": 380, "dispersion": 0.03, "unit": "MPa"},
        },
        limit_states={"yielding": "1 - use"},
        analyses={
            "b": {
                "kind": "reliability",
                "method": "form",
                "target_beta": 3,
                "description": "At midspan.",
            }
        },
    )


def test_the_question_and_one_plain_answer_come_first():
    page, (banner,) = read(beam())
    assert page.text.startswith(f"Beam B12 Is the beam strong enough? {banner[:30]}")
    assert banner.startswith("Not yet shown to be safe for yielding")
    assert "More tests of fy (the bars' strength) could settle it" in banner
    assert not re.search(r"\bmet\b", banner)
    assert "FORM is an approximation" in banner
    for fact in (
        f"Date {date.today()}",
        "Project Depot",
        "Reference period 50 years",
        "Revision 2",
        "Preliminary.",
    ):
        assert fact in page.text


def test_descriptions_reach_the_page_and_the_summary():
    for text in (read(beam())[0].text, prose(summary(beam()))):
        assert all(
            own in text
            for own in ("strong enough?", "At midspan.", "utilisation", "the bars' strength")
        )


def test_the_contents_link_to_every_part():
    tags = Page(render_report(beam())).tags
    links = {attrs["href"][1:] for tag, attrs in tags if tag == "a"}
    assert links == {attrs["id"] for tag, attrs in tags if tag == "h2" and "id" in attrs}
    assert {"inputs", "model", "nominal", "analysis-1"} <= links


def cuts_of_the_bars(confidence):
    logs, tails = np.log(BARS), 0.5 + confidence * np.array([-0.5, 0.5])
    medians = np.exp(logs.mean() + stats.t.ppf(tails, 3) * stats.sem(logs))
    return medians, np.sqrt(np.expm1(3 * logs.var(ddof=1) / stats.chi2.isf(tails, 3)))


def test_a_tested_input_has_its_cuts_in_its_own_unit_and_their_joint_confidence():
    text = read(beam())[0].text
    for alpha in (0, 0.5):
        medians, covs = cuts_of_the_bars(0.95 * (1 - alpha))
        assert re.search(rf"{alpha} \[{medians[0]:.1f}, {medians[1]:.1f}\] \[{covs[0]:.5f}, ", text)
    samples = np.random.default_rng(0).standard_normal((100_000, 4))
    t, chi2 = samples.mean(axis=1) / stats.sem(samples, axis=1), 3 * samples.var(axis=1, ddof=1)
    both = (np.abs(stats.t.cdf(t, 3) - 0.5) < 0.475) & (
        np.abs(stats.chi2.cdf(chi2, 3) - 0.5) < 0.475
    )
    assert f"confidence of about {both.mean():.0%}" in text
    for untrue in ("log_mean", "Three numbers in brackets", "holds possible"):
        assert untrue not in text


def test_the_governing_combination_gives_the_bound_by_hand():
    text = read(beam())[0].text
    median, cov = (
        float(re.search(rf"fy {name} ([\d.]+) \({end}", text)[1])
        for name, end in ((r"median \(MPa\)", "lowest"), ("cov", "highest"))
    )
    beta = np.log(median / 380) / np.sqrt(np.log1p(cov**2) + 0.03**2)
    assert float(re.search(r"gives β of yielding ([\d.]+)", text)[1]) == pytest.approx(
        beta, abs=0.003
    )


def test_the_nominal_calculation_can_be_followed():
    text = read(beam())[0].text.partition("Nominal calculation Each")[2]
    fy, load = (float(re.search(rf"{name} ([\d.]+) MPa", text)[1]) for name in ("fy", "load"))
    assert load == pytest.approx(380 * np.exp(0.03**2 / 2), rel=1e-5)
    use = float(re.search(rf"use = {load} {fy} = ([\d.]+)", text)[1])
    assert use == pytest.approx(load / fy, rel=1e-5)
    assert float(re.search(rf"yielding = 1 − {use} = ([\d.]+)", text)[1]) == pytest.approx(
        1 - use, abs=1e-6
    )


@pytest.mark.parametrize(
    ("formula", "shown"),
    [
        ("a - (b - c)", "a − (b − c)"),
        ("(a + b) * c / (2 * d)", "[(a + b) · c|2 · d]"),
        ("-a^2 + (-b)^2", "−a{2} + (−b){2}"),
        ("(a^b)^c * pi", "(a{b}){c} · π"),
        ("2e-7^theta - log(abs(a))", "(2×10{−7}){θ} − ln(|a|)"),
        ("(a < b) * max(drift)", "(a < b) · max(drift)"),
    ],
)
def test_a_formula_keeps_its_meaning_when_it_is_set(formula, shown):
    html = str(typeset(_tree_of(formula, set())))
    html = re.sub(
        r'<span class="fraction"><span>(.*?)</span><span>(.*?)</span></span>', r"[\1|\2]", html
    )
    html = html.replace("<sup>", "{").replace("</sup>", "}")
    assert re.sub("<[^>]*>", "", html).replace("&lt;", "<") == shown


def test_a_negative_value_gets_brackets():
    assert str(typeset(_tree_of("1 - a^2", set()), {"a": -3.0})) == "1 − (−3)<sup>2</sup>"


def test_a_function_is_named_with_its_digest_its_source_and_its_first_run():
    tree = stores.rough()
    text = read(tree)[0].text
    assert f"Digest {tree.attrs['fingerprint'][:32]}" in text
    assert "tip = load * (1 + (flaw - 1) ** 2)" in text
    assert (
        f"tip {float(tree['runs']['outputs'][0, 0]):.6g}"
        in text.partition("outputs of this calculation")[2]
    )


@cache
def crisp():
    variables = {"R": stores.normal(16, 2, unit="kN"), "S": stores.normal(5, 1.5, unit="kN")}
    tda = stores.TDA | {"outputs": "g"}
    analyses = {
        "beta": {"kind": "reliability", "target_beta": 3.8},
        "tda": tda,
        "spread": {"kind": "propagation"},
    }
    return stores.stored(
        variables=variables, limit_states={"g": "R - S"}, alpha=5, analyses=analyses
    )


def test_a_study_with_nothing_fuzzy_gets_a_classical_report():
    page, (banner,) = read(crisp())
    assert banner == "Shown to be safe enough for g: the target β = 3.8 is met, with β = 4.40."
    for text in (page.text, prose(summary(crisp()))):
        assert not re.search(r"α =|α-level|roughly|[Ff]uzzy|bounds", text)
        assert text.count("4.400") == 1
        assert "R 0.8000 S -0.6000" in text
        assert "R (kN) 8.960" in text
    assert crisp()["analyses/beta"].sizes["alpha"] == 5


def test_analyses_of_one_question_are_compared_and_said_once():
    page, _ = read(stores.linear())
    findings = page.text.partition("How to read")[0]
    assert findings.count("wide drives y most") == 1
    assert "They agree on what drives y: wide, steady and tiny" in findings
    assert "Rely on mcs. TDA is an approximation" in findings


def test_of_two_answers_the_one_that_holds_is_named():
    study = config("dutta_1")
    study["analyses"] = {
        k: own | {"samples": 20_000} for k, own in reversed(study["analyses"].items())
    }
    tree = stores.stored(**study)
    page, (banner,) = read(tree)
    assert "0.36" in banner or "0.37" in banner
    for text in (page.text, prose(summary(tree))):
        assert "They differ on the failure probability of g" in text
        assert "Rely on credibility. Shared coupling holds only if" in text


def test_a_ranking_that_changes_with_alpha_is_said_to():
    """The index of a is 1 / (1 + s²)."""
    variables = {"a": stores.normal(0, 1), "b": stores.normal(0, [0.7, 0.8, 3])}
    analyses = {"s": {"kind": "sobol", "samples": 256}}
    tree = stores.stored(
        model={"expressions": {"y": "a + b"}}, variables=variables, analyses=analyses
    )
    (banner,) = read(tree)[1]
    assert "changes with α" in banner
    assert "a leads at α = 1 and b leads from α = 0 to 0.5" in banner


def test_a_learnt_model_shows_its_checks():
    tree = stores.margin(3, alpha=[1], evaluation="surrogate", method="mcs", samples=2000)
    data, (page, (banner,)) = tree["analyses/beta"], read(tree)
    assert data["check_real"].size == data.attrs["held_out_runs"]
    assert data["check_predicted"].values == pytest.approx(data["check_real"].values, abs=0.01)
    assert "reserve: each run against what was predicted" in page.text
    assert "model learnt from real runs" in banner


def test_the_comment_at_the_top_of_a_file_stands_for_its_question(tmp_path):
    (file := tmp_path / "my_beam.yaml").write_text(
        "# yaml-language-server: $schema=x.json\n# Will it\n# hold?\nreport: {revision: "
        "2026-03-01}\n"
        "variables: {R: {fuzzy: [1, 2, 3]}}\nlimit_states: {g: R}\nanalyses: {p: {kind: "
        "propagation}}"
    )
    text = read(ac.run(file))[0].text
    assert text.startswith("My beam Will it hold?")
    assert "Revision 2026-03-01" in text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"report": {"titel": "x"}}, "did you mean 'title'"),
        ({"description": ["a"]}, "description: expected text"),
        (
            {"analyses": {"p": {"kind": "propagation", "description": {}}}},
            "description: expected text",
        ),
    ],
)
def test_refusals(change, message):
    study = {
        "variables": {"R": 1},
        "limit_states": {"g": "R"},
        "analyses": {"p": {"kind": "propagation"}},
    }
    with pytest.raises(ac.StudyError, match=message):
        ac.Study(**study | change)
