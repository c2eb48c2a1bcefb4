"""Legends under the axes, where they hide nothing."""

from dataclasses import dataclass
from math import ceil

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import offset_copy

from alphacut.plot.lettering import height, literal, width, wrapped

# These are in units of the font size.
_HANDLE, _AFTER_HANDLE, _BETWEEN_COLUMNS, _BETWEEN_ROWS = 1.3, 0.4, 0.8, 0.3
_UPPER = "alphacut-upper-legend"


@dataclass(frozen=True)
class Key:
    """A legend that is laid out, but not yet on its axes. Lengths are in points."""

    columns: list[list[tuple[str, Artist]]]
    font: FontProperties

    @staticmethod
    def within(entries: dict[str, Artist], font: FontProperties, room: float) -> "Key":
        for_text = room - (_HANDLE + _AFTER_HANDLE) * font.get_size_in_points()
        own = [(wrapped(label, font, for_text, 3), handle) for label, handle in entries.items()]
        for rows in range(1, len(own) + 1):
            count = ceil(len(own) / rows)
            # A legend fills its columns first, and a reader takes its rows first.
            key = Key([own[column::count] for column in range(count)], font)
            if key.width <= room:
                break
        return key

    @property
    def width(self) -> float:
        texts = sum(max(width(label, self.font) for label, _ in own) for own in self.columns)
        rest = len(self.columns) * (_HANDLE + _AFTER_HANDLE + _BETWEEN_COLUMNS) - _BETWEEN_COLUMNS
        return texts + rest * self.font.get_size_in_points()

    @property
    def height(self) -> float:
        gap = _BETWEEN_ROWS * self.font.get_size_in_points()
        return max(sum(height(label, self.font) + gap for label, _ in own) for own in self.columns)


def hang(ax: Axes, keys: list[Key], drop: float, across: float) -> None:
    """One under the other, from `drop` points below axes that are `across` points wide."""
    for earlier in [artist for artist in ax.artists if artist.get_gid() == _UPPER]:
        earlier.remove()
    figure = ax.get_figure(root=True)
    for key in keys:
        labels, handles = zip(*(entry for column in key.columns for entry in column), strict=True)
        # One that is wider than the axes reaches under the labels at their left.
        shift = min(0, (across - key.width) / 2)
        legend = ax.legend(
            handles,
            [literal(label) for label in labels],
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=offset_copy(ax.transAxes, figure, shift, -drop, units="points"),
            ncols=len(key.columns),
            frameon=False,
            prop=key.font,
            handlelength=_HANDLE,
            handletextpad=_AFTER_HANDLE,
            columnspacing=_BETWEEN_COLUMNS,
            labelspacing=_BETWEEN_ROWS,
            borderpad=0,
            borderaxespad=0,
        )
        if key is not keys[-1]:
            # Axes keep only their latest legend of their own accord.
            ax.add_artist(legend).set(clip_on=False, gid=_UPPER)
        drop += key.height
