"""The exact answers for configs/portal_frame.yaml, from its three mechanisms."""

import numpy as np
from scipy import stats

from tests.support import config

ARM = 5.0


def strengths(M1, M2, M3, M4, M5):
    """The H, the V and the H + V at which each mechanism forms."""
    return (M1 + M2 + M4 + M5) / ARM, (M2 + 2 * M3 + M4) / ARM, (M1 + 2 * M3 + 2 * M4 + M5) / ARM


def exact_pf(alpha):
    """pf falls with each moment and rises with each load, so two corners bound it."""
    variables = config("portal_frame")["variables"]

    def mean(name, end):
        triangle = variables[name]["mean"]
        return triangle[end] + alpha * (triangle[1] - triangle[end])

    def gumbel(name, end):
        scale = mean(name, end) * variables[name]["cov"] * np.sqrt(6) / np.pi
        return stats.gumbel_r(mean(name, end) - np.euler_gamma * scale, scale)

    def pf(strong, heavy):
        spread = np.sqrt(np.log1p(variables["M1"]["cov"] ** 2))
        normals = stats.norm.ppf(stats.qmc.Sobol(5, seed=0).random(4096)).T
        sway, beam, both = strengths(*mean("M1", strong) * np.exp(spread * (normals - spread / 2)))
        H, V = gumbel("H", heavy), gumbel("V", heavy)
        nodes, weights = np.polynomial.legendre.leggauss(200)
        v = (nodes[:, None] + 1) / 2 * beam
        return np.mean(
            V.sf(beam) + weights @ (V.pdf(v) * H.sf(np.minimum(sway, both - v))) * beam / 2
        )

    return [pf(2, 0), pf(0, 2)]
