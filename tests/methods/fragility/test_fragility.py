import numpy as np
import pytest
from scipy import optimize, stats

from alphacut import Collapsed, StudyError
from alphacut.methods.kinds.fragility.fit import fit_curve
from tests.support import analyse

LEVELS = [0.2, 0.3, 0.4, 0.5, 0.7, 1.0, 1.4]
FRAGILITY = {"kind": "fragility", "intensity": "pga", "levels": LEVELS}
CAPACITY = {"distribution": "lognormal", "mean": 0.5, "cov": 0.3}
RECORDS = dict(zip("abcde", np.exp([0, -0.5, -0.2, 0.2, 0.5]), strict=True))


def study(capacity=CAPACITY, **more):
    return {
        "model": {"expressions": {"demand": "pga / capacity"}},
        "variables": {"pga": {"fuzzy": [0.1, 0.2, 0.3], "unit": "g"}, "capacity": capacity},
        "limit_states": {"fails": "1 - demand"},
        "alpha": [0, 1],
    } | more


def lognormal(mean, cov):
    """Its median and dispersion."""
    return np.divide(mean, np.sqrt(1 + np.square(cov))), np.sqrt(np.log1p(np.square(cov)))


def curve(level, median, dispersion):
    return stats.norm.cdf(np.log(level / median) / dispersion)


def most_likely(levels, pf):
    def cost(logs):
        z = (np.log(levels) - logs[0]) / np.exp(logs[1])
        return -(pf @ stats.norm.logcdf(z) + (1 - pf) @ stats.norm.logsf(z))

    return np.exp(optimize.minimize(cost, [-1, -1], method="Nelder-Mead", tol=1e-10).x)


def demand(pga, capacity, record):
    return pga * RECORDS[record] / capacity


@pytest.mark.parametrize("evaluation", ["direct", "surrogate"])
def test_a_known_fuzzy_fragility(evaluation):
    capacity = CAPACITY | {"mean": [0.4, 0.5, 0.6], "cov": [0.2, 0.3, 0.4]}
    found = analyse(FRAGILITY | {"evaluation": evaluation}, **study(capacity))
    for alpha, means, covs in ((0, [0.4, 0.6], [0.2, 0.4]), (1, [0.5], [0.3])):
        fits = lognormal(*np.meshgrid(means, covs))
        for quantity, exact in zip(("median", "dispersion"), fits, strict=True):
            bounds = found.bounds(quantity, alpha=alpha)
            assert bounds == pytest.approx([exact.min(), exact.max()], rel=0.01)
        for level in LEVELS:
            exact, bounds = curve(level, *fits), found.bounds("pf", alpha=alpha, at=level)
            assert bounds == pytest.approx([exact.min(), exact.max()], abs=0.003)
    assert {row.status for row in found.rows()} == {"ok"}
    assert found.row("median", alpha=1).unit == "g"
    assert evaluation == "direct" or found.runs <= 100


@pytest.mark.slow
def test_the_search_does_not_stall_on_counts_among_many_parameters():
    names = [f"x{k}" for k in range(6)]
    variables = {name: CAPACITY | {"mean": [0.9, 1, 1.1], "cov": 0.1} for name in names}
    model = {"expressions": {"demand": "2 * pga * x0 * x1 * x2 / (x3 * x4 * x5)"}}
    found = analyse(FRAGILITY, **study(model=model, variables=variables | {"pga": 1}))
    medians = 0.5 * (1.1 / 0.9) ** np.array([-3, 3])
    assert found.bounds("median", alpha=0) == pytest.approx(medians, rel=0.01)
    exact = curve(0.5, medians[::-1], np.sqrt(6) * lognormal(1, 0.1)[1])
    assert found.bounds("pf", alpha=0, at=0.5) == pytest.approx(exact, abs=0.003)


