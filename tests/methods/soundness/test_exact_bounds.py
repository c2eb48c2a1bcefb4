"""Problems with exact answers. `benchmarks/soundness.py` gives the figures of all of them."""

import pytest

from tests.methods.soundness import families
from tests.methods.soundness.judge import judge, scores, solve
from tests.support import reference

PROBLEMS = reference("fuzzy_problems")


def assert_sound(problems):
    judged = [bound for problem in problems for bound in judge(problem, solve(problem).dataset)]
    ok, covered, wrong = scores(judged)
    assert wrong == []
    assert ok >= 0.95
    assert covered >= 0.93


def test_some_of_the_reference_problems():
    assert_sound(PROBLEMS[::16])


@pytest.mark.slow
@pytest.mark.timeout(3600)
def test_all_of_the_reference_problems():
    assert_sound(PROBLEMS)


@pytest.mark.slow
@pytest.mark.parametrize("family", families.TUNED)
def test_a_seeded_family(family):
    assert_sound(families.draw(family, seed) for seed in range(6))
