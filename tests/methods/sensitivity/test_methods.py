import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from alphacut import Collapsed, StudyError
from tests.support import analyse

X = {"distribution": "normal", "mean": [9, 10, 13], "std": [0.5, 1, 1.2]}
CRISP = {"distribution": "normal", "mean": 10, "std": 1}
METHODS = ["mcs", "tda", "fosm"]
triangles = st.lists(st.integers(10, 40), min_size=3, max_size=3).map(sorted)


def sensitivity(model, variables, alpha=3, **options):
    model = {"expressions": {"y": model}} if isinstance(model, str) else model
    return analyse(
        {"kind": "sensitivity", **options}, model=model, variables=variables, alpha=alpha
    )


def statuses(found):
    return [row.status for row in found.rows("interval")]


def test_others_rest_at_level_rank_values_of_skewed_triangles():
    found = sensitivity("x * k", {"x": X, "k": {"fuzzy": [1, 2, 7]}}, method="tda")
    assert found.bounds("nominal") == [10.5 * 3] * 2
    assert found.bounds("interval", variable="k", alpha=0.5) == pytest.approx(
        [10.5 * 1.5, 10.5 * 4.5]
    )
    assert found.bounds("interval", variable="x", alpha=0) == pytest.approx([3 * 7.2, 3 * 14.8])
    assert found.bounds("interval", variable="x", alpha=1) == pytest.approx([3 * 8.5, 3 * 11.5])


@pytest.mark.parametrize("model", ["(x - 12.3) ** 2", lambda x: (x - 12.3) ** 2])
@pytest.mark.parametrize("method", METHODS)
def test_auto_finds_a_bound_inside_the_cut_of_a_fuzzy_variable(model, method):
    found = sensitivity(model, {"x": {"fuzzy": [9, 10, 13]}}, method=method)
    assert found.bounds("interval", alpha=0) == pytest.approx([0, 3.3**2], abs=1e-6)
    assert found.dataset.interval_point.sel(alpha=0, bound="lower").item() == pytest.approx(
        12.3, abs=1e-3
    )


def test_tda_finds_an_interior_bound_and_parameters_that_reach_it():
    found = sensitivity(lambda x: (x - 12.3) ** 2, {"x": X}, method="tda")
    assert found.bounds("interval", alpha=0) == pytest.approx([0, 5.1**2], abs=1e-6)
    mean, std = found.dataset.interval_point.sel(alpha=0, bound="lower").values.ravel()
    assert mean + 1.5 * std == pytest.approx(12.3, abs=1e-3)


def test_fosm_finds_an_interior_bound():
    # The least of d² - 3 x 1.2 |d| is at |d| = 1.8, but for the bias of the forward difference.
    found = sensitivity(lambda x: (x - 12.3) ** 2, {"x": X}, method="fosm", step=1e-4)
    assert found.row("interval", alpha=0).lower == pytest.approx(-(1.8**2), abs=1e-3)


def test_lognormal_fosm_takes_percentiles_of_a_lognormal_with_the_linear_moments():
    spread = {"percentiles": [10, 90]}
    found = sensitivity(
        "3 * x - 20", {"x": CRISP}, method="fosm", output_distribution="lognormal", range=spread
    )
    oracle = stats.lognorm(np.log(1.09) ** 0.5, scale=10 / 1.09**0.5)
    assert found.bounds("interval", alpha=1) == pytest.approx(oracle.ppf([0.1, 0.9]))


def test_lognormal_fosm_of_a_negative_response_is_undefined():
    found = sensitivity("-x", {"x": X}, method="fosm", output_distribution="lognormal")
    assert {(row.status, row.lower) for row in found.rows("interval")} == {("undefined", None)}


def test_a_tda_point_outside_the_support_is_refused():
    pga = {"distribution": "lognormal", "mean": [0.167, 0.176, 0.185], "std": [0.095, 0.099, 0.102]}
    with pytest.raises(StudyError, match=r"'pga' reaches -0\.037.*percentiles"):
        sensitivity("pga", {"pga": pga}, method="tda", range={"sigmas": 2})
    assert set(statuses(sensitivity("pga", {"pga": pga}, method="tda"))) == {"ok"}


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=5)
@given(mean=triangles, std=triangles, k=triangles, search=st.sampled_from(["auto", "halton"]))
def test_cuts_nest_and_the_order_of_variables_changes_nothing(method, mean, std, k, search):
    x = {"distribution": "gumbel", "mean": mean, "std": [value / 10 for value in std]}
    first, second = (
        sensitivity("sin(x / 3) * cos(k / 4)", variables, alpha=4, method=method, search=search)
        for variables in ({"x": x, "k": {"fuzzy": k}}, {"k": {"fuzzy": k}, "x": x})
    )
    assert set(first.rows()) == set(second.rows())
    assert (first.dataset.interval.diff("alpha") * [1, -1] >= 0).all()


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=5)
@given(mean=st.floats(5, 20), std=st.floats(0.1, 2))
def test_zero_width_equals_crisp(method, mean, std):
    fuzzy = {"distribution": "lognormal", "mean": [mean] * 3, "std": {"gaussian": [std, 0]}}
    crisp = {"distribution": "lognormal", "mean": mean, "std": std}
    first, second = (sensitivity("x**2", {"x": x}, method=method) for x in (fuzzy, crisp))
    assert first.dataset.identical(second.dataset)