@pytest.mark.parametrize("evaluation", ["direct", "surrogate"])
def test_the_records_of_a_cut_widen_the_dispersion(evaluation):
    record = {"choices": {"a": 1, "b": 0, "c": 0.5, "d": 0.5, "e": 0}}
    variables = {"pga": 1, "capacity": CAPACITY, "record": record}
    analysis = FRAGILITY | {"samples": 640, "evaluation": evaluation}
    found = analyse(analysis, **study(model=demand, variables=variables, alpha=[0, 0.5, 1]))
    curves, fits = [], []
    for alpha, suite in ((1, "a"), (0.5, "acd"), (0, "abcde")):
        shaken = np.outer([RECORDS[label] for label in suite], LEVELS)
        curves.append(curve(shaken, *lognormal(0.5, 0.3)).mean(axis=0))
        fits.append(most_likely(LEVELS, curves[-1]))
        for quantity, exact in zip(("median", "dispersion"), np.transpose(fits), strict=True):
            bounds = found.bounds(quantity, alpha=alpha)
            assert bounds == pytest.approx([exact.min(), exact.max()], rel=0.02)
        for level, exact in zip(LEVELS, np.transpose(curves), strict=True):
            bounds = found.bounds("pf", alpha=alpha, at=level)
            assert bounds == pytest.approx([exact.min(), exact.max()], abs=0.01)
    point = found.dataset["dispersion_point"].sel(alpha=0, parameter="record.cut")
    assert point.values.ravel().tolist() == [1, 0]


def test_records_alone_take_one_run_each():
    variables = {"pga": 1, "capacity": 0.45, "record": {"choices": dict.fromkeys(RECORDS, 1)}}
    found = analyse(FRAGILITY, **study(model=demand, variables=variables))
    pf = (np.outer(list(RECORDS.values()), LEVELS) >= 0.45).mean(axis=0)
    assert found.runs == 5 * len(LEVELS)
    assert [[r.lower, r.upper] for r in found.rows("pf", alpha=0)] == [[p, p] for p in pf]
    fitted = [found.row(quantity, alpha=0).lower for quantity in ("median", "dispersion")]
    assert fitted == pytest.approx(most_likely(LEVELS, pf), rel=1e-5)


def test_a_choice_that_is_no_record_bounds_the_curve():
    variables = {"pga": 1, "capacity": CAPACITY, "record": {"choices": {"c": 1, "d": 1}}}
    found = analyse(FRAGILITY | {"records": []}, **study(model=demand, variables=variables))
    median, dispersion = lognormal(0.5, 0.3)
    assert found.bounds("median", alpha=1) == pytest.approx(median * np.exp([-0.2, 0.2]), rel=0.02)
    assert found.bounds("dispersion", alpha=1) == pytest.approx([dispersion] * 2, rel=0.06)


def test_correlated_variables():
    normal = {"distribution": "normal", "mean": 0, "std": 0.2}
    model = {"expressions": {"demand": "2 * pga * exp(a + b)"}}
    variables = {"pga": 1, "a": normal, "b": normal}
    found = analyse(
        FRAGILITY, **study(model=model, variables=variables), correlation=[["a", "b", 0.8]]
    )
    assert found.row("dispersion", alpha=1).lower == pytest.approx(0.2 * np.sqrt(3.6), rel=0.01)


@pytest.mark.parametrize("evaluation", ["direct", "surrogate"])
def test_collapse_counts_as_exceedance(evaluation):
    def demand(pga, capacity):
        if pga > capacity:
            raise Collapsed(demand=0.0)
        return 0.1 * pga

    analysis = FRAGILITY | {"samples": 512, "evaluation": evaluation}
    row = analyse(analysis, **study(model=demand)).row("median", alpha=1)
    assert row.lower == pytest.approx(lognormal(0.5, 0.3)[0], abs=min(row.error, 0.02))
    assert row.status == "ok"


def test_a_run_without_a_value_counts_once_as_safe_and_once_as_failed():
    def demand(pga, capacity):
        return np.nan if pga == 0.5 and capacity > 0.6 else pga / capacity

    found = analyse(FRAGILITY | {"samples": 512}, **study(model=demand))
    median, dispersion = lognormal(0.5, 0.3)
    row, pf = found.row("pf", alpha=1, at=0.5), curve(0.5, median, dispersion)
    lost = 1 - curve(0.6, median, dispersion)
    assert [row.lower, row.upper] == pytest.approx([pf, pf + lost], abs=0.005)
    assert row.status == "incomplete"
    assert found.row("pf", alpha=1, at=0.4).status == "ok"
    row = found.row("median", alpha=1)
    assert row.status == "incomplete"
    assert row.lower < 0.97 * median < row.upper


