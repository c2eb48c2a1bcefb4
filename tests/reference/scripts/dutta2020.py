"""Reference values for Dutta & Gohain (2020), examples 1 to 4."""

import itertools

import numpy as np
from scipy import integrate, optimize, stats

from tests.reference.scripts.common import cut, sig


def triangle(a, b, c):
    return {"shape": "triangle", "points": [a, b, c]}


def alpha_cut(v, alpha):
    if v["shape"] == "triangle":
        return cut(v["points"], alpha)
    reach = np.sqrt(-2 * np.log(alpha)) if v["shape"] == "gauss" else np.sqrt(1 / alpha - 1)
    return v["center"] - v["width"] * reach, v["center"] + v["width"] * reach


def quantile(v, u):
    """Inverse of the credibility distribution (of the CDF for a normal variable)."""
    if "distribution" in v:
        return stats.norm.ppf(u, v["mean"], v["sd"])
    return np.where(u <= 0.5, *alpha_cut(v, 2 * np.minimum(u, 1 - u)))


def cdf(v, x):
    """Credibility distribution of a triangle or a Gaussian fuzzy number."""
    if v["shape"] == "triangle":
        return np.interp(x, v["points"], [0, 0.5, 1])
    half = 0.5 * np.exp(-0.5 * ((x - v["center"]) / v["width"]) ** 2)
    return np.where(x <= v["center"], half, 1 - half)


def evaluate(example, values):
    return eval(example["limit_state"], {}, {**example["constants"], **values})


def independent(example, name, side):
    """P(g < 0) for independent draws; g is linear in `name`, and rises (+1) or falls (-1).

    That variable is integrated exactly, the others by a midpoint rule with 4000 points each,
    crowded towards the tails.
    """
    variables = example["variables"]
    others = [n for n in variables if n != name]
    t = (np.arange(4000) + 0.5) / 4000
    u, weight = t * t * (3 - 2 * t), 6 * t * (1 - t) / t.size
    axes = np.meshgrid(*[quantile(variables[n], u) for n in others], indexing="ij", sparse=True)
    g0, g1 = (
        evaluate(example, {**dict(zip(others, axes, strict=True)), name: x}) for x in (0.0, 1.0)
    )
    below = cdf(variables[name], g0 / (g0 - g1))
    result = below if side > 0 else 1 - below
    for _ in others:
        result = result @ weight
    return float(result)


def shared(example):
    """Length of the set of u in (0, 1) that fail when every variable takes its u-quantile."""

    def g(u):
        return evaluate(example, {n: quantile(v, u) for n, v in example["variables"].items()})

    grid = np.linspace(1e-12, 1 - 1e-12, 20001)
    changes = np.flatnonzero(np.diff(g(grid) < 0))
    edges = [0.0] + [optimize.brentq(g, grid[i], grid[i + 1], xtol=1e-14) for i in changes] + [1.0]
    return float(sum(b - a for a, b in itertools.pairwise(edges) if g((a + b) / 2) < 0))


def sampled(example, n=2_000_000):
    rng = np.random.default_rng(1)
    values = {name: quantile(v, rng.random(n)) for name, v in example["variables"].items()}
    return np.mean(evaluate(example, values) < 0)


def fuzzy_margin(example):
    """Measures of failure from the alpha-cuts of g, which is monotone in every variable."""
    variables = example["variables"]

    def margin(alpha):
        corners = itertools.product(*[alpha_cut(v, alpha) for v in variables.values()])
        values = [
            float(evaluate(example, dict(zip(variables, corner, strict=True))))
            for corner in corners
        ]
        return min(values), max(values)

    possibility = optimize.brentq(lambda a: margin(a)[0], 1e-9, 1, xtol=1e-14)
    negative = integrate.quad(lambda a: -margin(a)[0], 0, possibility)[0]
    total = integrate.quad(lambda a: np.ptp(margin(a)), 0, 1)[0]
    bounded = all(v["shape"] == "triangle" for v in variables.values())
    return {
        "g_core": margin(1.0)[0],
        "g_support": margin(0.0) if bounded else "unbounded",
        "g_cut_alpha_0.5": margin(0.5),
        "g_cut_alpha_0.01": margin(0.01),
        "possibility_of_failure": sig(possibility, 7),
        "credibility_of_failure": sig(possibility / 2, 7),
        "area_ratio": sig(negative / total, 7),
    }


def beam(moment):
    return {
        "limit_state": "Mo - (w*L/4 + f*b*h*L**2/8)",
        "units": {"Mo": "kN mm", "w": "kN", "b": "mm", "h": "mm", "L": "mm", "f": "kN/mm^3"},
        "constants": {"L": 1300, "h": 8, "f": 78.5e-5},
        "variables": {
            "Mo": moment,
            "w": {"shape": "cauchy", "center": 400, "width": 1.5},
            "b": {"shape": "gauss", "center": 40, "width": 15},
        },
    }


EXAMPLES = {
    "1": {
        "limit_state": "R - S",
        "units": "none",
        "constants": {},
        "variables": {"R": triangle(30, 45, 55), "S": triangle(25, 35, 65)},
    },
    "2": beam(triangle(2e5, 2.05e5, 2.1e5)),
    "3": beam({"distribution": "normal", "mean": 2.05e5, "sd": 2.05e3}),
    "4": {
        "limit_state": "Tm - (Q*L**2/(2*k) + Q*L/h + Tinf)",
        "units": {
            "Tm": "degC",
            "Tinf": "degC",
            "Q": "W/m^3",
            "L": "m",
            "k": "W/(m K)",
            "h": "W/(m^2 K)",
        },
        # Q = 8e7 and SI units are assumed: with the printed 0.8 nothing fails.
        "constants": {"Q": 8e7, "L": 0.01, "Tinf": 100},
        "variables": {
            "Tm": triangle(500, 800, 1200),
            "k": triangle(5, 20, 40),
            "h": triangle(1500, 4000, 7500),
        },
    },
}
LINEAR_IN = {"1": ("R", 1), "2": ("b", -1), "3": ("b", -1), "4": ("Tm", 1)}


def measures(example, linear_in):
    failure = independent(example, *linear_in)
    assert abs(failure - sampled(example)) < 1.5e-3
    all_fuzzy = all("shape" in v for v in example["variables"].values())
    return {
        "failure_independent": round(failure, 6),
        "failure_one_shared_uniform": round(shared(example), 6),
        **(fuzzy_margin(example) if all_fuzzy else {}),
    }


def values():
    shapes = [
        triangle(10, 20, 40),
        {"shape": "gauss", "center": 20, "width": 1},
        {"shape": "cauchy", "center": 100, "width": 3},
    ]
    u = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    return {
        "source": (
            "Dutta & Gohain (2020), The Open Civil Engineering Journal; recomputed "
            "independently of alphacut"
        ),
        "inverse_credibility": {"u": u, "computed": [{**v, "x": quantile(v, u)} for v in shapes]},
        "examples": {key: measures(example, LINEAR_IN[key]) for key, example in EXAMPLES.items()},
    }
