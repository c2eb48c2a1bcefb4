"""The study's `analyses` and α-levels."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from alphacut.common.errors import Refusal, correction, did_you_mean
from alphacut.methods.analysis import KINDS, Analysis, load_kind
from alphacut.methods.core.readers import Readers
from alphacut.study.entries import shown, validated
from alphacut.study.fuzzy_numbers import read_fuzzy_number, read_number
from alphacut.study.hazard_files import read_hazard_curves
from alphacut.study.source import within

MAX_LEVELS = 1001
_OF_EVERY_KIND = ("alpha", "description")

# An analysis is a folder of the store, on any operating system.
_FOLDER_NAME = re.compile(
    r"(?!__|zarr\.json$|(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w .-]{0,62}\w)?", re.I
)


def read_alphas(entry: Any) -> tuple[float, ...]:
    if isinstance(entry, int) and not isinstance(entry, bool) and 1 <= entry <= MAX_LEVELS:
        return tuple(index / (entry - 1) for index in range(entry)) if entry > 1 else (1.0,)
    if not isinstance(entry, list) or not 1 <= len(entry) <= MAX_LEVELS:
        raise Refusal(
            f"expected a list of levels or their count, from 1 to the limit of {MAX_LEVELS:,}, "
            f"not {shown(entry)}"
        )
    levels = [read_number(level, index) for index, level in enumerate(entry)]
    for index, level in enumerate(levels):
        if not 0 <= level <= 1:
            raise Refusal(f"a level lies between 0 and 1, and cannot be {level:g}", index)
        if level in levels[:index]:
            raise Refusal(f"the level {level:g} is listed twice", index)
    return tuple(sorted(levels))


def read_analyses(
    entries: Mapping[str, Any], alphas: tuple[float, ...], folder: Path
) -> dict[str, Analysis]:
    readers = Readers(read_fuzzy_number, partial(read_hazard_curves, folder))
    analyses: dict[str, Analysis] = {}
    for name, entry in entries.items():
        with within(name):
            if not _FOLDER_NAME.fullmatch(name):
                raise Refusal(
                    "an analysis's name becomes a folder in the store: use up to 64 letters, "
                    "digits, spaces, '_', '-' and '.', with a letter or a digit at each end"
                )
            if name.casefold() in map(str.casefold, analyses):
                raise Refusal("another analysis has this name, but for the letter case")
            analyses[name] = _read_analysis(name, entry, alphas, readers)
    return analyses


def _read_analysis(name: str, entry: Any, alphas: tuple[float, ...], readers: Readers) -> Analysis:
    if not isinstance(entry, Mapping):
        raise Refusal(f"expected a mapping such as {{kind: sensitivity}}, not {shown(entry)}")
    if "kind" not in entry:
        for key in entry:
            if hint := correction(key, ["kind"]):
                raise Refusal(f"unknown key '{key}'{hint}", key)
        raise Refusal(f"'kind' is missing; expected one of {', '.join(KINDS)}")
    kind = str(entry["kind"]).strip().lower()
    if kind not in KINDS:
        raise Refusal(f"unknown kind {shown(entry['kind'])}{did_you_mean(kind, KINDS)}", "kind")
    if "alpha" in entry:
        with within("alpha"):
            alphas = read_alphas(entry["alpha"])
    if not isinstance(words := entry.get("description", ""), str | int | float):
        raise Refusal(f"expected text, not {shown(words)}", "description")
    own = {key: value for key, value in entry.items() if key not in ("kind", *_OF_EVERY_KIND)}
    options = validated(load_kind(kind).Options, own, also_known=_OF_EVERY_KIND, context=readers)
    return Analysis(name, kind, options, alphas)