@pytest.mark.parametrize(
    ("levels", "reason"),
    [([0.01, 0.02], "add higher"), ([10, 20], "add lower"), ([0.01, 0.5, 20], "fewer than two")],
)
def test_levels_that_fix_no_curve(levels, reason):
    found = analyse(FRAGILITY | {"levels": levels, "samples": 100}, **study())
    for row in found.rows("median") + found.rows("dispersion"):
        assert (row.status, row.lower) == ("undefined", None)
        assert reason in row.reason
    if levels[0] < 1:
        assert found.bounds("pf", alpha=1, at=0.01) == pytest.approx([0, 0.0295], abs=1e-4)


def test_a_falling_curve_has_no_fit():
    assert "does not rise" in fit_curve(np.array([1, 2, 3]), np.array([0.8, 0.5, 0.1])).fault


def test_the_confidence_intervals_hold_95_in_100():
    analysis, covered = FRAGILITY | {"samples": 200, "sampler": "random"}, []
    for seed in range(80):
        found = analyse(analysis, **study(alpha=[1]), seed=seed)
        rows = found.row("median"), found.row("dispersion")
        covered += [
            abs(r.lower - x) <= r.error for r, x in zip(rows, lognormal(0.5, 0.3), strict=True)
        ]
    assert 0.89 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize("max_runs", [100, 2000])
def test_max_runs_is_a_cap(max_runs):
    record = {"choices": {"a": 1, "b": 0, "c": 0}}
    variables = {"pga": 1, "capacity": CAPACITY | {"mean": [0.4, 0.5, 0.6]}, "record": record}
    found = analyse(
        FRAGILITY | {"max_runs": max_runs, "evaluation": "direct"},
        **study(model=demand, variables=variables),
    )
    assert found.asked <= max_runs
    assert {row.status for row in found.rows()} == {"unconverged"}
    assert all(row.lower is not None for row in found.rows("pf"))


TWO = {"choices": {1: 1, 2: 1}}


@pytest.mark.parametrize(
    ("options", "more", "message"),
    [
        ({"intensity": "pgv"}, {}, "'pgv' is no variable; expected one of .*pga"),
        ({"levels": [0.1, 0.2, 0.1]}, {}, "listed twice"),
        ({"levels": [0, 0.2]}, {}, "levels"),
        ({"levels": [0.2]}, {}, "levels"),
        ({"records": "capacity"}, {}, "'capacity' is no choice"),
        ({"limit_states": "fail"}, {}, "did you mean 'fails'"),
        ({"max_runs": 6}, {}, "makes 7 runs"),
        ({}, {"limit_states": {}}, "needs a limit state"),
        ({}, {"variables": {"pga": TWO, "capacity": 1}}, "must be a number"),
        ({}, {"variables": {"pga": 1, "capacity": TWO, "soil": TWO}}, "holds the records"),
        (
            {},
            {
                "variables": {"pga": CAPACITY, "capacity": CAPACITY},
                "correlation": [["pga", "capacity", 0.2]],
            },
            "capacity and pga are correlated",
        ),
    ],
)
def test_refusals(options, more, message):
    with pytest.raises(StudyError, match=message):
        analyse(FRAGILITY | options, **study(**more))


def test_a_median_far_beyond_the_levels_of_a_rough_surrogate_is_unconverged():
    model = {"expressions": {"demand": "pga / capacity * (1 + 0.1 * sin(900 * capacity))"}}
    analysis = FRAGILITY | {"levels": [0.24, 0.27, 0.3], "evaluation": "surrogate", "max_runs": 60}
    row = analyse(analysis | {"target_error": 0.02}, **study(model=model, alpha=[1])).row("median")
    assert row.status == "unconverged"
    assert "outside the levels" in row.reason
    assert row.error > 0.05 * row.lower
