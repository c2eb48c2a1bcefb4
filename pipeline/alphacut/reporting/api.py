"""`alphacut.summary`, `alphacut.report` and `alphacut.table`: what the commands do, for Python."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from alphacut.common.errors import AlphacutError
from alphacut.store import open_store
from alphacut.store.files import write_file
from alphacut.store.rows import FIELDS, result_columns

if TYPE_CHECKING:
    import pandas as pd

type Store = xr.DataTree | str | os.PathLike[str]

_NUMBERS = ("alpha", "at", "lower", "upper", "error")


def _opened(tree: Store) -> xr.DataTree:
    if isinstance(tree, str | os.PathLike):
        return open_store(tree)
    if not isinstance(tree, xr.DataTree) or "name" not in tree.attrs:
        raise AlphacutError(
            "expected a whole store, as alphacut.run or alphacut.open gives it, or its path; "
            f"not this {type(tree).__name__}"
        )
    return tree


def summary(tree: Store) -> str:
    """What `alphacut show` prints. A notebook shows it with real tables."""
    from alphacut.reporting.notebook import Summary

    return Summary.of(_opened(tree))


def report(tree: Store, path: str | os.PathLike[str] | None = None) -> Path:
    """Writes one HTML page, by default NAME.html beside NAME.zarr, and gives its path."""
    tree = _opened(tree)
    if path is None:
        if "source" not in tree.encoding:
            raise AlphacutError("this tree no longer knows its store, so give the page's path")
        folder = Path(tree.encoding["source"]).resolve()
        path = folder.with_name(folder.name.removesuffix(".zarr") + ".html")
    # A slip of the hand must not replace the study file or a part of the store.
    if (page := Path(path).expanduser()).suffix.lower() not in (".html", ".htm"):
        raise AlphacutError(f"{page}: the report is a web page, so its name must end in .html")

    from alphacut.reporting.page import render_report

    text = render_report(tree).encode(errors="xmlcharrefreplace")
    try:
        write_file(page, text)
    except OSError as error:
        raise AlphacutError(f"{page}: cannot be written: {error.strerror or error}") from None
    return page


def table(tree: Store) -> "pd.DataFrame":
    """The rows of `alphacut show --csv`. A number that does not apply, or is not finite, is NaN."""
    import pandas as pd

    columns: dict[str, list[Any]] = {name: [] for name in FIELDS}
    for part in result_columns(_opened(tree)):
        for name, values in zip(FIELDS, part, strict=True):
            columns[name] += values
    return pd.DataFrame(
        {k: pd.Series(own, dtype=float if k in _NUMBERS else object) for k, own in columns.items()}
    )
