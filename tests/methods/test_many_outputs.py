"""Large arrays share one search, whose bounds are held against closed forms and the full search."""

import numpy as np
import pytest
from scipy import special

from alphacut import Study, StudyError
from alphacut.methods.core import Runs
from alphacut.methods.core.effort import FRUGAL, THOROUGH
from alphacut.methods.core.sampling import halton
from alphacut.methods.reading import Reader
from alphacut.methods.search import crowd
from alphacut.study import definition_of
from tests.methods.arrays import NORMAL, on_array, waves
from tests.support import analyse

SLOW = pytest.mark.slow
WIDTHS = np.array([1, 0.75, 0.5, 0.25, 0])
PEAKS = np.linspace(0.03, 0.97, 70)
BETWEEN = {"x": {"fuzzy": [0, 0.4, 1]}}


def normals(count):
    return {f"x{index}": NORMAL for index in range(count)}


def statuses(found, quantity):
    return set(found.dataset[f"{quantity}_status"].values.ravel())


@pytest.mark.parametrize("method", ["tda", "fosm", "mcs"])
def test_bars_of_a_linear_array_are_those_of_the_closed_form(method):
    weights = waves(70, 2)
    found = on_array({"kind": "sensitivity", "method": method}, lambda x: x @ weights, normals(2))
    scores = special.ndtri(halton(500, 1))
    ends = np.array([scores.min(), scores.max()] if method == "mcs" else [-1.5, 1.5])
    moves = np.outer(0.1 * WIDTHS, [-1, 1]) + np.outer(1 + 0.1 * WIDTHS, ends)
    expected = 10 * weights.sum(axis=0)[:, None, None, None] + weights.T[..., None, None] * moves
    assert found.dataset.interval.values == pytest.approx(np.sort(expected), abs=1e-9)
    assert statuses(found, "interval") == {"ok"}


@pytest.mark.parametrize(
    "shape",
    [
        lambda x: -((x - PEAKS) ** 2),
        lambda x: -np.abs(x - PEAKS),
        lambda x: np.cos(25 * (x - PEAKS)) + 0.05 * x * np.sin(40 * PEAKS),
    ],
    ids=["smooth", "kinked", "rival peaks"],
)
def test_each_element_finds_a_peak_of_its_own(shape):
    found = on_array({"kind": "sensitivity", "method": "tda"}, shape, BETWEEN)
    for level, width in enumerate(WIDTHS):
        values = shape(np.linspace(0.4 - 0.4 * width, 0.4 + 0.6 * width, 5001)[:, None])
        expected = np.column_stack([values.min(axis=0), values.max(axis=0)])
        spread = np.ptp(shape(np.linspace(0, 1, 101)[:, None]), axis=0)[:, None]
        assert (abs(found.dataset.interval.values[:, 0, level] - expected) < 1.5e-3 * spread).all()
    assert statuses(found, "interval") == {"ok"}


def test_a_search_without_room_says_so(monkeypatch):
    monkeypatch.setattr(crowd, "_MOST_SCORES", 140 * 90)
    found = on_array(
        {"kind": "sensitivity"} | {"method": "tda"}, lambda x: -abs(x - PEAKS), BETWEEN
    )
    short = found.dataset.interval.values[:, 0, 0, 1] < -2e-3
    assert short.any()
    assert set(found.dataset.interval_status.values[short, 0, 0]) == {"unconverged"}


@pytest.mark.parametrize(
    "spread",
    [
        "minmax",
        pytest.param({"percentiles": [10, 90]}, marks=SLOW),
        pytest.param({"sigmas": 2}, marks=SLOW),
    ],
    ids=str,
)
def test_curves_of_many_outputs_give_what_each_gives_alone(spread):
    def model(x):
        return np.where(x > 13.2, np.nan, np.sin(x / 2 + 6 * PEAKS))

    analysis, some = {"kind": "sensitivity", "range": spread, "samples": 200}, [0, 20, 45]
    many = on_array(analysis, model, normals(1), alpha=2).dataset
    few = on_array(analysis, lambda x: model(x)[:, some], normals(1), alpha=2).dataset
    assert many.interval.values[some] == pytest.approx(few.interval.values, abs=4e-3)
    assert (many.interval_status.values[some] == few.interval_status.values).all()


