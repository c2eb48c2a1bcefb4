"""Reference values for Javidan & Kim (2022), examples 4.1 and 4.2."""

import itertools

import numpy as np
from scipy import optimize, stats

from tests.reference.scripts.common import cut, sig

ALPHAS = [1.0, 0.75, 0.5, 0.25, 0.0]
N01 = stats.norm

BAY = 9144.0
LIMIT = 50.8
NODES = {1: (0, 0), 2: (0, BAY), 3: (BAY, 0), 4: (BAY, BAY), 5: (2 * BAY, 0), 6: (2 * BAY, BAY)}
MEMBERS = [(2, 4), (4, 6), (1, 3), (3, 5), (4, 3), (6, 5), (2, 3), (1, 4), (4, 5), (3, 6)]
NAMES = ["E"] + [f"A{i}" for i in range(1, 11)] + ["P3", "P5"]
NOMINAL = np.array(
    [68000.0, 22160, 60, 19150, 16950, 60, 60, 2150, 18290, 16860, 60, 444800, 444800]
)
SPREAD = np.array([0.05] + [0.1] * 10 + [0.05] * 2)
MEAN = np.column_stack([NOMINAL * (1 - SPREAD), NOMINAL, NOMINAL * (1 + SPREAD)])
SD = np.outer(NOMINAL, [0.04, 0.05, 0.06])
Y3, Y5 = 1, 5  # vertical freedoms of nodes 3 and 5 among the eight free ones


def box_bounds(interval, mean, sd, alpha):
    """Lowest lower end and highest upper end over the (mean, sd) box.

    The corners give the answer; an 11 x 11 grid confirms that no inner point goes further.
    """
    bounds = []
    for n in (2, 11):
        grid = itertools.product(np.linspace(*cut(mean, alpha), n), np.linspace(*cut(sd, alpha), n))
        ends = np.array([interval(m, s) for m, s in grid])
        bounds.append([ends.min(), ends.max()])
    assert np.allclose(*bounds, rtol=0, atol=1e-9)
    return bounds[0]


def at_points(f, low, high):
    """The response at mean + low * sd and mean + high * sd."""
    return lambda m, s: (f(m + low * s), f(m + high * s))


def fosm(f):
    def interval(m, s):
        sd_out = abs(f(m + 0.01 * s) - f(m)) / 0.01
        return f(m) - 1.5 * sd_out, f(m) + 1.5 * sd_out

    return interval


def example_41():
    means = {f"X{i + 1}": 3**i * np.array([0.9, 1, 1.1]) for i in range(3)}
    halves = {f"X{i + 1}": 3**i * np.array([0.45, 0.5, 0.55]) for i in range(3)}
    reach = {  # in half-widths
        "support": 1.0,
        "tda_and_fosm": 1.5 / np.sqrt(3),
        "percentile_10_90": 0.8,
    }

    def alone(name):
        return lambda x: 13 - means[name][1] + x

    sensitivity = {
        method: {
            name: [box_bounds(at_points(alone(name), -k, k), mean, halves[name], a) for a in ALPHAS]
            for name, mean in means.items()
        }
        for method, k in reach.items()
    }
    total_mean, total_half = sum(means.values()), sum(halves.values())
    return {
        "computed": {
            "tolerance": {"abs": 1e-7},
            "note": "sd = half_width / sqrt(3); 'support' is the limit of the sampled min/max",
            "nominal": total_mean[1],
            "output_support": [
                box_bounds(at_points(float, -1, 1), total_mean, total_half, a) for a in ALPHAS
            ],
            "sensitivity": sensitivity,
            "ranking": ["X3", "X2", "X1"],
        },
    }


def geometry():
    """Member lengths and the matrix from free displacements to elongations."""
    lengths, elongation = np.zeros(10), np.zeros((10, 12))
    for k, (i, j) in enumerate(MEMBERS):
        d = np.subtract(NODES[j], NODES[i])
        lengths[k] = np.hypot(*d)
        elongation[k, 2 * i - 2 : 2 * i] = -d / lengths[k]
        elongation[k, 2 * j - 2 : 2 * j] = d / lengths[k]
    return lengths, elongation[:, 4:]


LENGTHS, ELONGATION = geometry()


def flexibility(areas):
    """Displacements for unit loads at nodes 3 and 5 with E = 1; areas may be a stack."""
    stiffness = np.einsum(
        "...k,ki,kj->...ij", areas / LENGTHS, ELONGATION, ELONGATION, optimize=areas.ndim > 1
    )
    return np.linalg.inv(stiffness)[..., [Y3, Y5]]


def deflection(x):
    return flexibility(x[1:11])[Y5] @ x[11:] / x[0]


def gradient(x):
    unit = flexibility(x[1:11])
    stretch = ELONGATION @ unit
    by_area = -(stretch @ x[11:]) * stretch[:, 1] / LENGTHS
    return np.r_[-deflection(x), by_area, unit[Y5]] / x[0]


def form(mean, sd):
    """Signed Hasofer-Lind index, and the unit normal that points towards failure."""
    u = np.zeros(13)
    for _ in range(200):
        slope = gradient(mean + sd * u) * sd
        normal = slope / np.linalg.norm(slope)
        beta = normal @ u + (LIMIT - deflection(mean + sd * u)) / np.linalg.norm(slope)
        if np.linalg.norm(beta * normal - u) < 1e-11:
            return beta, normal
        u = beta * normal
    raise RuntimeError("FORM did not converge")


