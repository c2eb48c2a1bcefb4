"""What the learnt model costs and how right it is, with ordinary functions and default options.

    python -m benchmarks.learning [PART ...] [--seed N] [--workers N]

The frame takes about 1,200 runs of a second each, which stay in results/ for a second call.
"""

import argparse
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np
from ruamel.yaml import YAML
from scipy import stats

import alphacut as ac
from alphacut.store.rows import result_rows
from tests.methods.reliability.hard_problems import HARD
from tests.methods.reliability.helpers import analyse_costly
from tests.methods.reliability.published_problems import PUBLISHED
from tests.methods.soundness.judge import judge, scores, solve
from tests.methods.surrogate.portal_frame import exact_pf
from tests.support import analyse, config, reference

ROOT = Path(__file__).parent.parent
DIRECT_SAMPLES = 256


def shipped(name):
    """A config as the arguments of `Study`."""
    folder = ROOT / "configs"
    study = YAML(typ="safe").load(folder / f"{name}.yaml")
    del study["store"]
    model = study["model"]
    model["python"] = str(folder / model["python"])
    if "files" in model:
        model["files"] = [str(folder / pattern) for pattern in model["files"]]
    return study


def pinned(variables, point):
    """The variables at one combination, given by the labels of a result's `_point`."""
    crisp = {}
    for name, entry in variables.items():
        if "choices" in entry:
            label = list(entry["choices"])[int(point.get(f"{name}.choice", 0))]
            crisp[name] = {"choices": {label: 1}}
        elif "fuzzy" in entry:
            crisp[name] = point.get(f"{name}.value", entry["fuzzy"][1])
        else:
            fuzzy = [key for key in ("mean", "std") if isinstance(entry[key], list)]
            crisp[name] = entry | {key: point.get(f"{name}.{key}", entry[key][1]) for key in fuzzy}
    return crisp


def rows_of(tree, quantity):
    return [row for row in result_rows(tree) if row.quantity == quantity]


def runs_of(analysis):
    return analysis.attrs["fitted_runs"] + analysis.attrs["held_out_runs"]


def _solved(problem, **study):
    began = time.process_time()
    found = solve(problem | {"study": problem["study"] | study}, learnt=True)
    (analysis,) = problem["study"]["analyses"].values()
    seconds, judged = time.process_time() - began, list(judge(problem, found.dataset))
    return analysis["kind"], found.runs, found.batches, seconds, judged


def fuzzy(seed, pool, **study):
    problems = reference("fuzzy_problems")
    found = list(pool.map(partial(_solved, **study, **({"seed": seed} if seed else {})), problems))
    print(f"Fuzzy problems {study or ''} (targets: 80 and 300 runs, 95% ok, 5 s; 4 rounds of 32)")
    for name in ("all", "reliability"):
        own = [row[1:] for row in found if name in ("all", row[0])]
        runs, rounds, seconds, judged = zip(*own, strict=True)
        ok, covered, wrong = scores([bound for bounds in judged for bound in bounds])
        print(
            f"  {name}: {len(own)} problems, median {np.median(runs):.0f} runs, 90th percentile "
            f"{np.percentile(runs, 90):.0f}, {np.median(rounds):.0f} rounds, "
            f"{np.median(seconds):.1f} s; {ok:.1%} ok, {covered:.1%} of those within their error; "
            f"badly wrong: {sorted({bound.where.split()[0] for bound in wrong})}"
        )


def rounds(seed, pool):
    fuzzy(seed, pool, batch=32)


def _missed(problem, seed):
    found = analyse_costly({"kind": "reliability"}, seed=seed, **problem.study)
    row, pf = found.row("pf"), np.broadcast_to(problem.pf, 2)
    misses = (np.array([row.lower, row.upper], dtype=float) - pf) / np.minimum(pf, 1 - pf)
    return found.asked, np.abs(misses).max(), row.status == "ok", "surrogate" in row.method


