"""A model that alphacut cannot start, and knows only from a table of its runs."""

from dataclasses import dataclass

from alphacut.common.command import CommandModel


@dataclass(frozen=True, kw_only=True)
class TableModel:
    inputs: tuple[str, ...]
    """The variables that have a column, or that will have one. Sorted by name."""
    outputs: tuple[str, ...]
    """Elements of an array count singly."""
    deck: CommandModel | None = None
    """Has the templates and files of a run's folder. Its program is never started."""
