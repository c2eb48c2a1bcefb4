"""What every estimator must do. Each one's tests inherit `EstimatorContract`."""

import math

import pytest

from alphacut.methods.estimators.crisp import ESTIMATORS
from tests.methods.reliability.helpers import analyse_costly, entry, normal

PLANE = {"r": normal(10, 0.6), "s": normal(8, 0.8)}
"""β is 2."""


class EstimatorContract:
    method: str

    def analyse(self, g="r - s", variables=PLANE, seed=0, **options):
        study = {"variables": variables, "limit_states": {"g": g}, "alpha": [1], "seed": seed}
        return analyse_costly(entry(self.method, **options), **study)

    @pytest.mark.parametrize(("g", "true"), [("r - s", 2), ("s - r", -2), ("1e9 * (r - s)", 2)])
    def test_a_plane_on_either_side_and_in_any_unit(self, g, true):
        row = self.analyse(g).row("beta")
        assert row.status == "ok"
        assert abs(row.lower - true) <= 2 * (row.error or 0) + 1e-6 < 0.2

    def test_it_repeats_itself(self):
        assert self.analyse().dataset.identical(self.analyse().dataset)

    @pytest.mark.parametrize("budget", [1, 4])
    def test_it_keeps_a_budget_and_says_so(self, budget):
        found = self.analyse(max_runs=budget)
        assert found.asked <= budget
        assert found.row("beta").status == "unconverged"
        assert "max_runs" in found.row("beta").reason

    def test_a_limit_state_without_values_gives_no_estimate(self):
        row = self.analyse("sqrt(-r - s)", max_runs=5000).row("pf")
        assert row.status != "ok"
        assert (row.lower, row.upper) in [(None, None), (0, 1)]


class SamplerContract(EstimatorContract):
    def test_its_error_covers_the_truth_about_19_times_in_20(self):
        """The limit state is curved, so that lines scatter too. Of 20 seeds, 4 miss once in 60."""
        variables = {name: {"distribution": "exponential", "mean": 1} for name in "ab"}
        true = 7 * math.exp(-6)  # Their sum follows Erlang's law.
        rows = [self.analyse("6 - a - b", variables, seed).row("pf") for seed in range(20)]
        assert {row.status for row in rows} == {"ok"}
        assert sum(abs(row.lower - true) > row.error for row in rows) <= 3


class TestFosm(EstimatorContract):
    method = "fosm"


class TestForm(EstimatorContract):
    method = "form"


class TestSorm(EstimatorContract):
    method = "sorm"


class TestMonteCarlo(SamplerContract):
    method = "mcs"


class TestImportanceSampling(SamplerContract):
    method = "importance"


class TestLineSampling(SamplerContract):
    method = "line"


class TestSubsetSimulation(SamplerContract):
    method = "subset"


class TestAuto(SamplerContract):
    method = "auto"


def test_every_estimator_is_held_to_the_contract():
    heirs = [*EstimatorContract.__subclasses__(), *SamplerContract.__subclasses__()]
    assert {heir.method for heir in heirs if heir is not SamplerContract} == set(ESTIMATORS)
