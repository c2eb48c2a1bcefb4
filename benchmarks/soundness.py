"""The bounds of problems with exact answers: how many are `ok`, honest, or badly wrong.

    python -m benchmarks.soundness [reference | tuned | held_out] [--costly] [--seeds N]

The models are formulas, or with --costly ordinary functions that are analysed directly.
"""

import argparse
import time
from collections import defaultdict

import numpy as np

from tests.methods.soundness import families
from tests.methods.soundness.judge import judge, scores, solve
from tests.support import reference

_SETS = {"reference": None, "tuned": families.TUNED, "held_out": families.HELD_OUT}


def problems(name, seeds, first_seed, only):
    if name == "reference":
        return (p for p in reference("fuzzy_problems") if only in p["name"])
    chosen = (family for family in _SETS[name] if only in family)
    return (families.draw(family, first_seed + seed) for family in chosen for seed in range(seeds))


def line(name, judged, runs, seconds):
    ok, covered, wrong = scores(judged)
    errors = [bound.error for bound in judged if bound.quantity == "beta" and bound.ok]
    error = f"{np.median(errors):.4f}" if errors else ""
    figures = f"{ok:>7.1%}{covered:>9.1%}{len(wrong):>7}{error:>9}"
    print(f"{name:<32}{figures}{np.median(runs):>13,.0f}{np.mean(seconds):>8.1f}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", choices=_SETS, metavar="SET")
    parser.add_argument("--costly", action="store_true")
    parser.add_argument("--seeds", type=int, default=6, help="problems of each seeded family")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the problems whose name holds this text")
    parser.add_argument("--misses", action="store_true", help="list every bound that is in doubt")
    given = parser.parse_args()
    for name in given.sets or _SETS:
        print(
            f"{name:<32}{'ok':>7}{'covered':>9}{'wrong':>7}{'β error':>9}{'runs':>13}{'CPU s':>8}"
        )
        found = defaultdict(lambda: ([], [], []))
        for problem in problems(name, given.seeds, given.first_seed, given.only):
            start = time.process_time()
            analysed = solve(problem, costly=given.costly)
            seconds, judged = time.process_time() - start, list(judge(problem, analysed.dataset))
            for key in (problem["name"].partition(":")[0], "all"):
                found[key][0].extend(judged)
                found[key][1].append(analysed.runs)
                found[key][2].append(seconds)
        every = found.pop("all")
        for family, figures in (*found.items(), ("all", every)):
            line(family, *figures)
        line("β alone", [b for b in every[0] if b.quantity == "beta"] or every[0], *every[1:])
        for bound in every[0]:
            if bound.badly_wrong or (given.misses and not (bound.ok and bound.covered)):
                verdict = "WRONG" if bound.badly_wrong else "missed" if bound.ok else "not ok"
                figures = f"{bound.value:.5g} ± {bound.error:.2g} for {bound.true:.5g}"
                print(f"{verdict}: {bound.where}: {figures}")


if __name__ == "__main__":
    main()
