"""Studies whose models take ground motions."""

import shutil

import numpy as np
import pytest
from scipy.signal import lsim

import alphacut as ac
from alphacut import seismic
from alphacut.reporting.demands import as_demands
from alphacut.reporting.inputs import variable_table
from tests.driver.studies import counts
from tests.driver.test_remote_workers import client  # noqa: F401
from tests.support import ROOT

PERIOD = 0.8
SCALED = {"records": ["gm/*"], "scale_to": {"sa": PERIOD}, "intensity": "sa"}
ALL = {"p": {"kind": "propagation", "evaluation": "direct", "samples": 24}}
MODEL = """
def solve(record):
    note(record.name)
    return {"peak": record.pga, "pfa": [record.pga, 2 * record.pga]}
"""
OSCILLATOR = """
model basic -ndm 1 -ndf 1
node 0 0.0
node 1 0.0 -mass 1.0
fix 0 1
set omega [expr {2 * acos(-1) / 0.8}]
uniaxialMaterial Elastic 1 [expr {$omega * $omega}]
element zeroLength 1 0 1 -mat 1 -dir 1
rayleigh [expr {0.1 * $omega}] 0 0 0
timeSeries Path 1 -dt @record.dt@ -filePath @record@
pattern UniformExcitation 1 1 -accel 1
recorder Node -file u.out -precision 12 -time -node 1 -dof 1 disp
constraints Plain
numberer Plain
system BandGeneral
algorithm Linear
integrator Newmark 0.5 0.25
analysis Transient
analyze [expr {4 * @record.steps@}] @record.dt / 4@
wipe
"""


def shipped(number):
    return ROOT / "models" / "records" / f"synthetic_{number}.at2"


def add(bench, **numbers):
    (bench.folder / "gm").mkdir(exist_ok=True)
    for name, number in numbers.items():
        shutil.copy(shipped(number), bench.folder / "gm" / name.replace("_", "."))


def study(bench, sa=0.5, **record):
    model = {"outputs": {"pfa": {"unit": "g"}}}
    bench.study(model, variables={"record": SCALED | record, "sa": sa}, analyses=ALL)


def spectral(record):
    """By scipy's own integration."""
    omega = 2 * np.pi / PERIOD
    response = lsim(([1], [1, 0.1 * omega, omega**2]), record.acceleration, record.time)[1]
    return omega**2 * np.abs(response).max()


def by_record(tree, output):
    runs = tree["runs"]
    values = runs["outputs"].sel(output=output).values
    return dict(zip(runs["label"].sel(choice="record").values, values, strict=True))


def test_a_function_gets_scaled_records_and_no_run_is_stale_or_lost(bench):
    bench.model(MODEL)
    add(bench, m_at2=1, z_at2=2)
    study(bench, {"value": 4.903325, "unit": "m/s2"})
    assert "2 runs" in bench.command("plan", bench.file)[1]
    tree = bench.run(workers=1)
    records = {"m": seismic.read_record(shipped(1)), "z": seismic.read_record(shipped(2))}
    peaks = {label: own.pga * 0.5 / spectral(own) for label, own in records.items()}
    assert by_record(tree, "peak") == pytest.approx(peaks, rel=2e-3)
    assert tree["runs/inputs"].sel(input="sa").values.tolist() == [4.903325] * 2
    assert "2 records, scaled so that Sa(0.8 s) equals sa: m, z" in variable_table(tree).rows[0]
    titles, units, *rows = (line.split(",") for line in as_demands(tree).splitlines())
    assert titles == ["", "1-PFA-0-1", "1-PFA-1-1", "1-SA_0.8-0-1"] and units[1:] == ["g"] * 3
    expected = [[peak, 2 * peak, 0.5] for peak in by_record(tree, "peak").values()]
    np.testing.assert_allclose(np.array(rows, dtype=float)[:, 1:], expected)
    bench.calls()

    add(bench, a_at2=3, m_txt=4)  # The first moves all others, and the second renames m.
    assert "4 runs, 2 stored" in bench.command("plan", bench.file)[1]
    assert counts(bench.run(workers=1)) == {"ok": 4}
    assert sorted(bench.calls()) == ["a.at2", "m.txt"]

    (bench.folder / "gm/m.txt").unlink()
    (bench.folder / "gm/z.at2").unlink()
    tree = bench.run()
    assert tree["inputs/outcome_label"].values.tolist() == ["a", "m"]
    low, high = sorted(by_record(tree, "peak")[label] for label in "am")
    assert low < tree["analyses/p/mean"].sel(output="peak").mean() < high
    assert counts(tree) == {"ok": 4} and not bench.calls()

    add(bench, z_at2=5)
    assert "the motion z of record changed" in bench.refusal()
    add(bench, z_at2=2)
    for changed in ({"sa": 0.5}, {"sa": {"value": 5, "unit": "m/s2"}, "scale_to": "pga"}):
        study(bench, **changed)
        assert "the scaling of record changed" in bench.refusal()


