"""How a model run ended, and how far a result can be trusted."""

from enum import IntEnum, StrEnum


class RunStatus(IntEnum):
    """Stores hold these codes, so they never change."""

    OK = 0
    COLLAPSED = 1
    FAILED = 2
    CRASHED = 3
    TIMEOUT = 4


class Status(StrEnum):
    """A result's status. Where several apply, the last one listed here is shown."""

    OK = "ok"
    CENSORED = "censored"
    UNDEFINED = "undefined"
    UNCONVERGED = "unconverged"
    INCOMPLETE = "incomplete"


_GRAVITY = tuple(Status)


def worst(*statuses: Status) -> Status:
    return max(statuses, key=_GRAVITY.index, default=Status.OK)
