"""No text of any figure overlaps another, leaves the image, or is too small for a phone."""

import base64
import re
from functools import partial
from itertools import islice

import matplotlib.figure
import numpy as np
import pytest
from matplotlib import pyplot

from alphacut import plot
from alphacut.plot.canvas import Canvas
from alphacut.plot.ticks import tick_labels
from alphacut.reporting.parts import Figure
from alphacut.reporting.pictures import drawn, sheet_of
from alphacut.reporting.views import View
from alphacut.results.stored import find_analysis
from tests.plot import awkward
from tests.plot.boxes import faults, texts
from tests.plot.reading import rows
from tests.plot.test_validation import learnt
from tests.report import stores

PHONE, LEGIBLE = 358, 11
"""The width of an image on a phone, and the least size of its texts, in pixels."""


def faults_on_a_phone(figures):
    found = {}
    for figure in figures:
        with sheet_of(figure) as sheet:
            if own := faults(sheet, LEGIBLE * 72 * sheet.get_figwidth() / PHONE):
                found[figure.caption] = own
    return found


def test_every_kind_of_figure_with_long_names_and_nearly_equal_numbers():
    figures = [*awkward.figures(), *awkward.figures_of(awkward.shaken())]
    figures.append(Figure("validation", partial(plot.validation, learnt(), "safety")))
    assert {figure.draw.func.__name__ for figure in figures} == set(dir(plot))
    assert not faults_on_a_phone(figures)


def test_the_kinds_that_the_awkward_stores_lack():
    views = (View(find_analysis(stores.other_kinds(), name)) for name in ("credible", "normal"))
    assert not faults_on_a_phone(figure for view in views for figure in view.figures())


@pytest.mark.slow
@pytest.mark.parametrize("store", ["other_kinds", "linear", "undecided", "sized", "rough"])
def test_the_figures_of_the_shared_stores(store):
    assert not faults_on_a_phone(awkward.figures_of(getattr(stores, store)()))


@pytest.mark.slow
@pytest.mark.parametrize(
    "numbers",
    [{"scale": 1e-13, "offset": 0, "alpha": 21}, {"scale": 1e6, "offset": -3e12, "alpha": (1,)}],
)
def test_every_kind_of_figure_with_tiny_or_huge_numbers(numbers):
    assert not faults_on_a_phone(awkward.figures(**numbers))


def users_figures(draw):
    """With and without a layout engine, alone and in a grid, and made by the plot itself."""
    for layout, shape, size in (
        (None, (1, 1), (6.4, 4.8)),
        ("constrained", (1, 1), (3.5, 3.5)),
        (None, (2, 2), (9, 8)),
        ("tight", (1, 2), (9, 4.5)),
    ):
        figure = matplotlib.figure.Figure(size, layout=layout)
        for ax in figure.subplots(*shape, squeeze=False).flat:
            draw(ax=ax)
        yield figure
    pyplot.switch_backend("agg")
    figure = draw(ax=None).figure
    pyplot.close(figure)
    yield figure


def test_a_tornado_on_users_axes():
    tree = awkward.bending()[0]
    draw = partial(plot.tornado, tree, *tree["analyses"].children)
    assert [faults(figure) for figure in islice(users_figures(draw), 2)] == [[], []]


@pytest.mark.slow
def test_every_kind_of_figure_on_users_axes():
    figures = [*awkward.figures(), *awkward.figures_of(awkward.shaken())]
    figures.append(Figure("validation", partial(plot.validation, learnt(), "safety")))
    found = {own.caption: [*map(faults, users_figures(own.draw))] for own in figures}
    assert not {caption: own for caption, own in found.items() if any(own)}


@pytest.mark.parametrize(
    ("scale", "low", "high"),
    [
        ("linear", -1.00000002e12, -1.00000001e12),
        ("linear", 1.23456e-9, 1.23457e-9),
        ("linear", 0.00012, 0.0021),
        ("log", 2.1e-4, 2.3e-4),
        ("log", 2e-5, 6e-4),
        ("log", 1e-300, 0.5),
    ],
)
def test_ticks_say_their_whole_value_and_keep_apart(scale, low, high):
    def draw(ax):
        ax.set(xscale=scale, yscale=scale, xlim=(low, high), ylim=(low, high))
        Canvas(ax).finish("x", "y")

    with sheet_of(Figure("", draw)) as sheet:
        assert not faults(sheet)
        for axis in (sheet.axes[0].xaxis, sheet.axes[0].yaxis):
            read = [
                float(t.get_text().replace("\N{MINUS SIGN}", "-")) for t in axis.get_ticklabels()
            ]
            assert len(set(read)) == len(read) >= 2
            assert read == pytest.approx(axis.get_ticklocs(), rel=1e-12, abs=0)


def test_plain_numbers_stay_plain():
    assert tick_labels([0, 0.1 + 0.15, 0.5]) == ["0.00", "0.25", "0.50"]
    assert tick_labels([1e-17, 2e6, 4e6]) == ["0", "2e6", "4e6"]
    assert tick_labels([0.01, 1, 100], log=True) == ["0.01", "1", "100"]


def many_rows(ax, count=25):
    canvas = Canvas(ax)
    canvas.rows([f"{awkward.R}_{row}" for row in range(count)])
    return canvas.finish("x")


def test_a_sheet_grows_to_name_every_row():
    with sheet_of(Figure("", many_rows)) as sheet:
        assert not faults(sheet)
        assert [name.replace("\n", "") for name in rows(sheet.axes[0])] == [
            f"{awkward.R}_{row}" for row in range(25)
        ]


def test_a_users_figure_keeps_its_size_and_each_name_its_row(ax):
    size = ax.figure.get_size_inches().tolist()
    many_rows(ax, 90)
    assert not faults(ax.figure)
    assert ax.figure.get_size_inches().tolist() == size
    assert rows(ax) == [f"{awkward.R}_{row}" for row in ax.get_yticks()]


def test_the_measure_sees_an_overlap_and_a_text_outside(ax):
    ax.text(0.5, 0.5, "one")
    ax.text(0.51, 0.5, "two")
    ax.figure.text(0.99, 0.5, "three")
    assert faults(ax.figure) == ["'one' overlaps 'two'", "'three' leaves the image"]
    assert len(texts(ax.figure)) == 15


def test_an_image_of_many_points_is_small_and_its_text_legible():
    def draw(ax):
        ax.plot(*np.random.default_rng(0).normal(size=(2, 3000)), "o", ms=2)
        Canvas(ax).finish("across", "up")

    address = drawn(Figure("", draw)).address
    assert len(address) < 2e6 / 20
    image = base64.b64decode(address.partition(",")[2]).decode()
    width = float(re.search(r'viewBox="0 0 ([\d.]+)', image)[1])
    sizes = re.findall(r"font(?:-size)?: ([\d.]+)px", image)
    assert ">across</text>" in image
    assert min(map(float, sizes)) * PHONE / width >= LEGIBLE
