"""Kills drivers, workers and model processes at random moments, and compares the results.

    python benchmarks/faults.py [--kills 200] [--seed 1]

A small study of the OpenSees truss is run to its end again and again, each time in a new store, by
turns on local workers and on worker processes of a Dask scheduler. It starts with one analysis, and
gains others of several kinds in a random order: when it is finished, and after some kills. Every
driver and worker is a new process, as a user's is, so its imports and start-up are tested too.

After every kill plain xarray must open the store and find only right runs. A driver that is not
killed must succeed, and each finished store must equal that of the whole study run undisturbed.
The seed fixes victims and delays, though not the instruction that a kill meets. POSIX only.
"""

import argparse
import json
import logging
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil
import xarray as xr
from ruamel.yaml import YAML

import alphacut
from alphacut.store.rows import result_rows

ROOT = Path(__file__).resolve().parent.parent
WORKERS, SLEEP = 2, 0.02
MODEL = """\
import time
import ten_bar_truss

def solve(**inputs):
    time.sleep({sleep})
    outputs = ten_bar_truss.solve(**inputs)
    with open({log!r}, "a") as log:
        log.write(f"{{outputs['deflection']!r}}\\n")
    return outputs
"""
ANALYSES = {
    "tda": {"kind": "sensitivity", "method": "tda"},
    "form": {"kind": "reliability", "method": "form"},
    "shares": {"kind": "sobol", "search": "vertices", "samples": 16, "alpha": [1]},
    "mcs": {"kind": "sensitivity", "evaluation": "direct", "search": "vertices", "samples": 25},
    "learnt": {"kind": "propagation", "evaluation": "surrogate", "max_runs": 60},
    "curve": {"kind": "fragility", "intensity": "P3", "levels": [4e5, 5e5], "samples": 16},
}
SHORT_ANALYSES = ("tda", "shares", "form")
FINISHED = (0, 3)
"""Exit codes. So few samples leave some results unconverged."""
START_SECONDS = 4.0
VICTIMS = ("driver", "driver while writing", "everything", "model process", "model process")
VICTIMS_ON_SCHEDULER = (*VICTIMS, "worker", "worker", "worker", "worker")


@dataclass
class Tally:
    kills: Counter = field(default_factory=Counter)
    studies: int = 0
    starts: int = 0
    unreadable: int = 0
    different: int = 0
    """Stores with a wrong run at any moment, or with other runs or results in the end."""
    most_lost: float = 0.0
    """Seconds of finished runs for each worker, at one kill of the driver."""


def _start(log: Path, *arguments: object) -> subprocess.Popen:
    with log.open("wb") as output:
        command = [sys.executable, "-m", *map(str, arguments)]
        return subprocess.Popen(command, stdout=output, stderr=output)


def _write_model(folder: Path) -> None:
    truss = ROOT / "models" / "ten_bar_truss.py"
    (folder / truss.name).write_bytes(truss.read_bytes())
    model = MODEL.format(sleep=SLEEP, log=str(folder / "finished.txt"))
    (folder / "model.py").write_text(model, encoding="utf-8")


def _write_study(file: Path, analyses: list[str]) -> None:
    given = YAML(typ="safe").load(ROOT / "configs" / "ten_bar_truss.yaml")["variables"]
    variables = {name: variable["mean"][1] for name, variable in given.items()}
    variables |= {name: given[name] | {"std": given[name]["std"][1]} for name in ("E", "P5")}
    study = {
        "model": {"python": "model.py:solve"},
        "variables": variables,
        "limit_states": {"too_flexible": "50.8 - deflection"},
        "alpha": 2,
        "analyses": {name: ANALYSES[name] for name in analyses},
    }
    file.write_text(json.dumps(study), encoding="utf-8")


def _results(store: Path) -> list:
    return sorted(result_rows(alphacut.open(store)), key=lambda row: row.analysis)


def _stored_runs(store: Path) -> list[tuple]:
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        runs = xr.open_datatree(store, engine="zarr").load()["runs"]
    columns = (runs[name].values.tolist() for name in ("inputs", "outputs", "status"))
    return sorted((*map(tuple, row), status) for *row, status in zip(*columns, strict=True))


def _model_processes(parents: list) -> list[psutil.Process]:
    found = []
    for parent in parents:
        with suppress(psutil.Error):
            children = psutil.Process(parent.pid).children()
            found += [
                child for child in children if "alphacut.execution.process.child" in child.cmdline()
            ]
    return found


