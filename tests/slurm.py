"""A real Slurm of one node, on loopback, with a folder and ports of its own.

The tests get it as a fixture. By hand it serves one command, or a shell, and then goes:

    ./run python -m tests.slurm alphacut run configs/ten_bar_truss.yaml --cluster PROFILE
    ./run python -m tests.slurm
"""

import getpass
import ipaddress
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

from tests.driver.studies import wait_for

PACKAGES = "munge slurmctld slurmd slurm-client"
_PATH = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])

# The node claims more cores than the machine may have, so that several jobs run at once.
_CONFIG = """
ClusterName=alphacut
SlurmctldHost={host}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=node NodeHostname={host} NodeAddr={address} CPUs=16 RealMemory=64000
PartitionName=main Nodes=node Default=YES
PartitionName=single Nodes=node
PartitionName=brief Nodes=node MaxTime=5
PartitionName=closed Nodes=node State=DOWN
"""


def obstacle():
    """Why Slurm cannot run here, if it cannot."""
    if sys.platform != "linux":
        return "Slurm needs Linux"
    for program in ("munged", "slurmctld", "slurmd", "sbatch"):
        if not shutil.which(program, path=_PATH):
            return f"{program} is not installed (Debian's packages: {PACKAGES})"
    with suppress(OSError):
        if ipaddress.ip_address(_address()).is_loopback:
            return None
    return "Slurm listens at the address of the host name, and that is not on loopback"


def _address():
    return socket.gethostbyname(socket.gethostname())


def ask(program, *arguments):
    """The real program, whatever a test has put before it on the PATH."""
    command = [shutil.which(program, path=_PATH), *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8").stdout.strip()


@contextmanager
def running_slurm():
    """Meanwhile SLURM_CONF leads Slurm's commands to it. Its jobs end with it."""
    with ExitStack() as stack:
        # Not under pytest's folder: a socket's path must be short, and open to all.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp")))
        folder.chmod(0o755)
        config = _configure(folder)
        stack.enter_context(patch.dict(os.environ, SLURM_CONF=str(config)))
        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        door = folder / "munge.socket"
        try:
            stack.enter_context(_daemon(folder, "munged", "-F", f"--socket={door}", *files))
            wait_for(door.exists, 60)
            stack.enter_context(_daemon(folder, "slurmctld", "-D"))
            stack.enter_context(_daemon(folder, "slurmd", "-D", "-N", "node"))
            wait_for(lambda: ask("sinfo", "-h", "-p", "main", "-o", "%t") == "idle", 60)
        except AssertionError:
            logs = "\n".join(log.read_text(encoding="utf-8") for log in folder.glob("*.out"))
            raise RuntimeError(f"Slurm did not start:\n{logs}") from None
        stack.callback(drain)
        yield


def _configure(folder):
    address = _address()
    with socket.create_server((address, 0)) as one, socket.create_server((address, 0)) as two:
        ports = one.getsockname()[1], two.getsockname()[1]
    host = socket.gethostname().partition(".")[0]
    text = _CONFIG.format(
        host=host, address=address, ports=ports, user=getpass.getuser(), folder=folder
    )
    (folder / "slurm.conf").write_text(text, encoding="utf-8")
    (folder / "spool").mkdir()
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(secrets.token_bytes(128))
    return folder / "slurm.conf"


@contextmanager
def _daemon(folder, program, *arguments):
    with (folder / f"{program}.out").open("wb") as log:
        process = subprocess.Popen(
            [shutil.which(program, path=_PATH), *arguments],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,  # Ctrl-C is for the command that it serves.
        )
    try:
        yield
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(10)
        process.kill()
        process.wait()


def drain():
    def emptied():
        if jobs := ask("squeue", "-h", "-o", "%i").split():
            ask("scancel", *jobs)
        return not jobs

    wait_for(emptied)


def main(command):
    if reason := obstacle():
        return reason
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    with running_slurm():
        print(f"Slurm is up: SLURM_CONF={os.environ['SLURM_CONF']}", file=sys.stderr)
        signal.signal(signal.SIGINT, lambda *_: None)
        return subprocess.call(command or [os.environ.get("SHELL", "sh")])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
