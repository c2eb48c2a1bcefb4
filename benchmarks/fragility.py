"""Fragility curves: a model whose curve is known, and the frame against direct sampling.

Name `known` or `frame` to run only that. The frame takes about 1,800 runs, which stay in results/,
so that a second call is quick.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import alphacut as ac

sys.path.insert(0, str(Path(__file__).parent.parent))  # For a call as a script.
from benchmarks.learning import ROOT, pinned, rows_of, runs_of, shipped

DIRECT_LEVELS = [0.12, 0.15, 0.18, 0.22, 0.27, 0.33, 0.4, 0.48, 0.58, 0.7, 0.9]
DIRECT_SAMPLES = 28


def known():
    means, covs = [0.4, 0.5, 0.6], [0.2, 0.3, 0.4]
    exact = {
        "median": [0.4 / np.sqrt(1 + 0.4**2), 0.6 / np.sqrt(1 + 0.2**2)],
        "dispersion": np.sqrt(np.log1p(np.square([0.2, 0.4]))),
    }
    analysis = {"kind": "fragility", "intensity": "pga", "levels": [0.2, 0.3, 0.4, 0.5, 0.7, 1]}
    for evaluation in ("direct", "surrogate"):
        study = ac.Study(
            model={"expressions": {"demand": "pga / capacity"}},
            variables={
                "pga": 1,
                "capacity": {"distribution": "lognormal", "mean": means, "cov": covs},
            },
            limit_states={"fails": "1 - demand"},
            analyses={"curve": analysis | {"evaluation": evaluation}},
        )
        with tempfile.TemporaryDirectory() as folder:
            tree = ac.run(study, out=Path(folder) / "known.zarr")
            for quantity, bounds in exact.items():
                row = rows_of(tree, quantity)[0]
                miss = np.abs(np.divide([row.lower, row.upper], bounds) - 1).max()
                print(
                    f"Lognormal capacity, {evaluation}: {quantity} at alpha 0 is [{row.lower:.4f}, "
                    f"{row.upper:.4f}], exact [{bounds[0]:.4f}, {bounds[1]:.4f}]: {miss:.2%} off"
                )


def sample_frame():
    """The frame at the core of its parameters, with all seven records, run directly."""
    study = shipped("rc_frame_fragility")
    records = {"choices": dict.fromkeys(study["variables"]["record"]["choices"], 1)}
    study |= {"variables": pinned(study["variables"], {}) | {"record": records}, "alpha": [1]}
    analysis = {"kind": "fragility", "intensity": "pga", "levels": DIRECT_LEVELS}
    study["analyses"] = {"direct": analysis | {"samples": DIRECT_SAMPLES}}
    return ac.run(ac.Study(**study), out=ROOT / "results" / "rc_frame_stripes.zarr", workers=1)


def frame():
    tree = ac.run(ROOT / "configs" / "rc_frame_fragility.yaml", workers=1)
    print(f"Frame: {runs_of(tree['analyses/fragility'])} runs (target: 3,000 at most)")
    direct = sample_frame()
    for quantity in ("median", "dispersion"):
        for row in rows_of(tree, quantity):
            print(f"  {quantity} of {row.output} at alpha {row.alpha}: {_shown(row)}")
        for row in rows_of(direct, quantity):
            print(f"  direct, to lie within alpha 0: {quantity} of {row.output}: {_shown(row)}")


def _shown(row):
    lower, upper, error = (np.nan if x is None else x for x in (row.lower, row.upper, row.error))
    return f"[{lower:.3f}, {upper:.3f}] +- {error:.3f} {row.status}"


def main(names=()):
    for part in (known, frame):
        if not names or part.__name__ in names:
            part()


if __name__ == "__main__":
    main(sys.argv[1:])
