"""The summary as text that a notebook shows as HTML."""

import io
from typing import Self

import xarray as xr

from alphacut.reporting.about import About
from alphacut.reporting.comparisons import comparison, groups
from alphacut.reporting.layout import laid, templates
from alphacut.reporting.notes import Notes
from alphacut.reporting.overview import run_sentence, study_name, warning_sentences
from alphacut.reporting.shown import Shown
from alphacut.reporting.summary import MOST_UNSEEN_NOTES, print_summary
from alphacut.reporting.views import all_views, gravest_first


class Summary(Shown):
    _tree: xr.DataTree

    @classmethod
    def of(cls, tree: xr.DataTree) -> Self:
        print_summary(tree, text := io.StringIO())
        summary = cls(text.getvalue())
        summary._tree = tree
        return summary

    def _repr_html_(self) -> str:
        tree, sections = self._tree, []
        views, about = all_views(tree), About(tree)
        for view in views:
            notes, name = Notes(view.analysis), view.analysis.name
            tables = [laid(table, notes) for table in view.tables(brief=True)]
            lines = [f"{mark} {text}" for mark, text in notes.lines(MOST_UNSEEN_NOTES)]
            sections.append(
                (
                    f"{name}: {view.title()}",
                    about.analyses.get(name),
                    tables,
                    [*lines, *view.comments()],
                )
            )
        return (
            templates()
            .get_template("summary.html")
            .render(
                verdicts=gravest_first(own for view in views for own in view.verdicts()),
                opening=[f"{study_name(tree)}: {run_sentence(tree)}", about.description],
                warnings=warning_sentences(tree),
                sections=sections,
                comparisons=[comparison(group) for group in groups(views)],
            )
        )
