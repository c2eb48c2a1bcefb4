"""Slurm."""

import getpass
import os
import re
import shlex
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import ClassVar

from alphacut.execution.cluster.profile import Resources
from alphacut.execution.cluster.systems.base import BatchSystem, Notebook, QueuedJob, State
from alphacut.execution.cluster.systems.directives import account, directives, quoted

_HOPELESS = (
    r"Partition(TimeLimit|Config)|BadConstraints|NeverSatisfied|NotAllowed"
    r"|Max\w+Per(Job|Node|Limit)|QOSMin|Invalid(Account|QOS)"
)
_STUCK = r"(?i)SPECIAL_EXIT|REQUEUE_HOLD|requeued.*held|JobHoldMaxRequeue"
# The user's shell would filter listings and change what sbatch does; a job's own settings would
# pass to the jobs that it submits.
_UNWANTED = (
    r"SQUEUE_|SCANCEL_|SBATCH_(JOB_NAME|TIMELIMIT|OUTPUT|ERROR|WAIT|ARRAY_INX)$"
    r"|SLURM_(JOB|MEM|CPU|TASK|STEP|NTASKS|NPROCS|NNODES|NODE|TRES|GPU|RESTART|CLUSTERS)"
)


class Slurm(BatchSystem):
    title = "Slurm"
    job_variable = "SLURM_JOB_ID"
    commands = ("sbatch", "squeue", "scancel")
    reserved: ClassVar = {
        r"-t|--time(-min)?(=|$)": "walltime",
        r"-c|--cpus-per-task": "cores",
        r"-[JoeaWM]|--(job-name|output|error|array|wait|clusters?|wrap|test-only)(=|$)": None,
    }
    states: ClassVar = {
        State.WAITING: (
            "PENDING CONFIGURING REQUEUED REQUEUE_HOLD REQUEUE_FED RESV_DEL_HOLD SPECIAL_EXIT"
        ),
        State.SUSPENDED: "SUSPENDED STOPPED",
        State.ENDING: "COMPLETING STAGE_OUT",
        State.CANCELLED: "CANCELLED PREEMPTED REVOKED",
        State.ENDED: "COMPLETED FAILED TIMEOUT NODE_FAIL OUT_OF_MEMORY BOOT_FAIL DEADLINE",
    }

    def __init__(self, notebook: Notebook, patience: float) -> None:
        super().__init__(notebook, patience)
        self._homes: dict[str, str] = {}
        """The cluster of each job that is not on this one."""

    @classmethod
    def header(cls, name: str, resources: Resources, log: Path) -> str:
        # The script redirects its own output. This adds Slurm's, such as a kill for lack of memory,
        # unless the path has what Slurm cannot be told.
        folder = str(log.parent)
        output = f"{folder.replace('%', '%%')}/{log.name.format('%j')}"
        if "\\" in folder or not folder.isprintable():
            output = os.devnull
        own = [f"--output={quoted(output)}", "--open-mode=append", "--requeue"]
        return directives(
            "slurm",
            name,
            resources,
            account("-A", resources) + own,
            job_cpu=resources.cores,
            job_mem=f"{resources.mebibytes}M",
            job_directives_skip=[] if resources.mebibytes else ["#SBATCH --mem="],
        )

    def submit(self, script: str) -> str:
        # SBATCH_* variables beat a script's directives, and only the command line beats them.
        head = takewhile(lambda line: line.startswith("#SBATCH "), script.split("\n")[1:])
        options = [word for line in head for word in shlex.split(line)[1:]]
        options += [f"--clusters={wish}"] if (wish := _wished_clusters()) else []
        reply = r"^(\d+)(?:;(\S+))?$"
        job, cluster = self._submitted(["sbatch", "--parsable", *options], script, reply).groups()
        if cluster:
            self._homes[job] = cluster
            if cluster not in (known := self._notebook.note().get("clusters", [])):
                self._notebook.leave_note(clusters=[*known, cluster])
        return job

    def _jobs(self, name: str) -> dict[str, QueuedJob]:
        known = {*self._notebook.note().get("clusters", []), *_wished_clusters().split(",")}
        jobs: dict[str, QueuedJob] = {}
        for cluster in sorted(known | {""}):
            rows = self._listing(cluster, name, "%i|%T|%P|%r")
            for job, *fields in re.findall(r"^(\d+)\|(\w+)\|([^|]*)\|(.*)$", rows, re.MULTILINE):
                # In a federation, the clusters that did not get a job list it as revoked.
                if job not in jobs or not jobs[job].alive:
                    jobs[job] = self._queued(*fields)
                    self._homes[job] = cluster
                    # Without accounting, some versions give this reason for jobs that then start.
                    if jobs[job].reason == "InvalidAccount" and self._has_no_account(cluster, name):
                        jobs[job] = QueuedJob(jobs[job].state, jobs[job].reason)
        return jobs

    def _listing(self, cluster: str, name: str, fields: str) -> str:
        which = ["--all", "--states=all", f"--user={getpass.getuser()}", f"--name={name}"]
        return self._call(["squeue", "--noheader", *_on(cluster), *which, f"--format={fields}"])

    def _has_no_account(self, cluster: str, name: str) -> bool:
        return "(null)" in self._listing(cluster, name, "%a")

    def _queued(self, word: str, partitions: str, reason: str) -> QueuedJob:
        state = self._state(word)
        # Of several partitions, the reason speaks for only one.
        barred = "," not in partitions and re.search(_HOPELESS, reason) is not None
        return QueuedJob(
            state,
            word if reason == "None" else reason,
            hopeless=state is State.WAITING and barred,
            stuck=state is State.WAITING and re.search(_STUCK, f"{word} {reason}") is not None,
            out_of_time=reason == "TimeLimit",
        )

    def _cancel(self, ids: Sequence[str]) -> None:
        for cluster in sorted({self._homes.get(job, "") for job in ids}):
            there = [job for job in ids if self._homes.get(job, "") == cluster]
            self._call(["scancel", *_on(cluster), *there])

    def _environment(self) -> dict[str, str]:
        kept = {name: value for name, value in os.environ.items() if not re.match(_UNWANTED, name)}
        return kept | {"SQUEUE_FEDERATION": "1"}


def _wished_clusters() -> str:
    return os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS", "")


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []
