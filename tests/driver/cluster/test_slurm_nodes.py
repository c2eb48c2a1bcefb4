"""Studies on a real Slurm of four hosts, each with a network of its own."""

import subprocess
import sys

import pytest

import alphacut as ac
from alphacut.execution.cluster.scheduler import DROP_SECONDS
from tests.driver.cluster.sites import ANSWER, GATED, Site
from tests.driver.studies import MCS, bounds, counts, wait_for
from tests.slurm_nodes import COMPUTE
from tests.support import ROOT

# The first run that finds the flag waits for the gate, and leaves word of its job.
CAUGHT = """
def solve(x):
    note(os.uname().nodename)
    waiting = os.environ["CALLS"] + ".waiting"
    if flag("catch") and not os.path.lexists(waiting):
        os.symlink(os.environ["ALPHACUT_JOB"], waiting)
        while not flag("open"):
            time.sleep(0.05)
    time.sleep(0 if flag("hurry") else 0.5)
    return {"y": 2 * x}
"""


@pytest.fixture
def site(bench):
    return Site(bench)


def submit(bench, nodes, profile):
    done = nodes.alphacut("submit", bench.file, "--cluster", profile)
    assert not done.returncode, done.stderr
    return done.stdout.split()[2].rstrip(".")


def ended(site):
    return site.folder.note()["ending"] is not None


@pytest.mark.slow
def test_workers_find_a_driver_whose_name_and_first_network_lead_nowhere(bench, site, nodes):
    bench.model(CAUGHT)
    (bench.root / "hurry").touch()
    nodes.name_by_loopback("login", *COMPUTE)
    island = "ip link add name a0 type veth peer name a1 && ip address add 10.78.0.1/24 dev a0"
    assert not nodes.run("sh", "-c", f"{island} && ip link set a0 up && ip link set a1 up").stderr
    done = nodes.alphacut("run", bench.file, "--cluster", site.profile("slurm", cores=1))
    assert not done.returncode, done.stderr
    assert bounds(ac.open(bench.store)) == ANSWER and set(bench.calls()) <= set(COMPUTE)

    profile = site.profile(interface="a0", jobs=3)
    done = nodes.alphacut("run", bench.file, "--cluster", profile, "--out", bench.root / "other")
    assert done.returncode == 2 and "cannot reach the study at 10.78.0.1" in done.stderr
    assert "login has the interfaces a0 (10.78.0.1), eth0 (10.77.0.10)" in done.stderr
    assert "distributed." not in done.stderr


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_a_suspended_worker_holds_up_only_its_own_run_and_joins_again(bench, site, nodes):
    bench.model(CAUGHT)
    bench.study(analyses={"mcs": MCS | {"samples": 2000}})
    nodes.run("scontrol", "update", "node=node3", "state=drain", "reason=test")
    submit(bench, nodes, site.profile("slurm", jobs=3, cores=1))  # There is no room for a fourth.
    wait_for(lambda: sum(site.has_joined(job) for job, *_ in nodes.jobs("worker")) == 3)
    (bench.root / "catch").touch()
    wait_for((bench.root / "calls.waiting").is_symlink)
    job = (bench.root / "calls.waiting").readlink().name
    nodes.run("scontrol", "update", "partition=main", "state=down")
    nodes.run("scontrol", "suspend", job)
    before = len(bench.peek())
    wait_for(lambda: len(bench.peek()) > before + 4 * (DROP_SECONDS + 10), 200)
    nodes.run("scontrol", "resume", job)
    wait_for(lambda: site.folder.log_of(job).read_text().count("Registered to") == 2)
    (bench.root / "hurry").touch()
    wait_for(lambda: ended(site))
    assert list(counts(ac.open(bench.store))) == ["ok"], site.driver_log()
    assert site.folder.note()["ending"] == "the study is done"


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_a_driver_that_lives_on_behind_a_cut_gives_way_to_its_successor(bench, site, nodes):
    bench.model(GATED)
    job = submit(bench, nodes, site.profile("slurm", cores=1))
    wait_for(site.at_gate)
    ((_, _, node),) = nodes.jobs("driver")
    nodes.trouble("cut", node)
    wait_for(lambda: "lost the store's lock" in site.driver_log(), 400)
    site.open_gate()
    wait_for(lambda: ended(site), 400)
    assert bounds(ac.open(bench.store)) == ANSWER, site.driver_log()
    assert site.driver_log().count(f"job {job} takes up the study") == 2


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_status_and_cancel_know_a_driver_on_a_lost_node(bench, site, nodes):
    bench.model(GATED)
    job = submit(bench, nodes, site.profile("slurm", cores=1, directives=["--no-requeue"]))
    wait_for(site.at_gate)
    nodes.trouble("cut", nodes.jobs("driver")[0][2])
    wait_for(lambda: nodes.jobs("driver") == [], 400)
    assert nodes.alphacut("status", bench.store).stdout.startswith("study: stopped")
    assert job in nodes.alphacut("cancel", bench.store).stdout
    assert nodes.jobs() == []


@pytest.mark.slow
@pytest.mark.timeout(1500)
def test_a_study_of_the_campaign(nodes):
    command = [sys.executable, "-m", "benchmarks.clusters", "1"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")
    assert not done.returncode, done.stdout + done.stderr
