"""Seeded families of problems with exact bounds, in the form that `judge` takes.

Each family gives a function h of fuzzy variables with its exact range over a box, or a limit state
with its exact β at a combination. `HELD_OUT` families played no part in tuning the search.
"""

from itertools import product

import numpy as np
from scipy import optimize, special

ALPHAS = (0, 0.5, 1)


def _cut(triangle, alpha):
    low, core, high = triangle
    return core + (1 - alpha) * (low - core), core + (1 - alpha) * (high - core)


def _boxes(triangles):
    return {str(alpha): np.array([_cut(t, alpha) for t in triangles]) for alpha in ALPHAS}


def _problem(formula, variables, analysis, truth, **study):
    model = (
        "from math import cos, exp, log, sin, sqrt\n\n\n"
        f"def f({', '.join(variables)}):\n    return {{'y': {formula}}}\n"
    )
    study |= {"model": {"expressions": {"y": formula}}, "variables": variables}
    study |= {"alpha": list(ALPHAS), "analyses": {"a": analysis}}
    return {"study": study, "model": model, "truth": truth}


def _function(formula, count):
    names = {"max": lambda *x: np.max(x, axis=0), "min": lambda *x: np.min(x, axis=0)}
    names |= {name: getattr(np, name) for name in ("sin", "cos", "exp", "sqrt", "abs")}
    return eval(f"lambda {', '.join(f'x{i}' for i in range(count))}: {formula}", names)


def _dense(function, box):
    """The least and the greatest value: the best of many points, each polished."""
    if not np.ptp(box, axis=1).any():
        return [float(function(*box[:, 0]))] * 2
    unit = np.random.default_rng(0).uniform(-0.15, 1.15, (100_000, len(box))).clip(0, 1)
    points = (box[:, 0] + unit * np.ptp(box, axis=1)).clip(*box.T)
    values, ends = function(*points.T), []
    for sign in (1, -1):
        polished = (
            optimize.minimize(
                lambda x, sign=sign: sign * function(*x), start, bounds=box, method="Nelder-Mead"
            ).fun
            for start in points[np.argsort(sign * values)[:100:20]]
        )
        ends.append(sign * float(min(polished)))
    return ends


def _triangles(rng, count):
    return [[-1.0, round(rng.uniform(-0.5, 0.5), 2), 1.0] for _ in range(count)]


def _plane(weights, offset=0.0):
    return " + ".join([f"{offset:.3f}", *(f"{w:.3f} * x{i}" for i, w in enumerate(weights))])


def sines(rng):
    """A sum of waves, of up to 1.3 periods along each of 3 to 5 variables."""
    count = rng.integers(3, 6)
    waves = [f"sin({rng.uniform(2, 4):.2f} * x{i} + {rng.uniform(0, 6):.2f})" for i in range(count)]

    def exact(box):
        grid = np.linspace(*box.T, 20_001).T
        values = np.array([_function(wave, count)(*grid) for wave in waves])
        return [0.4 * float(end(values, axis=1).sum()) for end in (np.min, np.max)]

    return f"0.4 * ({' + '.join(waves)})", _triangles(rng, count), exact


def oblique_waves(rng):
    """Waves that run across the axes, so that no variable can be searched alone."""
    count = rng.integers(2, 5)
    waves = [f"sin({_plane(rng.uniform(-3, 3, count), rng.uniform(0, 6))})" for _ in range(3)]
    return f"0.4 * ({' + '.join(waves)})", _triangles(rng, count), None


def hidden_planes(rng):
    """The greatest of three planes, each in variables of its own. Two govern only in a corner."""
    sizes = rng.integers(2, 6, size=3)
    owner = np.arange(3).repeat(sizes)
    weights = rng.uniform(0.5, 1, len(owner)) * rng.choice([-1, 1], len(owner))
    weights = np.array([weights * (owner == mode) for mode in range(3)])
    spans = np.array([0.2, *rng.uniform(0.9, 1.5, 2)])
    weights = (weights * (spans / np.abs(weights).sum(axis=1))[:, None]).round(3)
    offsets = (np.array([0.2, *rng.uniform(0.3, 0.7, 2)]) - spans).round(3)
    formula = f"max({', '.join(map(_plane, weights, offsets))})"
    return formula, _triangles(rng, len(owner)), _range_of_planes(weights, offsets)


def tied_planes(rng):
    """The greatest of planes in the same variables, whose least value lies where some tie."""
    modes, count = rng.integers(2, 4), rng.integers(2, 7)
    weights = (rng.uniform(-1, 1, (modes, count)) / count).round(3)
    offsets = rng.uniform(-0.1, 0.1, modes).round(3)
    formula = f"max({', '.join(map(_plane, weights, offsets))})"
    return formula, _triangles(rng, count), _range_of_planes(weights, offsets)


