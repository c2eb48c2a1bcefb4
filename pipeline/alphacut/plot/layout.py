"""Fits the names, labels and legends of axes into the room that their figure gives them.

Texts are broken into lines first. A `Sheet` then grows as high as they need. In a user's figure,
whose size stays, the lettering shrinks instead, and names are left out as the last resort.
All lengths are in points.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.transforms import Bbox, BboxBase

from alphacut.plot.legends import Key, hang
from alphacut.plot.lettering import LINE, height, literal, width, wrapped
from alphacut.plot.ticks import widest_tick

ROW = 0.72
"""The share of a row that its bars fill."""

_SCALES = (1, 0.88, 0.77, 0.67, 0.58, 0.5)
_NAMES = 0.42
"""The share of the width that the names of rows may take."""
_LEAST_AXES = 0.36
"""The share of their width and height that the lettering should leave to the axes."""
_SHAPE = 0.58
"""The height of a sheet's axes, over the sheet's width."""
_EDGE = 3.0


class Sheet(Figure):
    """A figure for one plot, which is made as high as that plot needs."""


@dataclass
class Wording:
    """All that is written on and around the axes, apart from numbers."""

    x_label: str = ""
    y_label: str = ""
    rows: Sequence[str] = ()
    bars_in_row: int = 1
    columns: Sequence[str] = ()
    remarks: dict[Text, str] = field(default_factory=dict)
    legends: Sequence[dict[str, Artist]] = ()
    square: bool = False


@dataclass
class _Plan:
    across: float
    up: float
    drop: float = 0
    """What stands between the axes and the legends."""
    keys: Sequence[Key] = ()
    whole: bool = True
    """Whether no name or label is cut short or left out."""

    @property
    def below(self) -> float:
        return self.drop + sum(key.height for key in self.keys)

    def write(self, text: str, font: FontProperties, room: float, most: int = 4) -> str:
        lines = wrapped(text, font, room, most)
        self.whole &= "…" not in lines or "…" in text
        return lines


def arrange(ax: Axes, wording: Wording) -> None:
    figure = ax.get_figure(root=True)
    assert figure is not None
    grows = isinstance(figure, Sheet) and len(figure.axes) == 1
    fixed = figure.get_layout_engine() is None
    room = _room(ax, figure, grows)
    # Axes that the user has placed may give up room, but take no more.
    given = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    largest = _in_points(given, figure) if fixed and not grows else room
    sizes = {axis: _tick_font(axis).get_size_in_points() for axis in (ax.xaxis, ax.yaxis)}
    labels = {axis: axis.label.get_fontproperties().get_size_in_points() for axis in sizes}
    for scale in _SCALES:
        for axis in sizes if scale < 1 else ():
            axis.set_tick_params(labelsize=scale * sizes[axis])
            axis.label.set_fontsize(scale * labels[axis])
        font = FontProperties(size=scale * FontProperties(size="small").get_size_in_points())
        plan = _plan(ax, wording, room, largest, font, grows)
        left = min(plan.across / largest.width, plan.up / largest.height)
        if grows or (plan.whole and left >= _LEAST_AXES):
            break
    hang(ax, list(plan.keys), plan.drop, plan.across)
    if grows:
        top = sizes[ax.yaxis] * LINE / 2 + _EDGE
        figure.set_figheight((_EDGE + plan.below + plan.up + top) / 72)
        room = Bbox.from_bounds(room.x0, _EDGE, room.width, plan.below + plan.up)
    if fixed and ax.get_axes_locator() is None:
        _place(ax, figure, room, plan)


def _tick_font(axis: Axis) -> FontProperties:
    return axis.majorTicks[0].label1.get_fontproperties()


def _tick_room(axis: Axis) -> float:
    """From the axis to its ticks' labels, and from those to its own label."""
    tick: Any = axis.majorTicks[0]
    return float(tick.get_tick_padding() + tick.get_pad() + axis.labelpad)


def _in_points(box: BboxBase, figure: Figure) -> Bbox:
    return Bbox(box.get_points() * 72 / figure.dpi)


def _room(ax: Axes, figure: Figure, grows: bool) -> Bbox:
    """The axes, and what is free at their left and below them."""
    if grows:
        whole = _in_points(figure.bbox, figure)
        return Bbox.from_extents(_EDGE, 0, whole.x1 - 3 * _EDGE, whole.y1)
    left = bottom = 0.0
    if (own := ax.get_subplotspec()) is not None:
        for spec in (own.get_topmost_subplotspec(), own):
            _, tops, _, rights = spec.get_gridspec().get_grid_positions(figure)
            left = left if spec.is_first_col() else rights[spec.colspan.start - 1]
            bottom = bottom if spec.is_last_row() else tops[spec.rowspan.stop]
    corner = ax.get_position(original=True)
    box = Bbox.from_extents(left, bottom, corner.x1, corner.y1)
    box = _in_points(box.transformed(ax.figure.transSubfigure), figure)
    return Bbox.from_extents(box.x0 + 2 * _EDGE, box.y0 + 2 * _EDGE, box.x1, box.y1)


