import numpy as np
import pytest
from scipy import stats

from alphacut import Collapsed, Study
from alphacut.common.errors import StudyError
from alphacut.study import definition_of
from tests.support import ROOT, analyse, config

X = {"X": {"distribution": "normal", "mean": [9, 10, 11], "std": [1, 1.5, 2]}}


def same(X):
    return {"y": X}


SAME = pytest.mark.parametrize(
    "model", [{"expressions": {"y": "X"}}, same], ids=["formula", "costly"]
)


def propagate(model, variables=X, alpha=(0, 0.5, 1), study=(), **options):
    analysis = {"kind": "propagation", **options}
    return analyse(analysis, model=model, variables=variables, alpha=list(alpha), **dict(study))


def curve(found, quantity, alpha):
    """The places, and the bounds at each."""
    rows = found.rows(quantity, alpha=alpha)
    return np.array([row.at for row in rows]), np.array([[r.lower, r.upper] for r in rows])


def statuses(found, quantity=None, **where):
    return {row.status for row in found.rows(quantity, **where)}


@SAME
def test_a_fuzzy_normal_has_its_closed_form(model):
    found = propagate(model)
    assert statuses(found) == {"ok"}
    for alpha in (0, 0.5, 1):
        means = np.linspace(9 + alpha, 11 - alpha, 41)[:, None, None]
        stds = np.linspace(1 + alpha / 2, 2 - alpha / 2, 41)[:, None]
        assert found.bounds("mean", alpha=alpha) == pytest.approx([9 + alpha, 11 - alpha], abs=0.02)
        assert found.bounds("std", alpha=alpha) == pytest.approx(stds[[0, -1], 0], rel=0.02)
        # The kernel widens a normal density by its own variance, 9% at 500 samples.
        for quantity, law, widening, tolerance in (
            ("cdf", "cdf", 1, 0.005),
            ("pdf", "pdf", 1.045, 0.022),
        ):
            places, bounds = curve(found, quantity, alpha)
            exact = getattr(stats.norm, law)(places, means, stds * widening)
            expected = np.column_stack([exact.min(axis=(0, 1)), exact.max(axis=(0, 1))])
            assert bounds == pytest.approx(expected, abs=tolerance)


def test_many_samples_are_spent_only_where_the_bounds_lie():
    found = propagate({"expressions": {"y": "X"}}, alpha=[0, 1], samples=40_000, at=15)
    assert found.runs < 200 * 40_000
    places, bounds = curve(found, "cdf", 0)
    exact = stats.norm.cdf(places, [[9], [9], [11], [11]], [[1], [2], [1], [2]])
    assert bounds == pytest.approx(np.column_stack([exact.min(0), exact.max(0)]), abs=1e-4)
    assert bounds[[0, -1]].tolist() == [[0, 0], [1, 1]]


def test_the_density_is_the_sum_of_epanechnikov_kernels():
    found = propagate({"expressions": {"y": "exp(X / 3)"}}, alpha=[1], samples=200, at=400)
    values = np.exp(
        stats.norm.ppf(stats.qmc.Halton(1, scramble=False).random(201)[1:, 0], 10, 1.5) / 3
    )
    low, high = np.sort(values)[[50, 149]]
    width = 2.345 * min(values.std(ddof=1), (high - low) / 1.349) * 200**-0.2
    places, density = curve(found, "pdf", 1)
    kernels = np.maximum(1 - ((places[:, None] - values) / width) ** 2, 0) * 0.75 / width
    assert density[:, 0] == pytest.approx(kernels.mean(axis=1), abs=1e-12)
    assert np.trapezoid(density[:, 0], places) == pytest.approx(1, abs=1e-3)
    assert curve(found, "cdf", 1)[1][[0, -1], 0].tolist() == [0, 1]


@pytest.mark.parametrize("name", ["propagation", "extension"])
def test_the_weighted_sum_of_the_paper(name):
    found = analyse(name, **config("weighted_sum_propagation"))
    for alpha, support, change in ((1, [6.5, 19.5], 0), (0, [4.55, 21.45], 0.1)):
        low, high = found.bounds("range", alpha=alpha)
        assert support[0] < low < support[0] + 0.7
        assert support[1] - 0.7 < high < support[1]
        factors = np.array([1 - change, 1 + change])
        assert found.bounds("mean", alpha=alpha) == pytest.approx(13 * factors, abs=0.01)
        assert found.bounds("std", alpha=alpha) == pytest.approx(
            np.sqrt(91 / 12) * factors, rel=0.005
        )


