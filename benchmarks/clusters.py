"""Seeded studies on a real Slurm of four hosts, each with several faults and nobody watching.

Each study is submitted once. It must end with the numbers of a local run and without a failed run,
and while it has a healthy driver and a healthy worker it must never go 90 s without storing a run.
The model sleeps, so several private clusters can run side by side. It needs root.
"""

import argparse
import json
import os
import random
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import alphacut as ac
from alphacut.store import run_counts
from alphacut.store.rows import result_rows
from tests.slurm_nodes import COMPUTE, obstacle, running_nodes
from tests.slurm_troubles import COMMANDS, Troubles

LONGEST_STALL = 90
GIVE_UP_SECONDS = 1200
LOOK_SECONDS = 3
NAP_SECONDS = 2.5
FOR_GOOD = float("inf")

MODEL = """\
import os, time

def solve(x, y):
    time.sleep(float(os.environ.get("NAP", 0)))
    return {"z": x * x / y}
"""
STUDY = {
    # The timeout is shorter than any suspension.
    "model": {"python": "model.py:solve", "timeout": 15},
    "variables": {
        "x": {"distribution": "normal", "mean": [9, 10, 11], "std": 1},
        "y": {"distribution": "lognormal", "mean": 4, "cov": 0.1},
    },
    "limit_states": {"g": "45 - z"},
    "alpha": [0, 1],
    "analyses": {
        "sampled": {
            "kind": "sensitivity",
            "evaluation": "direct",
            "search": "vertices",
            "samples": 12,
        },
        "iterated": {"kind": "reliability", "method": "form", "search": "vertices"},
    },
}
FAULTS = (
    "suspend worker",
    "suspend driver",
    "requeue worker",
    "requeue driver",
    "cancel worker",
    "kill worker's node",
    "kill driver's node",
    "cut worker's node",
    "cut driver's node",
    "stop controller",
    "time out",
)
_CURES = {"kill": "boot", "cut": "mend"}


@dataclass
class Outcome:
    seed: int
    faults: list[str] = field(default_factory=list)
    seconds: float = 0.0
    stall: float = 0.0
    """The longest time with a healthy driver and worker, in which no run was stored."""
    complaint: str = ""


class Saboteur:
    def __init__(self, nodes, troubles, rng):
        self._nodes, self._troubles, self._rng = nodes, troubles, rng
        self._repairs = []
        self._down = set()
        """Nodes that are dead or cut off, and the controller if it is stopped."""
        self.jobs = {"driver": [], "worker": []}

    def look(self):
        """False once the queue is empty."""
        for repair in [repair for repair in self._repairs if repair[0] <= time.monotonic()]:
            self._repairs.remove(repair)
            _, part, command = repair
            done = self._nodes.run(*command)  # A suspended job may have been cancelled meanwhile.
            assert part is None or not done.returncode, done.stderr
            self._down.discard(part)
        if "controller" in self._down:
            return True
        found = {role: self._nodes.jobs(role) for role in self.jobs}
        if None in found.values():
            return True
        self.jobs = found
        # Jobs on a lost node stay until Slurm gives it up.
        return bool(found["driver"]) or any(state != "CG" for _, state, _ in found["worker"])

    def healthy(self, role):
        running = [(job, node) for job, state, node in self.jobs[role] if state == "R"]
        return [(job, node) for job, node in running if node not in self._down]

    def strike(self, fault):
        """Says what it did, or None if there is nothing to strike just now."""
        verb, _, target = fault.partition(" ")
        if "controller" in self._down:
            return None
        if fault == "time out":
            for command in COMMANDS:
                self._troubles.time_out(command, self._rng.choice(["lost", "late"]))
            return fault
        if fault == "stop controller":
            self._nodes.trouble("stop-controller")
            return fault + self._later([30], "controller", "nodes", "start-controller")
        role = target.removesuffix("'s node")
        victims = self.healthy(role)
        if role == "worker" and target != role:
            drivers = {node for _, _, node in self.jobs["driver"]}
            victims = [(job, node) for job, node in victims if node not in drivers]
        if not victims:
            return None
        job, node = self._rng.choice(victims)
        if verb in ("kill", "cut"):
            self._nodes.trouble(verb, node)
            spans = [20, 55] if self._down else [20, 55, FOR_GOOD]
            return fault + self._later(spans, node, "nodes", _CURES[verb], node)
        command = ["scancel"] if verb == "cancel" else ["scontrol", verb]
        if self._nodes.run(*command, job).returncode:
            return None
        if verb == "suspend":
            spans = [20, 60] if role == "driver" else [20, 60, FOR_GOOD]
            return fault + self._later(spans, None, "scontrol", "resume", job)
        return fault

    def _later(self, spans, part, *repair):
        seconds = self._rng.choice(spans)
        if part:
            self._down.add(part)
        self._repairs.append((time.monotonic() + seconds, part, repair))
        return " for good" if seconds == FOR_GOOD else f" {seconds} s"


def stored_runs(store):
    with suppress(OSError):
        root = json.loads((store / "zarr.json").read_bytes())
        return root["consolidated_metadata"]["metadata"]["runs/status"]["shape"][0]
    return 0


