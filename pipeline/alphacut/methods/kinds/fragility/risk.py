"""What follows from one combination's lognormal curves: rates a year, losses and margins."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import log

import numpy as np
from scipy import special

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.common.status import Status
from alphacut.methods.core import Problem
from alphacut.methods.kinds.fragility.estimates import Column, Curves, Estimates, both
from alphacut.methods.kinds.fragility.options import Options
from alphacut.methods.kinds.fragility.site import hazard_of
from alphacut.results import Doubt, Result, Results
from alphacut.uncertainty.arrays import Flags, Floats

RATES = ("annual_rate", "annual_loss")
_MARGINS = ("collapse_margin", "acceptable_margin_10", "acceptable_margin_20", "pf_mce")
WITH_ADDED = (*RATES, *_MARGINS[1:])
"""The quantities that the added dispersion enters."""

_STEP = 1e-5
_MATTERS = 0.05
_LEAST_CROSSING = 0.01
_SCORES = np.linspace(-6, 4, 81)
_BEYOND = [
    Doubt(
        Status.OK,
        f"over {_MATTERS:.0%} of it comes from {side} the hazard curve, which is extrapolated",
    )
    for side in ("below", "above")
]


class Risk:
    """Its columns start with the median and the dispersion of each limit state."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self.states, self._options = options.states(problem), options
        self._hazard = hazard_of(problem, options)
        self._losses = [self._place(name, "losses", name) for name in options.losses or ()]
        self._steps = np.diff([0, *(options.losses or {}).values()])
        self.columns = [Column(q, state) for state in self.states for q in ("median", "dispersion")]
        owners = [[index] for index in range(len(self.states)) for _ in range(2)]
        if self._hazard:
            self.columns += [Column("annual_rate", state) for state in self.states]
            owners += [[index] for index in range(len(self.states))]
        if self._losses:
            self.columns.append(Column("annual_loss"))
            owners.append(self._losses)
        if margin := options.margin:
            if margin.limit_state is None and len(self.states) > 1:
                raise Refusal("say which is collapse, with 'limit_state'", "margin")
            self._collapse = self._place(
                margin.limit_state or self.states[0], "margin", "limit_state"
            )
            self.columns += [Column(q, self.states[self._collapse]) for q in _MARGINS]
            owners += [[self._collapse]] * len(_MARGINS)
        self.owners = np.array([np.isin(range(len(self.states)), own) for own in owners])
        """By column: the limit states that it rests on."""
        self._probabilities = np.array([own.quantity == "pf_mce" for own in self.columns])

    def _place(self, state: str, *path: str) -> int:
        if state not in self.states:
            hint = did_you_mean(state, self.states)
            raise Refusal(f"'{state}' is no limit state of this analysis{hint}", *path)
        return self.states.index(state)

    def values(self, parameters: Floats, added: float) -> Floats:
        """By column. The last axes of `parameters` are as in `Curves`."""
        mu, total = parameters[..., 0], np.hypot(parameters[..., 1], added)
        fitted = np.stack([np.exp(mu), parameters[..., 1]], axis=-1)
        parts = [fitted.reshape(*mu.shape[:-1], -1)]
        if self._hazard:
            parts.append(rates := self._hazard.shares(mu, total).sum(axis=-1))
            if self._losses:
                parts.append(rates[..., self._losses] @ self._steps[:, None])
        if margin := self._options.margin:
            ratio = mu[..., self._collapse] + log(margin.shape_factor / margin.intensity)
            total = total[..., self._collapse]
            acceptable = (np.exp(-special.ndtri(pf) * total) for pf in (0.1, 0.2))
            pf = special.ndtr(-ratio / np.maximum(total, 1e-300))
            parts.append(np.stack([np.exp(ratio), *acceptable, pf], axis=-1))
        return np.concatenate(parts, axis=-1)

    def estimates(self, curves: Curves, added: float) -> Estimates:
        first, count = curves.parameters[0], curves.parameters[0].size
        moved = first + _STEP * np.eye(count).reshape(count, -1, 2)
        smooth = first if curves.smooth is None else curves.smooth
        with np.errstate(all="ignore"):
            found = self.values(np.concatenate([curves.parameters, smooth[None], moved]), added)
            ends = np.sort(found[:2].T, axis=1)
            slopes = np.nan_to_num((found[3:] / found[0] - 1) / _STEP, posinf=0, neginf=0)
            sampling, records = (
                np.sqrt(np.einsum("iq,ij,jq->q", slopes, covariance, slopes).clip(0))[:, None]
                for covariance in (curves.sampling, curves.records)
            )
        # Few records leave a factor open rather than a difference. This is its farther end.
        records = ends * np.expm1(records.clip(max=50))
        records[self._probabilities] = records[self._probabilities].clip(max=1)
        doubts = {doubt: self.owners @ flags for doubt, flags in curves.doubts.items()}
        doubts |= dict(self._notes(first, added))
        return Estimates(ends, ends * sampling, records, doubts, both(found[2]))

    def _notes(self, parameters: Floats, added: float) -> Iterator[tuple[Doubt, Flags]]:
        if self._hazard is None:
            return
        mu, total = parameters[:, 0], np.hypot(parameters[:, 1], added).clip(1e-9)
        shares = self._hazard.shares(mu, total)
        rates, loss = (
            shares.sum(axis=1),
            np.array([c.quantity == "annual_loss" for c in self.columns]),
        )
        if self._options.hazard and self._options.hazard.file:
            of_loss = [self._steps @ shares[self._losses]] if self._losses else []
            parts, rated = (
                np.vstack([shares, *of_loss]),
                [c.quantity in RATES for c in self.columns],
            )
            for doubt, end in zip(_BEYOND, (0, -1), strict=True):
                flags = np.zeros(len(self.columns), dtype=bool)
                flags[rated] = parts[:, end] > _MATTERS * parts.sum(axis=1)
                yield doubt, flags
        for milder, graver in zip(self._losses, self._losses[1:], strict=False):
            logs = mu[graver] + total[graver] * _SCORES
            excess = (
                special.ndtr(_SCORES) - special.ndtr((logs - mu[milder]) / total[milder])
            ).clip(0)
            share = -np.trapezoid(excess, self._hazard.at(np.exp(logs))) / rates[graver]
            if max(excess.max(), share) > _LEAST_CROSSING:
                names = self.states[milder], self.states[graver]
                cause = (
                    "the curves of {0} and {1} cross, so that {1} is in places likelier than {0}"
                )
                yield Doubt(Status.OK, cause.format(*names)), loss


