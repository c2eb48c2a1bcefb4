import io

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

from alphacut import AlphacutError, plot
from tests.plot.reading import bars, keys, marked, rows
from tests.report import stores

pytestmark = pytest.mark.filterwarnings("error:::matplotlib", "error:::alphacut.plot")


def test_the_exports():
    assert dir(plot) == [
        "band",
        "convergence",
        "hazard",
        "history",
        "ida",
        "membership",
        "profile",
        "response",
        "sensitivity_factors",
        "tornado",
        "validation",
        "variable",
        "worth_testing",
    ]
    assert all(callable(getattr(plot, name)) for name in dir(plot))


def test_a_tornado_nests_ranked_bars_about_the_nominal_line(ax):
    assert plot.tornado(stores.linear(), "tda", ax=ax) is ax
    assert rows(ax) == ["wide", "steady", "tiny", "idle"]
    assert ax.yaxis_inverted()
    assert bars(ax, 0) == pytest.approx(np.array([[127, 133], [128, 132], [129, 131]]))
    lightness = [sum(bar.get_facecolor()[:3]) for bar in ax.patches[:3]]
    assert lightness == sorted(lightness, reverse=True)
    assert ax.lines[-1].get_xdata()[0] == pytest.approx(130)
    assert ax.get_xlabel() == "y (mm)"


def test_without_axes_it_makes_its_own_and_changes_no_setting():
    pyplot.switch_backend("agg")
    settings = dict(matplotlib.rcParams)
    figure = plot.tornado(stores.linear(), "tda").figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)
    assert dict(matplotlib.rcParams) == settings


def test_methods_stand_side_by_side(ax):
    plot.tornado(stores.linear(), "tda", "mcs", top=2, ax=ax)
    assert rows(ax) == ["wide", "steady"]
    mcs = stores.linear()["analyses/mcs"]["interval"].sel(output="y", variable="wide")
    assert bars(ax, 0)[3:] == pytest.approx(mcs.values)
    assert {"tda", "mcs", "α = 0"} <= set(keys(ax))


def test_what_is_not_ok_is_marked_and_text_is_no_formula(ax):
    plot.tornado(stores.rough(), "mcs", "tda", ax=ax)
    assert {"censored", "incomplete"} <= set(keys(ax))
    assert "flaw †" in rows(ax)
    assert marked(ax, "^")[:, 0].max() == 3
    ax.figure.savefig(io.BytesIO(), format="svg")  # The unit is no valid formula.


def test_bounds_that_are_missing_or_infinite_are_shown_as_such(ax):
    def spoil(dataset):
        dataset["interval"].loc[{"variable": "idle"}] = np.nan
        dataset["interval"].loc[{"variable": "steady", "bound": "upper"}] = np.inf
        dataset["interval_status"].loc[{"variable": ["idle", "steady"]}] = "incomplete"

    tree = stores.altered(stores.linear(), "tda", spoil)
    plot.tornado(tree, "tda", ax=ax)
    assert [text.get_text() for text in ax.texts] == ["no value (incomplete)"]
    assert marked(ax, ">")[0, 0] == ax.get_xlim()[1]
    other = plot.membership(tree, "tda", ax=Figure().add_subplot())
    assert {"no value (incomplete)", "off the scale"} <= set(keys(other))


def test_the_membership_of_beta_and_its_target(ax):
    plot.membership(stores.undecided(), "beta", ax=ax)
    expected = [[3.4, 0], [3.9, 0.5], [4.4, 1], [4.4, 1], [4.9, 0.5], [5.4, 0]]
    assert ax.lines[0].get_xydata() == pytest.approx(np.array(expected), abs=1e-6)
    assert keys(ax) == ["target, 3.8"]


def test_pf_has_a_log_axis(ax):
    plot.membership(stores.undecided(), "beta", quantity="pf", ax=ax)
    assert ax.get_xscale() == "log"
    assert ax.lines[0].get_xdata()[[0, -1]] == pytest.approx(stats.norm.sf([5.4, 3.4]), rel=1e-4)


