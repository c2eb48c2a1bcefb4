"""Reference values for Bagheri, Miri & Shabakhty (2015): fuzzy β, its centroid and its entropy."""

from dataclasses import replace

import numpy as np
from scipy import special

from tests.reference.scripts.fuzzy_form import (
    CONVENTIONS,
    Example,
    beta_bounds,
    rounded,
    vertex_beta,
)

N = "normal"
EXAMPLES = {
    "bagheri_1": Example(
        # Example 6.1 (Table 2): deflection of a three-span steel beam.
        "L/360 - 0.0069*w*L**4/(E*I)",
        {
            "w": (N, [8.5, 10, 11], [0.36, 0.4, 0.46], "kN/m"),
            "E": (N, [1.7e7, 2e7, 2.2e7], [4.5e6, 5e6, 5.75e6], "kN/m^2"),
            "I": (N, [6.8e-4, 8e-4, 8.8e-4], [1.35e-4, 1.5e-4, 1.735e-4], "m^4"),
        },
        pole_free="E*I*L/360 - 0.0069*w*L**4",
        weak="I",
        constants={"L": 5},
    ),
    "bagheri_2": Example(
        # Example 6.2 (Table 3): reinforced concrete beam in bending.
        "As*Fy*d - 0.59*(As*Fy)**2/(Fc*b) - Q",
        {
            "As": (N, [3.468, 4.08, 4.488], [0.072, 0.08, 0.092], "in^2"),
            "Fy": (N, [37.4, 44, 48.4], [4.158, 4.62, 5.313], "ksi"),
            "Fc": (N, [2.652, 3.12, 3.432], [0.396, 0.44, 0.506], "ksi"),
            "Q": (N, [1744.2, 2052, 2257.2], [221.4, 246, 282.9], "kip in"),
        },
        pole_free="Fc*(As*Fy*d - Q) - 0.59*(As*Fy)**2/b",
        weak="Fc",
        constants={"b": 12, "d": 19},
    ),
    "bagheri_3": Example(
        # Example 6.3 (Table 4): non-normal variables.
        "X1*X2 - 78.12*X3",
        {
            "X1": ("lognormal", [1.7e7, 2e7, 2.2e7], [4.5e6, 5e6, 5.75e6], "-"),
            "X2": ("lognormal", [8.5e-5, 1e-4, 1.1e-4], [1.8e-5, 2e-5, 2.3e-5], "-"),
            "X3": ("gumbel_max", [3.4, 4, 4.4], [0.9, 1, 1.15], "-"),
        },
    ),
}


def centroid(levels, cuts):
    """Of a fuzzy number whose membership is linear between its cuts."""
    step, (lo, hi) = np.diff(levels), cuts.T

    def mean_square(z):
        return (z[:-1] ** 2 + z[:-1] * z[1:] + z[1:] ** 2) / 3

    return step @ (mean_square(hi) - mean_square(lo)) / (step @ ((hi - lo)[:-1] + (hi - lo)[1:]))


def entropy(levels, cuts):
    """Bagheri's Eq. 10 with k = 1 and the natural logarithm, integrated exactly."""

    def primitive(m):
        return m**2 / 4 - special.xlogy(m**2, m) / 2

    mean_height = np.diff(primitive(levels) - primitive(1 - levels)) / np.diff(levels)
    return -mean_height @ np.diff(cuts[:, 1] - cuts[:, 0])


def values():
    examples, rng = {}, np.random.default_rng(0)
    for name, ex in EXAMPLES.items():
        computed = examples[name] = beta_bounds(ex, rng)
        computed["summaries"] = []
        for count in (5, 6, 11, 201):
            levels = np.linspace(0, 1, count)
            cuts = np.array([vertex_beta(ex, alpha)[0] for alpha in levels])
            computed["summaries"].append(
                {
                    "levels": count,
                    "centroid": rounded(centroid(levels, cuts), 6),
                    "entropy": rounded(entropy(levels, cuts), 6),
                }
            )
            if count == 6:
                computed["beta_at_paper_levels"] = {
                    f"{a:g}": rounded(c) for a, c in zip(levels[::-1], cuts[::-1], strict=True)
                }
        mean, std = np.split(ex.core, 2)
        computed["core"]["beta_fosm"] = rounded(
            ex.value(mean, ex.g) / np.linalg.norm(ex.gradient(mean, ex.g) * std)
        )
    ex = EXAMPLES["bagheri_1"]
    crisp = {k: v if k == "E" else (v[0], v[1][1], v[2][1], v[3]) for k, v in ex.variables.items()}
    examples["bagheri_1"]["beta_support_if_only_E_is_fuzzy"] = rounded(
        vertex_beta(replace(ex, variables=crisp), 0)[0]
    )
    return {
        "source": (
            "Bagheri, Miri & Shabakhty (2015), Modeling of epistemic uncertainty in reliability"
            " analysis of structures using a robust genetic algorithm. The figures are computed"
            " independently of this package, not the printed ones."
        ),
        "conventions": {
            **CONVENTIONS,
            "distributions": (
                "mean and std are those of the variable itself, also for lognormal and gumbel_max."
            ),
            "constants": "B6.1: L in m. B6.2: b and d in inches.",
            "summaries": (
                "Centroid and entropy (Eq. 10, natural log, k = 1) of fuzzy beta on equally "
                "spaced alpha levels from 0 to 1, membership linear in between, integrated "
                "exactly. The paper uses 6 levels; 201 stands for the limit. The paper calls"
                " the centroid the target index."
            ),
            "beta_fosm": "Mean-value first-order index, for comparison only.",
        },
        "examples": examples,
    }
