"""Finds millions of points by key, at 24 bytes a point."""

import numpy as np
from numpy.typing import NDArray

from alphacut.execution.ledger.points import Keys

Rows = NDArray[np.int64]


class Index:
    """Numbers keys in the order of their arrival.

    They are kept in a few sorted tables, each under half the size of the one before, so that adding
    n keys costs n log n however they arrive.
    """

    def __init__(self) -> None:
        self._tables: list[tuple[Keys, Rows]] = []
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def find(self, keys: Keys) -> Rows:
        """-1 for a key that is not there."""
        order = np.argsort(keys[0])
        first, second = keys[:, order]
        found = np.full(len(order), -1)
        for table, rows in self._tables:
            places = np.searchsorted(table[0], first).clip(max=len(rows) - 1)
            hit = (table[0, places] == first) & (table[1, places] == second)
            found[order[hit]] = rows[places[hit]]
        return found

    def add(self, keys: Keys) -> None:
        if not keys.shape[1]:
            return
        rows = np.arange(self._count, self._count + keys.shape[1])
        self._count += len(rows)
        order = np.argsort(keys[0])
        keys, rows = keys.take(order, axis=1), rows[order]
        while self._tables and len(self._tables[-1][1]) < max(2 * len(rows), 1024):
            older, older_rows = self._tables.pop()
            keys, rows = np.hstack([older, keys]), np.concatenate([older_rows, rows])
            order = np.argsort(keys[0], kind="stable")  # A merge, since both halves are sorted.
            keys, rows = keys.take(order, axis=1), rows[order]
        self._tables.append((keys, rows))

    def claim(self, keys: Keys) -> tuple[Rows, Rows]:
        """The number of each key, adding those that are new; and where those first stand."""
        rows = self.find(keys)
        missing = np.flatnonzero(rows < 0)
        if not len(missing):
            return rows, missing
        order = missing[np.argsort(keys[0, missing], kind="stable")]
        ranked = keys[:, order]
        leads = np.append(True, (ranked[:, 1:] != ranked[:, :-1]).any(axis=0))
        new = np.sort(order[leads])
        rows[new] = np.arange(self._count, self._count + len(new))
        rows[order] = rows[order[leads]][np.cumsum(leads) - 1]
        self.add(keys[:, new])
        return rows, new
