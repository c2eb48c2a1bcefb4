"""The limit on how many results one analysis gives."""

from alphacut.common.errors import Refusal
from alphacut.methods.core import Problem

MAX_NUMBERS = 400_000_000
"""Of one analysis's results, all of which are in memory when they are stored or read."""
_NUMBERS_A_RESULT = 8
"""Its bounds, errors and texts. Each bound also has a number for each fuzzy parameter."""


def require_few_results(problem: Problem, outputs: int, each: int, fewer: str = "") -> None:
    """An output has `each` results at a level, which the option `fewer` would lessen."""
    results, parameters = outputs * each * len(problem.alphas), len(problem.space.labels)
    if results > (most := MAX_NUMBERS // (_NUMBERS_A_RESULT + 2 * parameters)):
        raise Refusal(
            f"{outputs:,} outputs at {len(problem.alphas):,} levels would give {results:,} "
            f"results, and with {parameters:,} fuzzy parameters the limit is {most:,}; name fewer "
            f"under outputs, or give {f'fewer {fewer} or ' * bool(fewer)}fewer levels"
        )