@pytest.mark.slow
def test_a_callable_may_take_the_intensity_and_a_new_unit_or_step_is_a_change(bench, monkeypatch):
    monkeypatch.chdir(bench.folder)
    bench.write("gm/plain.txt", "0\n2\n-4\n")

    def run(**keys):
        record = SCALED | {"scale_to": "pga", "unit": "g", "dt": 0.01} | keys
        variables = {"record": record, "sa": {"distribution": "lognormal", "mean": 1, "cov": 1}}
        own = ac.Study(
            model=lambda record, sa: {"ratio": record.acceleration[1] / sa},
            variables=variables,
            analyses=ALL,
        )
        return ac.run(own, out=bench.store, workers=1)

    assert run()["runs/outputs"].values == pytest.approx(0.5)
    for changed in ({"unit": "m/s2"}, {"dt": 0.02}):
        with pytest.raises(ac.AlphacutError, match="the motion plain of record changed"):
            run(**changed)


@pytest.mark.slow
def test_a_program_on_a_remote_worker_gets_a_file(bench, client):  # noqa: F811
    add(bench, m_at2=1, z_at2=2)
    bench.write("copy.sh", "cp @record@ got.txt; echo @record.steps@ @record.dt * record.steps@")
    outputs = {
        "peak": {"file": "got.txt", "column": 1, "take": "absmax"},
        "size": {"column": [1, 2]},
    }
    bench.study(variables={"record": SCALED | {"scale_to": "pga"}, "sa": 0.3}, analyses=ALL)
    model = f'"command": "sh copy.sh", "templates": "copy.sh", "outputs": {outputs}'
    bench.file.write_text(bench.file.read_text().replace('"python": "model.py:solve"', model))
    steps = seismic.read_record(shipped(1)).acceleration.size
    found = bench.run(client=client)["runs/outputs"].values
    np.testing.assert_allclose(found, [[0.3, steps, 0.01 * steps]] * 2, rtol=1e-10)


@pytest.mark.skipif(not shutil.which("OpenSees"), reason="needs OpenSees on the PATH")
def test_an_oscillator_in_opensees_has_the_spectral_acceleration(bench, monkeypatch):
    monkeypatch.chdir(bench.folder)
    add(bench, m_at2=1, z_at2=2)
    bench.write("oscillator.tcl", OSCILLATOR)
    reading = {"file": "u.out", "column": 2, "take": "absmax", "scale": (2 * np.pi / PERIOD) ** 2}
    model = {"command": "OpenSees oscillator.tcl", "templates": "oscillator.tcl"}
    own = ac.Study(
        model=model | {"outputs": {"reached": reading}},
        variables={"record": SCALED, "sa": 0.7},
        analyses=ALL,
    )
    reached = by_record(ac.run(own, workers=1), "reached")
    assert reached == pytest.approx({"m": 0.7, "z": 0.7}, rel=3e-3)