def crisp(seed, pool):
    problems = HARD | PUBLISHED
    found = pool.map(partial(_missed, seed=seed), problems.values())
    runs, misses, ok, learnt = map(np.array, zip(*found, strict=True))
    print(f"{len(problems)} hard and published problems (targets: 60 runs, 90% ok within 10%)")
    for name, count, miss, good, own in zip(problems, runs, misses, ok, learnt, strict=True):
        if count > 150 or not (good and miss <= 0.1):
            way = "learnt" if own else "went on directly"
            print(f"  {name}: {count:,} runs, {way}, {miss:.1%} off{'' if good else ', not ok'}")
    good = (ok & (misses <= 0.1)).sum()
    print(
        f"  median {np.median(runs):.0f} runs; {learnt.sum()} learnt; {good} "
        f"ok within 10%; {(ok & ~(misses <= 0.25)).sum()} ok but over 25% off"
    )


def _by_openturns(seed):
    """AK-MCS with the U function, from 12 runs, on 100,000 samples. It takes a minute."""
    import openturns as ot
    import openturns.experimental as experimental

    ot.Log.Show(ot.Log.NONE)
    ot.RandomGenerator.SetSeed(seed)
    problem = PUBLISHED["four-branch, k = 6"]
    g = ot.SymbolicFunction(["x1", "x2"], [problem.limit_state])
    points = ot.LHSExperiment(ot.JointDistribution([ot.Uniform(-5, 5)] * 2), 12).generate()
    basis = ot.ConstantBasisFactory(2).build()
    fitter = ot.GaussianProcessFitter(points, g(points), ot.MaternModel([1.0] * 2, 2.5), basis)
    event = ot.ThresholdEvent(
        ot.CompositeRandomVector(g, ot.RandomVector(ot.Normal(2))), ot.Less(), 0.0
    )
    sampling = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    learning = experimental.ActiveLearningReliabilityAlgorithm(
        fitter, sampling, experimental.ActiveLearningUFunction(0.0, 2.0)
    )
    learning.setBlockSize(10_000)
    learning.setMaximumOuterSampling(10)
    learning.setMaximumCoefficientOfVariation(0.02)
    learning.setSimulationAlgorithmSeed(seed)
    learning.run()
    result = learning.getResult()
    miss = abs(result.getProbabilityEstimate() / problem.pf - 1)
    return learning.getInputDoE().getSize(), miss, result.getHasConverged()


def branches(seed, pool):
    print("Four-branch system, 20 seeds (target: fewer runs at a smaller error, no false ok)")
    ours = partial(_missed, PUBLISHED["four-branch, k = 6"])
    for name, solver in (("alphacut", ours), ("OpenTURNS", _by_openturns)):
        runs, misses, ok, *_ = map(
            np.array, zip(*pool.map(solver, range(seed, seed + 20)), strict=True)
        )
        print(
            f"  {name}: {runs.min()} to {runs.max()} runs, median {np.median(runs):.0f}; error "
            f"{np.median(misses):.1%} in the median, {misses.max():.1%} at most; {ok.sum()} ok"
        )


def truss(seed, _):
    paper = reference("javidan2022")
    exact = paper["examples"]["4.2"]["computed"]["reliability"]["pf"]
    with tempfile.TemporaryDirectory() as folder:
        study = ac.Study(**shipped("ten_bar_truss_surrogate") | {"seed": seed})
        tree = ac.run(study, out=Path(folder) / "truss.zarr", workers=1)
        statuses = {row.status for row in result_rows(tree)}
        print(f"Truss, three analyses: {tree['runs'].sizes['run']} runs (target: 200), {statuses}")
        for row in rows_of(tree, "pf"):
            expected = np.array(exact[paper["alphas"].index(row.alpha)])
            lower, upper = np.array([row.lower, row.upper]) / expected - 1
            print(f"  α = {row.alpha}: pf from {row.lower:.2g}, {lower:+.1%} and {upper:+.1%} off")


def _portal(seed):
    found = analyse("safety", **config("portal_frame") | {"seed": seed})
    rows = found.rows("pf")
    miss = max(np.abs(np.divide([r.lower, r.upper], exact_pf(r.alpha)) - 1).max() for r in rows)
    return found.runs, miss, all(row.status == "ok" for row in rows)


def portal(seed, pool):
    runs, misses, ok = zip(*pool.map(_portal, range(seed, seed + 10)), strict=True)
    print(
        f"Portal frame, 10 seeds (target: 150 runs, 10%): {min(runs)} to {max(runs)} runs, median "
        f"{np.median(runs):.0f}; pf within {max(misses):.1%}; {sum(ok)} ok"
    )


