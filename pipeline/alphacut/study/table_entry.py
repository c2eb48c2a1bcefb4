"""The keys that every solver's entry shares."""

from alphacut.study.entries import Entry


class WithTable(Entry):
    pass
