"""How many trips the exchange by hand takes, and whether a table's results can be trusted.

    python -m benchmarks.tables [PART ...] [--seed N] [--draw N] [--verbose]

Rows come back shuffled, with outputs of four digits.
"""

import argparse
import runpy
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import stats

from alphacut.study import load_definition
from tests.methods.soundness.judge import judge, scores
from tests.support import ROOT, config, reference
from tests.tables.exchange import (
    all_ok,
    answer,
    function_of,
    fuzzy_problem,
    sampled_rows,
    trip,
    write_rows,
    write_study,
)


def _folder():
    return Path(tempfile.mkdtemp(dir=_WORK.name))


def _trips(study, function, runs, most, truth, seed, **luck):
    """Until all is `ok`: the trips, the results, and the worst miss of β."""
    rng = np.random.default_rng(seed)
    for count in range(1, most + 1):  # noqa: B007
        trip(study, function, runs, rng=rng, **luck)
        if all_ok(found := answer(study)):
            break
    rows = found.rows("beta") if truth else []
    misses = [np.array([r.lower, r.upper], dtype=float) - truth[r.alpha] for r in rows]
    return count, found, np.abs(misses).max(initial=0)


def _tell(name, outcomes):
    counts, results, misses = zip(*outcomes, strict=True)
    print(
        f"  {name}: {sum(map(all_ok, results))} of {len(counts)} ok, after {list(counts)} trips; "
        f"every bound of β within {np.round(misses, 3).tolist()}",
        flush=True,
    )


def exchange(given):
    print("Trips of 30 runs, 5 seeds (target: three trips, β within 0.03)")
    for name in ("fatigue:1", "resonance:1"):
        problem = fuzzy_problem(name)
        truth = {float(alpha): ends for alpha, ends in problem["truth"]["beta"].items()}
        for label, luck in (("", {}), (", 10% lost and 5% failed", {"lost": 0.1, "failed": 0.05})):
            outcomes = []
            for seed in range(given.seed, given.seed + 5):
                study = write_study(_folder(), problem["study"] | {"seed": seed})
                outcomes.append(_trips(study, function_of(problem), 30, 5, truth, seed, **luck))
            _tell(name + label, outcomes)


def truss(given):
    print("Trips of 40 runs, 2 seeds (target: five trips, β within 0.03)")
    paper, outcomes = reference("javidan2022"), []
    exact = paper["examples"]["4.2"]["computed"]["reliability"]["pf"]
    truth = {a: stats.norm.isf(pf[::-1]) for a, pf in zip(paper["alphas"], exact, strict=True)}
    solve = runpy.run_path(str(ROOT / "models" / "ten_bar_truss.py"))["solve"]
    for seed in range(given.seed, given.seed + 2):
        own = config("ten_bar_truss_surrogate") | {"seed": seed}
        own["analyses"] = {"pf": {"kind": "reliability"}}
        study = write_study(_folder(), own, outputs=["deflection"])
        outcomes.append(_trips(study, solve, 40, 6, truth, seed))
    _tell("ten-bar truss in OpenSees", outcomes)


def _problems(given):
    """One draw of each family."""
    problems = reference("fuzzy_problems")
    return [own for own in problems if own["name"].endswith(f":{given.draw}")]


def _judged(given, title, solve):
    every, notes = [], []
    for problem in _problems(given):
        began = time.process_time()
        study = write_study(_folder(), problem["study"] | {"seed": given.seed})
        found, note = solve(study, function_of(problem))
        every += (judged := list(judge(problem, found.dataset)))
        notes.append(note)
        if given.verbose:
            ok, covered, wrong = scores(judged)
            reasons = {row.reason[:300] for row in found.rows() if row.status != "ok"}
            print(
                f"    {problem['name']} {note}: {ok:.0%} ok, {covered:.0%} covered, {len(wrong)} "
                f"wrong, {time.process_time() - began:.0f} s",
                *list(reasons)[:1],
                flush=True,
            )
    ok, covered, wrong = scores(every)
    print(
        f"{title}, {len(notes)} problems: {ok:.1%} of the bounds ok, {covered:.1%} of those within "
        f"their error; badly wrong: {sorted({bound.where.split()[0] for bound in wrong})}"
    )
    return notes


def fuzzy(given):
    def solve(study, function):
        count, found, _ = _trips(study, function, 30, 5, None, given.seed)
        return found, count

    counts = _judged(given, "Up to five trips of 30 runs", solve)
    print(f"  problems by their trips, from 1 to 5: {np.bincount(counts, minlength=6)[1:]}")


def _existing(given, title, rows, spread):
    def solve(study, function):
        write_rows(
            study.parent / "round_1.csv", sampled_rows(study, function, rows, spread, given.seed)
        )
        return answer(study), ""

    _judged(given, title, solve)


def natural(given):
    _existing(given, "150 rows as the variables scatter", 150, 1)


def wide(given):
    _existing(given, "150 rows with twice that scatter", 150, 2)


def large(given):
    problem = fuzzy_problem("fatigue:1")
    study = write_study(_folder(), problem["study"])
    write_rows(
        study.parent / "round_1.csv", sampled_rows(study, function_of(problem), 100_000, 2, 0)
    )
    began = time.process_time()
    load_definition(study)
    loaded, found = time.process_time(), answer(study)
    ok, covered, _ = scores(list(judge(problem, found.dataset)))
    rest = time.process_time() - loaded
    print(
        f"100,000 rows of CSV: loaded in {loaded - began:.1f} s, and analysed in "
        f"{rest:.0f} s more; {ok:.0%} ok, {covered:.0%} within their error"
    )


_WORK = tempfile.TemporaryDirectory()


def main():
    parts = {part.__name__: part for part in (exchange, truss, fuzzy, natural, wide, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=parts, metavar="PART", help=", ".join(parts))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--draw", type=int, default=1, help="of each family of problems")
    parser.add_argument("--verbose", action="store_true", help="a line for each problem")
    given = parser.parse_args()
    with _WORK:
        for name in given.parts or parts:
            parts[name](given)


if __name__ == "__main__":
    main()
