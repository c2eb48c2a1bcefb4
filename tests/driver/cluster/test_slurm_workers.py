"""`--cluster` on a real Slurm."""

import json
import re
import shutil
import signal
import socket
import ssl
import stat

import dask.config
import psutil
import pytest

import alphacut as ac
from alphacut.store.rows import result_rows
from tests import baseline
from tests.driver.cluster.sites import ANSWER, GATED, ODD_NAME, start_seconds
from tests.driver.studies import MCS, bounds, counts, statuses, wait_for
from tests.slurm import ask
from tests.support import ROOT, config

pytestmark = pytest.mark.xdist_group("slurm")

HALTING_TRUSS = """
import ten_bar_truss

def solve(**inputs):
    note(os.getcwd().count("node disk"))
    while os.path.getsize(os.environ["CALLS"]) > 5000 and not flag("open"):
        open(os.environ["CALLS"] + ".waiting", "w")
        time.sleep(0.05)
    return ten_bar_truss.solve(**inputs)
"""


def listeners(process):
    found = process.net_connections("inet")
    return [socket.laddr for socket in found if socket.status == psutil.CONN_LISTEN]


def worker_process(job):
    pids = re.findall(r"^(\d+)", ask("scontrol", "listpids", job), re.MULTILINE)
    processes = [psutil.Process(int(pid)) for pid in pids]
    return next(p for p in processes if "alphacut.execution.cluster.worker" in p.cmdline())


def assert_wants_a_certificate(address):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    with socket.create_connection(address, timeout=60) as plain:
        secure = context.wrap_socket(plain)
        with secure, pytest.raises(ssl.SSLError, match="CERTIFICATE_REQUIRED"):
            secure.recv(1)


@pytest.mark.slow
def test_the_truss_gives_the_numbers_of_a_local_run_though_a_job_is_cancelled_half_way(bench, site):
    bench.folder = bench.root / ODD_NAME
    bench.model(HALTING_TRUSS)
    shutil.copy(ROOT / "models" / "ten_bar_truss.py", bench.folder)
    study = config("ten_bar_truss") | {"name": "study"}
    bench.study(**study | {"model": study["model"] | {"python": "model.py:solve"}})
    disk = bench.root / "node disk"
    profile = site.profile(jobs=2, prologue=f"export DISK='{disk}'", scratch="$DISK")
    driver = bench.start("--cluster", profile)

    wait_for(site.at_gate)
    first, second = site.jobs("worker")
    wait_for(lambda: site.has_joined(first) and site.has_joined(second))
    half = site.stored()
    for process in (driver, worker_process(first)):
        (address,) = listeners(process)
        assert address.ip == "127.0.0.1"
        assert_wants_a_certificate(address)
    (key,) = (site.folder.path / "keys").iterdir()
    assert [stat.S_IMODE(path.stat().st_mode) for path in (key, key.parent)] == [0o600, 0o700]
    ask("scancel", first)
    wait_for(lambda: any(map(site.has_joined, set(site.jobs("worker")) - {first, second})))
    site.open_gate()
    _, said = driver.communicate()

    assert driver.returncode == 0, said
    assert f"Worker job {first} has ended; another takes its place." in said
    assert "Traceback" not in said and "distributed." not in said
    tree = ac.open(bench.store)
    local = ac.run(ROOT / "configs" / "ten_bar_truss.yaml", out=bench.root / "local", workers=2)
    assert result_rows(tree) == result_rows(local)
    assert baseline.departures("ten_bar_truss", *baseline.observed(bench.store)) == []
    assert counts(tree) == counts(local) and 0 < half < counts(tree)["ok"]
    assert set(bench.calls()) == {"1"}
    assert "CANCELLED" in site.folder.log_of(first).read_text(encoding="utf-8")
    assert site.jobs() == [] and not key.exists() and list(disk.iterdir()) == []


def test_sigterm_stores_what_is_done_and_leaves_no_job_running_or_waiting(bench, site):
    bench.model(GATED)
    profile = site.profile("slurm", interface="lo", jobs=2, cores=1, directives=["--exclusive"])
    driver = bench.start("--cluster", profile)
    wait_for(site.at_gate)
    assert len(site.jobs(states="R")) == len(site.jobs(states="PD")) == 1
    driver.send_signal(signal.SIGTERM)
    assert driver.wait() == 130
    assert site.jobs() == [] and not (site.folder.path / "keys").exists()
    assert counts(ac.open(bench.store)) == {"ok": site.finished()}


@pytest.mark.slow
def test_ctrl_c_while_jobs_wait_cancels_them(bench, site):
    bench.model()
    driver = bench.start("--cluster", site.profile(queue="closed", jobs=3))
    wait_for(site.jobs)
    driver.send_signal(signal.SIGINT)
    assert driver.wait() == 130
    assert site.jobs() == []


