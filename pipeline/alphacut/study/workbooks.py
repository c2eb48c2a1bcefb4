"""The sheets of an .xlsx workbook as tab-separated text, with a line for each row of the sheet."""

import csv
import io
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from alphacut.common.errors import AlphacutError, did_you_mean

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MARKUP = 10
"""A sheet's XML may be this many times larger than the same table as text."""


def split_sheet(name: str) -> tuple[str, str | None]:
    """`runs.xlsx#Round 2` is a file and one of its sheets."""
    file, mark, sheet = name.rpartition("#")
    return (file, sheet) if mark and file.lower().endswith((".xlsx", ".xlsm")) else (name, None)


def is_workbook(path: Path) -> bool:
    """By its first bytes, since many an export named .xls or .xlsx is plain text."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(4) in (_ZIP, _OLD_EXCEL)
    return False


def read_sheets(path: Path, wanted: str | None, max_bytes: int) -> dict[str, str]:
    """By name: the sheet that is wanted, or else all that are visible. Formulas give the values
    that the spreadsheet last saved."""
    from openpyxl import load_workbook

    try:
        # It warns of styles and drawings that it leaves out, which no value depends on.
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            if sum(part.file_size for part in ZipFile(file).infolist()) > _MARKUP * max_bytes:
                limit = f"{_MARKUP * max_bytes:,} bytes"
                raise AlphacutError(f"{path}: unpacked, it is larger than the limit of {limit}")
            sheets = load_workbook(file, read_only=True, data_only=True).worksheets
            names = [sheet.title for sheet in sheets]
            if wanted is not None and wanted not in names:
                hint = did_you_mean(wanted, names)
                raise AlphacutError(f"{path}: there is no sheet '{wanted}'{hint}")
            return {
                sheet.title: _as_text(sheet)
                for sheet in sheets
                if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible")
            }
    except AlphacutError:
        raise
    except Exception:  # A broken archive fails in any of a dozen ways.
        raise AlphacutError(
            f"{path}: not a sound .xlsx workbook; save it as .xlsx without a password, or as CSV"
        ) from None


def _as_text(sheet: Any) -> str:
    sheet.reset_dimensions()  # Some programs write wrong ones, which would cut the table short.
    rows = [_cells(row) for row in sheet.iter_rows(values_only=True)]
    first = min((next(k for k, cell in enumerate(row) if cell) for row in rows if row), default=0)
    width, text = max(map(len, rows), default=0), io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(row[first:] + [""] * (width - len(row)) if row else row for row in rows)
    return text.getvalue()


def _cells(values: Iterable[Any]) -> list[str]:
    cells = [
        "" if x is None else f"{x:.15g}" if isinstance(x, float) else " ".join(str(x).split())
        for x in values
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells
