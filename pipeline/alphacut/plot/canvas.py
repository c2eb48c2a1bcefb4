"""The look that all figures share. It leaves matplotlib's global settings alone."""

from collections.abc import Iterable, Sequence
from math import ceil
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from alphacut.common.status import Status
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


def literal(text: str) -> str:
    """Matplotlib would read what stands between two dollar signs as a formula."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def tint(hue: str, alpha: float) -> tuple[float, float, float]:
    """Pale at α = 0, the hue itself at 1 and where there are no levels."""
    strength = 1.0 if np.isnan(alpha) else 0.22 + 0.78 * alpha
    red, green, blue = (1 - strength * (1 - channel) for channel in to_rgb(hue))
    return red, green, blue


class Canvas:
    """Axes, and the legend that grows as they are drawn on."""

    def __init__(
        self, ax: Axes | None, size: tuple[float, float] = (5.2, 3.8), *, square: bool = False
    ) -> None:
        if ax is None:
            from matplotlib import pyplot  # Chooses a backend, which given axes need not.

            _, ax = pyplot.subplots(figsize=size, layout="constrained")
        self.ax = ax
        if square:
            ax.set_aspect("equal")
        self._levels: dict[str, Artist] = {}
        self._entries: dict[str, Artist] = {}

    def key(self, label: str, handle: Artist) -> None:
        self._entries.setdefault(literal(label), handle)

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

    def overlay(self, x: Any, y: Any, label: str) -> None:
        """A line that stays in sight on a dark band."""
        self.ax.plot(x, y, color="white", lw=2.2, zorder=5)
        self.key(label, self.ax.plot(x, y, color=INK, lw=1, ls="--", zorder=5)[0])

    def rule(self, x: float, label: str = "", dashes: str = "-") -> None:
        line = self.ax.axvline(x, color=INK, lw=0.9, ls=dashes, zorder=4)
        if label:
            self.key(label, line)

    def say(self, text: str) -> None:
        """For axes that would otherwise be empty without a word."""
        self.ax.text(
            0.5, 0.5, literal(text), ha="center", color=WARNING, transform=self.ax.transAxes
        )

    def remark(self, y: float, text: str) -> None:
        """In place of a bar that has no value."""
        self.ax.text(
            0.01,
            y,
            literal(text),
            transform=self.ax.get_yaxis_transform(),
            va="center",
            color=WARNING,
            fontsize="small",
            zorder=8,
            bbox={"fc": "white", "alpha": 0.8, "lw": 0, "pad": 0.5},
        )

    def rows(self, names: Sequence[str]) -> None:
        """Names the rows at 0, 1, 2 and so on, from the top."""
        self.ax.set_yticks(range(len(names)), [literal(name) for name in names])
        self.ax.set_ylim(len(names) - 0.4, -0.6)
        self.ax.tick_params(axis="y", length=0)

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
        return self.ax.set_xlim((10**low, 10**high) if log else (low, high))

    def run_off(self, x: float, y: float) -> None:
        """An arrow at the edge, for a bound that the axis cannot hold."""
        low, high = self.ax.get_xlim()
        if x < low or x > high:
            edge, arrow = (low, "<") if x < low else (high, ">")
            (line,) = self.ax.plot(edge, y, arrow, color=INK, ms=5, clip_on=False, zorder=7)
            self.key("off the scale", line)

    def finish(self, x_label: str, y_label: str = "", grid: str = "both") -> Axes:
        ax = self.ax
        ax.set_xlabel(literal(x_label))
        ax.set_ylabel(literal(y_label))
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(axis=grid, color="#e6e6e6", lw=0.6)  # type: ignore[arg-type]
        ax.set_axisbelow(True)
        if ax.get_xscale() == "linear":
            ax.ticklabel_format(axis="x", useOffset=False, scilimits=(-3, 5), useMathText=True)
            low, high = ax.get_xlim()
            # A narrow span has long numbers.
            ax.locator_params(axis="x", nbins=6 if high - low > 0.01 * abs(high) else 3)
        if grid == "both" and ax.get_yscale() == "linear":
            ax.ticklabel_format(axis="y", useOffset=False, scilimits=(-3, 5), useMathText=True)
        drop = 8 + 2.4 * rcParams["font.size"]
        for entries in filter(None, (self._levels, self._entries)):
            drop += self._legend(entries, drop)
        return ax

    def _legend(self, entries: dict[str, Artist], drop: float) -> float:
        """That many points below the axes, where it hides nothing. Returns its height."""
        ax, labels = self.ax, list(entries)
        figure = ax.get_figure(root=True)
        assert figure is not None
        size = FontProperties(size="small").get_size_in_points()
        # The layout has yet to widen the axes.
        room = 1.12 * 72 * figure.get_figwidth() * ax.get_position().width / size
        columns = next((n for n in range(len(labels), 1, -1) if _width(labels, n) <= room), 1)
        rows = ceil(len(labels) / columns)
        columns = ceil(len(labels) / rows)
        # A legend fills its columns first, and a reader takes its rows first.
        labels = [label for column in range(columns) for label in labels[column::columns]]
        if entries is self._entries and self._levels and (levels := ax.get_legend()):
            ax.add_artist(levels).set_clip_on(False)
        ax.legend(
            [entries[label] for label in labels],
            labels,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=offset_copy(ax.transAxes, figure, y=-drop, units="points"),
            ncols=columns,
            frameon=False,
            fontsize="small",
            handlelength=1.5,
            handletextpad=0.4,
            columnspacing=1,
        )
        return 1.6 * size * rows


def _width(labels: Sequence[str], columns: int) -> float:
    """Of a legend, roughly, in units of its font size."""
    return sum(2.9 + 0.55 * max(map(len, labels[c::columns])) for c in range(columns))
