"""PBS Professional and OpenPBS."""

import getpass
import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from alphacut.execution.cluster.profile import Resources
from alphacut.execution.cluster.systems.base import BatchError, BatchSystem, QueuedJob, State
from alphacut.execution.cluster.systems.directives import directives, has_directive, quoted


class Pbs(BatchSystem):
    title = "PBS"
    job_variable = "PBS_JOBID"
    commands = ("qsub", "qselect", "qstat", "qdel")
    reserved: ClassVar = {r".*\bwalltime=": "walltime", r"-[NoejJIz]": None}
    states: ClassVar = {
        State.WAITING: "Q H W T",
        State.SUSPENDED: "S U",
        State.ENDING: "E",
        State.ENDED: "C F X",
    }
    sets_threads = True

    @classmethod
    def is_here(cls) -> bool:
        """Grid Engine has commands of the same names."""
        return super().is_here() and not shutil.which("qconf")

    @classmethod
    def header(cls, name: str, resources: Resources, log: Path) -> str:
        chunk = f"select=1:ncpus={resources.cores}"
        chunk += f":mem={resources.mebibytes}mb" if resources.mebibytes else ""
        return directives(
            "pbs",
            name,
            resources,
            ["-V", "-j oe", "-o /dev/null"],  # PBS would hand the output over only at the end.
            account=resources.account and quoted(resources.account),
            resource_spec=chunk,
            job_directives_skip=[chunk] * has_directive(resources, r"\b(select|nodes)="),
        )

    def submit(self, script: str) -> str:
        return self._submitted(["qsub"], script, r"^\d+\S*$")[0]

    def _jobs(self, name: str) -> dict[str, QueuedJob]:
        try:
            return self._listed(name)
        except BatchError:  # qstat fails if a job ends just after qselect has named it.
            return self._listed(name)

    def _listed(self, name: str) -> dict[str, QueuedJob]:
        ids = self._call(["qselect", "-u", getpass.getuser(), "-N", name]).split()
        listing = self._call(["qstat", "-f", *ids]).replace("\n\t", "") if ids else ""
        jobs = {}
        for block in re.split(r"^Job Id: *", listing, flags=re.MULTILINE)[1:]:
            fields = dict(re.findall(r"^ +(\w+) = (.*)$", block, re.MULTILINE))
            state, comment = self._state(fields.get("job_state", "Q")), fields.get("comment", "")
            jobs[block.split()[0]] = QueuedJob(
                state,
                comment,
                hopeless=state is State.WAITING and "Can Never Run" in comment,
                stuck=state is State.WAITING and "too many failed attempts" in comment,
            )
        return jobs

    def _cancel(self, ids: Sequence[str]) -> None:
        self._call(["qdel", *ids])
