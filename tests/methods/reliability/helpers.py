"""Helpers, above all one that runs formulas as if they were an expensive model."""

from dataclasses import replace

import numpy as np
import pytest

from alphacut import Study
from alphacut.methods.core.effort import FRUGAL
from alphacut.methods.core.evaluator import ArrayEvaluator
from alphacut.methods.core.problem import PRINTED_DIGITS
from alphacut.study import definition_of
from tests.support import analyse, run_analysis


def analyse_costly(analysis, /, *, limit_states, digits=None, **study):
    """The limit states become outputs, so that the method cannot see how they are built."""
    study["model"] = {"expressions": {f"{name}_": g for name, g in limit_states.items()}}
    study["limit_states"] = {name: f"{name}_" for name in limit_states}
    definition = definition_of(Study(**study | {"analyses": {"analysis": analysis}}))

    def compute(columns):
        outputs = definition.model.compute(columns)
        return outputs if digits is None else {k: np.round(v, digits) for k, v in outputs.items()}

    problem = replace(definition.problem, effort=FRUGAL, digits=PRINTED_DIGITS)
    return run_analysis(
        definition, problem, ArrayEvaluator(problem.variables, problem.outputs, compute)
    )


both_ways = pytest.mark.parametrize("analyse", [analyse, analyse_costly], ids=["formula", "costly"])


def entry(method="auto", **options):
    return {"kind": "reliability", "method": method, **options}


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


def lognormal(mean, cov):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}
