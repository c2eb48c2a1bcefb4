"""The key that every solver's entry shares."""

from alphacut.methods.core.options import Names
from alphacut.study.entries import Entry


class WithTable(Entry):
    table: Names | None = None