def extreme_beta(alpha, sign):
    """The means and sds in the 26-dimensional box with the least (+1) or greatest (-1) beta."""
    low, high = cut(np.vstack([MEAN, SD]).T, alpha)

    def objective(t):
        mean, sd = np.split(low + t * (high - low), 2)
        beta, normal = form(mean, sd)
        return sign * beta, -sign * np.r_[normal / sd, beta * normal**2 / sd] * (high - low)

    starts = np.vstack([np.full(26, 0.5), np.random.default_rng(0).random((3, 26))])
    options = {"ftol": 1e-15, "gtol": 1e-12}
    fits = [
        optimize.minimize(
            objective, t, jac=True, method="L-BFGS-B", bounds=[(0, 1)] * 26, options=options
        )
        for t in starts
    ]
    assert np.ptp([fit.fun for fit in fits]) < 1e-6
    return np.split(low + min(fits, key=lambda fit: fit.fun).x * (high - low), 2)


def true_pf(mean, sd):
    """Failure probability and its relative standard error.

    For given areas, failure is a linear event in the normal E, P3 and P5. The areas are
    integrated with scrambled Sobol points centred on the design point.
    """
    beta, normal = form(mean, sd)
    shift = beta * normal[1:11]
    estimates = []
    for seed in range(8):
        z = N01.ppf(stats.qmc.Sobol(10, seed=seed, bits=52).random_base2(14))
        c = flexibility(mean[1:11] + sd[1:11] * (z + shift))[:, Y5]
        margin = (LIMIT * mean[0] - c @ mean[11:]) / np.sqrt(
            (LIMIT * sd[0]) ** 2 + c**2 @ sd[11:] ** 2
        )
        estimates.append(np.mean(N01.sf(margin) * np.exp(-z @ shift - shift @ shift / 2)))
    return np.mean(estimates), stats.sem(estimates) / np.mean(estimates)


def truss_reliability():
    rows = {"beta_form": [], "pf_form": [], "pf": []}
    worst_error = 0.0
    for alpha in ALPHAS:
        weak, strong = extreme_beta(alpha, 1), extreme_beta(alpha, -1)
        betas = [form(*weak)[0], form(*strong)[0]]
        pfs, errors = zip(true_pf(*strong), true_pf(*weak), strict=True)
        worst_error = max(worst_error, *errors)
        rows["beta_form"].append([round(b, 7) for b in betas])
        rows["pf_form"].append([sig(N01.sf(b), 7) for b in betas[::-1]])
        rows["pf"].append([sig(p, 6) for p in pfs])
    beta, normal = form(NOMINAL, SD[:, 1])
    return {
        "tolerance": {"beta_form_abs": 1e-5, "pf_form_rel": 1e-4, "pf_rel": 1e-3},
        "note": (
            "pf_form = Phi(-beta_form); pf is the true probability at the two points that bound"
            " beta_form"
        ),
        **rows,
        "pf_largest_relative_standard_error": sig(worst_error, 2),
        "design_point_alpha_1": {
            n: sig(v, 7) for n, v in zip(NAMES, NOMINAL + SD[:, 1] * beta * normal, strict=True)
        },
        "mean_over_nominal_at_least_beta_alpha_0": dict(
            zip(NAMES, np.round(weak[0] / NOMINAL, 3), strict=True)
        ),
        "mean_over_nominal_at_greatest_beta_alpha_0": dict(
            zip(NAMES, np.round(strong[0] / NOMINAL, 3), strict=True)
        ),
    }


def example_42():
    def alone(i):
        return lambda v: deflection(np.where(np.arange(13) == i, v, NOMINAL))

    z90 = N01.ppf(0.9)
    methods = {
        "tda": lambda f: at_points(f, -1.5, 1.5),
        "fosm": fosm,
        "percentile_10_90": lambda f: at_points(f, -z90, z90),
    }
    sensitivity = {
        method: {
            n: [box_bounds(make(alone(i)), MEAN[i], SD[i], a) for a in ALPHAS]
            for i, n in enumerate(NAMES)
        }
        for method, make in methods.items()
    }

    def widest_first(table, row):
        return sorted(NAMES, key=lambda n: -round(np.ptp(table[n][row]), 8))

    ranking = {
        method: {"alpha_1": widest_first(table, 0), "alpha_0": widest_first(table, -1)}
        for method, table in sensitivity.items()
    }
    halton = N01.ppf(stats.qmc.Halton(1, scramble=False).random(501)[1:, 0])
    sampled = at_points(alone(0), halton.min(), halton.max())
    forces = -(ELONGATION @ flexibility(NOMINAL[1:11]) @ NOMINAL[11:]) * NOMINAL[1:11] / LENGTHS
    return {
        "geometry": {
            "note": (
                "the usual benchmark layout, not given in the text; y points up; member k has "
                "area Ak; one E for all"
            ),
            "nodes": NODES,
            "pinned": [1, 2],
            "members": MEMBERS,
            "downward_loads": {3: "P3", 5: "P5"},
        },
        "computed": {
            "tolerance": {"deflection_abs": 1e-7, "force_abs": 1e-3},
            "nominal_deflection": deflection(NOMINAL),
            "nominal_member_forces_tension_positive": np.round(forces, 4),
            "sensitivity": sensitivity,
            "ranking_by_width": {"note": "A2 and A6 tie exactly; accept either order", **ranking},
            "sampled_min_max_for_E": {
                "note": "unscrambled base-2 Halton points 1..500; other variants give other values",
                "z_range": [halton.min(), halton.max()],
                "intervals": [box_bounds(sampled, MEAN[0], SD[0], a) for a in ALPHAS],
            },
            "reliability": truss_reliability(),
        },
    }


def values():
    return {
        "credit": (
            "Inputs from Javidan & Kim (2022), Sustainability 14, 11974; 'computed' was "
            "recomputed from them, independently of alphacut."
        ),
        "alphas": ALPHAS,
        "examples": {"4.1": example_41(), "4.2": example_42()},
    }
