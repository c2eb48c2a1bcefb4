"""A figure suggests nothing that its results do not say."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from alphacut import plot
from tests.plot import awkward
from tests.plot.reading import bars, keys, marked, rows
from tests.report import stores


def test_a_tornado_says_that_its_leader_changes_with_alpha(ax):
    plot.tornado(stores.linear(), "tda", ax=ax)
    assert "ranked at α = 0; steady leads at α = 1" in keys(ax)


@pytest.mark.parametrize(
    ("variable", "note"),
    [("tiny", ["ranked at α = 0; the order differs at α = 1"]), ("wide", [])],
)
def test_a_change_of_order_further_down_is_told_from_none(ax, variable, note):
    def reorder(dataset):
        dataset["interval"].loc[{"variable": "wide", "alpha": 1}] = [128.2, 131.8]
        if variable == "tiny":
            dataset["interval"].loc[{"variable": "tiny"}] = [129, 131]
            dataset["interval"].loc[{"variable": "steady", "alpha": 1}] = [129.5, 130.5]

    plot.tornado(stores.altered(stores.linear(), "tda", reorder), "tda", ax=ax)
    assert [key for key in keys(ax) if key.startswith("ranked")] == note


def test_equal_levels_get_no_legend_of_levels(ax):
    def crisp(dataset):
        dataset["interval"][:] = dataset["interval"].sel(alpha=[1]).values

    plot.tornado(stores.altered(stores.linear(), "tda", crisp), "tda", ax=ax)
    assert rows(ax)[0] == "steady"
    assert keys(ax) == ["nominal, 130"]
    curve = plot.band(awkward.shaken(), "risk", quantity="pf", ax=Figure().add_subplot())
    assert not any("α" in key for key in keys(curve))


def test_a_crisp_share_is_a_bar_from_zero(ax):
    tree = awkward.bending()[1]

    def crisp(dataset):
        dataset["total_order"][:] = 0.4

    plot.tornado(stores.altered(tree, "shares", crisp), "shares", quantity="total_order", ax=ax)
    assert bars(ax, 0)[-1] == pytest.approx([0, 0.4])


def test_no_slope_joins_the_elements_of_an_array():
    few, many = Figure().subplots(2)
    plot.band(awkward.bending()[0], "ranges_by_the_tornado_diagram", output=awkward.DRIFT, ax=few)
    assert sorted({round(bar.get_center()[0], 9) for bar in few.patches}) == [0, 1, 2]
    assert not few.collections
    plot.band(stores.rough(), "tda", output="drift", ax=many)
    assert {line.get_drawstyle() for line in many.lines[:4]} == {"steps-mid"}


def test_no_line_joins_the_entries_of_a_catalogue(ax):
    plot.membership(awkward.bending()[1], "catalogue", quantity="cost", ax=ax)
    assert ax.lines[0].get_linestyle() == "None"
    assert {*marked(ax, "o")[:, 0]} == {1e7 + 1, 1e7 + 3}


def test_an_infinite_bound_of_a_label_is_not_drawn_as_a_finite_one(ax):
    def unbounded(dataset):
        dataset["beta"][{"over": 1, "bound": 1}] = np.inf

    plot.band(stores.altered(awkward.bending()[1], "grades", unbounded), "grades", ax=ax)
    assert "off the scale" in keys(ax)
    assert marked(ax, "^")[:, 0].tolist() == [1]


def test_the_nominal_value_has_the_digits_that_place_it_on_the_axis(ax):
    plot.tornado(awkward.bending()[0], "ranges_by_the_tornado_diagram", ax=ax)
    assert "nominal, 1.00000107" in keys(ax)
