import re
import sys
from pathlib import Path

import pytest

import alphacut as ac
from alphacut.driver.profiles import load_profile
from alphacut.execution.cluster.folder import ClusterFolder
from alphacut.execution.cluster.scripts import driver_script, worker_script
from tests.support import ROOT

LEAST = "system: slurm\nwalltime: 1 h\n"


@pytest.fixture
def load(tmp_path):
    def loaded(text):
        (tmp_path / "site.yaml").write_text(text, encoding="utf-8")
        return load_profile(tmp_path / "site.yaml")

    return loaded


def header(profile, tmp_path):
    script = worker_script(profile, ClusterFolder(tmp_path / "store"), Path("ticket"))
    return re.findall(r"^#(?:SBATCH|PBS) (.*)", script, re.MULTILINE)


@pytest.mark.parametrize("name", ["slurm", "pbs", "sge", "lsf"])
def test_every_commented_key_of_a_template_works(load, name):
    text = (ROOT / "cluster" / f"{name}.yaml").read_text(encoding="utf-8")
    assert load(text).python == sys.executable
    body = text[text.index("system:") :]
    profile = load(re.sub(r"^# (?=[a-z_]+:|  )", "", body, flags=re.MULTILINE))
    assert (profile.system, profile.jobs, profile.python) == (name, 4, "python")
    assert profile.prologue.startswith("module load") and profile.scratch == "$TMPDIR"
    assert (profile.driver.walltime, profile.driver.queue) == (2 * 86400, "long")
    assert (profile.driver.account, profile.driver.cores) == ("my-project", 1)
    assert len(profile.driver.directives) == 2


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("04:00:00", 14400),
        ("144:00:30", 518430),
        ("2-01:02:03", 176523),
        ("90 min", 5400),
        ("1.5h", 5400),
        ("2 Days", 172800),
    ],
)
def test_walltimes(load, text, seconds):
    assert load(f"system: pbs\nwalltime: {text}").worker.walltime == seconds


@pytest.mark.parametrize(("text", "size"), [("500 MB", 500), ("16G", 16384), ("1.5 GiB", 1536)])
def test_memory_is_asked_for_as_given(load, tmp_path, text, size):
    profile = load(f"{LEAST}memory: {text}")
    assert f"--mem={size}M" in header(profile, tmp_path)
    assert profile.driver.mebibytes == min(size, 4096)


def test_nothing_is_asked_for_that_the_profile_leaves_out(load, tmp_path):
    lines = header(load(f"{LEAST}directives: ['#SBATCH --mem-per-cpu=2G']"), tmp_path)
    assert [line for line in lines if re.match("--mem|-[pA]", line)] == ["--mem-per-cpu=2G"]


def test_a_pbs_directive_may_replace_the_selection(load, tmp_path):
    profile = load("system: pbs\nwalltime: 1 h\ncores: 4\ndirectives: -l nodes=1:ppn=4")
    assert [line for line in header(profile, tmp_path) if line.startswith("-l")] == [
        "-l walltime=01:00:00",
        "-l nodes=1:ppn=4",
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="job scripts hold POSIX paths")
def test_python_is_found_from_the_profile_and_only_the_prologue_is_unquoted(load, tmp_path):
    profile = load(f"{LEAST}python: my env/bin/python\nprologue: |\n  a $B \\\n   'c'\n")
    script = driver_script(profile, ClusterFolder(tmp_path / "store"), ["module", "$x"])
    assert script.endswith(
        f"a $B \\\n 'c'\n\nexec -- '{tmp_path}/my env/bin/python' -u -P -m module '$x'\n"
    )
    assert load(f"{LEAST}python: ~/bin/python").python == str(Path.home() / "bin" / "python")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{LEAST}core: 4", ":3: core: unknown key 'core'; did you mean 'cores'?"),
        (f"{LEAST}partition: a", ":3: partition: unknown key 'partition'; did you mean 'queue'?"),
        (f"{LEAST}driver:\n  waltime: 1 h", ":4: driver.waltime: unknown key 'waltime'; did you"),
        ("system: slrum\nwalltime: 1 h", ":1: system: 'slrum' is not allowed here; did you mean"),
        ("system: slurm", ":1: 'walltime' is missing"),
        ("- slurm", ":1: expected a mapping"),
        ("system: slurm\nwalltime: 4:00", ":2: walltime: expected a time such as 04:00:00"),
        ("system: slurm\nwalltime: 240", ":2: walltime: expected a time such as 04:00:00"),
        ("system: slurm\nwalltime: 00:00:00", ":2: walltime: it must be 10 s or more"),
        (f"{LEAST}max_wait: 0 s", ":3: max_wait: it must be 1 s or more"),
        (f"{LEAST}memory: 16", ":3: memory: expected an amount such as 500 MB or 16 GB, not 16"),
        (f"{LEAST}jobs: 0", ":3: jobs: it must be greater than or equal to 1"),
        (f"{LEAST}cores: true", ":3: cores: expected a number"),
        (f'{LEAST}queue: "a\\nrm x"', ":3: queue: it must be one line"),
        (f"{LEAST}directives:\n- --qos=a\n- --time=5", ":5: directives[1]: '--time=5' cannot be"),
        (f"{LEAST}driver: {{directives: -J x}}", ":3: driver.directives[0]: '-J' cannot be"),
        (f"{LEAST}directives: [qos=a]", ":3: directives[0]: expected an option that starts with"),
        (f"{LEAST}directives: --comment=it's", ":3: directives[0]: no closing quotation"),
        (f"{LEAST}python: $HOME/python", ":3: python: variables are not expanded here"),
    ],
)
def test_a_fault_is_shown_with_its_line(load, tmp_path, text, message):
    with pytest.raises(ac.AlphacutError) as caught:
        load(text)
    assert str(caught.value).startswith(f"{tmp_path / 'site.yaml'}{message}")


def test_a_profile_needs_its_batch_system_and_excludes_other_workers(bench, monkeypatch):
    bench.model()
    profile = ROOT / "cluster" / "slurm.yaml"
    monkeypatch.setenv("PATH", str(bench.root))
    for command in ("run", "submit"):
        code, _, said = bench.command(command, bench.file, "--cluster", profile)
        assert code == 2 and "sbatch was not found" in said
    assert "only one of" in bench.refusal(workers=2, cluster=profile)
    assert "path of a profile" in bench.refusal(workers=None, cluster=object())
    assert not bench.store.exists()
