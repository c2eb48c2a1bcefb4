"""The fuzzy parameters in the user's own terms: their cuts, and those that give a bound."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import exp, expm1, isclose, sqrt

import numpy as np
import xarray as xr
from scipy import special

from alphacut.reporting.about import About
from alphacut.reporting.parts import Cell, Table
from alphacut.reporting.tables import shown_levels
from alphacut.reporting.words import digits_apart, level, number
from alphacut.results import Result
from alphacut.results.ranking import spread_out
from alphacut.results.stored import StoredAnalysis, with_unit

_WITHOUT_UNIT = (
    *("cov", "dispersion", "shape", "dof", "maximum_of", "length", "correlation"),
    *("rate_factor", "added_dispersion"),
)
_OF_LOGARITHMS = {"log_mean": ("median", exp), "log_std": ("cov", lambda std: sqrt(expm1(std**2)))}
_MOST_ROWS, _MOST_LEVELS = 80, 21


@dataclass(frozen=True)
class Tested:
    name: str
    count: int
    confidence: float
    parameters: tuple[str, ...]
    """The labels of those that the tests estimate."""

    def coverage(self, alpha: float) -> float:
        """The chance that the cuts of its mean and its std both hold the truth, for normal data."""
        each = self.confidence * (1 - alpha)
        if len(self.parameters) < 2 or each == 0:
            return each
        shares, freedom = 0.5 + each * np.linspace(-0.5, 0.5, 401)[1::2], self.count - 1
        reach = special.stdtrit(freedom, (1 + each) / 2) * np.sqrt(
            special.chdtri(freedom, shares) / freedom
        )
        return float(each * (2 * special.ndtr(reach) - 1).mean())


class Parameters:
    def __init__(self, tree: xr.DataTree) -> None:
        self._inputs = inputs = (
            tree["inputs"].to_dataset() if "inputs" in tree.children else xr.Dataset()
        )
        self._about = About(tree)
        self.alphas: list[float] = inputs["alpha"].values.tolist() if "alpha" in inputs else []
        self._cuts: dict[str, np.ndarray] = {}
        if "cut" in inputs:
            self._cuts = dict(
                zip(inputs["parameter"].values.tolist(), inputs["cut"].values, strict=True)
            )
        self.fuzzy = [
            label for label, cuts in self._cuts.items() if (cuts[:, 0] != cuts[:, 1]).any()
        ]
        names = inputs["variable"].values.tolist() if "variable" in inputs else []
        self._units = dict(zip(names, inputs["unit"].values.tolist(), strict=True)) if names else {}
        owners = inputs["data_variable"].values.tolist() if "data_variable" in inputs else []
        self.tested = {
            name: self._tested(name, owners.count(name)) for name in dict.fromkeys(owners)
        }

    def _tested(self, name: str, count: int) -> Tested:
        own = {
            label: label.partition(".")[2] for label in self._cuts if label.startswith(f"{name}.")
        }
        estimated = [
            k for k, what in own.items() if what.endswith(("mean", "std", "shape", "scale"))
        ]
        confidence = float(self._inputs["confidence"].sel(variable=name))
        fuzzy = [label for label in estimated if label in self.fuzzy] or estimated
        return Tested(name, count, confidence, tuple(fuzzy))

    def named(self, label: str) -> tuple[str, str]:
        """The variable, and the parameter with its unit."""
        name, _, parameter = label.rpartition(".")
        parameter = _OF_LOGARITHMS.get(parameter, (parameter,))[0]
        unit = "" if parameter in _WITHOUT_UNIT else self._units.get(name, "")
        return name.replace("~", " and "), with_unit(parameter.replace("_", " "), unit)

    def value(self, label: str, value: float) -> float:
        convert = _OF_LOGARITHMS.get(label.rpartition(".")[2])
        return convert[1](value) if convert else value

    def cut(self, label: str, alpha: float) -> tuple[float, float] | None:
        if label not in self._cuts or alpha not in self.alphas:
            return None
        low, high = self._cuts[label][self.alphas.index(alpha)].tolist()
        return self.value(label, low), self.value(label, high)

    def _text(self, label: str, alpha: float) -> str:
        low, high = self.cut(label, alpha) or (np.nan, np.nan)
        digits = digits_apart(low, high)
        return number(low) if low == high else f"[{number(low, digits)}, {number(high, digits)}]"

    def tables(self) -> Iterator[Table]:
        """Tested inputs are not triangles, so a checker needs their cut at every level."""
        for own in self.tested.values():
            alphas = spread_out(self.alphas, _MOST_LEVELS)
            rows = [
                [
                    f"{alpha:g}",
                    *(self._text(label, alpha) for label in own.parameters),
                    f"{own.confidence * (1 - alpha):.1%}",
                ]
                for alpha in alphas
            ]
            columns = [
                "α",
                *(self.named(label)[1] for label in own.parameters),
                "confidence of each",
            ]
            yield Table(
                f"{self._about.explained(own.name)}: its cuts, from {own.count} tests",
                columns,
                rows,
            )
        estimated = {label for own in self.tested.values() for label in own.parameters}
        if others := [label for label in self.fuzzy if label not in estimated]:
            alphas = shown_levels(self.alphas, False)
            rows = [
                [*self.named(label), *(self._text(label, a) for a in alphas)]
                for label in others[:_MOST_ROWS]
            ]
            title = "The cuts of the fuzzy numbers" + f" (the first {_MOST_ROWS})" * (
                len(others) > _MOST_ROWS
            )
            yield Table(title, ["variable", "parameter", *map(level, alphas)], rows, 2)

    def confidence_sentence(self) -> str:
        if not self.tested or self.alphas[0] == 1:
            return ""
        count = sum(len(own.parameters) for own in self.tested.values())
        together = np.prod([own.coverage(self.alphas[0]) for own in self.tested.values()])
        sentence = (
            "The cuts of a tested input are confidence intervals, and not the sides of a triangle. "
        )
        if count == 1:
            held = f"the cut holds the true value with a confidence of {together:.0%}"
            return f"{sentence}At {level(self.alphas[0])}, {held}."
        return sentence + (
            f"At {level(self.alphas[0])}, all {count} of them together hold the true values with a "
            f"confidence of about {together:.0%}."
        )

    def _label(self, name: str, parameter: str, value: float) -> str | None:
        """The label of a choice or a family, if the parameter is one."""
        inputs = self._inputs
        if parameter == "choice" and "choice_label" in inputs:
            return str(
                inputs["choice_label"].values[inputs["choice_variable"].values == name][int(value)]
            )
        if parameter == "distribution":
            return str(inputs["distribution"].sel(variable=name).item()).split(" or ")[int(value)]
        return f"those of membership {value:g} or more" if parameter == "cut" else None

    def _cell(self, label: str, point: Mapping[str, float], alpha: float) -> str:
        if label not in point:
            return ""
        name, _, parameter = label.rpartition(".")
        if (chosen := self._label(name, parameter, point[label])) is not None:
            return chosen
        value, (low, high) = self.value(label, point[label]), self.cut(label, alpha) or (0, 0)
        ends = (
            word
            for word, end in (("lowest", low), ("highest", high))
            if isclose(value, end, rel_tol=1e-9)
        )
        place = next(ends, "inside") if low < high else ""
        return f"{number(value, digits_apart(low, high))} ({place})".removesuffix(" ()")

    def governing(self, analysis: StoredAnalysis, what: str, cut: Result) -> Table | None:
        """The combinations that give the two bounds of a result."""
        labels = list(dict.fromkeys([*cut.points[0], *cut.points[1]]))
        labels = [
            label
            for label in labels
            if label.partition(".")[0] != analysis.dataset.attrs.get("over")
        ]
        if not labels or not cut.width:
            return None
        bounds = [number(end, digits_apart(*cut.ends)) for end in cut.ends]
        rows: list[list[str | Cell]] = [["gives", with_unit(what, cut.unit), *bounds]]
        rows += [
            [*self.named(label), *(self._cell(label, own, cut.alpha) for own in cut.points)]
            for label in labels[:_MOST_ROWS]
        ]
        title = f"The combinations that govern {what} at {level(cut.alpha)}"
        title += f" (the first {_MOST_ROWS} parameters)" * (len(labels) > _MOST_ROWS)
        return Table(
            title, ["variable", "parameter", "at the lower bound", "at the upper bound"], rows, 2
        )
