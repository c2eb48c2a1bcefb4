"""The default route for a function: what it costs, what it learns, and when it stands aside."""

import numpy as np
import pytest
from scipy import stats

from alphacut import Study, StudyError
from alphacut.study import definition_of
from tests.methods.soundness import families
from tests.methods.soundness.judge import judge, scores, solve
from tests.methods.surrogate.portal_frame import exact_pf
from tests.support import analyse, config, reference

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
RELIABILITY = {"kind": "reliability"}
STUDY = {"variables": {"a": NORMAL, "b": NORMAL}, "limit_states": {"g": "y"}, "alpha": [1]}


def plane(a, b):
    return {"y": 3 - a - 0.1 * b}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("deck_or_pier:9", marks=pytest.mark.slow),
        pytest.param("curved_collapse:2", marks=pytest.mark.slow),
        "solver_noise:1",
        "six_digits:1",
        "choices:1",
        "p_two_modes:1",
        "p_pure:1",
        "b_product:1",
        "f_power_law:1",
        "c_beam:1",
        "e_linear:1",
    ],
)
def test_every_kind_gets_exact_bounds_from_about_a_hundred_runs(name):
    (problem,) = (own for own in reference("fuzzy_problems") if own["name"] == name)
    found = solve(problem, learnt=True)
    ok, covered, wrong = scores(list(judge(problem, found.dataset)))
    assert (ok, wrong) == (1, [])
    assert covered >= 0.8
    assert found.runs <= 150


def test_a_mode_that_governs_in_one_corner_of_the_fuzzy_variables_is_seen():
    problem = families.draw("hidden_product as_range", 1)
    assert scores(list(judge(problem, solve(problem, learnt=True).dataset))) == (1, 1, [])


@pytest.mark.slow
def test_the_portal_frame_shows_its_three_mechanisms():
    found = analyse("safety", **config("portal_frame") | {"alpha": [0]})
    assert found.row("pf").status == "ok"
    assert found.bounds("pf") == pytest.approx(exact_pf(0), rel=0.1)
    assert found.runs <= 150


def test_a_solver_that_fails_far_out_costs_runs_but_not_the_answer():
    def fragile(a, b):
        return plane(a, b) if b > -4.8 else {"y": np.nan}

    row = analyse(RELIABILITY, model=fragile, **STUDY).row("pf")
    assert row.status == "ok"
    assert "gave no value" in row.reason
    assert row.upper == pytest.approx(stats.norm.sf(3 / np.hypot(1, 0.1)), abs=row.error)


def test_one_stray_failure_among_many_inputs_is_fenced_in():
    def stray(**x):
        calls.append(x)
        return {"y": np.nan if len(calls) == 10 else 9 - sum(x.values())}

    calls = []
    found = analyse(
        RELIABILITY, model=stray, **STUDY | {"variables": dict.fromkeys("abcdefh", NORMAL)}
    )
    assert (found.row("beta").status, found.row("beta").method) == ("ok", "line on surrogate")
    assert found.row("beta").lower == pytest.approx(9 / 7**0.5, abs=0.01)
    assert found.runs < 100


def test_failures_everywhere_are_never_ok():
    def flaky(a, b):
        return plane(a, b) if np.sin(1e4 * (a + b)) < 0.3 else {"y": np.nan}

    assert analyse(RELIABILITY, model=flaky, budget=60, **STUDY).row("pf").status == "incomplete"


def test_a_constant_reaches_the_model_as_it_was_written():
    def model(a, b, c):
        seen.append(c)
        return plane(a, b)

    seen = []
    analyse(RELIABILITY, model=model, **STUDY | {"variables": STUDY["variables"] | {"c": 0.7}})
    assert len(set(seen[1:])) == 1


def test_a_batch_sets_the_size_of_a_round():
    found = analyse(RELIABILITY, model=plane, batch=32, **STUDY)
    assert (found.batches, found.asked) == (2, 1 + 2 * 32)


@pytest.mark.parametrize("budget", [16, 25])
def test_a_small_budget_still_gives_an_answer(budget):
    found = analyse(RELIABILITY, model=plane, budget=budget, **STUDY)
    assert found.runs <= budget + 2  # This evaluator has two first runs of its own.
    assert found.bounds("beta") == pytest.approx([3 / np.hypot(1, 0.1)] * 2, abs=0.02)


@pytest.mark.parametrize(
    ("options", "study", "learns"),
    [
        ({}, {}, True),
        ({"target_cov": 0.02, "max_runs": 300}, {}, True),
        ({"method": "auto"}, {}, False),
        ({"search": "vertices"}, {}, False),
        ({"evaluation": "direct"}, {"budget": 99}, False),
        ({"method": "form"}, {"budget": 99}, True),
        ({}, {"model": {"expressions": {"y": "3 - a"}}}, False),
        ({}, {"limit_states": {"g": "3 - a"}}, False),
    ],
)
def test_when_auto_learns(options, study, learns):
    study = {"model": plane, **STUDY, "analyses": {"a": RELIABILITY | options}} | study
    definition = definition_of(Study(**study))
    assert [job.learns for job in definition.jobs(definition.with_outputs(["y"]))] == [learns]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"budget": 5}, "budget.*need at least 16 runs, not 5"),
        ({"budget": 0}, "budget"),
        ({"batch": 0.5}, "batch"),
    ],
)
def test_refusals(study, message):
    with pytest.raises(StudyError, match=message):
        analyse(RELIABILITY, model=plane, **STUDY, **study)
