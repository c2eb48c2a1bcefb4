"""What the summary and the report say of a study as a whole."""

import xarray as xr

from alphacut.common.errors import as_warnings
from alphacut.reporting.words import counted, listing
from alphacut.store import run_counts, unfinished
from alphacut.store.layout import warnings_in
from alphacut.store.reading import provisional


def study_name(tree: xr.DataTree) -> str:
    return str(tree.attrs["name"])


def failed_count(tree: xr.DataTree) -> int:
    return sum(n for status, n in run_counts(tree).items() if status not in ("ok", "collapsed"))


def run_sentence(tree: xr.DataTree) -> str:
    sentence = _stored_runs(tree)
    if not (table := tree.attrs.get("table")) or not table["files"]:
        return sentence
    files = listing(table["files"]) if len(table["files"]) <= 3 else f"{len(table['files'])} files"
    if table["alone"]:
        return f"{sentence} They were made elsewhere, and read from {files}."
    return f"{sentence} The table of {counted(table['runs'], 'earlier run')} is from {files}."


def _stored_runs(tree: xr.DataTree) -> str:
    counts = run_counts(tree)
    total = sum(counts.values())
    if total == 0:
        on_arrays = "worked out from formulas or a vectorized model, whose runs are not stored."
        return "no model runs are stored yet." if unfinished(tree) else on_arrays
    if total == counts["ok"]:
        return f"{counted(total, 'model run')}, none collapsed or failed."
    words = {"timeout": "timed out"}
    parts = [f"{count:,} {words.get(status, status)}" for status, count in counts.items() if count]
    hint = " alphacut status lists those that gave no value." if failed_count(tree) else ""
    return f"{counted(total, 'model run')}: {listing(parts)}.{hint}"


def warning_sentences(tree: xr.DataTree) -> list[str]:
    """What a reader must know before relying on any result."""
    sentences = as_warnings(warnings_in(tree.attrs))
    if early := provisional(tree):
        sentences += [
            f"The results of {listing(early)} are provisional: the model is still being learnt, "
            "and the bounds may move by more than their errors."
        ]
    if names := [name for name in unfinished(tree) if name not in early]:
        sentences += [f"The study is not finished: there are no results yet for {listing(names)}."]
    return sentences
