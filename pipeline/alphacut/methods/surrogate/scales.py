"""The scales on which a model is fitted.

Structural responses are often products of powers, which logarithms make linear. One that grows
without limit towards buckling is simple as a reciprocal.
"""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import Place, Variable

_LEADING_MODES = 16
_FAR = 1e3
"""So many times beyond the runs, a logarithm or a reciprocal goes on as a straight line."""


@dataclass(frozen=True)
class Features:
    """Points as a regression sees them, a row for each."""

    numbers: Floats
    """The inputs that are numbers, each with a mean of 0 and a std of 1 over the runs."""
    labels: Floats
    """A column for each label of each choice, which is 1 where the point has it."""
    owners: np.ndarray
    """The input that each column of `both` stands for."""

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: np.ndarray | slice) -> "Features":
        return Features(self.numbers[rows], self.labels[rows], self.owners)

    def joined(self, other: "Features") -> "Features":
        numbers, labels = [self.numbers, other.numbers], [self.labels, other.labels]
        return Features(np.vstack(numbers), np.vstack(labels), self.owners)

    @property
    def both(self) -> Floats:
        return np.hstack([self.numbers, self.labels]) if self.labels.shape[1] else self.numbers

    @property
    def inputs(self) -> int:
        return int(self.owners.max(initial=-1)) + 1


class InputScale:
    def __init__(
        self,
        points: Floats,
        numbers: Sequence[int],
        choices: dict[int, int],
        fields: Sequence[tuple[list[int], Floats]] = (),
        *,
        logs: bool,
    ) -> None:
        """`numbers` are columns of the runs' points, and `choices` gives others' label counts.

        Each of the `fields` has its places among the numbers, and the modes that stand for them.
        """
        self._numbers, self._choices, self._fields = list(numbers), choices, fields
        values = points[:, self._numbers]
        self._signs = np.sign(values[0])
        least = (values * self._signs).min(axis=0)
        self.logged = np.flatnonzero((least > 0) & logs)
        self._knees = (self._signs * least)[self.logged] / 8
        self._alone = np.setdiff1d(
            np.arange(len(numbers)), [k for own, _ in fields for k in own]
        ).astype(int)
        warped = self._warped(points)
        self._centre, spread = warped.mean(axis=0), warped.std(axis=0)
        sizes = [1] * len(self._alone)
        # A field's lesser modes stay small, and share one length.
        for _, modes in fields:
            own = spread[sum(sizes) :][: modes.shape[1]]
            own[:] = np.sqrt(own * own.max())
            leading = min(len(own) - 1, _LEADING_MODES)
            sizes += [*[1] * leading, len(own) - leading]
        self._spread = np.where(spread > 0, spread, np.inf)
        self._owners = np.arange(len(sizes) + len(choices)).repeat([*sizes, *choices.values()])

    def _warped(self, points: Floats) -> Floats:
        """A straight line takes over well below the runs, so that any point has a value."""
        values = points[:, self._numbers]
        ratios = values[:, self.logged] / self._knees
        values[:, self.logged] = np.log(np.maximum(ratios, 1)) + np.minimum(ratios, 1)
        if not self._fields:
            return values
        return np.hstack(
            [values[:, self._alone], *(values[:, own] @ modes for own, modes in self._fields)]
        )

    def __call__(self, points: Floats) -> Features:
        labels = [points[:, [column]] == np.arange(n) for column, n in self._choices.items()]
        return Features(
            ((self._warped(points) - self._centre) / self._spread).clip(-_FAR, _FAR),
            np.hstack([points[:, :0], *labels]),
            self._owners,
        )


def input_scales(
    variables: Sequence[Variable], columns: Iterable[int], points: Floats
) -> dict[bool, InputScale]:
    """For these columns of the runs, by whether they take logarithms."""
    used = {column: variables[column] for column in columns}
    choices = {k: len(v.labels) for k, v in used.items() if v.labels}
    numbers = [column for column in used if column not in choices]
    places = {k: v.of for k in numbers if isinstance(v := variables[k], Place)}
    shapes = {
        own.name: ([i for i, k in enumerate(numbers) if places.get(k) is own], own.expansion.modes)
        for own in {field.name: field for field in places.values()}.values()
        if own.expansion and own.expansion.modes is not None
    }
    fields = [(own, modes) for own, modes in shapes.values() if len(own) == len(modes)]
    plain, logged = (
        InputScale(points, numbers, choices, fields, logs=logs) for logs in (False, True)
    )
    return {False: plain, True: logged} if len(logged.logged) else {False: plain}


class OutputScale:
    """A power of Box and Cox (1964): 1, 0 for the logarithm, or -1. It keeps the values' order."""

    def __init__(self, values: Floats, power: int) -> None:
        self.power, self._sign = power, np.sign(values[0]) if power < 1 else 1.0
        sizes = self._sign * values
        self._unit = float(np.abs(values).max()) or 1.0
        warped = self._warped(values)
        self._centre, self._spread = warped.mean(), float(warped.std()) or 1.0
        self.targets = self.targets_of(values)
        slopes = (power - 1) * np.log(sizes / self._unit).sum() if power < 1 else 0
        self.log_jacobian = float(slopes - len(values) * np.log(self._spread))
        """What makes likelihoods on different scales comparable."""

    @staticmethod
    def powers(values: Floats) -> tuple[int, ...]:
        return (1, 0, -1) if (values * np.sign(values[0]) > 0).all() else (1,)

    def _warped(self, values: Floats) -> Floats:
        sizes = self._sign * values / self._unit
        if self.power < 1:
            sizes = -1 / sizes if self.power else np.log(sizes)
        return self._sign * sizes

    def with_targets(self, targets: Floats) -> "OutputScale":
        """The same scale, for other runs."""
        other = copy(self)
        other.targets = targets
        return other

    def targets_of(self, values: Floats) -> Floats:
        return (self._warped(values) - self._centre) / self._spread

    def values(self, targets: Floats) -> Floats:
        sizes = self._sign * (self._centre + self._spread * targets)
        if self.power == 0:
            sizes = np.exp(np.minimum(sizes, np.log(_FAR))) + _FAR * (sizes - np.log(_FAR)).clip(0)
        elif self.power == -1:
            sizes = -1 / np.minimum(sizes, -1 / _FAR) + _FAR**2 * (sizes + 1 / _FAR).clip(0)
        return self._sign * self._unit * sizes
