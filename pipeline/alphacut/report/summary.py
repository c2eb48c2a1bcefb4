"""The results as plain text, for a terminal or a pipe."""

import sys
from typing import TextIO

import xarray as xr

from alphacut.report.notes import MEANINGS, Notes
from alphacut.report.overview import run_sentence, study_name, warning_sentences
from alphacut.report.terminal import Terminal
from alphacut.report.views import View, all_verdicts
from alphacut.results.stored import all_analyses

_MOST_UNSEEN_NOTES = 4


def print_summary(tree: xr.DataTree, file: TextIO | None = None) -> None:
    terminal = Terminal(file or sys.stdout)
    views = [View(analysis) for analysis in all_analyses(tree)]
    for verdict in all_verdicts(views):
        terminal.paragraph(verdict.sentence, bold=True)
        terminal.gap()
    terminal.paragraph(f"{study_name(tree)}: {run_sentence(tree)}")
    for sentence in warning_sentences(tree):
        terminal.gap()
        terminal.paragraph(sentence, bold=True)
    statuses: list[str] = []
    for view in views:
        notes = Notes(view.analysis)
        terminal.gap()
        terminal.heading(f"{view.analysis.name}: {view.title()}")
        for table in view.tables(brief=True):
            terminal.table(table, notes.mark)
            terminal.gap()
        for mark, text in notes.lines(_MOST_UNSEEN_NOTES):
            terminal.paragraph(text, label=mark)
        for comment in view.comments():
            terminal.paragraph(comment)
        statuses += notes.statuses()
    terminal.gap()
    for status in dict.fromkeys(statuses):
        terminal.paragraph(f"'{status}' means that {MEANINGS[status]}.")
