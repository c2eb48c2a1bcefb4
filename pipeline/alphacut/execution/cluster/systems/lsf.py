"""IBM Spectrum LSF 10."""

import re
from collections.abc import Sequence
from math import ceil
from pathlib import Path
from typing import ClassVar

from alphacut.execution.cluster.profile import Resources
from alphacut.execution.cluster.systems.base import BatchError, BatchSystem, QueuedJob, State
from alphacut.execution.cluster.systems.directives import account, directives, has_directive

_FIELDS = "jobid stat pend_reason delimiter='|'"
_NONE_FOUND = r"is not found|No (unfinished )?job found"


class Lsf(BatchSystem):
    title = "LSF"
    job_variable = "LSB_JOBID"
    commands = ("bsub", "bjobs", "bkill")
    reserved: ClassVar = {r"-W$": "walltime", r"-n$": "cores", r"-([JK]|[oe]o?|I\w*)$": None}
    states: ClassVar = {
        State.WAITING: "PEND PSUSP PROV WAIT",
        State.SUSPENDED: "SSUSP USUSP",
        State.ENDED: "DONE EXIT ZOMBI",
    }
    sets_threads = True

    @classmethod
    def header(cls, name: str, resources: Resources, log: Path) -> str:
        own = [*account("-P", resources), "-r", "-o /dev/null"]  # Without -o it would send mail.
        if resources.mebibytes:  # With a unit, since that of a bare number is the site's.
            own.append(f"-M {resources.mebibytes}MB")
            if not has_directive(resources, r"rusage\["):
                own.append(f'-R "rusage[mem={resources.mebibytes}MB]"')
        hours, minutes = divmod(ceil(resources.walltime / 60), 60)
        return directives(
            "lsf",
            name,
            resources,
            own,
            name=name,
            walltime=f"{hours}:{minutes:02}",
            lsf_units="mb",
            job_directives_skip=["#BSUB -M "],
        )

    def submit(self, script: str) -> str:
        return self._submitted(["bsub"], script, r"^Job <(\d+)> is submitted")[1]

    def _jobs(self, name: str) -> dict[str, QueuedJob]:
        try:
            listing = self._call(["bjobs", "-noheader", "-J", name, "-o", _FIELDS])
        except BatchError as error:
            if not re.search(_NONE_FOUND, str(error)):
                raise
            listing = ""
        rows = re.findall(r"^(\d+)\|(\w+)\|(.*)$", listing, re.MULTILINE)
        return {job: QueuedJob(self._state(word), why.strip("-; ")) for job, word, why in rows}

    def _cancel(self, ids: Sequence[str]) -> None:
        self._call(["bkill", *ids])