@pytest.mark.slow
def test_a_resume_sweeps_up_after_a_killed_driver_and_a_copy_leaves_its_jobs_alone(bench, site):
    bench.model()
    driver = bench.start("--cluster", site.profile(queue="closed"))
    wait_for(site.jobs)
    code, _, said = bench.command("cancel", bench.store)
    assert code == 2 and f"not submitted: process {driver.pid}" in said
    driver.kill()
    driver.wait()
    copy = shutil.copytree(bench.folder, bench.root / "copy")
    ac.run(copy / "study.yaml", workers=1)
    assert site.jobs() and any((site.folder.path / "keys").iterdir())
    assert bounds(bench.run()) == ANSWER
    assert site.jobs() == [] and not (site.folder.path / "keys").exists()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"queue": "none; such"}, ["did not take a worker job", "invalid partition", "none; such"]),
        ({"queue": "brief"}, ["a worker job can never start (Partition"]),
        ({"queue": "closed", "max_wait": "3 s"}, ["no worker has started in 00:00:03", "Down"]),
        ({"python": "/no/such python", "jobs": 3}, ["3 jobs in a row", "such python: No such"]),
        ({"interface": "nosuch0"}, ["cannot listen for workers", "'nosuch0'", "lo (127.0.0.1)"]),
    ],
)
def test_jobs_that_cannot_work_get_a_message(bench, site, keys, words):
    bench.model()
    before = signal.getsignal(signal.SIGINT)
    message = bench.refusal(workers=None, cluster=site.profile(**keys))
    assert message.startswith(str(bench.folder / "profile.yaml"))
    assert all(word in message for word in words), message
    assert site.jobs() == [] and signal.getsignal(signal.SIGINT) is before


def test_directives_and_paths_reach_slurm_as_they_were_given(bench, site):
    bench.folder = bench.root / f"{ODD_NAME}\\ {{}}\nx"
    bench.model()
    comment = """a "b" $c `d` \\ #e's"""
    profile = site.profile(
        jobs=3,
        directives=[f"--comment={json.dumps(comment)}"],
        prologue=["pwd", "squeue -h -j $SLURM_JOB_ID -o %k", "exit 1"],
    )
    assert bench.refusal(workers=None, cluster=profile).endswith(f"{{}}\nx\n{comment}")


def test_the_profile_wins_over_the_shell_and_the_users_dask_settings(bench, site, monkeypatch):
    bench.model()
    shell = {"PARTITION": "closed", "ACCOUNT": "b", "MEM_PER_NODE": "7", "WCKEY": "shell"}
    for name, value in shell.items():
        monkeypatch.setenv(f"SBATCH_{name}", value)
    profile = site.profile(
        jobs=3,
        queue="main",
        account="a",
        directives=["--wckey=profile"],
        prologue=["squeue -h -j $SLURM_JOB_ID -o '%P %a %m %w %k'", "exit 1"],
    )
    theirs = {"interface": "nosuch0", "log-directory": str(bench.root / "logs")}
    theirs |= {"job-extra": ["--comment=theirs"], "job-directives-skip": ["-J"]}
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in theirs.items()}):
        assert bench.refusal(workers=None, cluster=profile).endswith("main a 1G profile (null)")
    assert not (bench.root / "logs").exists()


@pytest.mark.slow
def test_a_run_longer_than_the_walltime_stops_the_study_and_is_not_failed(bench, site):
    bench.model(GATED)
    profile = site.profile(walltime=f"{max(10, 4 * start_seconds())} s")
    assert "a run does not fit into the walltime" in bench.refusal(workers=None, cluster=profile)
    assert counts(ac.open(bench.store)) == {"ok": site.finished()} and site.jobs() == []


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_a_long_run_that_starts_too_late_is_taken_up_by_a_new_job(bench, site):
    bench.model(
        """
        def solve(x):
            note(x)
            if x > 12 and not flag("tried"):
                open(os.path.join(os.path.dirname(os.environ["CALLS"]), "tried"), "w")
                time.sleep(1000)
            time.sleep(4 if x == 10 else 0)
            return {"y": 2 * x}
        """
    )
    tree = bench.run(workers=None, cluster=site.profile(walltime="00:01:00"))
    assert bounds(tree) == ANSWER and bench.calls().count("12.5") == 2


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_workers_retire_before_a_real_walltime_and_lose_no_run(bench, site):
    bench.model(
        "def solve(x):\n    note(x)\n    print(x)\n    time.sleep(4)\n    return {'y': x}\n"
    )
    bench.study(analyses={"mcs": MCS | {"samples": 16}})
    earlier = site.jobs(states="all")
    tree = bench.run(workers=None, cluster=site.profile(cores=2, walltime="00:01:00"))
    assert statuses(tree) == {"ok"}
    assert len(bench.calls()) == counts(tree)["ok"] + 1  # The first is run twice, as a check.
    assert len(set(site.jobs(states="CD")) - set(earlier)) >= 2
    assert not set(site.jobs(states="TO")) - set(earlier)
    assert len(list((site.folder.path.parent / "logs").iterdir())) <= 2