class Campaign:
    def __init__(self, folder: Path, address: str, seed: int, analyses: list[str]) -> None:
        self.folder, self.address, self.random = folder, address, random.Random(seed)
        self.analyses = analyses
        self.study, self.log = folder / "study.yaml", folder / "finished.txt"
        self.workers: list[subprocess.Popen] = []
        self.driver: subprocess.Popen | None = None
        self.tally = Tally()
        _write_model(folder)
        _write_study(self.study, analyses)
        undisturbed = folder / "undisturbed.zarr"
        alphacut.run(self.study, out=undisturbed, workers=8)
        self.results, self.runs = _results(undisturbed), _stored_runs(undisturbed)

    def finish_a_study(self, kills: int, *, on_scheduler: bool) -> None:
        store, goal = self.folder / f"{self.tally.studies}.zarr", self.tally.kills.total() + kills
        order, count = self.random.sample(self.analyses, len(self.analyses)), 1
        while True:
            _write_study(self.study, order[:count])
            # Some of the kills are kept for the study's later stages.
            kept = kills // 2 if count < len(order) else 0
            finished = self._drive(store, goal - kept, on_scheduler=on_scheduler)
            if finished and count >= len(order):
                break
            count += self.random.choice([1, 2, 3] if finished else [0, 0, 1])
        self.tally.studies += 1
        self.tally.different += (_results(store), _stored_runs(store)) != (self.results, self.runs)

    def _drive(self, store: Path, goal: int, *, on_scheduler: bool) -> bool:
        """One driver, among kills until the tally reaches the goal. Whether it finished."""
        place = ("--scheduler", self.address) if on_scheduler else ("--workers", WORKERS)
        said = self.folder / "said.txt"
        self.log.write_text("")
        self.driver = driver = _start(said, "alphacut", "run", self.study, "--out", store, *place)
        self.tally.starts += 1
        while driver.poll() is None:
            self._staff(WORKERS * on_scheduler)
            if self.tally.kills.total() >= goal:
                driver.wait()
                break
            self._await_moment(driver)
            victim = self.random.choice(VICTIMS_ON_SCHEDULER if on_scheduler else VICTIMS)
            if driver.poll() is None and self._kill(victim, driver, store):
                self.tally.kills[victim] += 1
                self._inspect(store, after_driver=driver.returncode == -signal.SIGKILL)
        if driver.returncode not in (*FINISHED, -signal.SIGKILL):
            sys.exit(f"exit code {driver.returncode}: {said.read_text(encoding='utf-8')}")
        return driver.returncode in FINISHED

    def _await_moment(self, driver: subprocess.Popen) -> None:
        """Most kills wait for runs to end first, so that they hit work on a slow machine too."""
        early = self.random.random() < 0.25
        more = 0 if early else self.random.randint(1, len(self.runs) // 10)
        runs = self._finished_count() + more
        while driver.poll() is None and self._finished_count() < runs:
            time.sleep(0.02)
        with suppress(subprocess.TimeoutExpired):
            driver.wait(self.random.uniform(0, START_SECONDS if early else 0.3))

    def _finished_count(self) -> int:
        return self.log.read_bytes().count(b"\n")

    def _kill(self, victim: str, driver: subprocess.Popen, store: Path) -> bool:
        """Whether there was such a victim."""
        models = _model_processes([driver, *self.workers])
        if victim == "driver while writing":
            while driver.poll() is None and not _being_written(store):
                time.sleep(0.002)
        doomed = {
            "model process": self.random.sample(models, min(len(models), 1)),
            "worker": self.random.sample(self.workers, min(len(self.workers), 1)),
            "everything": [driver, *self.workers, *models],
        }.get(victim, [driver] * (driver.poll() is None))
        for process in doomed:
            with suppress(psutil.Error):
                process.kill()
        for process in doomed:
            if not isinstance(process, psutil.Process):
                process.wait()
        return bool(doomed)

    def _inspect(self, store: Path, *, after_driver: bool) -> None:
        finished = set(map(float, self.log.read_text().split("\n")[:-1]))
        try:
            runs = _stored_runs(store) if store.exists() else []
        except Exception as error:
            print(f"{store.name} is unreadable: {error!r}")
            self.tally.unreadable += 1
            return
        self.tally.different += not set(runs) <= set(self.runs)
        if after_driver:
            lost = finished - {outputs[0] for _, outputs, _ in runs}
            self.tally.most_lost = max(self.tally.most_lost, len(lost) * SLEEP / WORKERS)

    def _staff(self, count: int) -> None:
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        options = ["--no-nanny", "--nthreads=1", f"--local-directory={self.folder / 'dask'}"]
        options += ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard"]
        while len(self.workers) < count:
            program = "distributed.cli.dask_worker"
            self.workers.append(_start(Path(os.devnull), program, self.address, *options))

    def close(self) -> None:
        for process in filter(None, [self.driver, *self.workers]):
            process.kill()
            process.wait()


def _being_written(store: Path) -> bool:
    names = (name for _, _, names in os.walk(f"{store}.work/writers") for name in names)
    return any(name.endswith(".partial") and not name.startswith("writer.json") for name in names)


def campaign(kills: int, seed: int, analyses: list[str], most_in_a_study: int) -> Tally:
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name,
        LocalCluster(n_workers=0, silence_logs=logging.CRITICAL, **loopback) as cluster,
    ):
        running = Campaign(Path(name), cluster.scheduler_address, seed, analyses)
        try:
            while (left := kills - running.tally.kills.total()) > 0:
                on_scheduler = running.tally.studies % 2 == 1
                running.finish_a_study(min(left, most_in_a_study), on_scheduler=on_scheduler)
        finally:
            running.close()
    return running.tally


def main(arguments: tuple[str, ...] | None = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--short", action="store_true", help="smaller studies, 3 kills in each")
    options = parser.parse_args(arguments)
    analyses, most = (SHORT_ANALYSES, 3) if options.short else (ANALYSES, 10)
    tally = campaign(options.kills, options.seed, list(analyses), most)
    print(f"{tally.kills.total()} kills in {tally.studies} studies, {tally.starts} drivers")
    for victim, count in tally.kills.most_common():
        print(f"  {victim}: {count}")
    print(f"Unreadable stores: {tally.unreadable} (target: 0)")
    print(f"Stores unlike the undisturbed one: {tally.different} (target: 0)")
    print(f"Most finished work lost at one kill: {tally.most_lost:.1f} s a worker (target: 5)")
    if tally.unreadable or tally.different:
        sys.exit(1)


if __name__ == "__main__":
    main(None)
