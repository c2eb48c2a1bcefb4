"""Kills drivers, workers and model processes at random moments, and compares the results.

    python benchmarks/faults.py [--kills 200] [--seed 1]

A small study of the OpenSees truss is run to its end again and again, each time in a new store, by
turns on local workers and on worker processes of a Dask scheduler. After every kill plain xarray
must open the store and find only right runs; each finished store must equal an undisturbed one.
The seed fixes victims and delays, though not the instruction that a kill meets. POSIX only:
processes are forked from one that has made the imports, so that kills hit work and not imports.
"""

import argparse
import json
import logging
import multiprocessing
import os
import random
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
PRELOADED = ["alphacut.cli", "alphacut.driver", "alphacut.report.summary", "scipy.stats.qmc"]
PRELOADED += ["alphacut.methods.kinds.sensitivity", "distributed.cli.dask_worker"]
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
VICTIMS = ("driver", "driver while writing", "everything", "model process", "model process")
VICTIMS_ON_SCHEDULER = (*VICTIMS, "worker", "worker", "worker", "worker")


@dataclass
class Tally:
    kills: Counter = field(default_factory=Counter)
    studies: int = 0
    unreadable: int = 0
    different: int = 0
    """Stores with a wrong run at any moment, or with other runs or results in the end."""
    most_lost: float = 0.0
    """Seconds of finished runs for each worker, at one kill of the driver."""


def _command(log: Path, *arguments: object) -> None:
    from alphacut.cli import main

    output = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
    os.dup2(output, 1)
    os.dup2(output, 2)
    sys.argv = ["alphacut", *map(str, arguments)]
    main()


def _worker(address: str, folder: Path) -> None:
    from distributed.cli.dask_worker import main

    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    loopback = ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard"]
    main([address, "--no-nanny", "--nthreads=1", f"--local-directory={folder}", *loopback])


def _write_study(folder: Path, samples: int) -> Path:
    variables = YAML(typ="safe").load(ROOT / "configs" / "ten_bar_truss.yaml")["variables"]
    moving = ("E", "A1", "P5")
    mcs = {"kind": "sensitivity", "evaluation": "direct", "search": "vertices", "samples": samples}
    study = {
        "model": {"python": "model.py:solve"},
        "variables": {n: v if n in moving else v["mean"][1] for n, v in variables.items()},
        "alpha": 3,
        "analyses": {"tda": {"kind": "sensitivity", "method": "tda"}, "mcs": mcs},
    }
    truss = ROOT / "models" / "ten_bar_truss.py"
    (folder / truss.name).write_bytes(truss.read_bytes())
    model = MODEL.format(sleep=SLEEP, log=str(folder / "finished.txt"))
    (folder / "model.py").write_text(model, encoding="utf-8")
    (folder / "study.yaml").write_text(json.dumps(study), encoding="utf-8")
    return folder / "study.yaml"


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
    def __init__(self, folder: Path, address: str, seed: int, samples: int) -> None:
        self.folder, self.address, self.random = folder, address, random.Random(seed)
        self.forks = multiprocessing.get_context("forkserver")
        self.forks.set_forkserver_preload(PRELOADED)
        self.study, self.log = _write_study(folder, samples), folder / "finished.txt"
        self.workers: list = []
        self.tally = Tally()
        undisturbed = folder / "undisturbed.zarr"
        self.results = result_rows(alphacut.run(self.study, out=undisturbed, workers=8))
        self.runs = _stored_runs(undisturbed)

    def finish_a_study(self, kills: int, *, on_scheduler: bool) -> None:
        store, driver, left = self.folder / f"{self.tally.studies}.zarr", None, kills
        place = ("--scheduler", self.address) if on_scheduler else ("--workers", WORKERS)
        while driver is None or driver.is_alive():
            self._staff(WORKERS * on_scheduler)
            if driver is None:
                self.log.write_text("")
                said = self.folder / "said.txt"
                driver = self._fork(_command, said, "run", self.study, "--out", store, *place)
            if left:
                self._await_moment(driver)
            else:
                driver.join()
            victim = self.random.choice(VICTIMS_ON_SCHEDULER if on_scheduler else VICTIMS)
            if driver.is_alive() and self._kill(victim, driver, store):
                self.tally.kills[victim] += 1
                left -= 1
                self._inspect(store, after_driver=driver.exitcode == -9)
                driver = None if driver.exitcode == -9 else driver
        self.tally.studies += 1
        if driver.exitcode:
            sys.exit(f"exit code {driver.exitcode}: {said.read_text(encoding='utf-8')}")
        same = result_rows(alphacut.open(store)) == self.results
        self.tally.different += not (same and _stored_runs(store) == self.runs)

    def _await_moment(self, driver) -> None:
        """Half of the kills wait for runs to end first, so that a slow machine gets somewhere."""
        runs = self._finished_count() + self.random.choice(
            [0, self.random.randrange(len(self.runs) // 5)]
        )
        while driver.is_alive() and self._finished_count() < runs:
            time.sleep(0.02)
        driver.join(self.random.uniform(0, 1.5))

    def _finished_count(self) -> int:
        return self.log.read_bytes().count(b"\n")

    def _kill(self, victim: str, driver, store: Path) -> bool:
        """Whether there was such a victim."""
        models = _model_processes([driver, *self.workers])
        if victim == "driver while writing":
            while driver.is_alive() and not _being_written(store):
                time.sleep(0.002)
        doomed = {
            "model process": self.random.sample(models, min(len(models), 1)),
            "worker": self.random.sample(self.workers, min(len(self.workers), 1)),
            "everything": [driver, *self.workers, *models],
        }.get(victim, [driver] * driver.is_alive())
        for process in doomed:
            with suppress(psutil.Error):
                process.kill()
        for process in doomed:
            if not isinstance(process, psutil.Process):
                process.join()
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
        self.workers = [worker for worker in self.workers if worker.is_alive()]
        while len(self.workers) < count:
            self.workers.append(self._fork(_worker, self.address, self.folder / "dask"))

    def _fork(self, target, *arguments: object):
        process = self.forks.Process(target=target, args=arguments, daemon=True)
        process.start()
        return process

    def close(self) -> None:
        for worker in self.workers:
            worker.kill()
            worker.join()


def _being_written(store: Path) -> bool:
    return any(name.endswith(".partial") for _, _, names in os.walk(store) for name in names)


def campaign(kills: int, seed: int, samples: int, most_in_a_study: int) -> Tally:
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name,
        LocalCluster(n_workers=0, silence_logs=logging.CRITICAL, **loopback) as cluster,
    ):
        running = Campaign(Path(name), cluster.scheduler_address, seed, samples)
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
    tally = campaign(options.kills, options.seed, *((4, 3) if options.short else (25, 20)))
    print(f"{tally.kills.total()} kills in {tally.studies} studies")
    for victim, count in tally.kills.most_common():
        print(f"  {victim}: {count}")
    print(f"Unreadable stores: {tally.unreadable} (target: 0)")
    print(f"Stores unlike the undisturbed one: {tally.different} (target: 0)")
    print(f"Most finished work lost at one kill: {tally.most_lost:.1f} s a worker (target: 5)")
    if tally.unreadable or tally.different:
        sys.exit(1)


if __name__ == "__main__":
    main(None)
