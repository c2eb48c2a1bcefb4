"""A made-up column whose runs end in every way that a model can choose."""

import os
from pathlib import Path

from soils import softening

import alphacut


def solve(load, strength, pga, soil, storeys):
    if calls := os.environ.get("CALLS"):
        with Path(calls).open("a") as file:
            file.write(f"{load!r} {strength!r} {pga!r} {soil}\n")
    if soil == "clay" and load > 12.5:
        raise RuntimeError("the footing sank")
    height = float(Path("height.txt").read_text())
    base = height * load * (1 + pga) * softening(soil) / strength
    drift = [base * (1 - storey / storeys) for storey in range(storeys)]
    if base > 4:
        raise alphacut.Collapsed(drift=drift, roof=sum(drift))
    return {"drift": drift, "roof": sum(drift)}
