"""Text files, in the encodings that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from alphacut.common.errors import AlphacutError

PAGE_NUMBER = re.compile(
    r"\b(?:page|seite|p[aá]gina|strona|sheet|blatt|стр)\b\.?(?: +no\.?)?[ :=]*\d+(?![\d.])"
    r"(?: *(?:of|von|de|/) *\d+)?",
    re.IGNORECASE,
)

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, *, max_bytes: int | None = None) -> str:
    """The file's text, with every line ending in a plain line feed."""
    try:
        with path.open("rb") as file:
            data = file.read(-1 if max_bytes is None else max_bytes + 1)
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else (error.strerror or str(error)).lower()
        raise AlphacutError(f"{path}: cannot be read: {cause}") from None
    if max_bytes is not None and len(data) > max_bytes:
        raise AlphacutError(f"{path}: the file is larger than the limit of {max_bytes:,} bytes")
    text = _decode(data)
    if text is None or "\0" in text:
        raise AlphacutError(f"{path}: not a text file in UTF-8, UTF-16 or Windows-1252")
    # Old DOS tools end a file with Ctrl-Z; a second pass through Windows doubles each CR.
    return text.rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str | None:
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and 4 * data.count(0) > len(data):
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None
