"""Reference values for Jafari & Jahani (2016): fuzzy β, and the sensitivities of pf."""

from functools import partial

import numpy as np
from scipy import special, stats

from tests.reference.scripts.fuzzy_form import (
    CONVENTIONS,
    Example,
    beta_bounds,
    box_bounds,
    form,
    point,
    rounded,
    slow_form,
    vertices,
)

N = "normal"
LEVELS = (1, 0.5, 0)
QUANTITIES = ("dpf_dmean", "dpf_dstd", "cosine")
EXAMPLES = {
    "jafari_1": Example(
        # Example 1 (Table 1): product of two resistances against a load.
        "X1*X2 - X3",
        {
            "X1": (N, [36, 40, 44], [4.5, 5, 5.5], "-"),
            "X2": (N, [45, 50, 55], [2, 2.5, 3], "-"),
            "X3": (N, [900, 1000, 1100], [180, 200, 220], "-"),
        },
    ),
    "jafari_2": Example(
        # Example 2 (Table 6): round cantilever in bending and torsion.
        "r - 16/(pi*d**3)*sqrt(4*M**2 + 3*T**2)",
        {
            "r": (N, [800, 820, 840], [31, 32, 33], "MPa"),
            "T": (N, [14200, 14300, 14400], [1200, 1300, 1400], "N mm"),
            "M": (N, [113400, 113500, 113600], [9150, 9200, 9250], "N mm"),
            "d": (N, [11, 12, 13], [0.059, 0.06, 0.061], "mm"),
        },
    ),
    "jafari_3": Example(
        # Example 3 (Table 10): deflection of a roof truss.
        "0.028 - q*L**2/2*(3.81/(Ac*Ec) + 1.13/(As*Es))",
        {
            "q": (N, [18000, 20000, 22000], [1260, 1400, 1540], "N/m"),
            "L": (N, [10.8, 12, 13.2], [0.108, 0.12, 0.132], "m"),
            "As": (N, [8.84e-4, 9.82e-4, 1.1e-3], [5.3e-5, 5.892e-5, 6.48e-5], "m^2"),
            "Ac": (N, [0.036, 0.04, 0.044], [0.0043, 0.0048, 0.0053], "m^2"),
            "Es": (N, [9e10, 1e11, 1.1e11], [5.4e9, 6e9, 6.6e9], "N/m^2"),
            "Ec": (N, [1.8e10, 2e10, 2.2e10], [1.08e9, 1.2e9, 1.32e9], "N/m^2"),
        },
        pole_free="Ac*(0.028 - q*L**2/2*1.13/(As*Es)) - q*L**2/2*3.81/Ec",
        weak="Ac",
    ),
}


def tangent_plane(ex):
    """Constant and slopes of g linearised at the design point of the core."""
    beta, cosine = form(ex, ex.core)
    x = ex.physical(-beta[0] * cosine[0], ex.core)[0]
    slopes = ex.gradient(x, ex.g)
    return -slopes @ x, slopes


def frozen_model(constant, slopes):
    def model(p):
        mean, std = np.hsplit(np.atleast_2d(p), 2)
        sigma = np.linalg.norm(slopes * std, axis=1)
        return (constant + mean @ slopes) / sigma, slopes * std / sigma[:, None]

    return model


def sensitivities(model, p):
    """Columns: every dPf/dmean, every dPf/dstd, every cosine. Exact for normal variables."""
    beta, cosine = model(p)
    std = np.hsplit(np.atleast_2d(p), 2)[1]
    by_mean = -stats.norm.pdf(beta)[:, None] * cosine / std
    return np.hstack([by_mean, -by_mean * beta[:, None] * cosine, cosine])


