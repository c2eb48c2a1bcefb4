"""`submit` and `cancel` on a real Slurm."""

import re

import pytest

import alphacut as ac
from tests.driver.cluster.sites import ANSWER, GATED, ODD_NAME, start_seconds
from tests.driver.studies import MCS, bounds, counts, statuses, wait_for
from tests.slurm import ask
from tests.slurm_troubles import COMMANDS

pytestmark = pytest.mark.xdist_group("slurm")


def submit(bench, profile, *options):
    code, out, said = bench.command("submit", bench.file, "--cluster", profile, *options)
    assert code == 0, said
    return out.split()[2].rstrip(".")


def status(bench):
    return bench.command("status", bench.store)[1]


@pytest.mark.slow
@pytest.mark.parametrize("how", ["late", "lost"])
def test_the_driver_hands_over_through_time_outs_and_a_queue_for_one_job(
    bench, site, troubles, how
):
    bench.folder = bench.root / ODD_NAME
    bench.model(GATED)
    for command in COMMANDS:
        troubles.time_out(command, how, every_other=True)
    walltime = f"{max(20, 8 * start_seconds())} s"
    first = submit(bench, site.profile(driver={"queue": "single", "walltime": walltime}))
    site.profile(driver={"queue": "single"})  # The next job reads it anew, and need not hurry.
    wait_for(lambda: first not in site.jobs("driver"), 280)
    troubles.end()
    stored = site.stored()
    bench.calls()
    site.open_gate()
    wait_for(lambda: not site.jobs())
    tree = ac.open(bench.store)
    assert bounds(tree) == ANSWER and counts(tree) == {"ok": 7}
    assert 0 < stored < 7 and len(bench.calls()) <= 7 - stored + 2  # A first run is checked.
    relay, second = re.findall(r"Job (\d+) goes on", site.driver_log())
    assert (
        site.jobs("driver", "all")[-3:] == site.jobs("driver", "CD")[-3:] == [first, relay, second]
    )
    assert f"Store: {bench.store}" in site.driver_log()
    assert status(bench).startswith("study: finished")


@pytest.mark.slow
def test_status_follows_a_driver_that_is_suspended_and_requeued(bench, site):
    bench.model(GATED)
    job = submit(bench, site.profile())
    wait_for(site.at_gate)
    ask("scontrol", "suspend", job)
    assert status(bench).startswith(f"study: suspended\nDriver job {job} is suspended")
    ask("scontrol", "resume", job)
    ask("scontrol", "requeue", job)
    wait_for(lambda: job in site.jobs(states="PD"))
    assert status(bench).startswith(f"study: submitted\nDriver job {job} waits in the queue")
    site.open_gate()
    ask("scontrol", "update", f"job={job}", "StartTime=now")
    wait_for(lambda: not site.jobs())
    assert bounds(ac.open(bench.store)) == ANSWER, site.driver_log()
    assert status(bench).startswith("study: finished")


@pytest.mark.parametrize(
    "how", [pytest.param("scancel", marks=pytest.mark.slow), "alphacut cancel"]
)
def test_a_cancelled_study_is_not_submitted_again(bench, site, how):
    bench.model(GATED)
    profile = site.profile()
    job = submit(bench, profile)
    wait_for(site.at_gate)
    assert f"job {job} is running" in status(bench)
    code, _, said = bench.command("submit", bench.file, "--cluster", profile)
    assert code == 2 and f"already submitted, as job {job}" in said
    if how == "scancel":
        ask("scancel", job)
        wait_for(lambda: job not in site.jobs())
    else:
        code, out, _ = bench.command("cancel", bench.store)
        assert code == 0 and job in out
    assert site.jobs() == [] and site.jobs("driver", "all")[-1] == job
    assert "it was cancelled" in status(bench)
    assert counts(ac.open(bench.store)) == {"ok": site.finished()}
    assert not (site.folder.path / "keys").exists()


def test_a_driver_without_progress_has_no_successor(bench, site):
    bench.model()
    job = submit(bench, site.profile(queue="closed", driver={"queue": "main", "walltime": "10 s"}))
    wait_for(lambda: job not in site.jobs())
    assert site.jobs() == []
    assert f"job {job} made no progress" in status(bench)


def test_a_waiting_driver_is_shown_and_cancelled(bench, site):
    bench.model()
    job = submit(bench, site.profile(queue="closed"))
    wait_for(lambda: f"job {job} waits in the queue (PartitionDown)" in status(bench))
    assert bench.command("cancel", bench.store)[0] == 0
    assert site.jobs() == []
    code, out, _ = bench.command("cancel", bench.store)
    assert code == 0 and "no job of this study" in out
    code, _, said = bench.command("cancel", bench.root / "elsewhere")
    assert code == 2 and "there is no store here" in said


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"cores": 100}, "a worker job can never start (PartitionConfig)"),
        ({"memory": "9 TB"}, "did not take a worker job"),
        ({"driver": {"queue": "nosuch"}}, "did not take the driver job"),
        ({"driver": {"queue": "brief"}}, "the driver job can never start"),
    ],
)
def test_what_slurm_refuses_is_refused_at_once(bench, site, keys, words):
    bench.model()
    code, _, said = bench.command("submit", bench.file, "--cluster", site.profile(**keys))
    assert code == 2 and words in said
    wait_for(lambda: not site.jobs())


@pytest.mark.slow
def test_keep_runs_vouches_only_for_the_model_that_was_submitted(bench, site):
    bench.model()
    bench.run()
    bench.model("def solve(x):\n    return {'y': x + x}\n")
    profile = site.profile(driver={"directives": ["--hold"]})
    code, _, said = bench.command("submit", bench.file, "--cluster", profile)
    assert code == 2 and "the model changed" in said and site.jobs() == []
    job = submit(bench, profile, "--keep-runs")
    bench.model("def solve(x):\n    return {'y': 3 * x}\n")
    ask("scontrol", "release", job)
    wait_for(lambda: not site.jobs())
    assert "the model changed" in site.driver_log()


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_a_study_outlasts_real_walltimes(bench, site):
    bench.model("def solve(x):\n    time.sleep(3)\n    return {'y': x}\n")
    bench.study(analyses={"mcs": MCS | {"samples": 16}})
    earlier = site.jobs(states="all")
    submit(bench, site.profile(cores=2, walltime="00:01:00"))
    wait_for(lambda: "Store:" in site.driver_log() or not site.jobs(), 800)
    wait_for(lambda: not site.jobs())
    assert status(bench).startswith("study: finished"), site.driver_log()
    assert statuses(ac.open(bench.store)) == {"ok"}
    assert len(set(site.jobs("driver", "CD")) - set(earlier)) >= 2
    assert not set(site.jobs(states="TO")) - set(earlier)


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_a_walltime_that_slurm_has_shortened_is_no_cancelling(bench, site):
    bench.model(GATED)
    job = submit(bench, site.profile())
    ask("scontrol", "update", f"job={job}", "TimeLimit=1")
    wait_for(lambda: job in site.jobs(states="TO"), 300)
    site.open_gate()
    wait_for(lambda: not site.jobs())
    assert bounds(ac.open(bench.store)) == ANSWER, site.driver_log()
