"""Small real stores, for the tests of plots and reports. Each is made once in a process."""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

import alphacut as ac

NASTY = "<b>$x^$</b>[red]"
TDA = {"kind": "sensitivity", "method": "tda", "range": {"sigmas": 1}}


def normal(mean, std, **more):
    return {"distribution": "normal", "mean": mean, "std": std, **more}


def stored(**study):
    folder = Path(tempfile.mkdtemp(prefix="alphacut-test-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return ac.run(ac.Study(**{"alpha": 3} | study), out=folder / "study.zarr", workers=1)


def path_of(tree):
    return Path(tree.encoding["source"])


@cache
def linear():
    """By TDA, the bar of `wide` is 2 + 4(1 - α) wide, and that of `steady` 3."""
    return stored(
        name="linear",
        model={"expressions": {"y": "wide + steady + tiny"}, "outputs": {"y": {"unit": "mm"}}},
        variables={
            "tiny": normal(100, 1e-5),
            "steady": normal(20, 1.5, unit="kN"),
            "wide": normal([8, 10, 12], 1, unit="MPa"),
            "idle": {"fuzzy": [1, 2, 4]},
        },
        analyses={
            "tda": TDA,
            "mcs": {"kind": "sensitivity", "samples": "auto", "evaluation": "curve"},
        },
    )


def margin(target, resistance=(14, 16, 18), load=(4.5, 5, 5.5), alpha=3, **options):
    """β is the difference of the two means, over 2.5."""
    return stored(
        variables={"S": normal(list(load), 1.5, unit="kN"), "R": normal(list(resistance), 2)},
        model={"expressions": {"reserve": "R - S"}},
        limit_states={"bending": "reserve"},
        alpha=alpha,
        analyses={
            "beta": {"kind": "reliability", "method": "form", "target_beta": target} | options
        },
    )


@cache
def undecided():
    return margin(3.8, sensitivities=True)


@cache
def other_kinds():
    fragility = {"kind": "fragility", "intensity": "S", "levels": [6, 8, 10, 12], "samples": 512}
    return stored(
        model={"expressions": {"y": "S / R", "flat": "0 * R"}},
        variables={"R": normal(9, 1.5), "S": {"fuzzy": [4, 7, 10], "unit": "kN"}},
        limit_states={"fails": "1 - y"},
        analyses={
            "spread": {"kind": "propagation", "outputs": "y", "samples": 64, "at": 21},
            "credible": {"kind": "credibility", "samples": 1000},
            "normal": {"kind": "equivalent_normal"},
            "sobol": {"kind": "sobol", "samples": 256},
            "fragile": fragility,
        },
    )


@cache
def sized():
    size = {"kind": "design", "method": "form", "vary": {"b": [0, 9]}, "minimize": "b"}
    return stored(
        variables={"R": normal([8, 9, 10], 1.5), "b": 1},
        limit_states={"fails": "R + b - 7"},
        alpha=[0, 1],
        analyses={"size": size | {"target_beta": 3}},
    )


@cache
def rough():
    """It collapses, fails, turns, has an array, and holds text that looks like markup."""

    def solve(load, flaw, soil):
        if flaw > 1.2:
            raise RuntimeError(NASTY)
        tip = load * (1 + (flaw - 1) ** 2)
        outputs = {"tip": min(tip, 3.0), "drift": tip * np.sin(np.linspace(0.1, 3, 41))}
        if tip > 3:
            raise ac.Collapsed(**outputs)
        return outputs

    return stored(
        name=NASTY + "\x1b[2J",
        model={"python": solve, "outputs": {"tip": {"unit": NASTY}, "drift": {"unit": "=1+1"}}},
        variables={
            "load": {"distribution": "normal", "data": [1.5, 2.125, 2.5, 1.875], "source": NASTY},
            "flaw": normal([0.95, 1, 1.05], 0.1),
            "soil": {"choices": {NASTY: 1, "sand": 0}, "nominal": "sand"},
        },
        alpha=[0, 1],
        analyses={
            "tda": TDA | {"search": "vertices"},
            "mcs": {
                "kind": "sensitivity",
                "samples": 64,
                "evaluation": "curve",
                "tolerance": 0.2,
                "search": "vertices",
            },
        },
    )


def altered(tree, analysis, change):
    """A copy in memory, with `change(dataset)` done to one analysis."""
    tree = tree.copy()
    dataset = tree["analyses"][analysis].to_dataset().copy(deep=True)
    change(dataset)
    tree["analyses"][analysis] = type(tree)(dataset)
    return tree
