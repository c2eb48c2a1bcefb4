"""The results as plain text, for a terminal or a pipe."""

import sys
from typing import TextIO

import xarray as xr

from alphacut.reporting.about import About
from alphacut.reporting.comparisons import comparison, groups
from alphacut.reporting.notes import MEANINGS, Notes
from alphacut.reporting.overview import run_sentence, study_name, warning_sentences
from alphacut.reporting.terminal import Terminal
from alphacut.reporting.views import all_views, gravest_first

MOST_UNSEEN_NOTES, _MOST_NAMES = 4, 30


def print_summary(tree: xr.DataTree, file: TextIO | None = None) -> None:
    terminal = Terminal(file or sys.stdout)
    views, about = all_views(tree), About(tree)
    for verdict in gravest_first(own for view in views for own in view.verdicts()):
        terminal.paragraph(verdict.sentence, bold=True)
        terminal.gap()
    terminal.paragraph(f"{study_name(tree)}: {run_sentence(tree)}")
    if about.description:
        terminal.paragraph(about.description)
    for sentence in warning_sentences(tree):
        terminal.gap()
        terminal.paragraph(sentence, bold=True)
    statuses: list[str] = []
    for view in views:
        notes = Notes(view.analysis)
        terminal.gap()
        terminal.heading(f"{view.analysis.name}: {view.title()}")
        if description := about.analyses.get(view.analysis.name):
            terminal.paragraph(description)
        for table in view.tables(brief=True):
            terminal.table(table, notes.mark)
            terminal.gap()
        for mark, text in notes.lines(MOST_UNSEEN_NOTES):
            terminal.paragraph(text, label=mark)
        for comment in view.comments():
            terminal.paragraph(comment)
        statuses += notes.statuses()
    for sentence in filter(None, map(comparison, groups(views))):
        terminal.gap()
        terminal.paragraph(sentence)
    terminal.gap()
    for name, meaning in list(about.names.items())[:_MOST_NAMES]:
        terminal.paragraph(f"{name}: {meaning}")
    terminal.gap()
    for status in dict.fromkeys(statuses):
        terminal.paragraph(f"'{status}' means that {MEANINGS[status]}.")
