"""What the kinds that report a cdf share."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator
from scipy import special

from alphacut.common.errors import Refusal
from alphacut.methods.core.problem import Responses
from alphacut.uncertainty.arrays import Floats

Z_95 = float(special.ndtri(0.975))
_MAX_PLACES = 2000


def _places(value: Any) -> int | tuple[float, ...]:
    if type(value) is int and 2 <= value <= _MAX_PLACES:
        return value
    if isinstance(value, list | tuple | np.ndarray) and 1 <= len(value) <= _MAX_PLACES:
        numbers = [
            x for x in value if isinstance(x, int | float | np.number) and type(x) is not bool
        ]
        if len(numbers) == len(value) and np.isfinite(np.array(numbers, dtype=float)).all():
            return tuple(sorted(set(map(float, numbers))))
    raise Refusal(
        f"expected how many places a curve has (2 to {_MAX_PLACES}), or a list of them such as "
        f"[0, 50.8], not {value!r}"
    )


Places = Annotated[
    int | tuple[float, ...], PlainValidator(_places, json_schema_input_type=int | list[float])
]
"""An `at:` option."""


def share_error(share: Floats, samples: int) -> Floats:
    """The distance to the farther end of Wilson's 95% interval, which is above 0 at 0 and 1 too."""
    pull = Z_95**2 / samples
    half_width = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return (half_width + pull * np.abs(0.5 - share)) / (1 + pull)


def margins(found: Responses) -> Floats:
    """The values of limit states, where a collapse fails whatever it had reached."""
    return np.where(found.collapsed, np.fmin(found.values, 0), found.values)
