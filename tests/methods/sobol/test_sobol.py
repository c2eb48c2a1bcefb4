import numpy as np
import pytest
from scipy import stats

from alphacut import Collapsed, StudyError
from tests.support import analyse, config

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
SOBOL = {"kind": "sobol"}
ORDERS = ("first_order", "total_order")


def formula(text):
    return {"expressions": {"y": text}}


def ishigami_indices(a, b):
    first = np.array([(1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8 + 0 * b, 0 * b])
    joint = 8 * b**2 * np.pi**8 / 225
    total = first + np.array([joint, 0 * joint, joint])
    return dict(zip(ORDERS, [first, total] / (first.sum(axis=0) + joint), strict=True))


def check_ishigami(found, tolerance):
    for row in found.rows():
        b = np.linspace(0.02 + 0.08 * row.alpha, 0.2 - 0.1 * row.alpha, 2001)
        exact = ishigami_indices(7, b)[row.quantity][int(row.variable[1]) - 1]
        assert row.status == "ok"
        assert [row.lower, row.upper] == pytest.approx(
            [exact.min(), exact.max()], abs=min(tolerance, row.error)
        )


def test_ishigami_with_a_fuzzy_coefficient():
    """The first-order index of x1 peaks inside the cut, so vertices alone would miss it."""
    check_ishigami(analyse("sobol", **config("ishigami_sobol")), 0.003)


@pytest.mark.slow
def test_ishigami_on_a_surrogate():
    analysis = SOBOL | {"evaluation": "surrogate", "alpha": [0, 1]}
    found = analyse(analysis, **config("ishigami_sobol"))
    check_ishigami(found, 0.02)
    assert found.runs <= 1000
    assert {row.method for row in found.rows()} == {"saltelli on surrogate"}


def test_weighted_sum_with_a_fuzzy_std():
    variables = {"a": NORMAL | {"std": [0.5, 1, 2]}, "b": NORMAL | {"mean": 1e6}, "c": 3}
    found = analyse(SOBOL, model=formula("2 * a + c * b"), variables=variables, alpha=[0, 0.5, 1])
    for alpha, stds in {0: [0.5, 2], 0.5: [0.75, 1.5], 1: [1, 1]}.items():
        share = 4 * np.square(stds) / (4 * np.square(stds) + 9)
        for order in ORDERS:
            for name, exact in (("a", share), ("b", 1 - share[::-1])):
                assert found.bounds(order, variable=name, alpha=alpha) == pytest.approx(
                    exact, abs=2e-3
                )
    assert {row.variable for row in found.rows()} == {"a", "b"}


def test_bounds_over_many_fuzzy_parameters():
    variables = {f"x{k}": NORMAL | {"std": [0.8, 1, 1.2]} for k in range(1, 6)}
    model = formula(" + ".join(f"{k} * x{k}" for k in range(1, 6)))
    found = analyse(SOBOL | {"samples": 4096}, model=model, variables=variables, alpha=[0, 1])
    for k in range(1, 6):
        exact = [k**2 / (k**2 + (55 - k**2) * ratio**2) for ratio in (1.5, 1 / 1.5)]
        for order in ORDERS:
            assert found.bounds(order, variable=f"x{k}", alpha=0) == pytest.approx(exact, abs=0.005)


def test_the_crisp_case_agrees_with_scipy():
    variables = {
        "a": {"distribution": "uniform", "lower": 1, "upper": 3},
        "b": {"distribution": "exponential", "mean": 2},
        "c": NORMAL,
    }
    found = analyse(SOBOL, model=formula("a * b + a^2 * c"), variables=variables, alpha=[1])
    oracle = stats.sobol_indices(
        func=lambda x: x[0] * x[1] + x[0] ** 2 * x[2],
        n=2**15,
        dists=[stats.uniform(1, 2), stats.expon(scale=2), stats.norm()],
        rng=1,
    )
    for order in ORDERS:
        for name, value in zip("abc", getattr(oracle, order), strict=True):
            assert found.bounds(order, variable=name) == pytest.approx([value] * 2, abs=0.005)


def test_the_confidence_intervals_hold_95_in_100():
    analysis = SOBOL | {"samples": 1000, "sampler": "random", "alpha": [1]}
    exact, covered = ishigami_indices(7, np.array(0.1)), []
    for seed in range(40):
        for row in analyse(analysis, **config("ishigami_sobol") | {"seed": seed}).rows():
            covered.append(
                abs(row.lower - exact[row.quantity][int(row.variable[1]) - 1]) <= row.error
            )
    assert 0.9 <= np.mean(covered) <= 0.99


def test_choices_span_the_box():
    def y(a, b, soil):
        return a + {"rock": 1, "clay": 2}[soil] * b

    variables = {"a": NORMAL, "b": NORMAL, "soil": {"choices": {"rock": 1, "clay": 0}}}
    found = analyse(SOBOL, model=y, variables=variables, alpha=[0, 1])
    assert found.bounds("total_order", variable="b", alpha=0) == pytest.approx([0.5, 0.8], abs=0.02)
    assert found.bounds("total_order", variable="b", alpha=1) == pytest.approx([0.5, 0.5], abs=0.02)


@pytest.mark.parametrize("evaluation", ["direct", "surrogate"])
def test_an_output_that_does_not_vary_has_no_index(evaluation):
    model = {"expressions": {"flat": "(a + 0.1) - a", "y": "a"}}
    analysis = SOBOL | {"evaluation": evaluation, "samples": 512}
    found = analyse(analysis, model=model, variables={"a": NORMAL, "b": NORMAL})
    for row in found.rows(output="flat"):
        assert (row.status, row.lower, row.upper) == ("undefined", None, None)
        assert "does not vary" in row.reason
    assert {row.status for row in found.rows(output="y")} == {"ok"}


@pytest.mark.parametrize("evaluation", ["direct", "surrogate"])
@pytest.mark.parametrize(("collapses", "status"), [(False, "incomplete"), (True, "censored")])
def test_runs_that_end_badly_mark_the_indices(collapses, status, evaluation):
    def y(a, b):
        if a > 2:
            raise Collapsed(y=2 + b) if collapses else RuntimeError("no convergence")
        return a + b

    analysis = SOBOL | {"evaluation": evaluation, "samples": 512, "alpha": [1]}
    for row in analyse(analysis, model=y, variables={"a": NORMAL, "b": NORMAL}).rows():
        assert row.status == status
        assert row.lower == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("max_runs", [100, 600])
def test_max_runs_is_a_cap(max_runs):
    variables = {"a": NORMAL | {"std": [1, 2, 3]}, "b": NORMAL}
    analysis = SOBOL | {"samples": 64, "max_runs": max_runs}
    found = analyse(analysis, model=formula("a + b"), variables=variables)
    assert found.asked <= max_runs
    assert {row.status for row in found.rows()} == {"unconverged"}
    assert all(row.lower is not None for row in found.rows())


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"correlation": [["a", "b", 0.3]]}, "a and b are correlated"),
        ({"variables": {"a": {"fuzzy": [1, 2, 3]}, "b": 1}}, "need a random variable"),
        ({"analyses": {"s": SOBOL | {"max_runs": 7}}}, "at least 8 runs"),
        ({"analyses": {"s": SOBOL | {"outputs": "z"}}}, "'z' is no output"),
        (
            {"analyses": {"s": SOBOL | {"target_error": 0.1, "evaluation": "direct"}}},
            "only with evaluation: surrogate",
        ),
    ],
)
def test_refusals(study, message):
    usual = {"variables": {"a": NORMAL, "b": NORMAL}, "analyses": {"s": SOBOL}}
    with pytest.raises(StudyError, match=message):
        analyse(model=formula("a + b"), **usual | study)
