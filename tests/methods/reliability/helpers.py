"""Helpers, above all one that runs formulas as if they were an expensive model."""

import numpy as np
import pytest

from alphacut import Study
from alphacut.methods.core.evaluator import ArrayEvaluator
from alphacut.methods.core.sampling import Seeds
from alphacut.methods.kinds import reliability
from alphacut.study import definition_of
from tests.support import Analysed, CountingEvaluator, analyse


def analyse_costly(analysis, /, *, limit_states, digits=None, **study):
    """The limit states become outputs, so that the method cannot see how they are built."""
    study["model"] = {"expressions": {f"{name}_": g for name, g in limit_states.items()}}
    study["limit_states"] = {name: f"{name}_" for name in limit_states}
    definition = definition_of(Study(**study | {"analyses": {"analysis": analysis}}))
    (analysis,), model = definition.analyses.values(), definition.model

    def compute(columns):
        outputs = model.compute(columns)
        return outputs if digits is None else {k: np.round(v, digits) for k, v in outputs.items()}

    inner = ArrayEvaluator(definition.problem.variables, model.outputs, compute, cheap=False)
    evaluator, problem = (
        CountingEvaluator(inner),
        analysis.posed(definition.with_outputs(model.outputs)),
    )
    dataset = reliability.run(problem, analysis.options, evaluator, Seeds(definition.seed))
    return Analysed(dataset, evaluator.asked, evaluator.asked, evaluator.batches)


both_ways = pytest.mark.parametrize("analyse", [analyse, analyse_costly], ids=["cheap", "costly"])


def entry(method="auto", **options):
    return {"kind": "reliability", "method": method, **options}


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}