def test_pinched_bounds_are_ranked_narrowest_first(ax):
    plot.tornado(stores.undecided(), "beta", quantity="beta_pinched", ax=ax)
    assert rows(ax) == ["R", "S"]
    assert bars(ax, 0)[0] == pytest.approx([4.2, 4.6], abs=1e-6)


def test_sensitivities_in_different_units_each_name_theirs(ax):
    plot.tornado(stores.undecided(), "beta", quantity="dpf_dmean", ax=ax)
    assert sorted(rows(ax)) == ["R", "S (1/kN)"]


def test_the_band_of_an_input(ax):
    plot.variable(stores.linear(), "wide", quantity="cdf", ax=ax)
    for line, mean in zip(ax.lines[:2], (12, 8), strict=True):
        assert line.get_ydata() == pytest.approx(stats.norm.cdf(line.get_xdata(), mean, 1))
    assert ax.get_xlabel() == "wide (MPa)"


def test_inputs_of_the_other_kinds():
    data, fuzzy, choice = Figure().subplots(3)
    plot.variable(stores.rough(), "load", ax=data)
    assert marked(data, "|")[:, 0].tolist() == [1.5, 2.125, 2.5, 1.875]
    plot.variable(stores.linear(), "idle", ax=fuzzy)
    assert fuzzy.lines[0].get_xdata().tolist() == [1, 1.5, 2, 2, 3, 4]
    assert rows(plot.variable(stores.rough(), "soil", ax=choice))[1] == "sand"


def test_a_fragility_band_and_its_fit(ax):
    plot.band(stores.other_kinds(), "fragile", ax=ax)
    assert ax.get_xlabel() == "S (kN)"
    for line in (ax.lines[0], ax.lines[-1]):
        assert line.get_ydata() == pytest.approx(stats.norm.cdf(line.get_xdata(), 9, 1.5), abs=0.05)


def test_an_array_is_a_band_along_its_elements(ax):
    plot.band(stores.rough(), "tda", output="drift", ax=ax)
    stored = stores.rough()["analyses/tda"]["interval"].sel(variable="load", alpha=0, bound="upper")
    assert ax.lines[1].get_xdata().tolist() == list(range(41))
    assert ax.lines[1].get_ydata() == pytest.approx(stored.values[1:])
    assert "as load moves" in ax.get_xlabel()


def test_a_response_curve_shows_its_collapsed_and_failed_runs():
    load, flaw = Figure().subplots(2)
    plot.response(stores.rough(), "mcs", ax=load)
    assert marked(load, "^")[:, 0].min() == pytest.approx(3, abs=0.01)
    assert marked(load, "o")[:, 1] == pytest.approx(marked(load, "o")[:, 0])
    plot.response(stores.rough(), "mcs", variable="flaw", ax=flaw)
    assert marked(flaw, "X")[:, 0].min() == pytest.approx(1.2, abs=0.01)


def test_the_running_mean_ends_at_the_mean(ax):
    plot.convergence(stores.linear(), "mcs", variable="wide", ax=ax)
    assert ax.lines[0].get_xydata()[-1] == pytest.approx([100, 130], abs=0.1)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda tree: plot.tornado(tree, "tdaa"), "did you mean 'tda'"),
        (lambda tree: plot.tornado("study.zarr", "tda"), "alphacut.open"),
        (lambda tree: plot.tornado(tree, "tda", output="tipp"), "did you mean 'tip'"),
        (lambda tree: plot.tornado(tree, "tda", output="drift"), "is an array"),
        (lambda tree: plot.tornado(tree, "tda", top=0), "1 or more"),
        (lambda tree: plot.membership(tree, "tda", quantity="pf"), "expected one of interval"),
        (lambda tree: plot.membership(tree, "tda", variable="lod"), "did you mean 'load'"),
        (lambda tree: plot.band(tree, "tda", output="tip"), "no array output"),
        (lambda tree: plot.response(tree, "tda"), "evaluation: curve"),
        (lambda tree: plot.convergence(tree, "mcs"), "samples: auto"),
        (lambda tree: plot.variable(tree, "flaww"), "did you mean 'flaw'"),
    ],
)
def test_a_wrong_name_gets_a_message(draw, message):
    with pytest.raises(AlphacutError, match=message):
        draw(stores.rough())
