import tracemalloc

import numpy as np
import pytest
from scipy import integrate, stats

from alphacut import Collapsed, Study
from alphacut.common.errors import StudyError
from alphacut.methods.kinds.credibility.draws import inverse_credibility
from alphacut.uncertainty.fuzzy import Cauchy, Gaussian, Trapezoid
from tests.support import analyse, config, reference

PAPER = reference("dutta2020")
R_S = {"R": {"fuzzy": [30, 45, 55]}, "S": {"fuzzy": [25, 35, 65]}}
MEASURES = ("area_ratio", "possibility", "necessity", "credibility")


def credibility(g, variables=R_S, study=(), **options):
    analysis = {"kind": "credibility", "samples": 1000, **options}
    return analyse(analysis, variables=variables, limit_states={"g": g}, **dict(study))


def measures(found):
    return [found.row(quantity).lower for quantity in MEASURES]


def test_inverse_credibility_of_every_shape():
    table = PAPER["inverse_credibility"]
    numbers = [Trapezoid(10, 20, 20, 40), Gaussian(20, 1), Cauchy(100, 3)]
    for number, expected in zip(numbers, table["computed"], strict=True):
        assert inverse_credibility(number, np.array(table["u"])) == pytest.approx(
            expected["x"], abs=1e-6
        )
    shares = np.array([0.25, 0.5, 0.5 + 1e-12, 0.75])
    assert inverse_credibility(Trapezoid(0, 2, 5, 9), shares) == pytest.approx([1, 2, 5, 7])
    assert inverse_credibility(Trapezoid(1, 1, 3, 3), shares) == pytest.approx([1, 1, 3, 3])


@pytest.mark.parametrize("example", PAPER["examples"])
def test_the_papers_examples(example):
    expected, study = PAPER["examples"][example], config(f"dutta_{example}")
    for name, key in (("shared", "one_shared_uniform"), ("credibility", "independent")):
        found, pf = analyse(name, **study), expected[f"failure_{key}"]
        deviation = np.sqrt(pf * (1 - pf) / 1e6)
        assert found.bounds("pf") == pytest.approx([pf, pf], abs=4 * deviation)
        assert found.row("pf").error == pytest.approx(1.96 * deviation, rel=0.01)
    assert {row.status for row in found.rows()} == {"ok"}
    if "area_ratio" not in expected:
        assert found.dataset.attrs["quantities"] == ["pf", "cdf"]
        return
    keys = ("area_ratio", "possibility_of_failure", None, "credibility_of_failure")
    assert measures(found) == pytest.approx([expected.get(key, 0) for key in keys], abs=2e-6)
    cuts = {1: [expected["g_core"]] * 2, 0.5: expected["g_cut_alpha_0.5"]}
    cuts |= {0.01: expected["g_cut_alpha_0.01"]} if example == "2" else {0: expected["g_support"]}
    for alpha, cut in cuts.items():
        assert found.bounds("range", alpha=alpha) == pytest.approx(cut, rel=1e-8)


def test_the_cdf_of_one_cauchy_number_is_its_untruncated_credibility_distribution():
    found = credibility("x", {"x": {"fuzzy": {"cauchy": [2, 1]}}}, samples=400_000)
    places, shares = np.array([(row.at, row.lower) for row in found.rows("cdf")]).T
    half = 0.5 / (1 + (places - 2) ** 2)
    assert places[0] < -15
    assert shares == pytest.approx(np.where(places < 2, half, 1 - half), abs=0.003)
    assert measures(found) == pytest.approx([stats.cauchy.cdf(-2), 0.2, 0, 0.1], abs=1e-6)


