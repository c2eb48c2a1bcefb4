"""The `field` of a random variable."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from threadpoolctl import threadpool_limits

from alphacut.common.errors import Refusal
from alphacut.methods.core.options import Number, Word
from alphacut.study.entries import Entry
from alphacut.study.fuzzy_numbers import Parameter
from alphacut.study.source import within
from alphacut.study.tables import TableFile, read_places
from alphacut.uncertainty.fields import Expansion

MAX_PLACES = 10_000
_TOLERANCE, _MOST_LEFT_OUT = 0.01, 0.05
"""Shares of the variance: the default, and what is accepted where that takes too many terms."""


class FieldEntry(Entry):
    at: tuple[Number | tuple[Number, ...], ...] | TableFile
    correlation: Word[Literal["exponential", "squared_exponential"]]
    length: Parameter
    tolerance: Annotated[Number, Field(gt=0, le=0.5)] | None = None


def read_field(given: FieldEntry, shortest: float, named: Sequence[int], folder: Path) -> Expansion:
    """`named` are the places that formulas single out."""
    with within("at"):
        if isinstance(given.at, TableFile):
            places = read_places(given.at, folder)
        else:
            rows = [np.atleast_1d(place) for place in given.at]
            for index, row in enumerate(rows):
                if len(row) != len(rows[0]) or not 1 <= len(row) <= 3:
                    raise Refusal("places must all be numbers, or all pairs, or all triples", index)
            places = np.array(rows, dtype=float)
        if not 2 <= len(places) <= MAX_PLACES:
            raise Refusal(f"a field has 2 to {MAX_PLACES:,} places, not {len(places):,}")
    exact_at = [index for index in named if index < len(places)]
    with threadpool_limits(1):  # The count of threads would change the runs' last digits.
        found = Expansion(
            places, given.correlation, shortest, given.tolerance or _TOLERANCE, exact_at
        )
    if found.left_out > (given.tolerance or _MOST_LEFT_OUT):
        raise Refusal(
            f"at a length of {shortest:g}, the limit of {found.terms} terms leaves out "
            f"{found.left_out:.1%} of the variance; accept that with tolerance: "
            f"{np.ceil(found.left_out * 100) / 100:g}, or model a smaller region",
            "length",
        )
    return found
