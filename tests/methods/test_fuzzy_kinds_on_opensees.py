"""Propagation, credibility and equivalent normals through the command, the ledger and OpenSees."""

import json

import pytest

from alphacut.methods.kinds.equivalent_normal import RATIOS
from tests.support import alphacut, config

# With E alone uncertain, the deflection is this over E.
FLEXIBILITY = 40.84699339 * 68000
FAILING_E = FLEXIBILITY / 50.8


@pytest.mark.slow
def test_three_kinds_on_the_truss(tmp_path):
    truss = config("ten_bar_truss")
    variables = {name: given["mean"][1] for name, given in truss["variables"].items()}
    study = {
        "model": truss["model"],
        "variables": variables | {"E": {"fuzzy": [48000, 68000, 88000]}},
        "limit_states": {"g": "50.8 - deflection"},
        "alpha": [0, 1],
        "analyses": {
            "propagation": {"kind": "propagation", "at": [50.8]},
            "credibility": {"kind": "credibility", "samples": 2000, "at": [0]},
            "normal": {"kind": "equivalent_normal"},
        },
    }
    path, store = tmp_path / "truss.yaml", tmp_path / "truss.zarr"
    path.write_text(json.dumps(study), encoding="utf-8")
    done = alphacut("run", path, "--out", store, "--workers", 1)
    assert done.returncode == 0, done.stderr
    shown = json.loads(alphacut("show", store, "--json").stdout)
    assert shown["runs"]["ok"] < 2600
    bounds = {
        (r["analysis"], r["quantity"], r["alpha"]): [r["lower"], r["upper"]] for r in shown["rows"]
    }

    assert bounds["propagation", "range", 0] == pytest.approx(
        [FLEXIBILITY / 88000, FLEXIBILITY / 48000]
    )
    possibility = (FAILING_E - 48000) / 20000
    assert bounds["credibility", "possibility", None][0] == pytest.approx(possibility, abs=1e-4)
    assert bounds["credibility", "pf", None][0] == pytest.approx(possibility / 2, abs=0.03)
    betas = [(68000 - FAILING_E) / (20000 * RATIOS[gamma]) for gamma in (0, 1)]
    assert bounds["normal", "beta_marginal", None] == pytest.approx(betas, abs=1e-3)
