"""FORM, and the bounds of its β over α-boxes, for Jafari & Jahani and for Bagheri et al.

A parameter point is one vector: all the means, then all the standard deviations.
"""

import itertools
from dataclasses import dataclass, field

import numpy as np
import openturns as ot
from scipy import optimize, special, stats

from tests.reference.scripts.common import sig

BETA_LEVELS = (1, 0.75, 0.5, 0.25, 0)


@dataclass
class Example:
    g: str  # failure is g < 0
    variables: dict  # name: (distribution, mean, std, unit)
    pole_free: str = ""  # g times its denominators: the same surface, easier to solve
    weak: str = ""  # the variable that gives a second design point when it is small
    constants: dict = field(default_factory=dict)

    def __post_init__(self):
        self.names = list(self.variables)
        self.n = len(self.names)
        rows = list(self.variables.values())
        self.laws = [row[0] for row in rows]
        self.triangles = np.array(
            [np.broadcast_to(row[k], 3) for k in (1, 2) for row in rows], float
        )
        self.core = self.triangles[:, 1]
        self.code = compile(self.pole_free or self.g, "<limit state>", "eval")

    def cut(self, alpha):
        a, b, c = self.triangles.T
        return b - (1 - alpha) * (b - a), b + (1 - alpha) * (c - b)

    def value(self, x, code=None):
        scope = {"sqrt": np.sqrt, "pi": np.pi, **self.constants}
        scope.update(zip(self.names, np.moveaxis(x, -1, 0), strict=True))
        return eval(code or self.code, scope)

    def gradient(self, x, code=None):
        """Complex-step gradient with respect to x."""
        return self.value(x[..., None, :] + 1e-40j * np.eye(self.n), code).imag * 1e40

    def physical(self, u, p):
        """Return x(u) and dx/du."""
        mean, std = p[..., : self.n], p[..., self.n :]
        x = mean + std * u
        dx = np.broadcast_to(std, x.shape).copy()
        for i, law in enumerate(self.laws):
            m, s, v = mean[..., i], std[..., i], u[..., i]
            if law == "lognormal":
                zeta = np.sqrt(np.log1p((s / m) ** 2))
                x[..., i] = m * np.exp(zeta * v - zeta**2 / 2)
                dx[..., i] = zeta * x[..., i]
            elif law == "gumbel_max":
                scale, log_cdf = s * np.sqrt(6) / np.pi, special.log_ndtr(v)
                x[..., i] = m - scale * (np.euler_gamma + np.log(-log_cdf))
                dx[..., i] = -scale * stats.norm.pdf(v) / (np.exp(log_cdf) * log_cdf)
        return x, dx

    def in_u(self, u, p):
        """Return g and its gradient in standard normal space."""
        x, dx = self.physical(u, p)
        return self.value(x), self.gradient(x) * dx


def local_form(ex, p, movable):
    """Reach the surface with the movable variables, then descend along it by Newton steps.

    Curvatures enter by their absolute value, so that the steps leave saddle points.
    Failures give beta = inf.
    """
    u, eye = np.zeros((len(p), ex.n)), np.eye(ex.n)
    for _ in range(6):
        g, grad = ex.in_u(u, p)
        grad *= movable
        u += 0.6 * (grad * (((grad * u).sum(1) - g) / (grad**2).sum(1))[:, None] - u)
    beta, cosine = np.full(len(p), np.inf), np.zeros_like(u)
    live = np.arange(len(p))
    for reach in 0.5 * 0.98 ** np.arange(200):
        v, q = u[live], p[live]
        g, grad = ex.in_u(v, q)
        size = np.linalg.norm(grad, axis=1)
        normal, gap = grad / size[:, None], g / size
        b = -(normal * v).sum(1)
        drift = v + b[:, None] * normal
        error = np.maximum(np.abs(drift).max(1), np.abs(gap))
        done, todo = error < 1e-11, (error >= 1e-11) & (error < 50)
        beta[live[done]], cosine[live[done]] = b[done], normal[done]
        if not todo.any():
            break
        live, v, q, grad, size, normal, gap, b, drift = (
            z[todo] for z in (live, v, q, grad, size, normal, gap, b, drift)
        )
        hessian = (ex.in_u(v[:, None] + 1e-6 * eye, q[:, None])[1] - grad[:, None]) / 1e-6
        lagrangian = eye + (b / size)[:, None, None] * hessian
        across = normal[:, :, None] * normal[:, None]
        along = eye - across
        curvature, axes = np.linalg.eigh(along @ lagrangian @ along + across)
        back = (gap[:, None] * normal)[..., None]
        pull = axes.transpose(0, 2, 1) @ (drift[..., None] - along @ lagrangian @ back)
        slide = axes @ (pull / np.maximum(np.abs(curvature), 1e-4)[..., None])
        slide /= np.maximum(1, np.linalg.norm(slide, axis=1, keepdims=True) / reach)
        u[live] -= (back + slide)[..., 0]
    return beta, cosine


