"""What the exit code of a model's process, or of its program, says."""

import signal
import sys
from contextlib import suppress


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    with suppress(ValueError):
        return f"was ended by {signal.Signals(-code).name} ({signal.strsignal(-code)})"
    return f"was ended by signal {-code}"


def killed_from_outside(code: int) -> bool:
    """By a user, a batch system or the kernel's lack of memory, rather than by its own fault."""
    if sys.platform == "win32":
        return False
    return -code in (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