@pytest.mark.parametrize(
    "effort", [FRUGAL, pytest.param(THOROUGH, marks=SLOW)], ids=["guided", "formula"]
)
def test_propagation_of_an_array_comes_within_its_slack_of_every_vertex(effort):
    weights, analysis = (
        waves(24, 2),
        {"kind": "propagation", "samples": 200, "evaluation": "direct"},
    )
    analysis["at"] = np.linspace(-20, 20, 41).tolist()

    def model(x):
        return x @ weights + 0.02 * np.outer(x[:, 0] * x[:, 1], weights[1, ::-1])

    found = on_array(analysis, model, normals(2), effort, alpha=3)
    exact = on_array(analysis | {"search": "vertices"}, model, normals(2), alpha=3).dataset
    stds = exact["std"].values[:, -1:]
    for quantity, slack in {"mean": 0.012, "std": 0.012, "range": 0.18}.items():
        misses = abs(found.dataset[quantity].values - exact[quantity].values)
        assert (misses <= slack * stds).all()
        assert (misses <= np.nan_to_num(found.dataset[f"{quantity}_error"].values) + 1e-9).all()
    assert (abs(found.dataset.cdf - exact.cdf) <= exact.cdf_error / 2).all()
    assert statuses(found, "cdf") == statuses(found, "pdf") == {"ok"}


def test_without_scatter_each_range_reaches_its_own_peak_inside_the_box():
    centres = np.random.default_rng(0).random((3, 20))

    def model(x):
        return -((x[..., None] - centres) ** 2).sum(axis=1)

    variables = dict.fromkeys("xyz", BETWEEN["x"])
    found = on_array({"kind": "propagation", "at": 3}, model, variables, THOROUGH, alpha=3)
    for level, (low, high) in enumerate([(0, 1), (0.2, 0.7)]):
        least = -(np.maximum(centres - low, high - centres) ** 2).sum(axis=0)
        greatest = -((centres - centres.clip(low, high)) ** 2).sum(axis=0)
        ends, errors = (found.dataset[name].values[:, level] for name in ("range", "range_error"))
        assert (abs(ends - np.column_stack([least, greatest])) <= errors).all()
        assert errors.max() < 0.005
    assert statuses(found, "range") == {"ok"}


def test_failed_runs_and_a_small_budget_show_in_every_element():
    weights, analysis = waves(20, 2), {"kind": "propagation", "samples": 50, "at": 5}
    found = on_array(
        analysis, lambda x: np.where(x[:, :1] > 12.3, np.nan, x @ weights), normals(2), alpha=2
    )
    assert set(found.dataset.cdf_status.values[:, 0].ravel()) == {"incomplete"}
    assert set(found.dataset.mean_status.values[:, 0]) == {"incomplete"}
    found = on_array(analysis | {"max_runs": 200}, lambda x: x @ weights, normals(2), alpha=2)
    assert statuses(found, "mean") == {"unconverged"}


def test_the_reader_of_many_responses_agrees_with_the_problem():
    study = Study(
        model=lambda x: 0.0,
        variables={"x": NORMAL},
        limit_states={"g": "a - x"},
        analyses={"a": {"kind": "propagation"}},
    )
    problem, names = definition_of(study).with_outputs(["a", "b"]), ["b", "g", "a"]
    outputs = np.array([[1, 2], [30, np.nan], [np.nan, np.nan]])
    runs = Runs(np.ones((3, 1)), outputs, np.arange(3, dtype=np.int8))
    found, expected = Reader(problem, names).read(runs), problem.read(runs, names)
    np.testing.assert_equal(vars(found), vars(expected))


def test_too_many_results_are_refused_before_any_run():
    with pytest.raises(StudyError, match=r"205,205,000 results.* the limit is 33,333,333"):
        on_array({"kind": "propagation"}, lambda x: x.repeat(1000, 1), normals(1), alpha=1001)


def test_levels_between_the_searched_ones_reach_walls_and_peaks():
    found = analyse(
        {"kind": "propagation", "at": 2},
        model={"expressions": {"f": "y - (x - 0.8) ** 2 - (x - y) ** 2 / 4"}},
        variables=dict.fromkeys("xy", BETWEEN["x"]),
        alpha=61,
    )
    low, high = 0.4 * found.dataset.alpha.values, 1 - 0.6 * found.dataset.alpha.values

    def f(x, y):
        return y - (x - 0.8) ** 2 - (x - y) ** 2 / 4

    expected = np.column_stack([f(low, low), f(((3.2 + high) / 5).clip(low, high), high)])
    assert found.dataset["range"].values[0] == pytest.approx(expected, abs=1e-7)


@SLOW
def test_a_learnt_array_has_the_means_of_the_closed_form():
    weights, analysis = waves(18, 2), {"kind": "propagation", "at": 3}
    found = on_array(analysis, lambda x: x @ weights, normals(2), alpha=3)
    widths = np.outer(0.2 * abs(weights).sum(axis=0), [1, 0.5, 0])
    stds = np.linalg.norm(weights, axis=0)[:, None]
    assert (abs(np.diff(found.dataset["mean"].values)[..., 0] - widths) < 0.024 * stds).all()
    assert set(found.dataset.mean_method.values.ravel()) == {"auto on surrogate"}
    assert statuses(found, "mean") == {"ok"} and found.asked < 100
