"""The statuses and reasons of an analysis, as lettered notes under its tables."""

from collections import Counter
from dataclasses import dataclass, field
from string import ascii_lowercase

from alphacut.common.status import Status
from alphacut.plot.labels import quantity_name
from alphacut.reporting.parts import Cell
from alphacut.reporting.words import counted, listing
from alphacut.results.stored import StoredAnalysis

MEANINGS: dict[str, str] = {
    Status.INCOMPLETE: "a model run that it needed gave no value, so do not rely on it",
    Status.UNCONVERGED: "the method stopped short of its accuracy, so this is only its best answer",
    Status.CENSORED: "a bound rests on a collapsed run, so the true one may lie further out",
    Status.UNDEFINED: "the quantity has no finite value",
}


@dataclass
class Notes:
    analysis: StoredAnalysis
    _letters: dict[tuple[str, str], str] = field(default_factory=dict)

    def mark(self, cell: str | Cell) -> str:
        """`!a` for a result that is not `ok`, `(a)` for one that only has a reason."""
        if isinstance(cell, str) or (cell.status == Status.OK and not cell.reason):
            return ""
        lap, index = divmod(len(self._letters), len(ascii_lowercase))
        letter = ascii_lowercase[index] * (lap + 1)
        mark = f"({letter})" if cell.status == Status.OK else f"!{letter}"
        return self._letters.setdefault((cell.status, cell.reason), mark)

    def lines(self, most_unseen: int) -> list[tuple[str, str]]:
        """Marks and their texts. Results that no table shows are accounted for too."""
        found: dict[tuple[str, str], Counter[str]] = {key: Counter() for key in self._letters}
        for (quantity, status, reason), count in self.analysis.remark_counts().items():
            found.setdefault((status, reason), Counter())[quantity] += count
        unseen = [key for key in found if key not in self._letters]
        unseen.sort(key=lambda key: key[0] == Status.OK)
        lines = [(mark, _remark(*key)) for key, mark in self._letters.items()]
        for key in unseen[:most_unseen]:
            where = f"{counted(found[key].total(), 'result')} of {listing(found[key])}"
            lines.append(("-" if key[0] == Status.OK else "!", f"{where}: {_remark(*key)}"))
        if left := unseen[most_unseen:]:
            more = counted(sum(found[key].total() for key in left), "more result")
            statuses = listing(dict.fromkeys(status for status, _ in left), "or")
            lines.append(("!", f"{more} ({statuses}) with other reasons: see alphacut show --csv"))
        return lines

    def statuses(self) -> dict[str, str]:
        """Each status but `ok`, and the quantities that have it."""
        found: dict[str, dict[str, None]] = {}
        for quantity, status, _ in self.analysis.remark_counts():
            if status != Status.OK:
                found.setdefault(status, {})[quantity] = None
        return {status: listing(quantities) for status, quantities in found.items()}

    def reasons_of_ok(self) -> list[str]:
        """Each with the first quantity that has it, of which it speaks."""
        found: dict[str, str] = {}
        for quantity, status, reason in self.analysis.remark_counts():
            if status == Status.OK:
                found.setdefault(reason, quantity_name(quantity, "response"))
        return [f"on the {name}, {reason}" for reason, name in found.items()]


def _remark(status: str, reason: str) -> str:
    return reason if status == Status.OK else ": ".join(filter(None, [status, reason]))