def bowl(X, k):
    return {"y": (X - 10.3) ** 2 + np.sin(3 * k)}


@pytest.mark.parametrize("model", [{"expressions": {"y": "(X - 10.3)^2 + sin(3 * k)"}}, bowl])
def test_bounds_inside_the_box_are_found(model):
    variables, at = X | {"k": {"fuzzy": [0, 1, 2]}}, np.linspace(-1, 20, 22).tolist()
    found = propagate(model, variables, alpha=[0, 1], at=at)
    assert statuses(found) == {"ok"}
    assert found.bounds("mean", alpha=0) == pytest.approx([1 - 1, 4 + 1.3**2 + 1], abs=0.15)
    formula = {"expressions": {"y": "(X - 10.3)^2 + sin(3 * k)"}}
    grid = propagate(formula, variables, alpha=[0], at=at, search="grid", grid_points=20)
    assert curve(found, "cdf", 0)[1] == pytest.approx(curve(grid, "cdf", 0)[1], abs=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {"search": "vertices"},
        {"search": "grid", "grid_points": 3},
        {"search": "genetic", "population": 10},
        {"principle": "extension"},
    ],
)
def test_every_search_reaches_the_vertices(options):
    found = propagate({"expressions": {"y": "X"}}, alpha=[0, 1], samples=100, at=[8, 12], **options)
    best = propagate({"expressions": {"y": "X"}}, alpha=[0, 1], samples=100, at=[8, 12])
    for quantity in ("range", "mean", "std", "cdf"):
        assert found.dataset[quantity].values == pytest.approx(
            best.dataset[quantity].values, abs=2e-3
        )
    assert {row.method for row in found.rows()} == {options.get("search", "extension")}


RECORDS = X | {"record": {"choices": {"a": 1, "b": 0.5, "c": 0}}}


def shaken(X, record):
    return {"y": X + {"a": 0, "b": 20, "c": 40}[record]}


def test_choices_take_part_from_their_membership_down():
    found = propagate(shaken, RECORDS, samples=100)
    means = [found.bounds("mean", alpha=alpha) for alpha in (0, 0.5, 1)]
    assert means == pytest.approx(np.array([[9, 51], [9.5, 30.5], [10, 10]]), abs=0.1)
    assert found.dataset.mean_point.sel(alpha=0, bound="upper", parameter="record.choice") == 2
    places, density = curve(found, "pdf", 0)
    assert np.interp([10, 20, 30, 40, 50], places, density[:, 1]) == pytest.approx(
        [0.37, 0] * 2 + [0.37], abs=0.03
    )


def test_halton_gives_each_combination_one_choice_and_costs_what_plan_says():
    options = {"search": "halton", "combinations": 20, "samples": 30}
    assert propagate(shaken, RECORDS, alpha=[0, 1], **options).asked == 21 * 30
    study = definition_of(Study.from_file(ROOT / "configs" / "rc_frame_propagation.yaml"))
    paper = study.analyses["paper"]
    planned = paper.count_runs(study.problem)
    assert (planned.runs, planned.exact) == (21 * 278, True)


def test_correlation_holds_between_the_variables_themselves():
    variable = {"distribution": "lognormal", "mean": [0.9, 1, 1.1], "std": 0.5}
    found = propagate(
        {"expressions": {"y": "A + B"}},
        {"A": variable, "B": variable},
        alpha=[0, 1],
        study={"correlation": [["A", "B", -0.6]]},
        samples=8192,
        search="vertices",
    )
    assert found.bounds("std", alpha=0) == pytest.approx([np.sqrt(0.2)] * 2, rel=0.015)


def test_fuzzy_inputs_alone_give_the_cuts_and_no_density():
    found = propagate(
        {"expressions": {"y": "k * (2 - k)"}}, {"k": {"fuzzy": [0, 0.5, 3]}}, at=[0.8]
    )
    assert found.bounds("range", alpha=0) == pytest.approx([-3, 1])
    assert found.bounds("mean", alpha=0.5) == pytest.approx([0.4375, 1])
    assert [found.bounds("cdf", alpha=alpha) for alpha in (0.5, 1)] == [[0, 1], [1, 1]]
    assert statuses(found, "pdf") == {"undefined"}


def test_a_narrow_density_has_its_peak_at_every_place_that_the_box_reaches():
    variables = {"X": {"distribution": "normal", "mean": [0, 5, 10], "std": 0.001}}
    found = propagate({"expressions": {"y": "X"}}, variables, alpha=[0], at=[1.234, 7.7, 11])
    assert curve(found, "pdf", 0)[1][:, 1] == pytest.approx([381, 381, 0], rel=0.02)


