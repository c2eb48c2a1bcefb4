"""Reference values for Nguyen & Le (2019): the sd/spread ratios and examples 1 to 7.

A list of three results follows `GAMMAS`, and uses the rounded `RATIOS` as the paper does.
"""

import numpy as np
from scipy import integrate, linalg, optimize, stats

from tests.reference.scripts.common import sig

N01 = stats.norm
GAMMAS = [0, 0.5, 1]
RATIOS = [0.640, 0.476, 0.288]


def best_ratio(gamma):
    """The sd/spread that minimises Eq. 15."""

    def objective(s):
        offset = N01.cdf(-1 / s)
        f = integrate.quad(
            lambda x: ((x - x * np.log(-x) + 1) / 2 - N01.cdf(x / s) + offset) ** 2, -1, 0
        )[0]
        g = integrate.quad(lambda x: (2 * N01.cdf(x / s) - 1 - x) ** 2, -1, 0)[0]
        g += integrate.quad(lambda x: 4 * N01.cdf(x / s) ** 2, -np.inf, -1)[0]
        return gamma * (f + N01.cdf(-1 / s)) + (1 - gamma) * g

    fit = optimize.minimize_scalar(
        objective, bounds=(0.1, 1), method="bounded", options={"xatol": 1e-9}
    )
    return round(fit.x, 6)


def normal(mean, sd):
    return {"distribution": "normal", "mean": mean, "sd": sd}


def lognormal(mean, sd):
    return {"distribution": "lognormal", "mean": mean, "sd": sd}


def fuzzy(center, spread):
    return {"shape": "triangle", "points": [center - spread, center, center + spread]}


def marginal(v, ratio):
    """Maps from the standard normal to the variable and back."""
    if v.get("distribution") == "lognormal":
        s = np.sqrt(np.log1p((v["sd"] / v["mean"]) ** 2))
        m = np.log(v["mean"]) - s * s / 2
        return lambda u: np.exp(m + s * u), lambda x: (np.log(x) - m) / s
    m, s = (
        (v["points"][1], ratio * np.ptp(v["points"]) / 2) if "shape" in v else (v["mean"], v["sd"])
    )
    return lambda u: m + s * u, lambda x: (x - m) / s


class Problem:
    """One example, in standard normal space, for one sd/spread ratio."""

    def __init__(self, example, ratio):
        self.maps = {n: marginal(v, ratio) for n, v in example["variables"].items()}
        self.n = len(self.maps)
        self.code = compile(example["limit_state"], "limit_state", "eval")

    def physical(self, u):
        return {n: to_x(ui) for (n, (to_x, _)), ui in zip(self.maps.items(), u, strict=True)}

    def g(self, u):
        return eval(self.code, {"sin": np.sin}, self.physical(u))

    def gradient(self, u):
        return self.g(u[:, None] + 1e-30j * np.eye(self.n)).imag / 1e-30  # complex step

    def design_point(self, start):
        """A local minimum of the distance on g = 0, and the principal curvatures there."""
        scale = self.g(np.zeros(self.n))
        surface = {
            "type": "eq",
            "fun": lambda u: self.g(u) / scale,
            "jac": lambda u: self.gradient(u) / scale,
        }
        u = optimize.minimize(
            lambda u: (u @ u / 2, u),
            start,
            jac=True,
            constraints=surface,
            tol=1e-13,
            options={"maxiter": 500},
        ).x
        slope = self.gradient(u)
        assert abs(self.g(u) / scale) < 1e-9
        hessian = (
            np.array([self.gradient(u + d) - self.gradient(u - d) for d in 1e-5 * np.eye(self.n)])
            / 2e-5
        )
        tangent = linalg.null_space(slope[None])
        return u, np.linalg.eigvalsh(tangent.T @ hessian @ tangent) / np.linalg.norm(slope)

    def true_pf(self, name, failing, shift):
        """Failure probability and relative standard error.

        `failing` gives the interval of variable `name` that fails for given values of the others
        (reversed ends mean its outside). Those are integrated with Sobol points centred on `shift`.
        """
        k, to_u = list(self.maps).index(name), self.maps[name][1]
        shift, estimates = np.delete(shift, k), []
        for seed in range(8):
            z = N01.ppf(stats.qmc.Sobol(self.n - 1, seed=seed, bits=52).random_base2(17))
            low, high = failing(**self.physical(np.insert(z + shift, k, 0, axis=1).T))
            with np.errstate(divide="ignore"):
                inside = N01.cdf(to_u(high)) - N01.cdf(to_u(low))
            weight = np.exp(-z @ shift - shift @ shift / 2)
            estimates.append(np.mean(np.where(inside < 0, 1 + inside, inside) * weight))
        return np.mean(estimates), stats.sem(estimates) / np.mean(estimates)


