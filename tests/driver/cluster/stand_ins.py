"""Stand-ins for the commands of PBS and LSF. Jobs are processes here.

They print what the manuals describe, and prove nothing about the real systems.
"""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

spool = Path(os.environ["SPOOL"])


def running(job):
    with suppress(OSError):
        status = Path(f"/proc/{(spool / job / 'pid').read_text()}/stat").read_text()
        return status.rpartition(")")[2].split()[0] != "Z"
    return False


def start(variable, suffix=""):
    job = f"{len(list(spool.iterdir())) + 1}{suffix}"
    (spool / job).mkdir()
    (spool / job / "script").write_text(sys.stdin.read())
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    environment = os.environ | {variable: job, "OMP_NUM_THREADS": "4"}  # All of the job's cores.
    command = ["bash", spool / job / "script"]
    process = subprocess.Popen(command, env=environment, start_new_session=True, **quiet)
    (spool / job / "pid").write_text(str(process.pid))
    return job


def named(option, options):
    directive = rf"^#\w+ {option} {options[options.index(option) + 1]}$"
    jobs = [job for job in spool.iterdir() if running(job.name)]
    return [job.name for job in jobs if re.search(directive, (job / "script").read_text(), re.M)]


def qsub():
    print(start("PBS_JOBID", ".server"))


def qselect(*options):
    print(*named("-N", options), sep="\n")


def qstat(_, *jobs):
    for job in jobs:
        print(f"Job Id: {job}\n    job_state = {'R' if running(job) else 'E'}")
        print("    comment = Job run at noon on (node:ncp\n\tus=1)\n")


def qdel(*jobs):
    for job in filter(running, jobs):
        os.kill(int((spool / job / "pid").read_text()), signal.SIGTERM)


def bsub():
    print(f"Job <{start('LSB_JOBID')}> is submitted to default queue <normal>.")


def bjobs(*options):
    if not (jobs := named("-J", options)):
        sys.exit(f"Job <{options[options.index('-J') + 1]}> is not found")
    print(*(f"{job}|RUN|-" for job in jobs), sep="\n")


bkill = qdel

if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