def _range_of_planes(weights, offsets):
    def exact(box):
        greatest = (offsets + (weights[:, :, None] * box).max(axis=2).sum(axis=1)).max()
        least = optimize.linprog(
            [*[0] * len(box), 1],
            np.column_stack([weights, -np.ones(len(weights))]),
            -offsets,
            bounds=[*box, (None, None)],
        )
        return [least.fun, greatest]

    return exact


def bump_on_a_slope(rng):
    """A bump in two variables, on a slope in up to four."""
    count, (a, b) = rng.integers(2, 5), rng.uniform(-0.8, 0.8, 2)
    bump = f"exp(-((x0 - {a:.2f})**2 + (x1 - {b:.2f})**2) / {rng.uniform(0.2, 0.4) ** 2:.3f})"
    return f"{_plane(rng.uniform(-0.15, 0.15, count))} + {bump}", _triangles(rng, count), None


def spike(rng):
    """A peak that stands out over a tenth of one variable's cut."""
    peak = f"1.2 - abs(x0 - {rng.uniform(-0.9, 0.9):.3f}) * 10"
    return f"max({_plane(rng.uniform(-0.2, 0.2, 1))}, {peak}) + 0.1 * x1", _triangles(rng, 2), None


def resonances(rng):
    """Three resonances along a frequency, whose places move with a second variable."""
    terms = [
        f"{rng.uniform(0.6, 1.2):.2f} / sqrt(1 + ((x0 - {at:.2f} - 0.1 * x1) / 0.06)**2)"
        for at in np.linspace(-0.6, 0.6, 3) + rng.uniform(-0.2, 0.2, 3)
    ]
    return f"({' + '.join(terms)}) * (1 + 0.1 * x2)", _triangles(rng, 3), None


def rippled_bowl(rng):
    """A tilted bowl with ripples that are products of waves."""
    count = rng.integers(2, 5)
    bowl = " + ".join(f"0.2 * (x{i} - {rng.uniform(-0.6, 0.6):.2f})**2" for i in range(count))
    ripples = f"0.4 * sin({rng.uniform(3, 5):.2f} * x0 + 1) * cos({rng.uniform(3, 5):.2f} * x1)"
    return f"{bowl} + {ripples} - 0.5", _triangles(rng, count), None


def hidden_product(rng):
    """A mode that is a product of four factors, and governs only near one corner."""
    factors = " * ".join(f"(1 + {rng.choice([-0.3, 0.3])} * x{i})" for i in range(2, 6))
    formula = f"max(1 + 0.1 * x0 - 0.05 * x1, {rng.uniform(0.45, 0.6):.2f} * {factors}) - 1"
    return formula, _triangles(rng, 6), None


def _truth(shape):
    formula, triangles, exact = shape
    function = _function(formula, len(triangles))
    exact = exact or (lambda box: _dense(function, box))
    variables = {f"x{i}": {"fuzzy": triangle} for i, triangle in enumerate(triangles)}
    return formula, variables, {alpha: exact(box) for alpha, box in _boxes(triangles).items()}


def as_range(shape):
    formula, variables, cuts = _truth(shape)
    return _problem(formula, variables, {"kind": "propagation", "at": [0]}, {"range": cuts})


def as_credibility(shape):
    formula, variables, cuts = _truth(shape)
    truth = {"range": {alpha: [0.3 - high, 0.3 - low] for alpha, (low, high) in cuts.items()}}
    analysis = {"kind": "credibility", "samples": 500}
    return _problem(formula, variables, analysis, truth, limit_states={"g": "0.3 - y"})


def as_beta(shape):
    """β of 3.5 - h - u is 3.5 - h."""
    formula, variables, cuts = _truth(shape)
    variables["u"] = {"distribution": "normal", "mean": 0, "std": 1}
    truth = {"beta": {alpha: [3.5 - high, 3.5 - low] for alpha, (low, high) in cuts.items()}}
    analysis = {"kind": "reliability"}
    return _problem(f"{formula} + u", variables, analysis, truth, limit_states={"g": "3.5 - y"})