def zhao_ono(beta, curvatures):
    """The empirical second-order index of Zhao and Ono (1999)."""
    n, total = len(curvatures) + 1, curvatures.sum()
    if abs(total) < 1e-9:
        return beta
    radius = (n - 1) / total
    if total < 0:
        divisor = 2 * n - 5 * radius + 25 * (23 - 5 * beta) / radius**2
        return (1 + 2.5 * total / divisor) * beta + total / 2 * (1 + total / 40)
    power = -(n - 1) / 2 * (1 + total / (5 * (1 + 2 * beta)))
    return N01.isf(N01.sf(beta) * (1 + N01.pdf(beta) / (radius * N01.sf(beta))) ** power)


def solve(example, name, failing, starts=()):
    """FORM, SORM and the true probability at each ratio. `starts` lead to local design points."""
    rows, worst_error = [], 0.0
    for ratio in RATIOS:
        problem = Problem(example, ratio)
        u, curvatures = problem.design_point(np.zeros(problem.n))
        beta = np.linalg.norm(u)
        pf, error = problem.true_pf(name, failing, 0 * u if starts else u)
        worst_error = max(worst_error, error)
        row = {
            "beta_form": round(beta, 6),
            "ps_form": round(N01.cdf(beta), 8),
            "ps_sorm_breitung": round(
                1 - N01.sf(beta) / np.sqrt(np.prod(1 + beta * curvatures)), 8
            ),
            "ps_sorm_zhao_ono": round(N01.cdf(zhao_ono(beta, curvatures)), 8),
            "ps_true": round(1 - pf, 6),
            "pf_true": sig(pf, 5),
        }
        if starts:
            points = [problem.design_point(np.array(start, float))[0] for start in starts]
            row["local_design_point_betas"] = [round(np.linalg.norm(p), 6) for p in points]
            row["local_design_points_u"] = np.round(points, 3)
        rows.append(row)
    table = {key: [row[key] for row in rows] for key in rows[0]}
    if starts:
        table["local_design_points_u_gamma_0"] = table.pop("local_design_points_u")[0]
    return {**table, "pf_true_largest_relative_standard_error": sig(worst_error, 2)}


def example_1():
    loads = [  # The mean of S and its sd at gamma = 0, from Table 1.
        (100.23, 20.5888),
        (111.72, 23.8080),
        (121.35, 29.3888),
        (129.61, 28.0064),
        (138.27, 26.3424),
    ]
    cases = {}
    for letter, (mean, sd) in zip("abcde", loads, strict=True):
        beta = (179.17 - mean) / np.hypot(17.179, np.multiply(RATIOS, sd / RATIOS[0]))
        cases["1" + letter] = {
            "beta_form": np.round(beta, 6),
            "ps_true": np.round(N01.cdf(beta), 8),
        }
    return cases


def example_2():
    def failing(x1, x2, x3):  # outside the two roots in x2, given as a reversed interval
        a, c = 0.32 * (x1 - 1) ** 2, 8 + x3**3 - 0.2 * np.sin(x1 * x3)
        root = np.sqrt(np.maximum(1 + 4 * a * c, 0))
        return np.where(root > 0, 2 * c / (1 + root), -np.inf), np.where(
            root > 0, -(1 + root) / (2 * a), np.inf
        )

    example = {
        "limit_state": "8 - 0.32*(x1 - 1)**2*x2**2 - x2 + x3**3 - 0.2*sin(x1*x3)",
        "units": "none",
        "variables": {"x1": normal(0, 1), "x2": normal(0, 1), "x3": fuzzy(0, 1)},
    }
    starts = [(-1.3, 1.9, 0), (-1.6, -2.2, 0), (2.9, 2.2, 0), (3.2, -2.6, 0)]
    return solve(example, "x2", failing, starts)