def _place(ax: Axes, figure: Figure, room: Bbox, plan: _Plan) -> None:
    """Without a layout engine, nothing else would keep the lettering within the figure."""
    box = Bbox.from_bounds(room.x1 - plan.across, room.y1 - plan.up, plan.across, plan.up)
    pixels = Bbox(box.get_points() * figure.dpi / 72)
    ax.set_position(pixels.transformed(ax.figure.transSubfigure.inverted()))
    # A later tight_layout should still move the axes.
    ax.set_in_layout(True)


def _plan(
    ax: Axes, wording: Wording, room: Bbox, largest: Bbox, small: FontProperties, grows: bool
) -> _Plan:
    """The height decides the ticks and lines at the left, and the width those below."""
    keys = [Key.within(entries, small, room.width) for entries in wording.legends if entries]
    across, up = 0.7 * room.width, _SHAPE * (room.width if grows else room.height)
    x_font, y_font = (axis.label.get_fontproperties() for axis in (ax.xaxis, ax.yaxis))
    for _ in range(3):
        plan = _Plan(across, up, keys=keys)
        y_label = plan.write(wording.y_label, y_font, up)
        names = [plan.write(n, _tick_font(ax.yaxis), _NAMES * room.width) for n in wording.rows]
        widths = [width(name, _tick_font(ax.yaxis)) for name in names]
        left = max(widths or [widest_tick(ax.yaxis, up)]) + _tick_room(ax.yaxis)
        left += height(y_label, y_font)
        plan.across = across = _limited(room.width - left, largest.width)
        x_label = plan.write(wording.x_label, x_font, across, 5)
        longest = 0.6 * room.width if grows else 0.5 * room.height
        plan.drop = _name_columns(ax, wording.columns, plan, longest)
        plan.drop += _tick_room(ax.xaxis) + height(x_label, x_font) + _EDGE
        remarks = [plan.write(text, small, 0.95 * across) for text in wording.remarks.values()]
        pitch = _pitch(ax, wording, names, max((height(r, small) for r in remarks), default=0))
        if not grows:
            up = _limited(room.height - plan.below, largest.height)
        elif names:
            up = (len(names) + 0.2) * max(pitch, _comfortable(ax, wording))
        elif wording.square:
            up = across
        plan.up = up
    ax.set(xlabel=literal(x_label), ylabel=literal(y_label))
    for artist, text in zip(wording.remarks, remarks, strict=True):
        artist.set(text=literal(text), fontproperties=small)
    if names:
        stride = ceil(pitch * (len(names) + 0.2) / up - 1e-6)
        plan.whole &= stride == 1
        ax.set_yticks(range(0, len(names), stride), [literal(name) for name in names[::stride]])
    return plan


def _limited(length: float, most: float) -> float:
    return min(max(length, 0.1 * most), most)


def _pitch(ax: Axes, wording: Wording, names: Sequence[str], remark: float) -> float:
    """The least height of a row at which its texts clear those of the next."""
    font = _tick_font(ax.yaxis)
    name = max((height(name, font) for name in names), default=0)
    bars = wording.bars_in_row
    return max(name + 0.15 * font.get_size_in_points(), remark * (bars / ROW if bars > 1 else 1.1))


def _comfortable(ax: Axes, wording: Wording) -> float:
    return _tick_font(ax.yaxis).get_size_in_points() * (1 + 0.9 * wording.bars_in_row)


def _name_columns(ax: Axes, columns: Sequence[str], plan: _Plan, longest: float) -> float:
    """Level if they fit in a few lines, and else upright. Returns the height that they take."""
    font = _tick_font(ax.xaxis)
    line = height("0", font)
    if not columns:
        return line
    pitch = plan.across / (len(columns) + 0.2)
    names = [wrapped(name, font, pitch - line / 2, 3) for name in columns]
    broken = any("\n" in name for name in names) and pitch < 4 * line
    if not broken and not any("…" in name for name in names):
        ax.set_xticks(range(len(names)), [literal(name) for name in names], rotation=0)
        return max(height(name, font) for name in names)
    stride = ceil(line / pitch)
    plan.whole &= stride == 1
    lines = max(1, int(pitch / line - 0.2))
    names = [plan.write(name, font, longest / min(lines, 2), lines) for name in columns[::stride]]
    ax.set_xticks(range(0, len(columns), stride), [literal(name) for name in names], rotation=90)
    return max(width(name, font) for name in names)