def branches(ex, p):
    """β and cosines of both candidates: failure without the weak variable, and through it."""
    p = np.atleast_2d(p)
    weak = np.array([name == ex.weak for name in ex.names])
    masks = [1.0 * ~weak] + ([np.where(weak, 1, 0.1)] if ex.weak else [])
    with np.errstate(all="ignore"):
        beta, cosine = local_form(ex, np.tile(p, (len(masks), 1)), np.repeat(masks, len(p), axis=0))
    return beta.reshape(len(masks), -1), cosine.reshape(len(masks), -1, ex.n)


def form(ex, p):
    """Signed beta and cosines at the nearest design point, which is u = -beta*cosine."""
    p = np.atleast_2d(p)
    beta, cosine = branches(ex, p)
    best = np.abs(beta).argmin(0), np.arange(len(p))
    assert np.isfinite(beta[best]).all(), "no design point found"
    return beta[best], cosine[best]


def slow_form(ex, p, starts=24):
    """A second solver, used as a check: SLSQP from random starts."""
    rng = np.random.default_rng(1)
    g0, grad0 = ex.in_u(np.zeros(ex.n), p)
    scale, found = np.linalg.norm(grad0), []
    surface = {
        "type": "eq",
        "fun": lambda u: ex.in_u(u, p)[0] / scale,
        "jac": lambda u: ex.in_u(u, p)[1] / scale,
    }
    for start in rng.normal(0, 3, (starts, ex.n)):
        with np.errstate(all="ignore"):
            fit = optimize.minimize(
                lambda u: (u @ u / 2, u),
                start,
                jac=True,
                method="SLSQP",
                constraints=surface,
                options={"ftol": 1e-13, "maxiter": 300},
            )
            if abs(surface["fun"](fit.x)) < 1e-8:
                found.append(fit.x)
    u = min(found, key=np.linalg.norm)
    grad = ex.in_u(u, p)[1]
    return np.sign(g0) * np.linalg.norm(u), grad / np.linalg.norm(grad)


def vertices(lo, hi):
    return np.array(list(itertools.product(*zip(lo, hi, strict=True))))


