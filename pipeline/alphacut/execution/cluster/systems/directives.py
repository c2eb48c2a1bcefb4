"""The head of a job script, written by dask-jobqueue from the profile alone."""

import re
import signal
import threading
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import patch

from ruamel.yaml import YAML

from alphacut.execution.cluster.profile import Resources, clock

_CONFIG = "alphacut"


def directives(system: str, label: str, resources: Resources, own: list[str], **more: Any) -> str:
    """`system` is dask-jobqueue's name for it, and `more` are arguments of its class of jobs."""
    import dask.config

    job_class = getattr(_jobqueue(), f"{system.upper()}Cluster").job_cls
    given = [" ".join(map(quoted, words)) for words in resources.directives]
    arguments = {
        "job_name": label,
        "cores": resources.cores,
        "memory": 0,
        "walltime": clock(resources.walltime),
        "queue": resources.queue and quoted(resources.queue),
        "job_extra_directives": own + given,
    }
    # A section of its own keeps a user's jobqueue.yaml out.
    with dask.config.set({f"jobqueue.{_CONFIG}": _defaults()[system]}):
        return job_class(config_name=_CONFIG, **arguments | more).job_header


def quoted(word: str) -> str:
    """For a directive, which no shell reads: a backslash escapes even within single quotes."""
    if re.fullmatch(r"[\w@%+=:,./-]+", word, re.ASCII):
        return word
    return '"' + re.sub(r'(["\\])', r"\\\1", word) + '"'


def account(option: str, resources: Resources) -> list[str]:
    return [f"{option} {quoted(resources.account)}"] if resources.account else []


def has_directive(resources: Resources, pattern: str) -> bool:
    return any(re.search(pattern, " ".join(words)) for words in resources.directives)


@cache
def _defaults() -> dict[str, Any]:
    packaged = Path(_jobqueue().__file__).with_name("jobqueue.yaml")
    return YAML(typ="safe").load(packaged)["jobqueue"]


@cache
def _jobqueue() -> Any:
    """Importing it makes Ctrl-C exit with 0, or fails outside the main thread, unless hindered."""
    real, importer = signal.signal, threading.current_thread()

    def others_only(*arguments: Any) -> Any:
        return None if threading.current_thread() is importer else real(*arguments)

    with patch.object(signal, "signal", others_only):
        return import_module("dask_jobqueue")
