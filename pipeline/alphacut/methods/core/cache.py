"""The one cache of whatever is worked out for a combination."""

from collections.abc import Callable, Iterable

from alphacut.uncertainty.arrays import Floats


class Cache[T]:
    """Calls `compute` once for each distinct row, with all new rows as one batch."""

    def __init__(self, compute: Callable[[Floats], Iterable[T]]) -> None:
        self._compute = compute
        self._known: dict[bytes, T] = {}

    def __call__(self, rows: Floats) -> list[T]:
        if len(new := self.missing(rows)):
            self._known.update(zip(_keys(new), self._compute(new), strict=True))
        return [self._known[key] for key in _keys(rows)]

    def missing(self, rows: Floats) -> Floats:
        """The distinct rows that have not been computed, in their order."""
        return rows[
            list({k: i for i, k in enumerate(_keys(rows)) if k not in self._known}.values())
        ]


def distinct(rows: Floats) -> Floats:
    return Cache(list).missing(rows)


def _keys(rows: Floats) -> list[bytes]:
    return [row.tobytes() for row in rows + 0.0]  # Adding 0 turns a negative zero into 0.
