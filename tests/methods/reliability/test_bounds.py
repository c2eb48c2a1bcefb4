"""The search of the α-boxes, and what is read from its bounds."""

from itertools import pairwise, product

import numpy as np
import pytest
from scipy import stats

from alphacut import StudyError
from tests.methods.reliability.hard_problems import Phi
from tests.methods.reliability.helpers import analyse_costly, both_ways, entry, normal
from tests.support import analyse

METHODS = ["auto", "fosm", "form", "sorm", "mcs", "importance", "line", "subset"]
R_S = {
    "variables": {
        "R": normal([9, 10, 11], [0.8, 1, 1.3]),
        "S": normal([5.5, 6, 6.2], [0.9, 1, 1.1]),
    },
    "limit_states": {"g": "R - S"},
}


def r_s_bounds(alpha, pinched=None):
    cuts = [
        [c[1] + (1 - alpha) * (end - c[1]) * (name != pinched) for end in (c[0], c[2])]
        for name, v in R_S["variables"].items()
        for c in (v["mean"], v["std"])
    ]
    betas = [(r - s) / np.hypot(a, b) for r, a, s, b in product(*cuts)]
    return [min(betas), max(betas)]


def tolerance(method):
    return 0.05 if method in ("mcs", "importance", "subset") else 1e-5


@pytest.mark.parametrize("method", [m for m in METHODS if m != "mcs"])  # β = 4.6 is beyond it.
def test_every_method_bounds_r_minus_s(method):
    found = analyse(entry(method, alpha=[0, 0.5, 1]), **R_S)
    cuts = [found.bounds("beta", alpha=alpha) for alpha in (0, 0.5, 1)]
    for alpha, cut in zip((0, 0.5, 1), cuts, strict=True):
        assert cut == pytest.approx(r_s_bounds(alpha), abs=tolerance(method))
        assert found.bounds("pf", alpha=alpha) == pytest.approx(Phi(-np.flip(cut)))
    assert all(wide[0] <= narrow[0] <= narrow[1] <= wide[1] for wide, narrow in pairwise(cuts))
    assert {row.status for row in found.rows()} == {"ok"}


@pytest.mark.parametrize("method", METHODS)
def test_every_method_bounds_a_costly_model(method):
    study = R_S | {"limit_states": {"g": "R - S - 2"}, "alpha": [0, 1]}
    bounds = analyse_costly(entry(method), **study).bounds("beta", alpha=0)
    exact = [0.8 / np.hypot(1.3, 1.1), 3.5 / np.hypot(0.8, 0.9)]
    assert bounds == pytest.approx(exact, abs=1.5 * tolerance(method))


@both_ways
@pytest.mark.parametrize("method", ["fosm", "form", "sorm", "line", "auto"])
def test_extremes_inside_the_box(method, analyse):
    variables = {
        "x": normal([-0.2, 0, 0.2], 1),
        "j": {"fuzzy": [-1, 0, 2]},
        "k": {"fuzzy": [0, 1, 3]},
    }
    limit_states = {"g": "3 - x + (j - 0.7)^2 - 0.1*(k - 2.2)^2"}
    found = analyse(entry(method), variables=variables, limit_states=limit_states, alpha=[0, 1])
    assert found.bounds("beta", alpha=0) == pytest.approx([2.8 - 0.484, 3.2 + 2.89], abs=2e-3)
    point = found.dataset.beta_point.sel(alpha=0).squeeze()
    assert point.sel(bound="lower", parameter="j.value") == pytest.approx(0.7, abs=0.05)
    assert point.sel(bound="upper", parameter="k.value") == pytest.approx(2.2, abs=0.15)


@both_ways
def test_a_valley_across_the_axes(analyse):
    variables = {"x": normal(0, 1)} | {name: {"fuzzy": [-1, 0, 1]} for name in "ijk"}
    limit_states = {"g": "2 - x + 3*(i - j - 0.2)^2 + 0.3*(i + j - 0.8)^2 + 0.1*k"}
    found = analyse(entry("form"), variables=variables, limit_states=limit_states, alpha=[0, 1])
    row = found.row("beta", alpha=0)
    assert (row.status, row.lower) == ("ok", pytest.approx(1.9, abs=1e-3))


@both_ways
def test_a_saddle_whose_best_corner_no_single_move_leads_to(analyse):
    variables = {"x": normal([-0.1, 0, 0.1], [0.9, 1, 1.1])}
    variables |= {name: {"fuzzy": [-1, 0.5, 1]} for name in "ijk"}
    limit_states = {"g": "4 - x + j*k - 0.2*j - 0.2*k + 0.1*i"}
    found = analyse(entry("form"), variables=variables, limit_states=limit_states, alpha=[0, 1])
    assert found.bounds("beta", alpha=0) == pytest.approx([2.8 / 1.1, 5.6 / 0.9], abs=1e-4)


