"""Ticks that say their whole value, and are no more than their axis has room for.

A multiplier or an offset at the end of an axis is easily missed, and a raised exponent is too
small for a phone. So a tick reads 2.5e-5, as the tables do.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from math import ceil, floor, log10
from typing import Any

import numpy as np
from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import Locator, MaxNLocator, NullFormatter, ScalarFormatter

from alphacut.plot.lettering import width

_PLAIN_LETTERS = 6
_GAP = 0.7
"""Between the labels of a horizontal axis, in units of their font size."""
_PITCH = 1.9
"""From one label of a vertical axis to the next, likewise."""


def tick_labels(values: Sequence[float], *, log: bool = False) -> list[str]:
    """With the digits that it takes to tell each from its neighbours."""
    numbers = []
    for value in values:
        gaps = (abs(value - other) for other in values if other != value)
        gap = min(gaps, default=1e-11 * abs(value))
        numbers.append(_rounded(value, 1e-3 * (min(gap, abs(value)) if log else gap)))
    decimals = max((-int(number.as_tuple().exponent) for number in numbers), default=0)
    plain = [f"{n:f}" if log else f"{n:.{max(decimals, 0)}f}" for n in numbers]
    powers = [f"{n:e}".replace("e+", "e").removesuffix("e0") if n else "0" for n in numbers]
    longest, shortest = (
        max((len(label.lstrip("-")) for label in own), default=0) for own in (plain, powers)
    )
    labels = plain if longest <= max(_PLAIN_LETTERS, shortest) else powers
    return [label.replace("-", "\N{MINUS SIGN}") for label in labels]


def _rounded(value: float, tolerance: float) -> Decimal:
    if abs(value) <= tolerance:
        return Decimal(0)
    texts = (f"{value:.{digits}e}" for digits in range(17))
    return Decimal(next(text for text in texts if abs(float(text) - value) <= tolerance))


class WholeValues(ScalarFormatter):
    """It is a `ScalarFormatter` so that `ticklabel_format` still accepts the axes."""

    def __init__(self, *, log: bool) -> None:
        super().__init__(useOffset=False, useMathText=False)
        self._log = log

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:.6g}"

    def format_ticks(self, values: list[float]) -> list[str]:
        return tick_labels(values, log=self._log)

    def get_offset(self) -> str:
        return ""


class Spaced(Locator):
    """It chooses when the figure is drawn, so it follows any later change of size or limits."""

    def __init__(self, axis: Axis, *, whole: bool = False) -> None:
        self._axis, self._former, self._whole = axis, axis.get_major_locator(), whole
        self._log, self._bins = axis.get_scale() == "log", 6

    def set_params(self, **options: Any) -> None:
        """For `locator_params`."""
        self._whole = options.get("integer", self._whole)
        if isinstance(options.get("nbins"), int):
            self._bins = options["nbins"]

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._former.nonsingular(v0, v1)

    def __call__(self) -> list[float]:
        axes = self._axis.axes
        figure = axes.get_figure(root=True)
        assert figure is not None
        left, _, across, up = np.array(axes.bbox.bounds) * 72 / figure.dpi
        if not isinstance(self._axis, XAxis):
            return self.along(up)
        return self.along(across, (left, figure.bbox.x1 * 72 / figure.dpi - left - across))

    def along(self, length: float, margins: tuple[float, float] = (np.inf, np.inf)) -> list[float]:
        """For an axis of so many points. A label may overhang its ends by the margins."""
        view, scale = self._axis.get_view_interval(), self._axis.get_transform()
        start, end = scale.transform(view)
        font = self._axis.majorTicks[0].label1.get_fontproperties()
        size, (low, high) = font.get_size_in_points(), sorted(view)
        slack, seen = 0 if self._log else 1e-9 * (high - low), []
        for ticks in self._scales(low, high):
            ticks = ticks[(low - slack <= ticks) & (ticks <= high + slack)]
            places = length * (scale.transform(ticks) - start) / (end - start)
            if isinstance(self._axis, XAxis):
                labels = tick_labels(ticks.tolist(), log=self._log)
                halves = np.array([width(label, font) / 2 for label in labels])
            else:
                halves = np.full(len(ticks), (_PITCH - _GAP) * size / 2)
            inside = (places - halves >= -margins[0]) & (places + halves <= length + margins[1])
            seen.append(np.array([ticks, places, halves])[:, inside])
            if len(seen[-1][0]) <= self._bins + 3 and _apart(seen[-1], _GAP * size):
                return list(seen[-1][0])
        # The last resorts are the outermost two of a scale, and a single tick.
        pairs = (own[:, [0, -1]] for own in seen if own.size)
        single = next((own[0, own.shape[1] // 2 :][:1] for own in seen if own.size), np.empty(0))
        return list(next((own[0] for own in pairs if _apart(own, _GAP * size)), single))

    def _scales(self, low: float, high: float) -> Iterator[np.ndarray]:
        """From many ticks to few, and then a fine one to pick two from."""
        if self._log and high >= 10 * low:
            powers = np.arange(floor(log10(low)), min(ceil(log10(high)), 308) + 1)
            if high < 200 * low:
                yield np.outer(10.0**powers, [1, 2, 5]).ravel()
                yield np.outer(10.0**powers, [1, 3]).ravel()
            for stride in (1, 2, 3, 5, 10, 20, 50, 100, 200):
                if log10(high) - log10(low) <= stride * (self._bins + 2):
                    yield 10.0 ** powers[powers % stride == 0]
            return
        for bins in (*range(self._bins, 0, -1), 4 * self._bins):
            steps = [1, 2, 5, 10] if self._whole else [1, 2, 2.5, 5, 10]
            locator = MaxNLocator(bins, steps=steps, integer=self._whole, min_n_ticks=1)
            yield np.asarray(locator.tick_values(low, high))


def _apart(ticks: np.ndarray, gap: float) -> bool:
    _, places, halves = ticks
    needed = halves[1:] + halves[:-1] + gap
    return len(places) > 1 and bool((np.abs(np.diff(places)) >= needed).all())


def number_ticks(axis: Axis, *, whole: bool = False) -> None:
    axis.set_major_locator(Spaced(axis, whole=whole))
    axis.set_major_formatter(WholeValues(log=axis.get_scale() == "log"))
    axis.set_minor_formatter(NullFormatter())


def widest_tick(axis: Axis, length: float) -> float:
    """In points, were the axis so long."""
    locator, font = axis.get_major_locator(), axis.majorTicks[0].label1.get_fontproperties()
    values = locator.along(length) if isinstance(locator, Spaced) else list(locator())
    labels = tick_labels(values, log=axis.get_scale() == "log")
    return max((width(label, font) for label in labels), default=0)
