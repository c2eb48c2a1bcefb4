"""Warnings reach everyone who reads a plan or a result."""

import pytest

from alphacut.store.writer import open_writer

UNUSED = "Warning: The variable theta has no effect on any result"


def said_by(bench, *command):
    code, out, said = bench.command(*command)
    assert code == 0
    return " ".join((out + said).split())


def report_of(bench):
    said_by(bench, "report", bench.store, "--out", bench.root / "report.html")
    return (bench.root / "report.html").read_text(encoding="utf-8")


def test_a_warning_is_shown_everywhere_until_the_study_is_mended(bench):
    study = "variables: {x: {distribution: normal, mean: 9, std: 1}, theta: 0.9}\nalpha: [1]\n"
    study += "analyses: {a: {kind: reliability, method: fosm}}\nlimit_states: {g: x - 5}\n"
    bench.file.write_text(study)
    for command in ("plan", "check", "run"):
        assert said_by(bench, command, bench.file, "--out", bench.store).count(UNUSED) == 1
    assert UNUSED in said_by(bench, "show", bench.store)
    assert UNUSED in bench.command("show", bench.store, "--csv")[2]
    assert UNUSED in report_of(bench)
    bench.file.write_text(study.replace("x - 5", "theta * x - 5"))
    for command in ("plan", "run"):
        assert "Warning" not in said_by(bench, command, bench.file, "--out", bench.store)


def test_warnings_about_stored_runs_stay_with_them(bench):
    bench.model()
    bench.study()
    bench.run()
    with open_writer(bench.store) as writer:
        writer.warn("runs", ["The runs are odd."])
    assert "Warning: The runs are odd." in said_by(bench, "plan", bench.file)
    assert "Warning: The runs are odd." in said_by(bench, "run", bench.file)


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        (["clean"], "expected one of"),
        (["reprot"], "did you mean 'report'"),
        (["run", "--worker"], "--workers"),
        (["run", "--keep"], "--keep\n"),
    ],
)
def test_the_command_line_corrects_only_slips(bench, words, hint):
    code, _, said = bench.command(*words)
    assert code == 2 and hint in said