def prepare(seed, folder):
    """Writes the study, and gives its local result."""
    folder.mkdir(parents=True)
    (folder / "model.py").write_text(MODEL, encoding="utf-8")
    (folder / "study.yaml").write_text(json.dumps(STUDY | {"seed": seed}), encoding="utf-8")
    local = ac.run(folder / "study.yaml", out=folder / "local.zarr", workers=1)
    return result_rows(local), run_counts(local)


def torment(seed, folder, local):
    rng, outcome, store = random.Random(seed), Outcome(seed), folder / "results" / "study.zarr"
    profile = {"system": "slurm", "jobs": 3, "memory": "1 GB", "walltime": "1 h"}
    if rng.random() < 1 / 4:
        profile["driver"] = {"queue": "single", "walltime": "150 s"}
        outcome.faults.append("a hand-over in a queue for one job")
    (folder / "site.yaml").write_text(json.dumps(profile), encoding="utf-8")
    faults = rng.sample(FAULTS, rng.choice([3, 4]))
    moments = sorted(rng.uniform(0.05, 0.6) * local[1]["ok"] for _ in faults)
    troubles = Troubles(folder / "bin")
    path = os.pathsep.join([str(troubles.folder), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "NAP": str(NAP_SECONDS)}
    with running_nodes(folder / "slurm", environment) as nodes:
        if rng.random() < 1 / 3:
            nodes.name_by_loopback(*COMPUTE)
            outcome.faults.append("names on loopback")
        submitted = nodes.alphacut(
            "submit", folder / "study.yaml", "--cluster", folder / "site.yaml"
        )
        if submitted.returncode:
            outcome.complaint = submitted.stderr
            return outcome
        profile.get("driver", {}).pop("walltime", None)  # The successor reads the profile anew.
        (folder / "site.yaml").write_text(json.dumps(profile), encoding="utf-8")
        plan = list(zip(moments, faults, strict=True))
        _follow(Saboteur(nodes, troubles, rng), plan, store, outcome)
    outcome.complaint = outcome.complaint or _judge(store, local, outcome, len(plan))
    return outcome


def _follow(saboteur, plan, store, outcome):
    """Takes the faults that it strikes off the plan."""
    began = looked = time.monotonic()
    stored, stall, quiet = 0, 0.0, 0
    while quiet < 2:
        quiet = 0 if saboteur.look() else quiet + 1
        before, stored, now = stored, stored_runs(store), time.monotonic()
        if stored > before:
            stall = 0.0
        elif saboteur.healthy("driver") and saboteur.healthy("worker"):
            stall += now - looked
        looked, outcome.stall, outcome.seconds = now, max(outcome.stall, stall), now - began
        if outcome.seconds > GIVE_UP_SECONDS:
            outcome.complaint = "it did not end"
            return
        for moment, fault in plan:
            if stored >= moment and (done := saboteur.strike(fault)):
                plan.remove((moment, fault))
                outcome.faults.append(done)
                break
        time.sleep(LOOK_SECONDS)


def _judge(store, local, outcome, spared):
    note = json.loads(Path(f"{store}.work/cluster/note.json").read_bytes())
    if note["ending"] != "the study is done":
        return f"it ended early: {note['ending']}"
    tree = ac.open(store)
    if (result_rows(tree), run_counts(tree)) != local:
        return f"its results are not the local ones: {run_counts(tree)}"
    if outcome.stall > LONGEST_STALL:
        return "it stalled"
    return "it met too few faults" if spared > 1 else ""


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.clusters", description=__doc__)
    parser.add_argument("seeds", type=int, nargs="*", default=range(30), help="by default 0 to 29")
    parser.add_argument("--side-by-side", type=int, default=5, help="clusters at a time")
    parser.add_argument("--keep", type=Path, help="a new folder for the studies and their logs")
    options = parser.parse_args()
    if reason := obstacle():
        return reason
    with tempfile.TemporaryDirectory() as spare, ThreadPoolExecutor(options.side_by_side) as pool:
        root, pending = (options.keep or Path(spare)).resolve(), []
        for seed in options.seeds:
            folder = root / str(seed)
            pending.append(pool.submit(torment, seed, folder, prepare(seed, folder)))
            pending[-1].add_done_callback(lambda done: _report(done.result()))
        outcomes = [future.result() for future in pending]
    good = sum(not outcome.complaint for outcome in outcomes)
    print(
        f"{good} of {len(outcomes)} studies ended unattended with the local numbers, through "
        f"{sum(len(outcome.faults) for outcome in outcomes)} faults. The longest stall with a "
        f"healthy driver and worker was {max(outcome.stall for outcome in outcomes):.0f} s."
    )
    return int(good < len(outcomes))


def _report(outcome):
    print(
        f"seed {outcome.seed}: {outcome.complaint or 'ok'}; {outcome.seconds:.0f} s, longest stall "
        f"{outcome.stall:.0f} s; {', '.join(outcome.faults)}",
        flush=True,
    )


if __name__ == "__main__":
    sys.exit(main())