def series_bounds(*betas):
    """Of independent modes on a grid. FORM counts them all where the formula shows them."""
    joint = stats.norm.ppf(stats.norm.cdf(betas).prod(axis=0))
    return [joint.min(), joint.max()]


@both_ways
def test_each_mode_of_a_series_system_is_followed_to_its_own_corner(analyse):
    variables = {"a": normal(0, 1), "b": normal(0, 1)} | {n: {"fuzzy": [-1, 0, 1]} for n in "ijkl"}
    limit_states = {"g": "min(3 + 0.2*(i + j + k + l) - a, 3.6 - 0.4*(i + j + k + l) - b)"}
    found = analyse(entry("form"), variables=variables, limit_states=limit_states, alpha=[0, 1])
    total = np.linspace(-4, 4, 8001)
    written = series_bounds(3 + 0.2 * total, 3.6 - 0.4 * total)
    exact = [2, 3.2] if analyse is analyse_costly else written
    assert found.bounds("beta", alpha=0) == pytest.approx(exact, abs=1e-3)


@both_ways
def test_several_dips_along_one_axis(analyse):
    variables = {"x": normal(0, 1), "k": {"fuzzy": [0, 2, 12]}}
    limit_states = {"g": "4 - x + k*sin(k)/10"}
    found = analyse(entry("form"), variables=variables, limit_states=limit_states, alpha=[0, 1])
    k = np.linspace(0, 12, 100_001)
    exact = 4 + k * np.sin(k) / 10
    assert found.bounds("beta", alpha=0) == pytest.approx([exact.min(), exact.max()], abs=1e-3)


@both_ways
def test_the_upper_bound_of_a_series_system_lies_where_its_modes_tie(analyse):
    variables = {"a": normal(0, 1), "b": normal(0, 1)} | {n: {"fuzzy": [-1, 0, 1]} for n in "jk"}
    limit_states = {"g": "min(3 + j - 0.5*k - a, 3.2 - 0.8*j + 0.6*k - b)"}
    found = analyse(entry("form"), variables=variables, limit_states=limit_states, alpha=[0, 1])
    j, k = np.meshgrid(*[np.linspace(-1, 1, 401)] * 2)
    written = series_bounds(3 + j - 0.5 * k, 3.2 - 0.8 * j + 0.6 * k)
    exact = [1.5, 2.5 + 1.3 / 1.8] if analyse is analyse_costly else written
    assert found.bounds("beta", alpha=0) == pytest.approx(exact, abs=1e-3)


@both_ways
@pytest.mark.parametrize("method", ["form", "auto"])
def test_choices_take_part_at_the_levels_of_their_memberships(method, analyse):
    variables = {"x": normal([-0.5, 0, 0.5], 1), "grade": {"choices": {3: 1, 2: 0.5, 5: 0}}}
    found = analyse(entry(method), variables=variables, limit_states={"g": "grade - x"}, alpha=3)
    expected = {0: [1.5, 5.5], 0.5: [1.75, 3.25], 1: [3, 3]}
    for alpha, cut in expected.items():
        assert found.bounds("beta", alpha=alpha) == pytest.approx(cut, abs=1e-5)


def test_the_design_point_of_each_bound_lies_on_the_limit_state():
    found = analyse(entry("form"), **R_S)
    lower = 9 - 1.3**2 * 2.8 / (1.3**2 + 1.1**2)
    upper = 11 - 0.8**2 * 5.5 / (0.8**2 + 0.9**2)
    for name in "RS":
        assert found.bounds("design_point", variable=name, alpha=0) == pytest.approx([lower, upper])


def test_the_frozen_plane_has_slopes_along_fuzzy_variables():
    variables = {"x": normal(0, 1), "k": {"fuzzy": [1, 2, 3]}}
    options = {"kind": "reliability", "linearization": "core"}
    found = analyse_costly(options, variables=variables, limit_states={"g": "k^2 - x"})
    assert found.bounds("beta", alpha=0) == pytest.approx([0, 8], abs=1e-6)
    assert found.row("beta", alpha=0).method == "form at the core"
    assert found.asked < 30