def _lognormal_system(rng, system):
    """Independent modes, each a ratio of lognormals. All but the first matter only in a corner."""
    variables, ratios, betas = {}, [], []
    for mode in range(rng.integers(2, 4)):
        count, (width, cov) = rng.integers(2, 5), ((0.03, 0.1), (0.15, 0.12))[mode > 0]
        signs, spread = rng.choice([-1, 1], count), np.sqrt(count * np.log1p(cov**2))
        moves = np.log(1 + width * signs[:, None] * [1, -1]) * signs[:, None]
        worst = rng.uniform(2.6, 3.4) if mode else rng.uniform(3.4, 3.8)
        worst = worst if system == "max" else worst - 2
        shift = -signs.sum() * np.log1p(cov**2) / 2
        scale = float(f"{np.exp(-worst * spread - shift - moves[:, 0].sum()):.4g}")
        names = [f"v{mode}{i}" for i in range(count)]
        mean = [1 - width, 1, 1 + width]
        variables |= {n: {"distribution": "lognormal", "mean": mean, "cov": cov} for n in names}
        powers = (f"{n}**({s})" for n, s in zip(names, signs, strict=True))
        ratios.append(" * ".join([str(scale), *powers]))
        betas.append((signs, width, np.log(scale) + shift, spread))

    def beta(alpha, way):
        pf = [
            special.ndtr((median + np.log(1 + way * (1 - alpha) * width * signs) @ signs) / spread)
            for signs, width, median, spread in betas
        ]
        whole = -np.expm1(np.log1p(-np.array(pf)).sum()) if system == "max" else np.prod(pf)
        return -float(special.ndtri(whole))

    truth = {"beta": {str(alpha): [beta(alpha, 1), beta(alpha, -1)] for alpha in ALPHAS}}
    formula = f"{system}({', '.join(ratios)})"
    return _problem(formula, variables, {"kind": "reliability"}, truth, limit_states={"g": "1 - y"})


def hidden_members(rng):
    return _lognormal_system(rng, "max")


def parallel_members(rng):
    return _lognormal_system(rng, "min")


def _by_quadrature(formula, variables, triangles, pf):
    """For a pf that is a function of the fuzzy parameters, on a grid with the vertices."""
    cuts = {}
    for alpha, box in _boxes(triangles).items():
        grid = np.array(list(product(*(np.linspace(*ends, 41) for ends in box)))).T
        betas = -special.ndtri(pf(*grid[..., None]))
        cuts[alpha] = [betas.min(), betas.max()]
    analysis = {"kind": "reliability"}
    return _problem(formula, variables, analysis, {"beta": cuts}, limit_states={"g": "y"})


_NODES = np.linspace(-9, 9, 721)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_STANDARD = {"distribution": "normal", "mean": 0, "std": 1}


def curved(rng):
    """A parabola whose fuzzy curvature bends it towards the origin, which skews the samples."""
    shift, bend = [-0.3, 0, 0.3], [0, 0.04, round(rng.uniform(0.06, 0.13), 3)]
    far = round(rng.uniform(3, 4), 2)
    variables = {"a": _STANDARD | {"mean": shift}, "b": _STANDARD, "k": {"fuzzy": bend}}
    return _by_quadrature(
        f"{far} - a - k * b**2",
        variables,
        [shift, bend],
        lambda mean, k: special.ndtr(mean + k * _NODES**2 - far) @ _WEIGHTS,
    )


def seesaw(rng):
    """Two members under one load, of which a fuzzy position favours one or the other."""
    position, shift = [-1, round(rng.uniform(-0.6, 0.6), 2), 1], [-0.2, 0, 0.2]
    (p, q), (r, s) = rng.uniform(4.5, 5.5, 2).round(2), rng.uniform(0.3, 1.2, 2).round(2)
    variables = {"w": _STANDARD | {"mean": shift}, "a": _STANDARD, "b": _STANDARD}
    variables["x"] = {"fuzzy": position}

    def pf(mean, x):
        first, second = (special.ndtr(mean + _NODES - c) for c in (p + r * x, q - s * x))
        return (first + second - first * second) @ _WEIGHTS

    formula = f"min({p} + {r} * x - a, {q} - {s} * x - b) - w"
    return _by_quadrature(formula, variables, [shift, position], pf)


def _posed(shapes, forms):
    return {
        f"{shape.__name__} {form.__name__}": lambda rng, shape=shape, form=form: form(shape(rng))
        for shape, form in product(shapes, forms)
    }


TUNED = _posed(
    [sines, oblique_waves, hidden_planes, tied_planes, bump_on_a_slope, spike], [as_range, as_beta]
) | {family.__name__: family for family in (hidden_members, curved)}
HELD_OUT = _posed(
    [resonances, rippled_bowl, hidden_product], [as_range, as_beta, as_credibility]
) | {family.__name__: family for family in (parallel_members, seesaw)}


def draw(family, seed):
    problem = (TUNED | HELD_OUT)[family](np.random.default_rng(seed))
    problem["study"]["seed"] = seed
    return problem | {"name": f"{family}:{seed}"}