@pytest.mark.parametrize("evaluation", ["direct", "auto"])
def test_failed_runs_widen_the_cdf_and_mark_the_rest(evaluation):
    def fragile(X):
        if X > 13:
            raise RuntimeError
        return {"y": X}

    found = propagate(fragile, at=[10, 14], evaluation=evaluation)
    assert statuses(found) == {"incomplete"}
    failing = stats.norm.sf(2)
    for alpha, at, expected in ((1, 10, [0.5, 0.5 + failing]), (0, 14, [stats.norm.cdf(1), 1])):
        row = found.row("cdf", alpha=alpha, at=at)
        # A few dozen runs place the edge of the failures less exactly, and the error says so.
        tolerance = 0.004 if evaluation == "direct" else min(row.error, 0.02)
        assert [row.lower, row.upper] == pytest.approx(expected, abs=tolerance)


def test_failures_mark_only_the_levels_that_hold_them():
    variables = X | {"k": {"fuzzy": [-1, 2, 3]}}
    found = propagate({"expressions": {"y": "X + sqrt(k)", "z": "X"}}, variables, samples=50)
    assert statuses(found, output="y", alpha=0) == {"incomplete"}
    assert statuses(found, output="y", alpha=0.5) == statuses(found, output="z") == {"ok"}


@pytest.mark.parametrize("search", ["auto", "halton"])
def test_an_output_that_never_has_a_value_has_no_numbers(search):
    found = propagate({"expressions": {"y": "log(-X^2)"}}, samples=20, search=search)
    assert statuses(found) == {"incomplete"}
    assert found.bounds("mean", alpha=0) == [None, None]
    assert found.bounds("cdf", alpha=1) == [0, 1]


def test_collapses_censor_and_fail_a_limit_state():
    def collapsing(X):
        if X > 13:
            raise Collapsed(y=13)
        return {"y": X}

    limit = {"limit_states": {"g": "20 - y"}}
    found = propagate(collapsing, alpha=[1], study=limit, outputs=["y", "g"], at=[0])
    assert statuses(found) == {"censored"}
    assert found.row("range", output="y").upper == 13
    assert found.row("cdf", output="g").lower == pytest.approx(stats.norm.sf(2), abs=0.003)


@SAME
@pytest.mark.parametrize("search", ["auto", "grid"])
@pytest.mark.parametrize("max_runs", [1, 60, 150, 450])
def test_max_runs_is_kept_and_said(model, search, max_runs):
    found = propagate(model, samples=100, max_runs=max_runs, search=search, at=21)
    assert found.asked <= max_runs
    assert statuses(found, alpha=0) == {"unconverged"}
    assert found.row("mean", alpha=1).lower == pytest.approx(10, abs=0.2)


def wavy(A, B, k):
    return {"y": A + B + 3 * np.sin(40 * k)}


def spiked(A, B, k):
    return {"y": A + B + 20 * np.exp(-(((k - 0.63) / 0.02) ** 2))}


ALONG_K = {"A": X["X"], "B": X["X"], "k": {"fuzzy": [0, 1, 2]}}


def test_waves_along_a_fuzzy_variable_are_followed():
    found = propagate(wavy, ALONG_K, alpha=[0, 1], samples=200, at=5)
    assert found.bounds("mean", alpha=0) == pytest.approx([18 - 3, 22 + 3], abs=0.1)


@pytest.mark.slow
def test_a_spike_that_the_scattered_runs_meet_is_climbed():
    found = propagate(spiked, ALONG_K, alpha=[0, 1], samples=200, at=5)
    assert found.bounds("mean", alpha=0) == pytest.approx([18, 22 + 20], abs=0.1)


@pytest.mark.slow
def test_a_response_too_rough_to_guide_the_search_says_so():
    def jagged(A, B, k):
        return {"y": A + B + 20 * np.sin(3000 * k) ** 21}

    found = propagate(jagged, ALONG_K, alpha=[0, 1], samples=200, at=5)
    assert statuses(found, alpha=0) == {"unconverged"}
    assert statuses(found, alpha=1) == {"ok"}


@pytest.mark.slow
def test_noise_and_kinks_do_not_mislead_the_search():
    def noisy(A, B, C):
        return {"y": max(A, B) + 0.8 * np.sin(1000 * C)}

    found = propagate(noisy, dict.fromkeys("ABC", X["X"]), alpha=[0, 1], at=21)
    assert statuses(found) == {"ok"}
    # The greater of two like normals lies std / √π above their mean.
    expected = [9 + 1 / np.sqrt(np.pi), 11 + 2 / np.sqrt(np.pi)]
    assert found.bounds("mean", alpha=0) == pytest.approx(expected, abs=0.08)


