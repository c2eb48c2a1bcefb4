"""Reliability problems from the literature. Each pf was computed anew, without alphacut.

Where a mean is an interval, pf is a pair of bounds.
"""

from tests.methods.reliability.hard_problems import (
    HARD,
    Hard,
    Phi,
    four_branch,
    lognormals,
    normals,
    numbered,
    standard,
    total,
    variable,
)

_SPRINGS = (1, 0.05), (1, 0.1), (0.1, 0.01)
_PULSE = "3*x4 - abs(2*x5/(x2 + x3) * sin(sqrt((x2 + x3)/x1)*x6/2))"
_BENDING = "(x1*(x4 - 2*x2)^3/(6*x4) + x3*(x4^3 - (x4 - 2*x2)^3)/(6*x4))"
_TORSION = "(0.8*x3*x2^2 + 0.4*x1^3*(x4 - 2*x2)/x2)"


def _pulse(force, pf):
    return Hard(_PULSE, normals(*_SPRINGS, (0.5, 0.05), force, (1, 0.2)), pf)


def _sum(count, pf):
    limit_state = f"{count} + 0.6*sqrt({count}) - " + total("{}", 1, count)
    return Hard(limit_state, lognormals(*[(1, 0.2)] * count), pf)


PUBLISHED = {
    # Schöbi & Sudret 2017
    "oscillator, p-boxes": Hard(
        _PULSE,
        normals(*_SPRINGS, ([0.49, 0.51], 0.05), ([-0.2, 0.2], 0.5), ([0.95, 1.05], 0.2)),
        (2.432e-3, 9.0669e-3),
    ),
    # UncertaintyQuantification.jl
    "front axle": Hard(
        f"680 - sqrt((x5/{_BENDING})^2 + 3*(x6/{_TORSION})^2)",
        numbered(
            *normals(([11, 13], 1.2), ([13, 15], 1.4), (65, 6.5), (85, 8.5)).values(),
            *lognormals((3.5e6, 3.5e5), (3.1e6, 3.1e5)).values(),
        ),
        (4.5396e-4, 4.1368e-2),
    ),
    # Dakota
    "cantilever": Hard(
        "x1 - 600*x3/(2.4522*3.8826^2) - 600*x2/(2.4522^2*3.8826)",
        normals((40000, 2000), ([400, 600], 100), ([800, 1200], 100)),
        (Phi(-4.5995), Phi(-1.4025)),
    ),
    # Echard et al. 2011 and 2013
    "four-branch, k = 6": Hard(four_branch(3, 6), standard(2), 4.4573e-3),
    "Echard's Rastrigin": HARD["rastrigin"],
    "pulse": _pulse((1, 0.2), 2.8575e-2),
    "pulse, rare": _pulse((0.6, 0.1), 9.101e-6),
    "pulse, rarer": _pulse((0.45, 0.075), 1.5191e-8),
    "sum of 40": _sum(40, 1.9814e-3),
    "sum of 100": _sum(100, 1.7349e-3),
    # Marelli & Sudret 2018
    "23-bar truss": Hard(
        "0.12 - (36*(x5 + x10) + 100*(x6 + x9) + 140*(x7 + x8))/(x1*x3)"
        " - sqrt(2)*(2*(x5 + x10) + 6*(x6 + x9) + 10*(x7 + x8))/(x2*x4)",
        numbered(
            *lognormals((2.1e11, 2.1e10), (2.1e11, 2.1e10), (2e-3, 2e-4), (1e-3, 1e-4)).values(),
            *[variable("gumbel", 5e4, 7.5e3)] * 6,
        ),
        1.5121e-3,
    ),
    # Pystra
    "hat": Hard("20 - (x1 - x2)^2 - 8*(x1 + x2 - 4)^3", normals((0.25, 1), (0.25, 1)), 3.8654e-4),
    # OpenTURNS
    "two-mass oscillator": Hard(
        HARD["oscillator"].limit_state,
        HARD["oscillator"].variables | {"x7": variable("lognormal", 27.5, 2.75)},
        3.743e-7,
    ),
    # Dang et al. 2023
    "wavy line": Hard("5 - x2 + 0.01*x1^3 + sin(x1)", standard(2), 5.8891e-6),
}
