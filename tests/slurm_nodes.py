"""A real Slurm of a login node and three compute nodes, in private namespaces.

slurm-nodes.sh builds it, and says which trouble it can make. This drives it from outside.
"""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil

SCRIPT = Path(__file__).with_name("slurm-nodes.sh")
COMPUTE = ("node1", "node2", "node3")
_INSIDE = "/run/slurm-nodes"
_SYSTEM_PATH = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"])
_HOLD = "echo up; read _"
# A lost node is given up after 30 s, where a site waits five minutes.
_EXTRA = "SlurmdTimeout=30\nPartitionName=single Nodes=ALL"


def obstacle():
    """Why these hosts cannot be made here, if they cannot."""
    if sys.platform != "linux" or os.geteuid():
        return "hosts in namespaces need root on Linux"
    for program in ("ip", "unshare", "nsenter", "setpriv", "munged", "slurmctld", "slurmd"):
        if not shutil.which(program, path=_SYSTEM_PATH):
            return f"{program} is not installed"
    probe = ["unshare", "--net", "--mount", "--uts", "--pid", "--fork", "--mount-proc", "sh", "-c"]
    links = "ip link add name b type bridge && ip link add name v type veth peer name w"
    tried = subprocess.run(
        [*probe, links], capture_output=True, env=os.environ | {"PATH": _SYSTEM_PATH}
    )
    return f"no namespaces here: {tried.stderr.decode().strip()}" if tried.returncode else None


class Nodes:
    def __init__(self, pid, environment):
        self._enter = ["nsenter", f"--target={pid}", "--net", "--uts", "--mount", "--pid", "--"]
        self.environment = environment | {
            "SLURM_CONF": f"{_INSIDE}/slurm.conf",
            "PATH": os.pathsep.join([f"{_INSIDE}/bin", environment["PATH"], _SYSTEM_PATH]),
        }

    def run(self, *command):
        """On the login node."""
        words = [*self._enter, *map(str, command)]
        return subprocess.run(words, capture_output=True, encoding="utf-8", env=self.environment)

    def alphacut(self, *arguments):
        return self.run(sys.executable, "-m", "alphacut", *arguments)

    def trouble(self, *words):
        done = self.run("nodes", *words)
        assert not done.returncode, done.stderr

    def jobs(self, role="", states="PD,R,S,CG"):
        """The id, state and node of each, or None if the controller does not answer."""
        squeue = shutil.which("squeue", path=_SYSTEM_PATH)
        done = self.run(squeue, "-h", "-t", states, "-S", "i", "-o", "%j|%i|%t|%N")
        rows = [line.split("|") for line in done.stdout.splitlines()]
        named = [tuple(row[1:]) for row in rows if row[0].startswith(f"alphacut-{role}")]
        return None if done.returncode else named

    def name_by_loopback(self, *hosts):
        """Each then finds its own name at 127.0.1.1, as a Debian machine does."""
        for host in hosts:
            file = f"{_INSIDE}/{host}.hosts"
            script = f'own=$(sed "s/.* {host}$/127.0.1.1 {host}/" {file}) && echo "$own" >{file}'
            assert not self.run("sh", "-c", script).returncode


@contextmanager
def running_nodes(logs, environment=None):
    """Everything on them ends with them."""
    settings = {"SLURM_NODES_EXTRA": _EXTRA, "SLURM_NODES_LOGS": str(logs)}
    environment = {**(environment or os.environ), **settings}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    command = ["bash", SCRIPT, "sh", "-c", _HOLD]
    with psutil.Popen(command, env=environment, encoding="utf-8", **pipes) as script:
        if (line := script.stdout.readline()) != "up\n":
            raise RuntimeError(f"Slurm did not start: {line}{script.stdout.read()}")
        family = script.children(recursive=True)
        holder = next(process for process in family if _is_holder(process))
        yield Nodes(holder.pid, environment)


def _is_holder(process):
    try:
        return process.cmdline() == ["sh", "-c", _HOLD]
    except psutil.Error:
        return False