def example_3():
    def failing(L, b, h, P):
        return 0.0, np.maximum(4 * P * L**3 / (0.15e7 * h**3), 0)

    # The text gives sd 0.25 to b and 0.08 to h; Table 3 needs them the other way round.
    example = {
        "limit_state": "0.15 - 4*P*L**3/(1e7*b*h**3)",
        "units": {"L": "in", "b": "in", "h": "in", "P": "lb", "modulus 1e7": "psi"},
        "variables": {
            "L": lognormal(30, 3),
            "b": normal(0.8359, 0.08),
            "h": lognormal(2.5093, 0.25),
            "P": fuzzy(80, 20),
        },
    }
    return solve(example, "b", failing)


def example_4():
    def failing(x1, x2, x3, x4):
        rest = x1**2 + 5 * x1 + x3**2 - 8 * x3 + x4**2 - 10 * x4 - 200
        radius = np.sqrt(np.maximum(1.75**2 - rest / 2, 0))
        return -1.75 - radius, -1.75 + radius

    example = {
        "limit_state": "x1**2 + 5*x1 + 2*x2**2 + 7*x2 + x3**2 - 8*x3 + x4**2 - 10*x4 - 200",
        "units": "none",
        "variables": {
            "x1": normal(10, 2),
            "x2": normal(10, 2),
            "x3": fuzzy(10, 5),
            "x4": fuzzy(10, 5),
        },
    }
    return solve(example, "x2", failing)


def example_5():
    def failing(q, l, As, Ac, Es, Ec):
        room = 0.06 / (q * l**2) - 3.81 / (Ac * Ec)
        return 0.0, np.where(room > 0, 1.13 / (Es * room), np.inf)

    example = {
        "limit_state": "0.03 - q*l**2/2*(3.81/(Ac*Ec) + 1.13/(As*Es))",
        "units": {"q": "N/m", "l": "m", "As": "m^2", "Ac": "m^2", "Es": "N/m^2", "Ec": "N/m^2"},
        "variables": {
            "q": fuzzy(20000, 1000),
            "l": normal(12, 0.12),
            "As": normal(9.82e-4, 5.892e-5),
            "Ac": normal(0.04, 0.0048),
            "Es": normal(1e11, 6e9),
            "Ec": normal(2e10, 1.2e9),
        },
    }
    return solve(example, "As", failing)


def example_6():
    def failing(E, H, b, h, P1, P2):
        return 0.0, np.cbrt(125 * (2 * P2 + P1) * H**2 / (E * b))

    example = {
        "limit_state": "H/250 - (2*P2 + P1)*H**3/(24*E*(b*h**3/12))",
        "units": {"E": "kN/m^2", "H": "m", "b": "m", "h": "m", "P1": "kN", "P2": "kN"},
        "variables": {
            "E": normal(2e7, 1.2e5),
            "H": normal(3, 0.1),
            "b": normal(0.2, 0.02),
            "h": normal(0.3, 0.03),
            "P1": fuzzy(10, 1),
            "P2": fuzzy(15, 2),
        },
    }
    return solve(example, "h", failing)


def example_7():
    def failing(E, P, l=500):
        return -np.inf, P * l**2 / (28.3269 * 215)

    units = {"E": "kN/cm^2", "P": "kN", "l": "cm", "inertia 215": "cm^4"}
    variables = {"E": fuzzy(21000, 2500), "P": fuzzy(410, 60)}
    cases = {
        "7a": {
            "limit_state": "28.3269*E*215/500**2 - P",
            "units": units,
            "variables": variables,
        },
        "7b": {
            "limit_state": "28.3269*E*215/l**2 - P",
            "units": units,
            "variables": {**variables, "l": fuzzy(500, 50)},
        },
    }
    return {key: solve(case, "E", failing) for key, case in cases.items()}


def values():
    return {
        "source": (
            "Nguyen & Le (2019), Structural Integrity and Life; recomputed independently of "
            "alphacut"
        ),
        "sd_over_spread": [best_ratio(gamma) for gamma in GAMMAS],
        "examples": {
            **example_1(),
            "2": example_2(),
            "3": example_3(),
            "4": example_4(),
            "5": example_5(),
            "6": example_6(),
            **example_7(),
        },
    }
