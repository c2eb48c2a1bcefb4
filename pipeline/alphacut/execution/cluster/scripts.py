"""Job scripts. Only the prologue is written as it was typed."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from alphacut.execution.cluster.folder import ClusterFolder
from alphacut.execution.cluster.profile import Profile, Resources
from alphacut.execution.cluster.systems import SYSTEMS
from alphacut.store.lock import JOB

BEGAN = "ALPHACUT_JOB_BEGAN"
"""The variable that holds when a job's walltime began, in seconds since 1970."""


def worker_script(profile: Profile, folder: ClusterFolder, ticket: Path) -> str:
    command = ["alphacut.execution.cluster.worker", str(ticket)]
    return _script(profile, profile.worker, folder.worker_name, folder.worker_log, command)


def trial_script(profile: Profile, folder: ClusterFolder) -> str:
    """Asks for all that a worker job does, and does nothing."""
    header = SYSTEMS[profile.system].header(folder.worker_name, profile.worker, folder.worker_log)
    return f"#!/bin/sh\n{header}\ntrue\n"


def driver_script(profile: Profile, folder: ClusterFolder, command: Sequence[str]) -> str:
    """`command` is a module and its arguments."""
    return _script(profile, profile.driver, folder.driver_name, folder.driver_log, command)


def _script(
    profile: Profile, resources: Resources, name: str, log: Path, command: Sequence[str]
) -> str:
    system = SYSTEMS[profile.system]
    lines = [
        "#!/usr/bin/env bash",
        system.header(name, resources, log),
        "",
        f'export {JOB}="${system.job_variable}" {BEGAN}="$(date +%s)"',
        f'exec >>{shlex.quote(str(log.parent))}/"{log.name.format(f"${JOB}")}" 2>&1',
        f"cd {shlex.quote(str(profile.path.parent))}",
        *["unset OMP_NUM_THREADS"] * system.sets_threads,
        "",
        *([profile.prologue.rstrip("\n"), ""] if profile.prologue else []),
        f"exec -- {shlex.join([profile.python, '-u', '-P', '-m', *command])}",
    ]
    return "\n".join(lines) + "\n"
