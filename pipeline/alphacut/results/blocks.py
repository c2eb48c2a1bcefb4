"""Results as arrays. The curves of a thousand outputs are a million results, too many objects."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product, repeat
from operator import attrgetter
from typing import Any

import numpy as np

from alphacut.results.doubts import Doubt
from alphacut.results.intervals import Result

_ROWS_AT_ONCE = 20_000
_fixed = attrgetter("quantity", "coords", "unit", "points", "label")


@dataclass(frozen=True)
class Coded[T]:
    """An array of few distinct things, as indices into a list of them."""

    codes: np.ndarray
    items: Sequence[T]

    @staticmethod
    def of[U](things: Iterable[U], shape: Sequence[int]) -> "Coded[U]":
        known: dict[U, int] = {}
        codes = [known.setdefault(thing, len(known)) for thing in things]
        return Coded(np.reshape(codes, shape), list(known))

    def mapped[U](self, change: Callable[[T], U]) -> "Coded[U]":
        return Coded(self.codes, [*map(change, self.items)])

    def spelt_out(self, shape: Sequence[int]) -> np.ndarray:
        return np.fromiter(self.items, object)[np.broadcast_to(self.codes, shape)]


def as_dicts(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> Iterator[dict[str, Any]]:
    """Without a step of Python for each row."""
    return map(dict, map(zip, repeat(names), rows))


def with_doubt(
    doubts: Coded[tuple[Doubt, ...]], doubt: Doubt, flags: Any
) -> Coded[tuple[Doubt, ...]]:
    if not np.any(flags):
        return doubts
    codes = 2 * doubts.codes + flags
    used = np.bincount(codes.ravel()) > 0
    kept = np.flatnonzero(used).tolist()
    items = [(*doubts.items[code // 2], *[doubt] * (code % 2)) for code in kept]
    return Coded((used.cumsum() - 1)[codes], [tuple(dict.fromkeys(own)) for own in items])


@dataclass(frozen=True)
class Block:
    """The results of one quantity over a grid, whose first dimension is `output`.

    Codes broadcast over the grid. Its other arrays go by grid, then end.
    """

    quantity: str
    coords: Mapping[str, Sequence[Any]]
    ends: np.ndarray
    errors: np.ndarray
    doubts: Coded[tuple[Doubt, ...]]
    units: Coded[str]
    methods: Coded[str]
    parameters: Sequence[str]
    combinations: np.ndarray
    """The distinct ones, with NaN for a parameter that plays no part."""
    reached: np.ndarray
    """For each bound, its row of `combinations`. -1 is none."""
    places: np.ndarray | None = None
    """For a curve, by output: the labels of a last dimension `at`. NaN stands for no result."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.ends.shape[:-1]

    @property
    def filled(self) -> np.ndarray:
        if self.places is None:
            return np.broadcast_to(True, self.shape)
        return np.broadcast_to(~np.isnan(self._places_on_grid), self.shape)

    @property
    def _places_on_grid(self) -> np.ndarray:
        assert self.places is not None
        return np.expand_dims(self.places, tuple(range(1, len(self.shape) - 1)))

    def marked(self, doubt: Doubt, flags: Any = True) -> "Block":
        return replace(self, doubts=with_doubt(self.doubts, doubt, flags))

    def __iter__(self) -> Iterator[Result]:
        points = [*map(self._point, self.combinations), {}]
        names, labels = list(self.coords), product(*self.coords.values())
        filled, size = self.filled, max(1, _ROWS_AT_ONCE * len(self.ends) // self.filled.size)
        coded = [own.spelt_out(self.shape) for own in (self.doubts, self.units, self.methods)]
        for start in range(0, len(self.ends), size):
            part = np.s_[start : start + size]
            cells = islice(labels, filled[part].size // (self.shape[-1] if self.curved else 1))
            coords = [*as_dicts(names, cells)]
            if self.curved:
                places = np.broadcast_to(self._places_on_grid, self.shape)[part]
                lines = zip(coords, places.reshape(len(coords), -1).tolist(), strict=True)
                coords = [{**own, "at": at} for own, line in lines for at in line if at == at]
            kept = filled[part]
            doubts, units, methods = (own[part][kept].tolist() for own in coded)
            pairs = (map(points.__getitem__, own) for own in self.reached[part][kept].T.tolist())
            yield from map(
                Result.at_once,
                *self.ends[part][kept].T.tolist(),
                zip(*self.errors[part][kept].T.tolist(), strict=True),
                doubts,
                zip(*pairs, strict=True),
                repeat(self.quantity),
                coords,
                units,
                methods,
            )

    @property
    def curved(self) -> bool:
        return self.places is not None

    def _point(self, values: np.ndarray) -> dict[str, float]:
        known = np.flatnonzero(~np.isnan(values)).tolist()
        return {self.parameters[k]: float(values[k]) for k in known}

    def amended(self, amend: Callable[[Result], Result]) -> "Block":
        """A result's numbers, doubts and method may change, and nothing else of it."""
        numbers, codes = (
            np.full((self.filled.size, 4), np.nan),
            np.zeros((self.filled.size, 2), int),
        )
        doubts: dict[tuple[Doubt, ...], int] = {}
        methods: dict[str, int] = {}
        for cell, old in zip(np.flatnonzero(self.filled), self, strict=True):
            row = amend(old)
            assert _fixed(row) == _fixed(old)
            numbers[cell] = row.lower, row.upper, *row.errors
            codes[cell] = (
                doubts.setdefault(row.doubts, len(doubts)),
                methods.setdefault(row.method, len(methods)),
            )
        return replace(
            self,
            ends=numbers[:, :2].reshape(self.ends.shape),
            errors=numbers[:, 2:].reshape(self.ends.shape),
            doubts=Coded(codes[:, 0].reshape(self.shape), list(doubts)),
            methods=Coded(codes[:, 1].reshape(self.shape), list(methods)),
        )
