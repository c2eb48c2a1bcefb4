"""CalculiX's .frd files, in which a key from -1 to -5 opens each line of a block."""

import re

from alphacut.execution.model.spec import RunFailed

# On Windows an exponent has three digits, and no blank is left before a positive number.
_VALUE = re.compile(r"[+-]?\d\.\d+E[+-]\d+?(?!\d(?!\.))|\S+")
_ROW = re.compile(r" -1 *(\d+?)(?=[ +-]|\d\.|$)(.*)")


def is_frd(text: str) -> bool:
    patterns = (r"^ -1 +\d+[ -]*\d\.\d+E", r"^ -3 *$|^ -4  [A-Z]")
    return all(re.search(pattern, text, re.MULTILINE) for pattern in patterns)


def frd_block(text: str, start: int) -> tuple[list[str], list[list[str]]]:
    """The titles and the rows of the first block from `start` on: key, node, then its values."""
    first = re.compile(r"^ -1", re.MULTILINE).search(text, start)
    if first is None:
        return [], []
    end = text.find("\n -3", first.start())
    if end < 0:
        raise RunFailed("its block has no closing line ' -3', so the file is cut off")
    heading = text[text.rfind("\n -3", 0, first.start()) + 1 : first.start()]
    rows: list[list[str]] = []
    for line in text[first.start() : end].split("\n"):
        if line.startswith(" -2"):  # Six values fill a line.
            rows[-1] += _VALUE.findall(line[3:])
        elif found := _ROW.fullmatch(line):
            rows.append(["-1", found[1], *_VALUE.findall(found[2])])
        else:
            raise RunFailed(f"its block is broken by {line[:60]!r}")
    components = re.findall(r"^ -5 +(\S+)", heading, re.MULTILINE)
    # The last component of a vector, ALL, has no values.
    return ["key", "node", *components][: len(rows[0])], rows
