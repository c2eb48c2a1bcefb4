"""The look that all figures share. It leaves matplotlib's global settings alone."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from alphacut.common.status import Status
from alphacut.plot.layout import Sheet, Wording, arrange
from alphacut.plot.ticks import number_ticks
from alphacut.results.ranking import spread_out

# After Okabe and Ito's palette for colour-blind readers. Lightness alone carries α.
HUES = ("#0b5d96", "#c77700", "#007a5c", "#a8508a", "#3d9bd1", "#555555")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
INK = "#1a1a1a"
WARNING = "#c2330a"
_MARKERS: dict[str, str] = {
    Status.INCOMPLETE: "X",
    Status.UNCONVERGED: "D",
    Status.CENSORED: "^",
    Status.UNDEFINED: "s",
}
_LEVELS_IN_LEGEND = 6
_SIZE = (5.6, 3.8)
MOST_SHADES = 11
"""The eye tells no more α-levels apart, and each adds to the size of the image."""


def tint(hue: str, alpha: float) -> tuple[float, float, float]:
    """Pale at α = 0, the hue itself at 1 and where there are no levels."""
    strength = 1.0 if np.isnan(alpha) else 0.22 + 0.78 * alpha
    red, green, blue = (1 - strength * (1 - channel) for channel in to_rgb(hue))
    return red, green, blue


class Canvas:
    """Axes, and the legend that grows as they are drawn on."""

    def __init__(self, ax: Axes | None, *, square: bool = False) -> None:
        if ax is None:
            from matplotlib import pyplot  # Chooses a backend, which given axes need not.

            ax = pyplot.figure(figsize=_SIZE, layout="constrained", FigureClass=Sheet).add_subplot()
        self.ax = ax
        if square:
            ax.set_aspect("equal")
        self._levels: dict[str, Artist] = {}
        self._entries: dict[str, Artist] = {}
        self._notes: dict[str, Artist] = {}
        self._wording = Wording(square=square)

    def key(self, label: str, handle: Artist) -> None:
        self._entries.setdefault(label, handle)

    def note(self, text: str) -> None:
        """A line of its own, above the legends."""
        self._notes[text] = Line2D([], [], ls="")

    def key_levels(self, alphas: Iterable[float], hue: str = HUES[0]) -> None:
        levels = spread_out(sorted({a for a in alphas if not np.isnan(a)}), _LEVELS_IN_LEGEND)
        self._levels = {
            f"{'' if a > levels[0] else 'α = '}{a:.3g}": Patch(color=tint(hue, a), lw=0)
            for a in levels
        }

    def mark(self, x: Any, y: Any, status: str, label: str = "", **style: Any) -> None:
        """Points that are not `ok`. Each status has a shape of its own."""
        look: dict[str, Any] = {"marker": _MARKERS[status], "ls": "", "mec": WARNING, "mfc": "w"}
        self.ax.plot(x, y, **look | style, zorder=6, clip_on=False)
        self.key(label or status, Line2D([], [], **look))

    def whisker(self, start: float, end: float, y: float) -> None:
        """An error, from a bound outwards."""
        look: dict[str, Any] = {"color": INK, "lw": 0.8, "marker": "|", "ms": 4, "mew": 0.8}
        self.ax.plot([start, end], [y, y], markevery=[1], zorder=3, **look)
        self.key("error", Line2D([], [], **look))

    def overlay(self, x: Any, y: Any, label: str, **style: Any) -> None:
        """A line that stays in sight on a dark band."""
        self.ax.plot(x, y, color="white", lw=2.2, zorder=5, **style)
        self.key(label, self.ax.plot(x, y, color=INK, lw=1, ls="--", zorder=5, **style)[0])

    def rule(self, x: float, label: str = "", dashes: str = "-") -> None:
        line = self.ax.axvline(x, color=INK, lw=0.9, ls=dashes, zorder=4)
        if label:
            self.key(label, line)

    def say(self, text: str) -> None:
        """For axes that would otherwise be empty without a word."""
        said = self.ax.text(0.5, 0.5, "", ha="center", color=WARNING, transform=self.ax.transAxes)
        self._wording.remarks[said] = text

    def remark(self, y: float, text: str) -> None:
        """In place of a bar that has no value."""
        said = self.ax.text(
            0.01,
            y,
            "",
            transform=self.ax.get_yaxis_transform(),
            va="center",
            color=WARNING,
            zorder=8,
            bbox={"fc": "white", "alpha": 0.8, "lw": 0, "pad": 0.5},
        )
        self._wording.remarks[said] = text

    def rows(self, names: Sequence[str], bars: int = 1) -> None:
        """Names the rows at 0, 1, 2 and so on from the top, each of which has so many bars."""
        self._wording.rows, self._wording.bars_in_row = names, bars
        self.ax.set_ylim(len(names) - 0.4, -0.6)
        self.ax.tick_params(axis="y", length=0)

    def columns(self, names: Sequence[str]) -> None:
        """Names the columns at 0, 1, 2 and so on."""
        self._wording.columns = names
        self.ax.set_xlim(-0.6, len(names) - 0.4)

    def span_x(self, values: Iterable[float], *, log: bool = False) -> tuple[float, float]:
        """Fixes the limits around the finite values, so that the others can run to the edge."""
        x = np.array(list(values), dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            x = np.log10(x) if log else x
        finite = x[np.isfinite(x)]
        low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
        extent = high - low if high - low > 1e-7 * abs(high) else abs(high) or 1.0
        low -= extent * (0.25 if np.isneginf(x).any() else 0.05)
        high += extent * (0.25 if np.isposinf(x).any() else 0.05)
        self.ax.set_xscale("log" if log else "linear")
        if log:
            # The margins must not pass what a float can hold.
            low, high = 10 ** max(low, -323), 10 ** min(high, 308)
        return self.ax.set_xlim(low, high)

    def run_off(self, x: float, y: float) -> None:
        """An arrow at the edge, for a bound that the axis cannot hold."""
        low, high = self.ax.get_xlim()
        if x < low or x > high:
            edge, arrow = (low, "<") if x < low else (high, ">")
            (line,) = self.ax.plot(edge, y, arrow, color=INK, ms=5, clip_on=False, zorder=7)
            self.key("off the scale", line)

    def finish(self, x_label: str, y_label: str = "", grid: str = "both", whole: str = "") -> Axes:
        """`whole` names an axis, x or y, that counts and so has no ticks at fractions."""
        ax, wording = self.ax, self._wording
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(axis=grid, color="#e6e6e6", lw=0.6)  # type: ignore[arg-type]
        ax.set_axisbelow(True)
        if not wording.columns:
            number_ticks(ax.xaxis, whole=whole == "x")
        if not wording.rows:
            number_ticks(ax.yaxis, whole=whole == "y")
        legends = self._notes, self._levels, self._entries
        arrange(ax, replace(wording, x_label=x_label, y_label=y_label, legends=legends))
        return ax