def soil(seed, pool):
    """Each bound is sampled directly at the combination that reaches it."""
    with chdir(ROOT / "configs"):
        study = config("beam_on_soil") | {"seed": seed}
        found = analyse("safety", **study)
        print(f"Beam on a random field: {found.runs} runs (target: 600, β within 0.05)")
        for alpha, bound in ((0, "lower"), (0, "upper"), (1, "lower")):
            here = found.dataset.squeeze("output").sel(alpha=alpha, bound=bound)
            length, mean = (
                float(here["beta_point"].sel(parameter=f"subgrade.{key}"))
                for key in ("length", "mean")
            )
            own = study["variables"]["subgrade"]
            own = own | {
                "mean": mean,
                "field": own["field"] | {"length": length, "tolerance": 1e-9},
            }
            crisp = study | {"variables": study["variables"] | {"subgrade": own}, "alpha": [1]}
            direct = analyse({"kind": "reliability", "method": "auto", "target_cov": 0.03}, **crisp)
            print(
                f"  α = {alpha}, {bound}: {float(here['beta']):.3f}, "
                f"{here['beta_status'].item()}; with all terms, in {direct.runs:,} direct runs: "
                f"{direct.row('beta').lower:.3f} ± {direct.row('beta').error:.3f}"
            )


def least_failing(tree, record=None):
    """The least shaking, in g, at which a stored run passed 2% drift."""
    runs = tree["runs"].to_dataset()
    inputs, failed = runs["inputs"], runs["outputs"].sel(output="midr") >= 2
    if record is not None:
        failed &= inputs.sel(input="record") == record
    return float((inputs.sel(input="pga") * inputs.sel(input="bidirectional")).where(failed).min())


def sample_frame(name, point, floor):
    """pf by direct sampling, its 95% error, and the least shaking at which the frame failed.

    No run is spent on shaking below `floor`, where the frame is taken to be safe.
    """
    study = shipped("rc_frame_surrogate")
    variables = pinned(study["variables"], point)
    pga, factor = variables["pga"], variables["bidirectional"]
    pga["truncate"] = [floor / factor, 100]
    log_std = np.sqrt(np.log1p((pga["std"] / pga["mean"]) ** 2))
    share = stats.norm.sf(np.log(pga["truncate"][0] / pga["mean"]) / log_std + log_std / 2)
    analysis = {"kind": "propagation", "outputs": "drift_2", "at": [0], "sampler": "sobol"}
    study |= {"variables": variables, "alpha": [1], "budget": None}
    study["analyses"] = {"direct": analysis | {"samples": DIRECT_SAMPLES}}
    tree = ac.run(ac.Study(**study), out=ROOT / "results" / f"rc_frame_{name}.zarr", workers=1)
    (row,) = rows_of(tree, "cdf")
    return share * row.upper, share * row.error, least_failing(tree)


def check_bound(tree, name, alpha, bound):
    here = tree["analyses/pf"].to_dataset().squeeze("output").sel(alpha=alpha, bound=bound)
    point = dict(zip(here["parameter"].values, here["pf_point"].values.tolist(), strict=True))
    floor = np.floor(0.85 * least_failing(tree, point["record.choice"]) * 20) / 20
    direct, error, least = sample_frame(name, point, floor)
    print(
        f"  {name:<5} pf {float(here['pf']):.4f} +- {float(here['pf_error']):.4f} "
        f"{here['pf_status'].values}; direct {direct:.4f} +- {error:.4f}: "
        f"{float(here['pf']) / direct - 1:+.1%} (sampled above {floor} g, failed from {least:.2f})"
    )


def frame(*_):
    tree = ac.run(ROOT / "configs" / "rc_frame_surrogate.yaml", workers=1)
    print(f"Frame, 2% drift: {runs_of(tree['analyses/pf'])} runs (target: 400, to 15%)")
    for place in (("core", 1, "lower"), ("lower", 0, "lower"), ("upper", 0, "upper")):
        check_bound(tree, *place)


def main():
    parts = {p.__name__: p for p in (fuzzy, rounds, crisp, branches, truss, portal, soil, frame)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=parts, metavar="PART", help=", ".join(parts))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1, help="problems at a time")
    given = parser.parse_args()
    for name in given.parts or parts:
        with ProcessPoolExecutor(given.workers) as pool:
            parts[name](given.seed, pool)


if __name__ == "__main__":
    main()
