"""Stand-ins for qsub, qselect, qstat and qdel. Jobs are processes here.

They follow PBS Professional's manual pages from memory, and prove nothing about a real PBS.
"""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

spool = Path(os.environ["MOCK_PBS"])


def running(job):
    with suppress(OSError):
        status = Path(f"/proc/{(spool / job / 'pid').read_text()}/stat").read_text()
        return status.rpartition(")")[2].split()[0] != "Z"
    return False


def qsub():
    job = f"{len(list(spool.iterdir())) + 1}.server"
    (spool / job).mkdir()
    (spool / job / "script").write_text(sys.stdin.read())
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    environment = os.environ | {"PBS_JOBID": job, "OMP_NUM_THREADS": "4"}  # As the chunk's ncpus.
    command = ["bash", spool / job / "script"]
    process = subprocess.Popen(command, env=environment, start_new_session=True, **quiet)
    (spool / job / "pid").write_text(str(process.pid))
    print(job)


def qselect(*options):
    name = dict(zip(options[::2], options[1::2], strict=True))["-N"]
    for job in spool.iterdir():
        if running(job.name) and re.search(f"^#PBS -N {name}$", (job / "script").read_text(), re.M):
            print(job.name)


def qstat(_, *jobs):
    for job in jobs:
        print(f"Job Id: {job}\n    job_state = {'R' if running(job) else 'E'}")
        print("    comment = Job run at noon on (node:ncp\n\tus=1)\n")


def qdel(*jobs):
    for job in filter(running, jobs):
        os.kill(int((spool / job / "pid").read_text()), signal.SIGTERM)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