@pytest.mark.parametrize("center", [-1, 0, 2, 6])
def test_a_gaussian_number_far_into_its_tail(center):
    found = credibility("x", {"x": {"fuzzy": {"gaussian": [center, 1]}}})
    at_zero = np.exp(-(center**2) / 2)
    possible, necessary = (at_zero, 0) if center > 0 else (1, 1 - at_zero)
    assert measures(found)[0] == pytest.approx(stats.norm.cdf(-center), abs=1e-6)
    assert measures(found)[1:3] == pytest.approx([possible, necessary], rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(
    ("number", "expected"),
    [
        ([1, 2, 3], [0, 0, 0, 0]),
        ([0, 2, 3], [0, 0, 0, 0]),
        ([-3, -2, 0], [1, 1, 1, 1]),
        ([-3, -1, 1], [7 / 8, 1, 0.5, 0.75]),
        ([-1, 3], [0.25, 1, 0, 0.5]),
        ([-1, 1, 2, 3], [0.1, 0.5, 0, 0.25]),
    ],
)
def test_measures_of_plain_shapes(number, expected):
    assert measures(credibility("x", {"x": {"fuzzy": number}})) == pytest.approx(expected, abs=1e-6)


def wandering(x, y):
    return {"z": (x - y * y) ** 2 + y - 0.7}


@pytest.mark.parametrize("cheap", [True, False])
def test_a_bound_that_wanders_through_the_inside_of_the_box(cheap):
    def cut(alpha):
        y = np.linspace(alpha, 2 - alpha, 4001)
        ends = -1 + 2.5 * alpha, 2 - 0.5 * alpha
        nearest = wandering(np.clip(y * y, *ends), y)["z"].min()
        return np.array([nearest, max(wandering(x, y)["z"].max() for x in ends)])

    levels = np.linspace(0, 1, 1001)
    cuts = np.array([cut(alpha) for alpha in levels])
    failing, whole = (integrate.simpson(np.diff(c)[:, 0]) for c in (np.minimum(cuts, 0), cuts))
    model = {"expressions": {"z": "(x - y * y)^2 + y - 0.7"}} if cheap else wandering
    variables = {"x": {"fuzzy": [-1, 1.5, 2]}, "y": {"fuzzy": [0, 1, 2]}}
    found = credibility("z", variables, {"model": model}, samples=10)
    expected = [failing / whole, np.interp(0, cuts[:, 0], levels)]
    assert measures(found)[:2] == pytest.approx(expected, abs=2e-6 if cheap else 1e-3)
    assert cheap or found.runs < 1500


@pytest.mark.parametrize(
    ("g", "shape", "status"),
    [
        ("x^2 - 1", {"cauchy": [2, 1]}, "undefined"),
        ("1 / x", [-1, 1.1, 2], "unconverged"),
        ("1 + 0 * x", [1, 2, 3], "undefined"),
    ],
)
def test_an_area_that_is_infinite_or_nil_gives_no_trusted_ratio(g, shape, status):
    assert credibility(g, {"x": {"fuzzy": shape}}).row("area_ratio").status in (
        status,
        "incomplete",
    )


def test_no_failure_gives_an_upper_confidence_limit():
    found = credibility("R - S + 100")
    assert found.bounds("pf") == pytest.approx([0, 1 - 0.05 ** (1 / 1000)])
    assert "confidence limit" in found.row("pf").reason


def test_failed_runs_widen_pf_and_collapses_fail():
    def brittle(R, S):
        if R < 36:
            raise RuntimeError
        if S > 53:
            raise Collapsed(margin=1)
        return {"margin": 1 + R / 100}

    found = credibility("margin", study={"model": brittle}, samples=4000)
    assert found.bounds("pf") == pytest.approx([0.8 * 0.2, 0.8 * 0.2 + 0.2], abs=0.025)
    assert {found.row(quantity).status for quantity in ("pf", *MEASURES)} == {"incomplete"}


def test_a_collapse_is_a_possible_failure_but_censors_the_area():
    def collapsing(R, S):
        if S > 53:
            raise Collapsed(margin=1)
        return {"margin": 70 + R - S}

    found = credibility("margin", study={"model": collapsing}, samples=100)
    assert found.row("possibility").lower == pytest.approx(0.4, abs=1e-3)
    assert [found.row(q).status for q in ("pf", "possibility", "area_ratio")] == [
        "ok",
        "ok",
        "censored",
    ]


def test_random_variables_keep_their_correlation():
    normal = {"distribution": "normal", "mean": 1, "std": 1}
    variables = {"A": normal, "B": normal, "k": {"fuzzy": [0, 1]}}
    found = credibility(
        "A + B - k", variables, {"correlation": [["A", "B", -0.5]]}, samples=100_000
    )
    assert found.row("pf").lower == pytest.approx(stats.norm.cdf([-1, -2]).mean(), abs=0.004)


@pytest.mark.parametrize("max_runs", [1, 2, 30, 100, 400])
def test_max_runs_is_kept_and_said(max_runs):
    found = credibility("z", study={"model": {"expressions": {"z": "R - S"}}}, max_runs=max_runs)
    assert found.asked <= max_runs
    assert found.row("pf").status == "unconverged"
    row = found.row("area_ratio")
    assert row.status == "unconverged" or row.lower == pytest.approx(0.4188034, abs=1e-6)


def test_memory_does_not_grow_with_the_samples():
    peaks = []
    for samples in (10, 500_000, 3_000_000):
        tracemalloc.start()
        credibility("R - S", samples=samples)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize(
    ("variable", "options", "message"),
    [
        (
            {"distribution": "normal", "mean": [1, 2, 3], "std": 1},
            {},
            "'S' is fuzzy random.*use kind: reliability",
        ),
        ({"choices": {1: 1, 2: 0}}, {}, "'S' is a choice"),
        ({"distribution": "normal", "mean": 2, "std": 1}, {"search": "grid"}, "all fuzzy"),
    ],
)
def test_what_it_cannot_take_is_refused_before_any_run(variable, options, message):
    analyses = {"a": {"kind": "credibility", **options}}
    with pytest.raises(StudyError, match=message):
        Study(variables=R_S | {"S": variable}, limit_states={"g": "R - S"}, analyses=analyses)


def test_a_number_of_zero_width_is_the_crisp_one():
    found = credibility("x", {"x": {"fuzzy": [-1, -1, -1]}})
    assert found.bounds("pf") == [1, 1]
    assert measures(found) == [None, 1, 1, 1]
