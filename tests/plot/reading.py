"""What a figure shows, read back from its axes."""

import numpy as np
from matplotlib.legend import Legend


def rows(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def keys(ax):
    return [text.get_text() for legend in ax.findobj(Legend) for text in legend.get_texts()]


def bars(ax, row):
    inside = (bar for bar in ax.patches if abs(bar.get_center()[1] - row) < 0.5)
    return np.array([(bar.get_x(), bar.get_x() + bar.get_width()) for bar in inside])


def marked(ax, marker):
    return np.vstack([line.get_xydata() for line in ax.lines if line.get_marker() == marker])
