"""The designs that there are to choose from, and what each costs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from alphacut.methods.core import Problem
from alphacut.methods.core.evaluator import ArrayEvaluator
from alphacut.methods.kinds.design.options import Options
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box
from alphacut.uncertainty.variables import Label

_NO_MODEL = ArrayEvaluator((), (), dict)


@dataclass(frozen=True)
class Design:
    shares: Floats
    """Of each range, from 0 to 1."""
    members: tuple[int, ...]
    """The index of each choice's label."""


class DesignSpace:
    """In `problem`, what varies has axes beside those of the fuzzy parameters."""

    def __init__(self, posed: Problem, options: Options) -> None:
        self.posed, self.options, varied = posed, options, options.varied(posed)
        self.problem = posed.freeing(varied)
        space = self.problem.space
        self.ranges = sorted(name for name in varied if not space.named[name].labels)
        self.choices = sorted(name for name in varied if space.named[name].labels)
        self._axes = [space.axes.index((name, "value")) for name in self.ranges]
        self._columns = [space.axes.index((name, "choice")) for name in self.choices]
        self._low, self._high = np.array([varied[n] for n in self.ranges], float).reshape(-1, 2).T

    def label_sets(self) -> Iterator[tuple[int, ...]]:
        box = self.problem.boxes[0]
        return product(*(box.members[column - len(box.lower)] for column in self._columns))

    def numbers(self, shares: Floats) -> Floats:
        return np.clip((1 - shares) * self._low + shares * self._high, self._low, self._high)

    def values(self, design: Design) -> dict[str, Label]:
        named = self.problem.space.named
        labels = {n: named[n].labels[k] for n, k in zip(self.choices, design.members, strict=True)}
        return dict(zip(self.ranges, self.numbers(design.shares).tolist(), strict=True)) | labels

    def design_of(self, values: Mapping[str, Label]) -> Design:
        numbers, named = np.array([values[n] for n in self.ranges], float), self.problem.space.named
        members = tuple(named[name].labels.index(values[name]) for name in self.choices)
        return Design((numbers - self._low) / (self._high - self._low), members)

    def box(self, alpha: float, members: tuple[int, ...]) -> Box:
        """That of the fuzzy parameters, with these labels and each range at its low end."""
        box = self.problem.space.box(alpha)
        upper, chosen = box.upper.copy(), list(box.members)
        upper[self._axes] = box.lower[self._axes]
        for column, member in zip(self._columns, members, strict=True):
            chosen[column - len(upper)] = (member,)
        return Box(box.lower, upper, chosen)

    def placed(self, combinations: Floats, shares: Floats) -> Floats:
        """With the ranges at these shares. The leading axes broadcast."""
        shape = np.broadcast_shapes(combinations.shape[:-1], shares.shape[:-1])
        placed = np.broadcast_to(combinations, (*shape, combinations.shape[-1])).copy()
        placed[..., self._axes] = self.numbers(shares)
        return placed

    def figures(self, shares: Floats, members: tuple[int, ...]) -> Floats:
        """By design: its cost, and then each side constraint, which holds from 0 up."""
        problem, options = self.problem, self.options
        points = np.tile(problem.resting_point, (len(shares), 1))
        points[:, [problem.columns[name] for name in self.ranges]] = self.numbers(shares)
        points[:, [problem.columns[name] for name in self.choices]] = members
        texts = [options.minimize or "", *(options.subject_to or ())]
        found = problem.respond(_NO_MODEL, texts[options.cost is not None :], points).values
        if options.cost is None:
            return found
        label = problem.space.named[self.choices[0]].labels[members[0]]
        return np.column_stack([np.full(len(shares), options.cost[label]), found])

    def cost(self, design: Design) -> float:
        return float(self.figures(design.shares[None], design.members)[0, 0])