def test_centroid_and_entropy_of_a_triangle_and_of_a_crisp_number():
    limit_states = {"g": "k - x", "crisp": "3 - x"}
    variables = {"x": normal(0, 1), "k": {"fuzzy": [1, 2, 6]}}
    found = analyse(entry("form"), variables=variables, limit_states=limit_states)
    values = [
        found.row(q, output=o).lower
        for o in limit_states
        for q in ("beta_centroid", "beta_entropy")
    ]
    assert values == pytest.approx([3, 2.5, 3, 0], abs=1e-6)
    found = analyse(entry("form"), variables=variables, limit_states={"g": "k - x"}, alpha=[0, 0.5])
    assert found.row("beta_centroid").status == "undefined"


@both_ways
@pytest.mark.parametrize("method", ["form", "auto"])
@pytest.mark.parametrize("target", [1.5, 2.5, 3.3, 5])
def test_the_verdict_and_the_pinched_bounds_of_r_minus_s(target, method, analyse):
    found = analyse(entry(method, target_beta=target), **R_S)
    assert found.dataset.attrs["target_beta"] == target
    for alpha in (0, 0.25, 0.5, 0.75, 1):
        verdict = [beta >= target for beta in r_s_bounds(alpha)]
        assert found.bounds("target_met", alpha=alpha) == verdict
    for name in "RS":
        pinched = found.bounds("beta_pinched", variable=name, alpha=0)
        assert pinched == pytest.approx(r_s_bounds(0, name), abs=1e-5)


def test_pinched_bounds_by_a_fixed_design():
    found = analyse(entry("form", search="vertices", target_beta=3), **R_S)
    assert found.bounds("beta_pinched", variable="R") == pytest.approx(r_s_bounds(0, "R"), abs=1e-5)


def test_variables_from_test_results():
    data = [24.1, 27.5, 28.0, 31.2, 26.4, 29.9]
    variables = {"R": {"distribution": "normal", "data": data}, "S": normal(15, 2)}
    found = analyse(entry(target_beta=3.3), variables=variables, limit_states={"g": "R - S"})
    means = stats.t.interval(0.95, 5, np.mean(data), stats.sem(data))
    stds = np.std(data, ddof=1) * np.sqrt(5 / np.array(stats.chi2.interval(0.95, 5)))
    exact = [(mean - 15) / np.hypot(std, 2) for mean, std in zip(means, stds, strict=True)]
    assert found.bounds("beta", alpha=0) == pytest.approx(exact, abs=1e-5)
    assert found.bounds("beta_pinched") == pytest.approx(found.bounds("beta", alpha=1))


@pytest.mark.parametrize(
    "options",
    [
        entry("form", target_beta=2),
        entry("mcs", samples=2000, target_beta=1.98),
        entry("form", max_runs=5, target_beta=1),
    ],
    ids=["on the target", "within the sampling error", "unconverged"],
)
def test_a_doubtful_result_decides_nothing(options):
    found = analyse_costly(options, variables={"x": normal(0, 1)}, limit_states={"g": "2 - x"})
    row = found.row("target_met", alpha=1)
    assert [row.lower, row.upper] == [0, 1]
    assert row.reason


def test_samples_are_shared_across_the_box():
    """So a parameter that does not matter leaves the cut without any width."""
    variables = {"x": normal(0, 1), "y": normal([1, 2, 3], [1, 2, 3])}
    options = entry("mcs", samples=1000, search="grid", grid_points=3)
    lower, upper = analyse(options, variables=variables, limit_states={"g": "1 - x"}).bounds(
        "pf", alpha=0
    )
    assert lower == upper


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        (entry("form", samples=10), {}, "'samples' applies only with"),
        (entry("form", target_cov=0.1), {}, "'target_cov' applies only with"),
        (entry("mcs", samples=10, target_cov=0.1), {}, "not both"),
        (entry("mcs", step=0.1), {}, "'step' applies only with"),
        (entry("subset", samples=10), {}, "at least 100"),
        (entry("form", approximation="breitung"), {}, "only with method: sorm"),
        (entry("mcs", linearization="core"), {}, "only with method: form"),
        (entry("mcs", target_cov=5), {}, "target_cov"),
        (
            entry(),
            {"limit_states": {}, "model": {"expressions": {"y": "R"}}},
            "needs a limit state",
        ),
        (entry(), {"variables": {"R": {"fuzzy": [1, 2]}, "S": 1}}, "kind: credibility"),
        (entry(), {"variables": {"R": normal({"gaussian": [9, 1]}, 1), "S": 1}}, "level above 0"),
        (
            entry(linearization="core"),
            {"variables": {"R": normal(9, 1), "S": {"choices": {1: 1, 2: 0.5}}}},
            "choice S",
        ),
    ],
)
def test_refusals(options, changes, message):
    with pytest.raises(StudyError, match=message):
        analyse(options, **R_S | changes)
