"""The report: one HTML page that needs no network and runs no script."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import dropwhile, islice
from typing import Any

import xarray as xr

from alphacut.reporting.about import About
from alphacut.reporting.calculation import model_facts, nominal_sentence, nominal_tables, steps
from alphacut.reporting.comparisons import comparison, groups
from alphacut.reporting.inputs import (
    correlations,
    definition_notes,
    variable_figures,
    variable_table,
)
from alphacut.reporting.layout import laid, templates
from alphacut.reporting.notes import MEANINGS, Notes
from alphacut.reporting.overview import failed_count, run_sentence, study_name, warning_sentences
from alphacut.reporting.parameters import Parameters
from alphacut.reporting.parts import Figure, Statement
from alphacut.reporting.pictures import Picture, drawn
from alphacut.reporting.provenance import obtained
from alphacut.reporting.reading import how_to_read
from alphacut.reporting.views import View, all_views, gravest_first
from alphacut.reporting.words import sentences_of
from alphacut.store import failed_runs

_MOST_FIGURES, _MOST_FIGURES_IN_ALL = 24, 60
_MOST_BYTES = 1_700_000
_MOST_FAILED_RUNS = 25
_MOST_UNSEEN_NOTES = 20
_MOST_GOVERNING, _MOST_REMARKS = 8, 2
_BLOCK = {
    "project": "Project",
    "reference_period": "Reference period",
    "revision": "Revision",
    "author": "Author",
    "checker": "Checker",
}


def render_report(tree: xr.DataTree) -> str:
    views, about, parameters = all_views(tree), About(tree), Parameters(tree)
    shown = views[0].analysis.tree if views else tree
    questions = groups(views)
    answers = gravest_first(list(_answers(questions)))
    said = [own.sentence for own in answers]
    findings = [_findings(group, said) for group in questions]
    most = min(_MOST_FIGURES, max(_MOST_FIGURES_IN_ALL // max(len(views), 1), 2))
    sections = [_section(view, about, parameters, said, most) for view in views]
    room = _MOST_BYTES - sum(
        len(own.address) for s in sections for own in (*s["pictures"], *s["checks"])
    )
    return (
        templates()
        .get_template("report.html")
        .render(
            about=about,
            block=_title_block(tree, about, views),
            answers=answers,
            runs=run_sentence(tree),
            warnings=warning_sentences(tree),
            findings=findings,
            reading=list(how_to_read(views, parameters)),
            sections=sections,
            meanings=MEANINGS,
            variables=variable_table(tree),
            definition_notes=definition_notes(tree),
            cuts=[laid(table) for table in parameters.tables()],
            confidence=parameters.confidence_sentence(),
            correlations=correlations(tree),
            variable_pictures=list(_fitting(variable_figures(shown), room)),
            model=model_facts(tree, about),
            steps=steps(about),
            nominal=about.nominal and nominal_sentence(about, fuzzy=bool(parameters.fuzzy)),
            nominal_tables=[laid(table) for table in nominal_tables(about)],
            failed=failed_runs(tree, _MOST_FAILED_RUNS),
            failed_count=failed_count(tree),
            attrs=tree.attrs,
        )
    )


def _fitting(figures: Sequence[Figure], room: int) -> Iterator[Picture]:
    """Those of the inputs matter least, so they make way if the page grows too large to mail."""
    for picture in map(drawn, figures):
        if (room := room - len(picture.address)) < 0:
            return
        yield picture


def _title_block(tree: xr.DataTree, about: About, views: Sequence[View]) -> dict[str, str]:
    given = dict(about.block)
    # A reliability index means nothing without its period, so its lack is said.
    if any("beta" in view.analysis.quantities for view in views):
        given.setdefault("reference_period", "not stated; it is that of the loads' distributions")
    for years in filter(None, (view.options.get("years") for view in views)):
        given.setdefault("reference_period", f"{years:g} years")
    block = {heading: given[key] for key, heading in _BLOCK.items() if key in given}
    return {"Study": study_name(tree), "Date": date.today().isoformat()} | block


def _answers(questions: Sequence[Sequence[View]]) -> Iterator[Statement]:
    """Those of the analysis to rely on, and any of another that come out graver."""
    stated = any(view.answers() for group in questions for view in group)
    for first, *others in questions:
        own = first.answers()
        yield from own if stated else first.plain_answers()
        verdicts = {answer.verdict for answer in own}
        for answer in (answer for view in others for answer in view.answers()):
            if answer.verdict not in verdicts:
                yield answer


def _new(sentences: Sequence[str], said: list[str]) -> list[str]:
    """Those that the page has not said yet, which it then has."""
    new = []
    for paragraph in sentences:
        own = sentences_of(paragraph)
        # A later sentence may lean on the first, so only a paragraph's opening is left out.
        if rest := " ".join(dropwhile(lambda one: any(one in earlier for earlier in said), own)):
            new.append(rest)
            said.append(rest)
    return new


def _in_full(view: View) -> list[str]:
    """The verdicts level by level, which the answers leave out, and then the findings."""
    verdicts = () if view.classical else view.verdicts()
    return [*(own.sentence for own in verdicts if not own.aside), *view.findings()]


def _findings(group: Sequence[View], said: list[str]) -> dict[str, Any]:
    first, notes = group[0], {view.analysis.name: Notes(view.analysis) for view in group}
    statuses = [(name, own.statuses()) for name, own in notes.items()]
    remarks = [
        f"in {name}, {remark}" if len(group) > 1 else remark
        for name, own in notes.items()
        for remark in own.reasons_of_ok()[:_MOST_REMARKS]
    ]
    return {
        "analyses": [view.analysis.name for view in group],
        "title": first.title(),
        "sentences": _new([*_in_full(first), *filter(None, [comparison(group)])], said),
        "statuses": [(name, *pair) for name, own in statuses for pair in own.items()],
        "remarks": remarks,
    }


def _section(
    view: View, about: About, parameters: Parameters, said: list[str], most: int
) -> dict[str, Any]:
    analysis, notes, figures = view.analysis, Notes(view.analysis), view.figures()
    governing = (parameters.governing(analysis, *own) for own in view.deciding())
    tables = [*view.tables(brief=False), *islice(filter(None, governing), _MOST_GOVERNING)]
    return {
        "name": analysis.name,
        "title": view.title(),
        "description": about.analyses.get(analysis.name, ""),
        "findings": _new(_in_full(view), said),
        "pictures": [drawn(figure) for figure in islice(figures, most)],
        "undrawn": max(0, len(figures) - most),
        "tables": [laid(table, notes) for table in tables],
        "notes": notes.lines(_MOST_UNSEEN_NOTES),
        "comments": [own for own in view.comments() if not any(own in earlier for earlier in said)],
        "obtained": list(obtained(view)),
        "checks": [drawn(figure) for figure in view.checks()],
    }
