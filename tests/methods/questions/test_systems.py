"""Limit states that name each other, against the multinormal distribution."""

from math import sqrt

import numpy as np
import pytest
from scipy import stats

from alphacut import StudyError
from tests.methods.questions.margin import held
from tests.support import analyse

NORMAL = {"distribution": "normal", "std": 1}
VARIABLES = {"A": NORMAL | {"mean": 3.5}, "B": NORMAL | {"mean": 3.7}, "S": NORMAL | {"mean": 0}}
PARTS = {"a": "A - S", "b": "B - S"}
BETAS = np.array([3.5, 3.7]) / sqrt(2)
BOTH = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]], seed=1).cdf(-BETAS)
EITHER = stats.norm.cdf(-BETAS).sum() - BOTH


@pytest.mark.parametrize("method", ["auto", "form", "sorm"])
@pytest.mark.parametrize(("formula", "pf"), [("min(a, b)", EITHER), ("max(a, b)", BOTH)])
def test_every_mode_counts(method, formula, pf):
    entry = {"kind": "reliability", "method": method, "limit_states": ["system"]}
    found = analyse(entry, variables=VARIABLES, limit_states=PARTS | {"system": formula})
    assert {row.output for row in found.rows("beta")} == {"system"}
    assert held(found.row("beta", alpha=1), stats.norm.isf(pf), slack=0.01)


def test_form_says_which_mode_governs_at_each_bound():
    variables = VARIABLES | {"A": NORMAL | {"mean": [3, 3.5, 5]}}
    entry = {"kind": "reliability", "method": "form", "limit_states": ["system"]}
    found = analyse(entry, variables=variables, limit_states=PARTS | {"system": "min(a, b)"})
    reason = found.row("beta", alpha=0).reason
    assert "a governs" in reason
    assert "b " in reason


def test_each_limit_state_has_its_own_target():
    entry = {"kind": "reliability", "method": "form", "target_beta": {"a": 2.4, "system": 2.4}}
    found = analyse(entry, variables=VARIABLES, limit_states=PARTS | {"system": "min(a, b)"})
    met = {row.output: row.lower for row in found.rows("target_met", alpha=1)}
    assert met == {"a": 1, "system": 0}


def test_limit_states_that_name_each_other_in_a_circle_are_refused():
    with pytest.raises(StudyError, match="limit_states"):
        analyse({"kind": "reliability"}, variables=VARIABLES, limit_states={"a": "b", "b": "a - S"})


@pytest.mark.parametrize("options", [{"limit_states": ["c"]}, {"target_beta": {"c": 3}}])
def test_an_unknown_limit_state_is_refused(options):
    with pytest.raises(StudyError, match="'c'"):
        analyse({"kind": "reliability"} | options, variables=VARIABLES, limit_states=PARTS)
