"""The report: one HTML page that needs no network and runs no script."""

import re
from itertools import islice
from typing import Any

import jinja2
import xarray as xr
from markupsafe import Markup, escape

from alphacut.report.inputs import correlations, variable_figures, variable_table
from alphacut.report.notes import MEANINGS, Notes
from alphacut.report.overview import failed_count, run_sentence, study_name, warning_sentences
from alphacut.report.parts import Cell, Table
from alphacut.report.pictures import drawn
from alphacut.report.views import View, all_verdicts
from alphacut.results.stored import all_analyses
from alphacut.store import failed_runs

_MOST_FIGURES = 24
_MOST_FAILED_RUNS = 25
_MOST_UNSEEN_NOTES = 20
_SMALL_NUMBER = re.compile(r"\de-\d")


def render_report(tree: xr.DataTree) -> str:
    views = [View(analysis) for analysis in all_analyses(tree)]
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("alphacut.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["unbroken"] = _unbroken
    return templates.get_template("report.html").render(
        name=study_name(tree),
        verdicts=all_verdicts(views),
        runs=run_sentence(tree),
        warnings=warning_sentences(tree),
        sections=[_section(view) for view in views],
        meanings=MEANINGS,
        variables=variable_table(tree),
        correlations=correlations(tree),
        variable_pictures=[drawn(figure) for figure in variable_figures(tree)],
        failed=failed_runs(tree, _MOST_FAILED_RUNS),
        failed_count=failed_count(tree),
        attrs=tree.attrs,
    )


def _section(view: View) -> dict[str, Any]:
    notes, figures = Notes(view.analysis), view.figures()
    return {
        "name": view.analysis.name,
        "title": view.title(),
        "findings": view.findings(),
        "statuses": notes.statuses(),
        "remarks": notes.reasons_of_ok(),
        "pictures": [drawn(figure) for figure in islice(figures, _MOST_FIGURES)],
        "undrawn": max(0, len(figures) - _MOST_FIGURES),
        "tables": [(table, _marked(table, notes)) for table in view.tables(brief=False)],
        "notes": notes.lines(_MOST_UNSEEN_NOTES),
        "comments": view.comments(),
    }


def _unbroken(text: str) -> Markup:
    """A browser would end a line in the middle of 1.2e-5."""
    return Markup(_SMALL_NUMBER.sub(r'<span class="number">\g<0></span>', escape(text)))


def _marked(table: Table, notes: Notes) -> list[list[tuple[str | Cell, str]]]:
    return [[(cell, notes.mark(cell)) for cell in row] for row in table.rows]