def box_bounds(f, lo, hi, rng, size=32, generations=120):
    """Minimum and maximum of each column of f: vertices and a sample, evolution, then a polish.

    Returns values [column, side] and points [column, side, :].
    """
    dim = len(lo)
    corners = vertices(np.zeros(dim), np.ones(dim))
    pool = np.vstack([corners, np.clip(rng.uniform(-0.5, 1.5, (3000, dim)), 0, 1)])

    def cost(t):  # columns: f0, -f0, f1, -f1, ...
        return (f(lo + t * (hi - lo))[:, :, None] * [1, -1]).reshape(len(t), -1)

    pool_cost = cost(pool)
    goals = np.arange(pool_cost.shape[1])
    rows = goals[:, None]
    picks = np.hstack(
        [pool_cost.argsort(0)[: size // 2].T, rng.integers(len(pool), size=(len(goals), size // 2))]
    )
    people, score = pool[picks], pool_cost[picks, rows]
    for _ in range(generations):
        a, b = (people[rows, rng.integers(size, size=score.shape)] for _ in range(2))
        leader = people[rows, score.argsort(1)[rows, rng.integers(size // 4, size=score.shape)]]
        trial = people + rng.uniform(0.4, 1, (*score.shape, 1)) * (leader - people + a - b)
        trial = np.clip(np.where(rng.random(people.shape) < 0.9, trial, people), 0, 1)
        new = cost(trial.reshape(-1, dim)).reshape(len(goals), size, -1)[goals, :, goals]
        people, score = np.where((new < score)[..., None], trial, people), np.minimum(new, score)
    best, value = people[goals, score.argmin(1)], score.min(1)
    stencil = 1e-5 * np.vstack([np.zeros(dim), np.eye(dim), -np.eye(dim)])
    for k in goals:
        scale = abs(value[k])

        def objective(t, k=k, scale=scale):
            y = cost(t + stencil)[:, k] / scale
            return y[0], (y[1 : dim + 1] - y[dim + 1 :]) / 2e-5

        fit = optimize.minimize(
            objective,
            best[k],
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, 1)] * dim,
            options={"ftol": 1e-13, "gtol": 1e-9, "maxfun": 150},
        )
        polished = cost(fit.x[None])[0, k]
        if polished < value[k]:
            best[k], value[k] = fit.x, polished
    return value.reshape(-1, 2) * [1, -1], (lo + best * (hi - lo)).reshape(-1, 2, dim)


def vertex_beta(ex, alpha):
    """Smallest and largest beta over the vertices of a cut, and those two vertices."""
    corners = vertices(*ex.cut(alpha)) if alpha < 1 else ex.core[None]
    beta = form(ex, corners)[0]
    ends = [beta.argmin(), beta.argmax()]
    return beta[ends], corners[ends]


def openturns_beta(ex, p):
    """FORM in OpenTURNS on the limit state as published, started at the means."""
    mean, std = np.split(p, 2)
    make = {
        "normal": ot.Normal,
        "lognormal": lambda m, s: ot.LogNormalMuSigma(m, s).getDistribution(),
        "gumbel_max": lambda m, s: ot.GumbelMuSigma(m, s).getDistribution(),
    }
    # Variables are divided by their means, and g by its spread, to suit the default step sizes.
    joint = ot.JointDistribution(
        [make[law](1.0, s / m) for law, m, s in zip(ex.laws, mean, std, strict=True)]
    )
    spread = np.linalg.norm(ex.gradient(mean, ex.g) * std)
    g = ot.PythonFunction(ex.n, 1, lambda z: [ex.value(np.array(z) * mean, ex.g) / spread])
    event = ot.ThresholdEvent(ot.CompositeRandomVector(g, ot.RandomVector(joint)), ot.Less(), 0.0)
    solver = ot.AbdoRackwitz()
    solver.setMaximumIterationNumber(1000)
    solver.setMaximumCallsNumber(100000)
    for kind in ("Absolute", "Relative", "Residual", "Constraint"):
        getattr(solver, f"setMaximum{kind}Error")(1e-8)
    solver.setStartingPoint(joint.getMean())
    analysis = ot.FORM(solver, event)
    analysis.run()
    return analysis.getResult().getGeneralisedReliabilityIndex()


def rounded(x, digits=7):
    return [rounded(z, digits) for z in x] if np.ndim(x) else sig(x, digits)


def point(p, digits=10):
    return dict(zip(("mean", "std"), rounded(np.split(p, 2), digits), strict=True))


def beta_bounds(ex, rng):
    """The core and the cuts of β, checked by other solvers and by a search inside each box."""
    beta, cosine = (z[0] for z in form(ex, ex.core))
    other = openturns_beta(ex, ex.core)
    assert abs(other - beta) < 1e-5
    cuts = []
    for alpha in BETA_LEVELS:
        bounds, points = vertex_beta(ex, alpha)
        np.testing.assert_allclose([slow_form(ex, p)[0] for p in points], bounds, atol=1e-6)
        if alpha < 1:
            inside = box_bounds(
                lambda p: form(ex, p)[0][:, None], *ex.cut(alpha), rng, generations=40
            )[0][0]
            np.testing.assert_allclose(inside, bounds, atol=1e-8)
        cuts.append(
            {
                "alpha": alpha,
                "beta": rounded(bounds),
                "pf": rounded(special.ndtr(-bounds[::-1]), 6),
                "at_beta_min": point(points[0]),
                "at_beta_max": point(points[1]),
            }
        )
    core = {
        "beta": rounded(beta),
        "beta_openturns": rounded(other),
        "design_point": rounded(ex.physical(-beta * cosine, ex.core)[0], 6),
        "cosine": rounded(cosine, 5),
    }
    return {"variables": ex.names, "core": core, "cuts": cuts}


CONVENTIONS = {
    "model": "Failure is limit_state < 0. Variables are independent; [a, b, c] is a triangle; "
    "every mean and std varies on its own within its cut.",
    "beta": "Signed distance to the nearest design point (FORM), pf = Phi(-beta). "
    "at_beta_min gives the upper pf, at_beta_max the lower. "
    "Vectors follow the order of 'variables'.",
    "cosine": "Positive for a resistance; the design point is u = -beta*cosine.",
}
