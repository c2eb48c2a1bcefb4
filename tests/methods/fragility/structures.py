"""Structures under records whose capacities are known in closed form, and an oracle for their risk.

Each has four fuzzy random inputs. Its roughness is a deterministic function of them that changes
too fast to be learnt, as that of a time-history analysis does.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special, stats

from alphacut import Collapsed

NAMES = ("a", "b", "c", "d")
MEDIANS, DISPERSIONS = [0.85, 1, 1.15], [0.2, 0.25, 0.3]
K0, K, ADDED = 2e-4, 2.5, [0.2, 0.3, 0.4]
SHAPES = {
    "plane": lambda a, b, c, d: 0.5 * a + 0.3 * b - 0.2 * c + 0.05 * d,
    "curved": lambda a, b, c, d: 0.5 * a - 0.5 * a**2 + 0.2 * b + 0.4 * b * c,
    "two modes": lambda a, b, c, d: np.minimum(0.8 * a + 0.1 * c, 0.1 + 0.8 * b - 0.2 * d),
    "saturating": lambda a, b, c, d: 0.25 * np.tanh(4 * a) + 0.15 * np.sin(5 * b) + 0.1 * c,
}


@dataclass(frozen=True)
class Structure:
    shape: str = "plane"
    roughness: float = 0.1
    records: int = 22
    seed: int = 0

    def log_capacity(self, record, *inputs):
        rng, logs = np.random.default_rng(self.seed), np.log(inputs)
        levels = 0.35 * special.ndtri((np.arange(self.records) + 0.5) / self.records)
        slopes = self.roughness * rng.standard_normal((self.records, len(NAMES)))
        own = sum(slopes[record, k] * logs[k] for k in range(len(NAMES)))
        phase = sum(w * x for w, x in zip((917, 613, 1303, 751), logs, strict=True)) + 2.4 * record
        rough = self.roughness * (np.sin(phase) + np.sin(1.618 * phase))
        return levels[record] + SHAPES[self.shape](*logs) + own + rough

    def drift(self, sa, record, a, b, c, d):
        """It passes 2 at half the capacity."""
        share = sa / np.exp(self.log_capacity(int(record), a, b, c, d))
        if share >= 1:
            raise Collapsed(drift=10)
        return {"drift": 4 * share}

    def study(self, **analysis):
        fuzzy = {"distribution": "lognormal", "median": MEDIANS, "dispersion": DISPERSIONS}
        record = {"distribution": "discrete", "values": list(range(self.records))}
        risk = {"kind": "fragility", "method": "ida", "intensity": "sa", "records": "record"}
        risk |= {"hazard": {"k0": K0, "k": K}, "added_dispersion": ADDED}
        return {
            "model": self.drift,
            "variables": {"sa": 0.5, "record": record} | dict.fromkeys(NAMES, fuzzy),
            "limit_states": {"collapse": "1 - collapsed"},
            "alpha": [0, 1],
            "seed": self.seed,
            "analyses": {"risk": risk | analysis},
        }

    def truth(self, alpha):
        """The bounds of median, dispersion and annual rate, over a grid of the box."""
        normals = stats.norm.ppf(stats.qmc.Sobol(len(NAMES), rng=1).random(2**12)).T
        records = np.arange(self.records).repeat(-(-(2**12) // self.records))[: 2**12]
        weights = 1 / np.bincount(records)[records] / self.records
        medians, dispersions = (MEDIANS, DISPERSIONS[::2]) if alpha == 0 else ([1], [0.25])
        found = []
        for own in product(product(medians, dispersions), repeat=len(NAMES)):
            inputs = (m * np.exp(s * u) for (m, s), u in zip(own, normals, strict=True))
            logs = self.log_capacity(records, *inputs)
            found.append((mean := logs @ weights, np.sqrt((logs - mean) ** 2 @ weights)))
        mu, beta = np.transpose(found)
        added = np.array(ADDED[::2] if alpha == 0 else ADDED[1:2])[:, None]
        rates = K0 * np.exp(-K * mu + K**2 * (beta**2 + added**2) / 2)
        values = {"median": np.exp(mu), "dispersion": beta, "annual_rate": rates}
        return {name: np.array([own.min(), own.max()]) for name, own in values.items()}