def with_hazard_factor(options: Options, results: Results) -> Results:
    """The rates times the hazard's factor, and the probabilities in a lifetime.

    Each rises with the factor, which nothing else depends on, so their bounds are the bounds'.
    """
    factor = options.hazard.rate_factor if options.hazard else None

    def scaled(row: Result) -> Result:
        if factor is None or row.quantity not in RATES:
            return row
        cut = factor.cut(row.alpha)
        named: Sequence[dict[str, float]] = [
            {} if factor.crisp else {"hazard.rate_factor": end} for end in cut
        ]
        return replace(
            row,
            lower=row.lower * cut[0],
            upper=row.upper * cut[1],
            errors=(row.errors[0] * cut[0], row.errors[1] * cut[1]),
            points=({**row.points[0], **named[0]}, {**row.points[1], **named[1]}),
        )

    results = results.amended(scaled)
    for row in results.select("annual_rate") if options.years else ():
        rates, years = np.array(row.ends), options.years or 0
        (lower, upper), more, less = (
            -np.expm1(-years * own)
            for own in (rates, rates + row.errors, (rates - row.errors).clip(0))
        )
        below, above = np.maximum(more - (lower, upper), (lower, upper) - less).tolist()
        pf = replace(row, lower=float(lower), upper=float(upper), errors=(below, above))
        results.rows.append(replace(pf, quantity="pf_lifetime", unit=""))
    return results
