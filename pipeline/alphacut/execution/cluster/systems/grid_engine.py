"""Grid Engine, in the line of Sun's: Son of Grid Engine, Open Cluster Scheduler, Altair's."""

import getpass
import os
from collections.abc import Sequence
from math import ceil
from pathlib import Path
from typing import ClassVar
from xml.etree import ElementTree

from alphacut.execution.cluster.profile import Resources
from alphacut.execution.cluster.systems.base import BatchSystem, NoAnswer, QueuedJob, State
from alphacut.execution.cluster.systems.directives import account, directives, has_directive


class GridEngine(BatchSystem):
    title = "Grid Engine"
    job_variable = "JOB_ID"
    commands = ("qsub", "qstat", "qdel")
    reserved: ClassVar = {r".*\bh_rt=": "walltime", r"-([NoejtSb]|sync|terse|notify)$": None}
    # A state is several letters, such as "Eqw" or "dr", and the first of these in it decides.
    states: ClassVar = {State.ENDING: "d", State.WAITING: "q", State.SUSPENDED: "s S T"}

    @classmethod
    def is_here(cls) -> bool:
        """PBS has commands of the same names."""
        return super().is_here() and "SGE_ROOT" in os.environ

    @classmethod
    def header(cls, name: str, resources: Resources, log: Path) -> str:
        own = [*account("-P", resources), "-S /bin/bash", "-V", "-r y", "-o /dev/null"]
        if resources.cores > 1 and not has_directive(resources, r"-pe\b"):
            own.append(f"-pe smp {resources.cores}")
        if resources.mebibytes:  # It is counted for each core.
            own.append(f"-l mem_free={ceil(resources.mebibytes / resources.cores)}M")
        return directives("sge", name, resources, own, job_directives_skip=["#$ -cwd"])

    def submit(self, script: str) -> str:
        return self._submitted(["qsub", "-terse"], script, r"^\d+$")[0]

    def _jobs(self, name: str) -> dict[str, QueuedJob]:
        listing = self._call(["qstat", "-xml", "-u", getpass.getuser()])
        try:
            rows = ElementTree.fromstring(listing).iter("job_list")
        except ElementTree.ParseError:
            raise NoAnswer(f"qstat listed no jobs: {listing.strip()[:200]}") from None
        return {
            row.findtext("JB_job_number", ""): self._queued(row.findtext("state", ""))
            for row in rows
            if row.findtext("JB_name") == name
        }

    def _queued(self, letters: str) -> QueuedJob:
        known = (state for state, marks in self.states.items() if set(marks) & set(letters))
        state = next(known, State.RUNNING)
        reason = f"state {letters}; `qstat -j` says why"
        return QueuedJob(state, reason, stuck=state is State.WAITING and "E" in letters)

    def _cancel(self, ids: Sequence[str]) -> None:
        self._call(["qdel", *ids])
