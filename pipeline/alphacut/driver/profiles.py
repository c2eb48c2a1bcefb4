"""Reads a cluster profile, with the file and line of every fault."""

import os
import re
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from alphacut.common.errors import AlphacutError, Refusal
from alphacut.driver.progress import say
from alphacut.execution.cluster.profile import Profile, Resources
from alphacut.execution.cluster.systems import SYSTEMS
from alphacut.execution.dispatch.backend import Connect
from alphacut.methods.core.options import Count, Word
from alphacut.study.entries import Entry, Text, shown, validated
from alphacut.study.source import within
from alphacut.study.yaml_file import read_yaml

_DRIVER_MEBIBYTES = 4096
_SECONDS = {"s|secs?|seconds?": 1, "mins?|minutes?": 60, "h|hours?": 3600, "d|days?": 86400}
_MEBIBYTES = {"m": 1, "g": 2**10, "t": 2**20}


def _seconds(value: Any) -> int:
    text = value.strip().lower() if isinstance(value, str) else ""
    if found := re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", text):
        days, hours, minutes, seconds = (int(part or 0) for part in found.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    for unit, size in _SECONDS.items():
        if found := re.fullmatch(rf"(\d{{1,9}}(?:\.\d+)?) *(?:{unit})", text):
            return round(float(found[1]) * size)
    # Slurm reads 4:00 as four minutes and 240 as four hours. PBS reads both as four minutes.
    raise Refusal(
        f"expected a time such as 04:00:00, 2-00:00:00, 90 min or 4 h, not {shown(value)}"
    )


def _time(least: int, value: Any) -> int:
    if (seconds := _seconds(value)) < least:
        raise Refusal(f"it must be {least} s or more, not {shown(value)}")
    return seconds


def _mebibytes(value: Any) -> int:
    found = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) *([mgt])(i?b)?", str(value).strip().lower())
    if not found or not (size := round(float(found[1]) * _MEBIBYTES[found[2]])):
        raise Refusal(f"expected an amount such as 500 MB or 16 GB, not {shown(value)}")
    return size


def _one_line(text: str) -> str:
    if not text.isprintable():
        raise Refusal(f"it must be one line of printable text, not {shown(text)}")
    return text


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


_Line = Annotated[Text, AfterValidator(_one_line)]
_Lines = Annotated[list[_Line], BeforeValidator(_listed)]
_Walltime = Annotated[int, BeforeValidator(lambda value: _time(10, value))]
_Memory = Annotated[int, BeforeValidator(_mebibytes)]


class _Job(Entry):
    cores: Count = 1
    memory: _Memory | None = None
    walltime: _Walltime | None = None
    queue: _Line | None = None
    account: _Line | None = None
    directives: _Lines | None = None


class _Profile(_Job):
    system: Word[Literal["slurm", "pbs", "sge", "lsf"]]
    jobs: Count = 1
    walltime: _Walltime
    prologue: Annotated[list[str], BeforeValidator(_listed)] | None = None
    python: _Line | None = None
    scratch: _Line | None = None
    interface: _Line | None = None
    max_wait: Annotated[int, BeforeValidator(lambda value: _time(1, value))] = 2 * 86400
    driver: _Job | None = None


_OTHER_NAMES = {
    "partition": "queue",
    "time": "walltime",
    "scheduler": "system",
    "project": "account",
    "workers": "jobs",
    "job_script_prologue": "prologue",
    "job_extra_directives": "directives",
    "local_directory": "scratch",
}
"""What Slurm and dask-jobqueue call the keys."""


def load_profile(path: str | os.PathLike[str]) -> Profile:
    data, source = read_yaml(Path(path).expanduser())
    with source.locating():
        for key in data if isinstance(data, dict) else ():
            if key in _OTHER_NAMES:
                raise Refusal(f"unknown key '{key}'; did you mean '{_OTHER_NAMES[key]}'?", key)
        entry = validated(_Profile, data)
        worker = Resources(
            cores=entry.cores,
            mebibytes=entry.memory,
            walltime=entry.walltime,
            queue=entry.queue,
            account=entry.account,
            directives=_directives(entry.directives or [], entry.system),
        )
        with within("driver"):
            driver = _driver(entry.driver or _Job(), worker, entry.system)
        python = _python(entry.python, source.folder)
    assert source.path is not None
    return Profile(
        path=source.path.resolve(),
        system=entry.system,
        jobs=entry.jobs,
        worker=worker,
        driver=driver,
        prologue="\n".join(entry.prologue or ()),
        python=python,
        scratch=entry.scratch,
        interface=entry.interface,
        max_wait=entry.max_wait,
    )


def usable_profile(path: str | os.PathLike[str]) -> Profile:
    """The profile, if its batch system's commands are here."""
    if not isinstance(path, str | os.PathLike):
        raise AlphacutError(
            f"cluster must be the path of a profile, not {path!r:.60}; "
            "for a Dask cluster of your own, give client=cluster.get_client()"
        )
    profile = load_profile(path)
    system = SYSTEMS[profile.system]
    if command := system.missing_command():
        raise AlphacutError(
            f"{path}: {command} was not found: this profile needs a login node of a "
            f"{system.title} cluster"
        )
    return profile


def _driver(entry: _Job, worker: Resources, system: str) -> Resources:
    inherited = entry.directives is None
    return Resources(
        cores=entry.cores,
        mebibytes=entry.memory or (worker.mebibytes and min(worker.mebibytes, _DRIVER_MEBIBYTES)),
        walltime=entry.walltime or worker.walltime,
        queue=entry.queue or worker.queue,
        account=entry.account or worker.account,
        directives=worker.directives if inherited else _directives(entry.directives or [], system),
    )


def _directives(lines: list[str], system: str) -> tuple[tuple[str, ...], ...]:
    directives = []
    for index, line in enumerate(lines):
        with within("directives", index):
            directives.append(_directive(line, system))
    return tuple(directives)


def _directive(line: str, system: str) -> tuple[str, ...]:
    try:
        words = shlex.split(re.sub(r"^#(SBATCH|PBS|\$|BSUB) ", "", line))
    except ValueError as error:
        raise Refusal(f"{str(error).lower()} in {shown(line)}") from None
    if not words or not words[0].startswith("-"):
        raise Refusal(f"expected an option that starts with '-', not {shown(line)}")
    for word in words:
        for pattern, key in SYSTEMS[system].reserved.items():
            if re.match(pattern, word):
                remedy = f"give the key `{key}` instead" if key else "alphacut must decide it"
                raise Refusal(f"{shown(word)} cannot be a directive: {remedy}")
    return tuple(words)


def _python(given: str | None, folder: Path) -> str:
    """A bare name is looked up after the prologue. Links stay, since a venv's Python is one."""
    if given is None:
        return sys.executable
    if "$" in given and not (folder / given).exists():
        cause = "variables are not expanded here: give a path, or set PATH in the prologue"
        raise Refusal(cause, "python")
    return str(folder / os.path.expanduser(given)) if "/" in given else given  # noqa: PTH111


def on_cluster(path: str | os.PathLike[str], store: Path) -> Connect:
    profile = usable_profile(path)

    from alphacut.execution.cluster.connect import batch_jobs  # Dask takes a second to import.

    return batch_jobs(profile, store, say)
