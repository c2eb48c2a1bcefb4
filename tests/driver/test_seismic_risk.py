"""From a folder of records to a rate a year, through the driver and the store."""

import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import alphacut as ac
from alphacut.reporting.views import View
from alphacut.results.stored import find_analysis
from tests.promises.interface import command

REAL = Path(__file__).parents[3] / "shared" / "records"
NAMES = [
    "ARL360.at2",
    "elCentro.AT2",
    "ANLA196.AT2",
    "NIS090.AT2",
    "Rinaldi228.AT2",
    "A-CAT090.AT2.smc",
]
needs_records = pytest.mark.skipif(not REAL.is_dir(), reason="the real records are not at hand")

OSCILLATOR = """
import alphacut
import numpy as np
import openseespy.opensees as ops


def solve(record, strength=0.25):
    '''A softening oscillator of 0.8 s. Its ductility stands for the drifts of two storeys.'''
    stiffness, force = (2 * np.pi / 0.8) ** 2, 9.80665 * strength
    reach = force / stiffness
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(1, 0)
    ops.node(2, 0, "-mass", 1)
    ops.fix(1, 1)
    ops.uniaxialMaterial("Steel01", 1, force, stiffness, -0.1)
    ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
    ops.rayleigh(0.1 * 2 * np.pi / 0.8, 0, 0, 0)
    ops.timeSeries("Path", 1, "-dt", record.dt, "-values", *record.acceleration, "-factor", 9.80665)
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("FullGeneral")
    ops.test("NormDispIncr", 1e-9, 30)
    ops.algorithm("Newton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    peak = 0
    for _ in range(record.acceleration.size):
        assert ops.analyze(1, record.dt) == 0
        peak = max(peak, abs(ops.nodeDisp(2, 1)) / reach)
        if peak > 10:
            raise alphacut.Collapsed(drift=[peak, peak / 2])
    return {"drift": [peak, peak / 2]}
"""


def study(folder, variables=None, **analysis):
    (folder / "oscillator.py").write_text(OSCILLATOR)
    record = {
        "records": [str(REAL / name) for name in NAMES],
        "scale_to": {"sa": 0.8},
        "intensity": "sa",
    }
    risk = {"kind": "fragility", "method": "ida", "intensity": "sa", "hazard": {"k0": 1e-4, "k": 2}}
    return ac.Study(
        model={"python": f"{folder / 'oscillator.py'}:solve", "outputs": {"drift": {"unit": "%"}}},
        variables={"sa": {"value": 0.5, "unit": "g"}, "record": record} | (variables or {}),
        limit_states={"yields": "1 - max(drift)", "collapse": "collapsed"},
        alpha=[0, 1],
        analyses={"risk": risk | analysis},
    )


@needs_records
def test_real_records_give_a_rate_its_pictures_and_a_table_of_demands(tmp_path):
    options = {
        "outputs": "drift",
        "levels": [0.2, 0.5],
        "years": 50,
        "margin": {"limit_state": "collapse", "intensity": 0.5},
    }
    store = tmp_path / "risk.zarr"
    tree = ac.run(
        study(tmp_path, losses={"yields": 0.1, "collapse": 1}, **options), out=store, workers=1
    )
    risk = tree["analyses/risk"].to_dataset().sel(alpha=1, bound="lower")
    # An oscillator yields where the spectral acceleration reaches its strength.
    assert risk["capacity"].sel(output="yields").values == pytest.approx([0.25] * 6, rel=0.02)
    logs = np.log(risk["capacity"].sel(output="collapse").values)
    rate = 1e-4 * np.exp(-2 * logs.mean() + 2 * logs.var(ddof=1))
    assert risk["annual_rate"].sel(output="collapse") == pytest.approx(rate)
    assert risk["demand_50"].sel(output="drift[0]", at=0.2) == pytest.approx(0.8, rel=0.02)
    assert tree["runs"].sizes["run"] <= 10 * 2 * len(NAMES)

    rows = json.loads(command("show", store, "--json")[1])["rows"]
    assert {row["label"] for row in rows if row["quantity"] == "capacity"} == {
        Path(n).stem for n in NAMES
    }
    assert {row["status"] for row in rows} == {"ok"}
    summary = " ".join(command("show", store)[1].split())
    assert f"The annual rate of collapse is {rate:.1e}".replace("e-0", "e-") in summary
    assert "only 6 records" in summary
    assert len(command("show", store, "--demands", "--level", "0.2")[1].splitlines()) == 2 + 6
    figures = View(find_analysis(tree, "risk")).figures()
    drawn = [figure.draw(ax=Figure().subplots()) for figure in figures if "drift" in figure.caption]
    assert [ax.get_xlabel() for ax in drawn] == ["greatest drift (%)", "drift (%) at sa = 0.5 g"]


@needs_records
@pytest.mark.slow
def test_a_fuzzy_strength_under_real_records_scales_the_risk(tmp_path):
    """Every capacity of this oscillator is proportional to its strength."""
    crisp = ac.run(study(tmp_path), out=tmp_path / "crisp.zarr", workers=1)["analyses/risk"]
    logs = np.log(crisp["capacity"].sel(output="collapse", alpha=1, bound="lower").values)
    strength = {"distribution": "lognormal", "median": [0.2, 0.25, 0.3], "dispersion": 0.2}
    risk = ac.run(study(tmp_path, {"strength": strength}), out=tmp_path / "fuzzy.zarr", workers=1)[
        "analyses/risk"
    ]
    medians = stats.gmean(np.exp(logs)) * np.array([1.2, 0.8])
    rates = 1e-4 / medians**2 * np.exp(2 * (logs.var() + 0.2**2))
    found = risk["annual_rate"].sel(output="collapse", alpha=0).values
    assert found == pytest.approx(rates, rel=risk.attrs["learning_error"] + 0.03)


def test_a_model_that_knows_only_the_levels_runs_only_there(tmp_path):
    def solve(sa, slot):
        stripes = {0.4: [1.0, 2.0, 3.0], 0.8: [0.9, 1.4, 1.1], 1.2: [0.7, 1.0, 1.3]}
        return {"drift": sa * stripes[sa][int(slot)]}

    study = ac.Study(
        model=solve,
        variables={"sa": 1, "slot": {"choices": {0: 1, 1: 1, 2: 1}}},
        limit_states={"damage": "0.85 - drift"},
        analyses={"msa": {"kind": "fragility", "intensity": "sa", "levels": [0.4, 0.8, 1.2]}},
    )
    runs = ac.run(study, out=tmp_path / "msa.zarr", workers=1)["runs"]
    assert runs["status"].values.tolist() == [0] * 9
