"""Causes for doubting a result, and those that several kinds of analysis share."""

from typing import NamedTuple

from alphacut.common.status import Status


class Doubt(NamedTuple):
    """With the status `ok` it is only a note."""

    status: Status
    reason: str


NO_VALUE = Doubt(Status.INCOMPLETE, "a run that it needed gave no value")
COLLAPSE = Doubt(
    Status.CENSORED, "it rests on a collapsed run, so the true bound may lie further out"
)
CAPPED = Doubt(Status.UNCONVERGED, "it stopped at max_runs")
