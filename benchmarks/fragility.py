"""Fragility and risk: curves that are known, and the frame against direct IDA.

Name `known`, `rough` or `frame` to run only that. The frame takes about 5,000 runs, which stay in
results/, so that a second call is quick.
"""

import sys
import tempfile
from contextlib import chdir
from itertools import product
from pathlib import Path

import numpy as np

import alphacut as ac

sys.path.insert(0, str(Path(__file__).parent.parent))  # For a call as a script.
from benchmarks.learning import ROOT, rows_of
from tests.methods.fragility.structures import SHAPES, Structure
from tests.support import analyse, config

SEEDS = range(20, 25)
DIRECT_SAMPLES = 66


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


def rough():
    """Learnt annual rates at the core and at both bounds, against the exact ones."""
    for roughness in (0.02, 0.12):
        runs, misses, errors = [], [], []
        for shape, seed in product(SHAPES, SEEDS):
            structure = Structure(shape, roughness, seed=seed)
            found = analyse(**structure.study())
            ends = [*found.bounds("annual_rate", alpha=0), found.row("annual_rate", alpha=1).lower]
            truth = [*structure.truth(0)["annual_rate"], structure.truth(1)["annual_rate"][0]]
            runs.append(found.runs)
            misses.append(np.abs(np.divide(ends, truth) - 1))
            errors.append([found.dataset.attrs["learning_error"]])
        held = f"{np.less_equal(misses, errors).sum()} of {np.size(misses)}"
        print(
            f"Roughness {roughness}: {np.median(runs):.0f} runs (at most {max(runs)}); "
            f"rates off by {np.median(misses):.1%} (at most {np.max(misses):.1%}); "
            f"{held} within the error of learning"
        )


def pinned(study, point):
    """The study with crisp inputs, at the combination that a bound names."""
    variables, analysis = {}, dict(study["analyses"]["risk"])
    for name, entry in study["variables"].items():
        fuzzy = (key for key, own in entry.items() if isinstance(own, list) and key != "records")
        variables[name] = entry | {key: float(point[f"{name}.{key}"]) for key in fuzzy}
    factor = float(point["hazard.rate_factor"])
    analysis |= {"added_dispersion": float(point["curve.added_dispersion"])}
    analysis |= {"hazard": analysis["hazard"] | {"rate_factor": factor}, "samples": DIRECT_SAMPLES}
    crisp = study | {"variables": variables, "alpha": [1], "analyses": {"direct": analysis}}
    return {key: own for key, own in crisp.items() if key != "budget"}


def frame():
    tree = ac.run(ROOT / "configs" / "rc_frame_risk.yaml")
    learnt = tree["analyses/risk"].to_dataset()
    print(f"Frame: {tree['runs'].sizes['run']} runs, error of learning {learnt.learning_error:.1%}")
    for alpha, bound in ((0, "lower"), (1, "lower"), (0, "upper")):
        own = learnt.sel(alpha=alpha, bound=bound)
        point = own["annual_rate_point"].sel(output="collapse").to_pandas().to_dict()
        with chdir(ROOT / "configs"):
            study = ac.Study(**pinned(config("rc_frame_risk"), point))
        direct = ac.run(study, out=ROOT / "results" / "rc_frame_ida.zarr")["analyses/direct"]
        direct = direct.to_dataset().sel(alpha=1, bound=bound)
        for name, first, second in (
            ("rate of collapse", *(d["annual_rate"].sel(output="collapse") for d in (own, direct))),
            ("loss", own["annual_loss"], direct["annual_loss"]),
        ):
            first, second = float(first), float(second)
            print(
                f"  alpha {alpha}, {bound}: annual {name} {first:.3g} learnt, {second:.3g} by "
                f"direct IDA: {first / second - 1:+.1%}"
            )


def main(names=()):
    for part in (known, rough, frame):
        if not names or part.__name__ in names:
            part()


if __name__ == "__main__":
    main(sys.argv[1:])
