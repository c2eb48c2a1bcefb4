"""The families that a study can name, each with its sets of parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.distributions import (
    Beta,
    Distribution,
    Exponential,
    Gamma,
    Lognormal,
    Normal,
    Rescaled,
    StudentT,
    Triangular,
    Uniform,
)
from alphacut.uncertainty.extremes import Frechet, GeneralizedExtreme, Gumbel, GumbelMin, Weibull

type Form = tuple[str, ...]
type Maker = Callable[..., Distribution]

_GUMBEL_STD = np.pi / np.sqrt(6)
_SECANT_STEPS = 40


@dataclass(frozen=True)
class Family:
    forms: Mapping[Form, Maker]
    """A maker takes its form's parameters in that order. `cov` may stand in for any `std`."""
    positive: bool = False
    """It starts at 0, or at its `shift`."""
    one_shape: bool = False
    """Its parameters only move and stretch it."""
    above_zero: Form = ()
    """Parameters that must be, beyond those that must be in every family."""
    estimated: Mapping[Form, Maker] = field(default_factory=dict)
    """Forms that only test results give."""

    @property
    def written(self) -> list[Form]:
        """Every set of parameters that a study may write."""
        forms = []
        for form in self.forms:
            forms += [form, tuple(n.replace("std", "cov") for n in form)][: 1 + ("std" in form)]
        return forms


def _of_logarithm(mean: Floats, std: Floats) -> Lognormal:
    own = np.exp(mean + std**2 / 2)
    return Lognormal(own, own * np.sqrt(np.expm1(std**2)))


def _gumbel(kind: Maker, side: int) -> Family:
    def of_mode(location: Floats, scale: Floats) -> Distribution:
        return kind(location + side * np.euler_gamma * scale, _GUMBEL_STD * scale)

    return Family({("mean", "std"): kind, ("location", "scale"): of_mode}, one_shape=True)


def _of_shape(kind: type[Weibull] | type[Frechet]) -> Family:
    forms: dict[Form, Maker] = {("mean", "std"): kind.of_moments, ("shape", "scale"): kind}
    return Family(forms, positive=True, above_zero=("shape",))


FAMILIES = {
    "normal": Family({("mean", "std"): Normal}, one_shape=True),
    "lognormal": Family(
        {
            ("mean", "std"): Lognormal,
            ("median", "dispersion"): lambda median, std: _of_logarithm(np.log(median), std),
        },
        positive=True,
        estimated={("log_mean", "log_std"): _of_logarithm},
    ),
    "gumbel": _gumbel(Gumbel, 1),
    "gumbel_min": _gumbel(GumbelMin, -1),
    "weibull": _of_shape(Weibull),
    "frechet": _of_shape(Frechet),
    "gev": Family({("location", "scale", "shape"): GeneralizedExtreme}),
    "gamma": Family({("mean", "std"): Gamma}, positive=True),
    "exponential": Family({("mean",): Exponential}, positive=True, one_shape=True),
    "uniform": Family(
        {
            ("lower", "upper"): lambda a, b: Uniform((a + b) / 2, (b - a) / np.sqrt(12)),
            ("mean", "std"): Uniform,
            ("mean", "half_width"): lambda mean, half: Uniform(mean, half / np.sqrt(3)),
        },
        one_shape=True,
    ),
    "beta": Family({("mean", "std", "lower", "upper"): Beta}),
    "triangular": Family({("lower", "mode", "upper"): Triangular}),
    "student_t": Family({("location", "scale", "dof"): StudentT}),
}
ABOVE_ZERO = ("std", "cov", "half_width", "dispersion", "scale", "dof", "maximum_of", "length")
CENTRES = ("mean", "median", "characteristic")
"""These are of the variable itself, so its shift is part of them."""


def make_distribution(
    family: str, parameters: Mapping[str, ArrayLike], fractile: float | None = None
) -> Distribution:
    """From one of the family's forms, with any `shift`. A `characteristic` has this fractile."""
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in parameters.values()))
    given = dict(zip(parameters, arrays, strict=True))
    if "characteristic" in given:
        assert fractile is not None
        return _with_fractile(family, given, fractile)
    if "cov" in given:
        given["std"] = np.abs(given["mean"]) * given.pop("cov")
    if (shift := given.pop("shift", None)) is not None:
        given |= {name: given[name] - shift for name in CENTRES if name in given}
    forms = {**FAMILIES[family].forms, **FAMILIES[family].estimated}
    form = next(form for form in forms if given.keys() == set(form))
    made = forms[form](*(given[name] for name in form))
    return made if shift is None else Rescaled(made, shift)


def _with_fractile(family: str, given: dict[str, Floats], fractile: float) -> Distribution:
    """Finds the mean or the median by the secant method. It is NaN where none fits."""
    wanted, positive = given.pop("characteristic"), FAMILIES[family].positive
    centre, start = "median" if "dispersion" in given else "mean", given.get("shift", 0.0)
    size = np.abs(wanted - start) + given.get("std", 0.0) + given.get("half_width", 0.0)

    def made(t: Floats) -> Distribution:
        value = start + (wanted - start) * np.exp(t) if positive else wanted + size * t
        return make_distribution(family, given | {centre: value})

    def excess(t: Floats) -> Floats:
        return (made(t).ppf(fractile) - wanted) / size

    with np.errstate(all="ignore"):
        before, t = np.full(wanted.shape, 0.1), np.zeros(wanted.shape)
        earlier, now = excess(before), excess(t)
        for _ in range(_SECANT_STEPS):
            if not (going := np.abs(now) > 1e-13).any():
                break
            step = np.nan_to_num(now * (t - before) / (earlier - now), nan=0.5).clip(-1, 1)
            before, earlier, t = t, now, t + going * step
            now = excess(t)
        # A cov is of the mean's size, so a mean of the other sign would fit in name only.
        flipped = ("cov" in given) & (made(t).mean * wanted < 0)
        return made(np.where((np.abs(now) < 1e-9) & ~flipped, t, np.nan))
