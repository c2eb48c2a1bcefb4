"""What batch systems say only at some sites, from stand-ins that print it."""

import os
import sys
from dataclasses import replace

import pytest

from alphacut.driver import submission
from alphacut.driver.profiles import load_profile
from alphacut.execution.cluster.folder import ClusterFolder
from alphacut.execution.cluster.systems import BatchError, NoAnswer, QueueFull, State

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-ins are shell scripts")


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Makes a system whose commands are the given scripts. Their calls are noted in `calls`."""
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    def made(name, **scripts):
        found = ClusterFolder(tmp_path / "store").batch_system(name, patience=0)
        for command in found.commands:
            note = f'echo {command} "$@" >>"{tmp_path}/calls"'
            (tmp_path / command).write_text(f"#!/bin/sh\n{note}\n{scripts.get(command, '')}\n")
            (tmp_path / command).chmod(0o755)
        return found

    return made


def slurm_job(system, word, reason, account="team"):
    squeue = f'case "$*" in *%a) echo "{account}";; *) echo "7|{word}|main|{reason}";; esac'
    return system("slurm", squeue=squeue).jobs("name")["7"]


@pytest.mark.parametrize(
    "reason",
    [
        "MaxMemPerLimit",
        "QOSMinCpuNotSatisfied",
        "QOSMinGRES",
        "QOSMaxCpuPerNode",
        "InvalidAccount",
        "InvalidQOS",
        "QOSMaxWallDurationPerJobLimit",
    ],
)
def test_reasons_for_which_slurm_will_never_start_a_job(system, reason):
    assert slurm_job(system, "PENDING", reason).hopeless


@pytest.mark.parametrize("reason", ["Priority", "QOSMaxCpuPerUserLimit", "InvalidAccount"])
def test_reasons_that_pass(system, reason):
    found = slurm_job(system, "PENDING", reason, account="(null)")
    assert not found.hopeless and not found.stuck


@pytest.mark.parametrize(
    ("word", "reason", "state", "stuck"),
    [
        ("PENDING", "launch failed requeued held", State.WAITING, True),
        ("SPECIAL_EXIT", "None", State.WAITING, True),
        ("PENDING", "JobHeldUser", State.WAITING, False),
        ("REVOKED", "None", State.CANCELLED, False),
        ("SUSPENDED", "None", State.SUSPENDED, False),
    ],
)
def test_slurms_rarer_states(system, word, reason, state, stuck):
    found = slurm_job(system, word, reason)
    assert (found.state, found.stuck) == (state, stuck)


@pytest.mark.parametrize("variable", ["SBATCH_CLUSTERS", "SLURM_CLUSTERS"])
def test_a_job_on_another_cluster_is_found_and_cancelled_there_from_any_shell(
    system, tmp_path, monkeypatch, variable
):
    scripts = {
        "sbatch": 'case "$*" in *--clusters=far*) echo "7;far";; esac',
        "squeue": 'case "$*" in *--clusters=far*) printf "CLUSTER: far\\n7|RUNNING|a|None";; esac',
    }
    with monkeypatch.context() as shell:
        shell.setenv(variable, "far")
        assert system("slurm", **scripts).submit("#!/bin/sh\n") == "7"
    assert system("slurm", **scripts).clear("name", patience=0) == {"7"}
    assert "scancel --clusters=far 7\n" in (tmp_path / "calls").read_text()


@pytest.mark.parametrize(
    ("name", "words", "kind"),
    [
        ("slurm", "Socket timed out on send/recv operation", NoAnswer),
        ("slurm", "Unable to contact slurm controller (connect failure)", NoAnswer),
        ("slurm", "AssocMaxSubmitJobLimit", QueueFull),
        ("slurm", "Requested time limit is invalid (missing or exceeds some limit)", BatchError),
        ("pbs", "qsub: cannot connect to server pbs (errno=15010)", NoAnswer),
        ("pbs", "qsub: would exceed queue generic's per-user limit", QueueFull),
        ("pbs", "qsub: Unknown queue", BatchError),
        ("sge", "error: commlib error: got select error (Connection refused)", NoAnswer),
        ("sge", "job rejected: only 1 jobs are allowed per user", QueueFull),
        ("lsf", "LSF is down. Please wait ...", NoAnswer),
        ("lsf", "User <a>: Pending job threshold reached.", QueueFull),
    ],
)
def test_a_refusal_is_told_from_a_passing_trouble(system, name, words, kind):
    refusing = dict.fromkeys(["sbatch", "qsub", "bsub"], f'echo "{words}" >&2; exit 1')
    with pytest.raises(BatchError) as caught:
        system(name, **refusing).submit("#!/bin/sh\n")
    assert type(caught.value) is kind


@pytest.mark.parametrize(
    ("letter", "comment", "state", "stuck"),
    [
        ("S", "Job run at noon", State.SUSPENDED, False),
        ("H", "job held, too many failed attempts to run", State.WAITING, True),
    ],
)
def test_pbs_states(system, letter, comment, state, stuck):
    qstat = f"printf 'Job Id: 7.a\\n    job_state = {letter}\\n    comment = {comment}\\n'"
    found = system("pbs", qselect="echo 7.a", qstat=qstat).jobs("name")["7.a"]
    assert (found.state, found.stuck) == (state, stuck)


def test_lsf_states(system):
    rows = "1|PEND|Job slot limit reached;\\n2|SSUSP|-\\n3|UNKWN|-\\n"
    found = system("lsf", bjobs=f"printf '{rows}'").jobs("name")
    assert [job.state for job in found.values()] == [State.WAITING, State.SUSPENDED, State.RUNNING]
    assert found["1"].reason == "Job slot limit reached"


def test_grid_engines_states(system):
    rows = "".join(
        f"<job_list><JB_job_number>{state}</JB_job_number><JB_name>name</JB_name>"
        f"<state>{state}</state></job_list>"
        for state in ("Eqw", "Rr", "dS", "S")
    )
    found = system("sge", qstat=f"echo '<job_info>{rows}</job_info>'").jobs("name")
    assert {job: (queued.state, queued.stuck) for job, queued in found.items()} == {
        "Eqw": (State.WAITING, True),
        "Rr": (State.RUNNING, False),
        "dS": (State.ENDING, False),
        "S": (State.SUSPENDED, False),
    }


def test_a_successor_waits_for_room_but_not_for_what_is_refused(system, tmp_path, monkeypatch):
    monkeypatch.setattr(submission, "_FULL_QUEUE_SECONDS", 0)
    (tmp_path / "site.yaml").write_text("system: slurm\nwalltime: 1 h")
    profile = load_profile(tmp_path / "site.yaml")
    paths = dict.fromkeys(["study", "store", "profile"], str(tmp_path / "store"))
    spec = submission.DriverJobSpec(**paths, walltime=1, retry_failed=False, keep_runs_for=None)
    choices = [spec, replace(spec, relay=True)]
    calls = f'$(grep -c sbatch "{tmp_path}/calls")'
    system("slurm", sbatch=f"[ {calls} = 5 ] && echo 7 || ! echo AssocMaxSubmitJobLimit >&2")
    assert submission.submit_successor(choices, profile) == "7"
    system("slurm", sbatch="! echo invalid account >&2")
    with pytest.raises(BatchError, match="invalid account"):
        submission.submit_successor(choices, profile)