def test_a_step_in_few_axes_is_searched_on_the_model_itself():
    def step(X, k):
        return {"y": X + 30 * (0.6 < k < 0.9)}

    variables = {"X": {"distribution": "normal", "mean": 0, "std": 1}, "k": {"fuzzy": [0, 1, 2]}}
    found = propagate(step, variables, alpha=[0, 1], samples=50, at=[-1, 29])
    assert found.bounds("mean", alpha=0) == pytest.approx([0, 30], abs=0.1)
    assert statuses(found) == {"ok"}


def test_errors_are_95_percent_intervals():
    misses = []
    for seed in range(60):
        options = {"alpha": [1], "study": {"seed": seed}, "sampler": "random", "at": [10]}
        found = propagate({"expressions": {"y": "X"}}, **options)
        exact = {"mean": 10, "std": 1.5, "cdf": 0.5, "pdf": stats.norm.pdf(0, 0, 1.5 * 1.045)}
        misses.append([(row.lower - exact[row.quantity]) / row.error for row in found.rows()[1:]])
    assert 1.96 * np.std(misses, axis=0) == pytest.approx(np.ones(4), abs=0.35)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outputs": ["yy"]}, "'yy' is no output or limit state; did you mean 'y'"),
        ({"principle": "extension", "search": "grid"}, "only with principle: alpha_level"),
        ({"samples": 1}, "expected 2 to"),
        ({"at": 50.8}, "or a list of them"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(StudyError, match=message):
        propagate({"expressions": {"y": "X"}}, **options)


@pytest.mark.slow
def test_the_truss_is_bounded_everywhere_for_a_fraction_of_the_papers_runs():
    study = config("ten_bar_truss_propagation")
    found = analyse("propagation", **study)
    assert found.runs < 30_000
    assert statuses(found) == {"ok"}
    # The true pf of Javidan & Kim's limit of 50.8 mm, at the worst corner of each level.
    for alpha, pf in ((0, 0.482351), (0.25, 0.243581), (0.5, 0.0815323), (1, 0.00147515)):
        places, bounds = curve(found, "cdf", alpha)
        assert 1 - np.interp(50.8, places, bounds[:, 0]) == pytest.approx(pf, abs=0.025)
    # Mechanics says which corners bound the cdf: these six inputs add to the deflection.
    places, bounds = curve(found, "cdf", 0)
    corners = []
    for mean, std in np.ndindex(2, 2):
        variables = {
            name: {
                "distribution": "normal",
                "mean": given["mean"][
                    2 * (mean == (name in ("A2", "A5", "A6", "A10", "P3", "P5")))
                ],
                "std": given["std"][2 * std],
            }
            for name, given in study["variables"].items()
        }
        corner = propagate(study["model"], variables, alpha=[1], at=places.tolist())
        corners.append(curve(corner, "cdf", 1)[1][:, 0])
    expected = np.column_stack([np.min(corners, axis=0), np.max(corners, axis=0)])
    assert bounds == pytest.approx(expected, abs=0.021)


@SAME
@pytest.mark.parametrize(
    "options", [{}, {"samples": 5000}, {"search": "genetic"}, {"principle": "extension"}]
)
def test_without_anything_fuzzy_every_level_is_the_classical_answer(model, options):
    found = propagate(
        model, {"X": {"distribution": "normal", "mean": 10, "std": 2}}, at=5, **options
    )
    assert statuses(found) == {"ok"}
    assert found.bounds("std", alpha=0) == found.bounds("std", alpha=1)
    assert found.bounds("std", alpha=0) == pytest.approx([2, 2], rel=0.02)


def test_choices_alone_are_each_run_once():
    variables = RECORDS | {"X": {"distribution": "normal", "mean": 10, "std": 2}}
    found = propagate(shaken, variables, samples=50, at=5)
    assert found.asked == 3 * 50
    assert found.bounds("mean", alpha=0) == pytest.approx([10, 50], abs=0.2)


def test_each_element_of_an_array_has_its_own_bounds():
    def storeys(X):
        return {"drift": np.array([X, -2 * X]), "period": 1.0}

    found = propagate(storeys, outputs="drift", samples=100, at=5, alpha=[0])
    means = [found.bounds("mean", output=name) for name in found.dataset.output.values]
    assert means == pytest.approx(np.array([[9, 11], [-22, -18]]), abs=0.2)
