"""Fuzzy β of six examples: evaluations against the genetic search, and time against OpenTURNS.

The genetic search is counted twice: as `search: genetic` runs it, where every FORM solve also looks
for further design points, and with one plain FORM solve for each of its combinations, as in the
papers. The limit state is treated as an expensive model there. Times are CPU times of the analysis.
"""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import openturns as ot
from ruamel.yaml import YAML
from scipy import optimize

from alphacut import Study
from alphacut.methods.core import Context, Seeds
from alphacut.methods.core.effort import FRUGAL
from alphacut.methods.core.evaluator import ArrayEvaluator
from alphacut.methods.core.problem import PRINTED_DIGITS
from alphacut.methods.estimators.crisp import CrispReliability
from alphacut.methods.estimators.estimates import Settings
from alphacut.methods.estimators.fuzzy_beta import bound_beta
from alphacut.methods.estimators.hlrf import hlrf
from alphacut.methods.kinds import reliability
from alphacut.methods.search import SearchOptions
from alphacut.study import definition_of

CONFIGS = Path(__file__).parent.parent / "configs"
EXAMPLES = [f"{paper}_{number}" for paper in ("jafari", "bagheri") for number in (1, 2, 3)]
FAMILIES = {
    "normal": ot.Normal,
    "lognormal": lambda mean, std: ot.LogNormalMuSigma(mean, std).getDistribution(),
    "gumbel": lambda mean, std: ot.GumbelMuSigma(mean, std).getDistribution(),
}


class Example:
    def __init__(self, name):
        given = YAML(typ="safe", pure=True).load(CONFIGS / f"{name}.yaml")
        (self.formula,) = given["limit_states"].values()
        definition = definition_of(
            Study(
                model={"expressions": {"margin": self.formula}},
                variables=given["variables"],
                limit_states={"g": "margin"},
                analyses={"beta": {"kind": "reliability", "method": "form"}},
            )
        )
        self.problem, self.compute = definition.with_outputs(["margin"]), definition.model.compute
        self.boxes = [self.problem.space.box(alpha) for alpha in self.problem.alphas]
        self.evaluations = 0

    def context(self, problem):
        def counted(columns):
            self.evaluations += len(next(iter(columns.values())))
            return self.compute(columns)

        self.evaluations = 0
        return Context(problem, ArrayEvaluator(problem.variables, ["margin"], counted), Seeds(0))

    def crisp(self):
        costly = replace(self.problem, effort=FRUGAL, digits=PRINTED_DIGITS)
        g = costly.limit_states["g"]
        return CrispReliability(self.context(costly), g, Settings(method="form"))

    def searched(self, search):
        """The cuts, the evaluations and the combinations."""
        crisp, asked = self.crisp(), []
        solve = crisp.first_order
        crisp.first_order = crisp.solve = lambda rows: asked.append(rows) or solve(rows)
        cuts = bound_beta(crisp, self.boxes, SearchOptions(search=search), len(self.boxes))
        ends = np.array([cut.ends for cut, _ in cuts])
        return ends, self.evaluations, np.unique(np.vstack(asked), axis=0)

    def plain_form_evaluations(self, combinations):
        g = self.crisp().g
        hlrf(g, combinations, np.zeros((len(combinations), g.dimensions)), None, confirm=False)
        return self.evaluations

    def by_alphacut(self):
        results = reliability.run(self.context(self.problem), reliability.Options(method="form"))
        return np.array([cut.ends for cut in results.select("beta")])

    def by_openturns(self):
        """Its FORM on its own compiled formula, from the means, inside L-BFGS-B from the core."""
        space = self.problem.space
        names = [variable.name for variable in self.problem.variables]
        g = ot.SymbolicFunction(names, [self.formula.replace("**", "^").replace("pi", "pi_")])
        if constants := [i for i, v in enumerate(self.problem.variables) if v.kind == "constant"]:
            values = [self.problem.variables[index].resting for index in constants]
            g = ot.ParametricFunction(g, constants, values)

        def beta(combination):
            moments = zip(space.random, combination.reshape(-1, 2), strict=True)
            joint = ot.JointDistribution([FAMILIES[v.family](*pair) for v, pair in moments])
            margin = ot.CompositeRandomVector(g, ot.RandomVector(joint))
            # The first is the most precise, and the others get past the poles of Bagheri's 6.1.
            for solver in (ot.SQP(), ot.AbdoRackwitz(), ot.Cobyla()):
                solver.setStartingPoint(joint.getMean())
                form = ot.FORM(solver, ot.ThresholdEvent(margin, ot.Less(), 0))
                try:
                    form.run()
                except RuntimeError:
                    continue
                return form.getResult().getGeneralisedReliabilityIndex()
            raise RuntimeError("OpenTURNS found no design point")

        def extreme(box, sign):
            def objective(unit):
                return sign * beta(box.lower + unit * (box.upper - box.lower))

            start, limits = np.full(len(box.lower), 0.5), [(0, 1)] * len(box.lower)
            tolerances = {"eps": 1e-2, "ftol": 1e-5, "maxls": 3, "maxiter": 10}
            return sign * optimize.minimize(objective, start, bounds=limits, options=tolerances).fun

        cuts = [[extreme(box, sign) for sign in (1, -1)] for box in self.boxes[:-1]]
        return np.array([*cuts, [beta(space.core)] * 2])


def timed(work, repeats):
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def main() -> None:
    ot.Log.Show(ot.Log.NONE)
    examples = {name: Example(name) for name in EXAMPLES}
    print("Limit-state evaluations. Target: at most 1/100, with bounds at least as wide.")
    print(f"{'':<11}{'auto':>6}{'genetic':>11}{'ratio':>8}{'plain FORM':>12}{'ratio':>8}  as wide")
    for name, example in examples.items():
        ours, spent, _ = example.searched("auto")
        theirs, genetic, combinations = example.searched("genetic")
        plain = example.plain_form_evaluations(combinations)
        wide = ((theirs - ours) * [1, -1] >= -1e-4).all()
        ratios = [f"1/{count / spent:.0f}" for count in (genetic, plain)]
        print(
            f"{name:<11}{spent:>6,}{genetic:>11,}{ratios[0]:>8}{plain:>12,}{ratios[1]:>8}  {wide}"
        )

    print("\nCPU seconds. Target: at most 1/10 of OpenTURNS FORM inside scipy's L-BFGS-B.")
    print(f"{'':<11}{'alphacut':>9}{'OpenTURNS':>11}{'ratio':>8}  largest difference in β")
    totals = np.zeros(2)
    for name, example in examples.items():
        (ours, fast), (theirs, slow) = timed(example.by_alphacut, 5), timed(example.by_openturns, 1)
        totals += fast, slow
        ratio, apart = f"1/{slow / fast:.1f}", np.abs(ours - theirs).max()
        print(f"{name:<11}{fast:>9.3f}{slow:>11.3f}{ratio:>8}  {apart:.0e}")
    print(f"{'all':<11}{totals[0]:>9.3f}{totals[1]:>11.3f}{f'1/{totals[1] / totals[0]:.1f}':>8}")


if __name__ == "__main__":
    main()
