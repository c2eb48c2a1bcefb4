"""In the store, β = (R - S) / 2.5, where R's mean is 16 ± 2 and S's is 5 ± 0.5."""

import numpy as np
import pytest

from alphacut import AlphacutError, plot
from tests.plot.reading import bars, keys, marked, rows
from tests.report import stores

MINUS = "\N{MINUS SIGN}"


def changed(change):
    return stores.altered(stores.undecided(), "beta", change)


def test_the_longest_bar_is_on_top_and_gains_most(ax):
    plot.worth_testing(stores.undecided(), "beta", ax=ax)
    assert rows(ax) == ["R (+0.80)", "S (+0.20)"]
    assert ax.yaxis_inverted()
    assert np.vstack([bars(ax, 0), bars(ax, 1)]) == pytest.approx(
        np.array([[3.4, 4.2], [3.4, 3.6]]), abs=1e-6
    )
    assert {"the target would be met", "still undecided", "target, 3.8"} < {*keys(ax)}
    settles, does_not = (sum(bar.get_facecolor()[:3]) for bar in ax.patches)
    assert settles < does_not


def test_the_gain_ranks_and_not_the_width_that_is_left(ax):
    def narrow_but_low(dataset):
        dataset["beta_pinched"].loc[{"variable": "S", "alpha": 0}] = [3.5, 3.6]

    plot.worth_testing(changed(narrow_but_low), "beta", top=1, ax=ax)
    assert rows(ax) == ["R (+0.80)"]


def test_the_upper_bound_decides_where_the_best_estimate_misses(ax):
    plot.worth_testing(changed(lambda own: own.attrs.update(target_beta=4.8)), "beta", ax=ax)
    assert rows(ax) == [f"R ({MINUS}0.80)", f"S ({MINUS}0.20)"]
    assert bars(ax, 0)[0] == pytest.approx([5.4, 4.6], abs=1e-6)
    assert "upper bound" in ax.get_xlabel()
    assert "the target would not be met" in keys(ax)


def test_a_gain_that_is_unknown_or_doubtful_settles_nothing(ax):
    def spoil(dataset):
        dataset["beta_pinched"].loc[{"variable": "S"}] = np.nan
        dataset["beta_pinched_status"].loc[{"alpha": 0}] = "unconverged"

    plot.worth_testing(changed(spoil), "beta", ax=ax)
    assert [text.get_text() for text in ax.texts] == ["no value (unconverged)"]
    assert marked(ax, "D")[0] == pytest.approx([4.2, 0], abs=1e-6)
    assert "the target would be met" not in keys(ax)


def test_sensitivity_factors_are_signed_bars_from_zero(ax):
    plot.sensitivity_factors(stores.undecided(), "beta", ax=ax)
    assert rows(ax) == ["R (+0.80)", f"S ({MINUS}0.60)"]
    assert np.vstack([bars(ax, 0), bars(ax, 1)]) == pytest.approx(
        np.array([[0, 0.8], [0, -0.6]]), abs=1e-4
    )
    assert ax.get_xlabel() == "bending: sensitivity factor at α-level 1"


@pytest.mark.parametrize("draw", [plot.worth_testing, plot.sensitivity_factors])
def test_other_kinds_are_refused(draw):
    with pytest.raises(AlphacutError, match="takes a reliability analysis"):
        draw(stores.linear(), "tda")