def switch_points(ex, alpha, count=64):
    """Points on both sides of each jump of the design point, on the edges at the safest vertices.

    A random search tends to miss these: two design points coexist only in a thin sliver.
    """
    lo, hi = ex.cut(alpha)
    corners = vertices(lo, hi)
    a = np.repeat(corners[form(ex, corners)[0].argsort()[-count:]], len(lo), axis=0)
    b = np.where(np.tile(np.eye(len(lo), dtype=bool), (count, 1)), lo + hi - a, a)
    cos_a, cos_b = form(ex, a)[1], form(ex, b)[1]
    for _ in range(24):  # keep the half in which the cosines change more
        middle = (a + b) / 2
        cos_m = form(ex, middle)[1]
        left = (np.abs(cos_m - cos_a).max(1) > np.abs(cos_m - cos_b).max(1))[:, None]
        a, cos_a = np.where(left, a, middle), np.where(left, cos_a, cos_m)
        b, cos_b = np.where(left, middle, b), np.where(left, cos_m, cos_b)
        jump = np.abs(cos_a - cos_b).max(1) > 0.01
        a, b, cos_a, cos_b = (z[jump] for z in (a, b, cos_a, cos_b))
        if not jump.any():
            break
    return np.vstack([a, b])


def check_derivatives(ex):
    """Compare the closed-form sensitivities with central differences of the FORM pf."""
    shift = 1e-5 * np.diag(ex.core)
    up, down = (special.ndtr(-form(ex, ex.core + s)[0]) for s in (shift, -shift))
    exact = sensitivities(partial(form, ex), ex.core)[0, : 2 * ex.n]
    np.testing.assert_allclose((up - down) / (2e-5 * ex.core), exact, rtol=1e-4)


def sensitivity_tables(ex, model, rng, full=False):
    f, table, switches = partial(sensitivities, model), [], []
    for alpha in LEVELS:
        if alpha == 1:
            table.append(np.repeat(f(ex.core).T, 2, axis=1))
            continue
        values, points = box_bounds(f, *ex.cut(alpha), rng)
        ties = switch_points(ex, alpha) if full and ex.weak else []
        if len(ties):
            at_ties = f(ties)
            for column, side in np.ndindex(values.shape):
                sign = (1, -1)[side]
                k = (sign * at_ties[:, column]).argmin()
                if sign * (at_ties[k, column] - values[column, side]) < 1e-4 * abs(
                    values[column, side]
                ):
                    values[column, side], points[column, side] = at_ties[k, column], ties[k]
                    switches.append(
                        {
                            "alpha": alpha,
                            "quantity": QUANTITIES[column // ex.n],
                            "variable": ex.names[column % ex.n],
                            "bound": ("lower", "upper")[side],
                            "at": point(ties[k], 7),
                        }
                    )
        table.append(values)
        if full:  # the second solver must find the same design point wherever a bound is reached
            for p in np.unique(points.reshape(-1, 2 * ex.n), axis=0):
                assert abs(slow_form(ex, p, 10)[0] - form(ex, p)[0][0]) < 1e-4
    table = np.stack(table, axis=1).reshape(3, ex.n, len(LEVELS), 2)
    tables = {
        q: dict(zip(ex.names, rounded(t, 5), strict=True))
        for q, t in zip(QUANTITIES, table, strict=False)
    }
    return {"alpha": list(LEVELS), **tables, **({"at_switch": switches} if switches else {})}


def frozen_part(ex, constant, slopes, rng):
    model = frozen_model(constant, np.array(slopes))
    betas = [model(vertices(*ex.cut(alpha)))[0] for alpha in LEVELS]
    tables = sensitivity_tables(ex, model, rng)
    return {
        "plane": {"constant": rounded(constant, 8), "slopes": rounded(slopes, 8)},
        "alpha": tables.pop("alpha"),
        "beta": rounded([[b.min(), b.max()] for b in betas]),
        **tables,
    }


def values():
    examples, rng = {}, np.random.default_rng(0)
    for name, ex in EXAMPLES.items():
        check_derivatives(ex)
        examples[name] = {
            **beta_bounds(ex, rng),
            "full_form": sensitivity_tables(ex, partial(form, ex), rng, full=True),
            "frozen_core": frozen_part(ex, *tangent_plane(ex), rng),
        }
    return {
        "source": (
            "Jafari & Jahani (2016), Reliability sensitivities with fuzzy random uncertainties "
            "using genetic algorithm. The figures are computed independently of this package, "
            "not the printed ones."
        ),
        "conventions": {
            **CONVENTIONS,
            "full_form": (
                "FORM solved again at each parameter point, as in 'cuts'. Bounds listed in "
                "'at_switch' lie where two design points tie and the sensitivity jumps."
            ),
            "frozen_core": (
                "g replaced by constant + slopes . x, its tangent plane at the core design point."
            ),
        },
        "examples": examples,
    }
