"""The boxes of a figure's texts as they are rendered, and what is wrong with them."""

from itertools import combinations
from unittest import mock

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.legend import Legend
from matplotlib.text import Text

OTHER_FONT = 1.04
"""A browser may set a text that much wider."""


def texts(figure):
    drawn, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            wider = (1, OTHER_FONT) if text.get_rotation() == 90 else (OTHER_FONT, 1)
            drawn[text] = text.get_window_extent(renderer).expanded(*wider)

    with mock.patch.object(Text, "draw", record):
        FigureCanvasAgg(figure).draw()
    return drawn


def faults(figure, least_size=0):
    boxes, image = texts(figure), figure.bbox.padded(0.5)
    assert len(boxes) >= 3
    found = [
        f"{one.get_text()!r} overlaps {other.get_text()!r}"
        for one, other in combinations(boxes, 2)
        if boxes[one].fully_overlaps(boxes[other])
    ]
    for text, box in boxes.items():
        if not (image.contains(*box.min) and image.contains(*box.max)):
            found.append(f"{text.get_text()!r} leaves the image")
        # A formula's exponents are smaller than its font.
        if text.get_fontsize() < least_size or "$" in text.get_text().replace(r"\$", ""):
            found.append(f"{text.get_text()!r} is too small")
    return found + [
        "a legend lies on axes"
        for legend in figure.findobj(Legend)
        for ax in figure.axes
        if legend.get_window_extent().fully_overlaps(ax.bbox)
    ]