@pytest.mark.parametrize("sampler", ["halton", "sobol", "random"])
def test_sampled_percentiles_lie_within_their_error(sampler):
    found = sensitivity(
        "x", {"x": CRISP}, samples=2000, sampler=sampler, range={"percentiles": [5, 95]}
    )
    row = found.row("interval", alpha=1)
    assert [row.lower, row.upper] == pytest.approx(stats.norm.ppf([0.05, 0.95], 10), abs=row.error)
    assert row.error < (0.15 if sampler == "random" else 0.05)


@pytest.mark.parametrize("evaluation", ["direct", "curve"])
def test_auto_samples_have_a_floor_and_grow_with_the_scatter(evaluation):
    variables = {"x": X, "z": {"distribution": "lognormal", "mean": 1, "std": 1}}
    found = sensitivity("x * z", variables, samples="auto", evaluation=evaluation)
    assert found.dataset.samples.sel(variable="x") == 100
    count = int(found.dataset.samples.sel(variable="z"))
    means = found.dataset.convergence_mean.sel(variable="z").values[:count, 0]
    assert count > 100
    assert stats.variation(means, ddof=1) < 0.05 <= stats.variation(means[:-1], ddof=1)
    assert set(statuses(found)) == {"ok"}


def test_choices_take_the_members_of_each_cut_and_rest_at_the_median():
    sizes = {"a": 5.0, "b": 1.0, "c": 3.0, "d": 9.0, "e": 2.0}
    choices = {"a": 1, "b": 0, "c": 0.5, "d": 0, "e": 0}
    variables = {"x": CRISP, "record": {"choices": choices, "nominal": {"median": "y"}}}
    found = sensitivity(
        lambda x, record: {"y": x * sizes[record]},
        variables,
        method="tda",
        search="halton",
        combinations=2,
    )
    assert found.bounds("nominal") == [30, 30]
    bars = found.dataset.interval.sel(output="y", variable="record").values
    assert bars.tolist() == [[10, 90], [30, 50], [50, 50]]
    assert found.dataset.attrs["nominal_choices"] == ["record = c"]


def test_arrays_are_analysed_per_element_and_outputs_can_be_chosen():
    def model(x):
        return {"drift": [x, -2 * x], "other": 1.0}

    found = sensitivity(model, {"x": CRISP}, method="tda", outputs="drift")
    assert list(found.dataset.output) == ["drift[0]", "drift[1]"]
    assert found.bounds("interval", output="drift[1]", alpha=0) == [-23, -17]


def test_without_a_model_the_limit_states_are_the_outputs():
    analysis = {"kind": "sensitivity", "method": "tda"}
    found = analyse(analysis, variables={"x": CRISP}, limit_states={"g": "12 - x"})
    assert found.bounds("interval", output="g", alpha=1) == [0.5, 3.5]


def collapsing_above(limit):
    def model(x):
        if x > limit:
            raise Collapsed(y=100.0)
        return {"y": x}

    return model


@pytest.mark.parametrize("evaluation", ["direct", "curve"])
def test_collapsed_runs_stay_in_as_censored_values(evaluation):
    def row(limit, spread):
        found = sensitivity(
            collapsing_above(limit), {"x": CRISP}, range=spread, evaluation=evaluation
        )
        return found.row("interval", alpha=1)

    tenths = {"percentiles": [10, 90]}
    assert (row(12, "minmax").upper, row(12, "minmax").status) == (100, "censored")
    assert (row(11, tenths).upper, row(11, tenths).status) == (100, "censored")
    assert (row(12, tenths).upper, row(12, tenths).status) == (pytest.approx(11.28, abs=0.03), "ok")


def test_a_collapse_that_had_reached_little_censors_the_percentiles():
    def model(x):
        if x > 12:
            raise Collapsed(y=0.1)
        return {"y": x}

    found = sensitivity(model, {"x": CRISP}, range={"percentiles": [10, 90]})
    assert set(statuses(found)) == {"censored"}


@pytest.mark.parametrize(
    "options",
    [{"method": "tda"}, {"method": "tda", "search": "vertices"}, {"method": "fosm"},
     {"evaluation": "direct", "samples": 6}, {"evaluation": "curve", "samples": 6}],
)  # fmt: skip
def test_a_failed_run_marks_the_levels_that_needed_it(options):
    found = sensitivity(lambda x: x if x < 12.5 else 1 / 0, {"x": X}, alpha=2, **options)
    assert statuses(found) == ["incomplete", "ok"]


def test_tda_with_one_end_failed_has_no_bar():
    found = sensitivity(lambda x: x if x < 11 else np.nan, {"x": CRISP}, method="tda")
    assert found.bounds("interval", alpha=1) == [None, None]


@pytest.mark.parametrize("cap", [1, 5, 12, 30])
@pytest.mark.parametrize(
    "options",
    [{"method": "tda"}, {"method": "fosm"}, {"evaluation": "curve"}, {"evaluation": "direct"},
     {"evaluation": "direct", "samples": "auto"}],
)  # fmt: skip
def test_max_runs_is_kept_and_marked(options, cap):
    found = sensitivity(lambda x, z: abs(x - 11) * z, {"x": X, "z": X}, max_runs=cap, **options)
    assert found.asked <= cap
    assert set(statuses(found)) == {"unconverged"}


@pytest.mark.parametrize("method", ["tda", "fosm"])
def test_a_formula_that_turns_is_pointed_out(method):
    found = sensitivity("(x - 10.2) ** 2 + z", {"x": CRISP, "z": CRISP}, method=method)
    assert "not monotone in x" in found.row("interval", variable="x", alpha=1).reason
    assert found.row("interval", variable="z", alpha=1).reason is None
