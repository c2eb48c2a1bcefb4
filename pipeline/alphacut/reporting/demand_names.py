"""Which of pelicun's demands an output is, told by its name."""

import re
from dataclasses import dataclass

from alphacut.seismic.units import IN_G

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
_RATIOS = {"%": 0.01, "percent": 0.01, "‰": 0.001, "mrad": 0.001}
_RATIOS |= dict.fromkeys(["-", "1", "rad", "ratio", "unitless", *(f"{m}/{m}" for m in _METRES)], 1)
FACTORS = {
    "unitless": _RATIOS,
    "g": IN_G,
    "mps": {f"{length}/s": metres for length, metres in _METRES.items()},
    "m": _METRES,
}
"""By pelicun's unit, the units that an output may have."""
_STOREY = r"((inter_?)?store?y_)?"
TYPES = {
    "PID": ("unitless", rf"idr|{_STOREY}drifts?(_ratios?)?"),
    "RID": ("unitless", rf"residual(_{_STOREY}drifts?(_ratios?)?)?"),
    "PRD": ("unitless", r"roof_drift(_ratio)?"),
    "PFA": ("g", r"floor_acc(el|eleration)?s?"),
    "PFV": ("mps", r"floor_velocit(y|ies)"),
    "PFD": ("m", r"floor_disp(lacement)?s?"),
}
"""By pelicun's name, its unit and the other names that an output may have."""


@dataclass(frozen=True)
class Demand:
    output: str
    type: str
    direction: int
    location: int | None
    """None for an element of an array, whose floors only the number of storeys can tell."""


def demand_named(output: str) -> Demand | None:
    """As in `drift[0]`, `pfa_y[2]`, `drift_3`, `PID-3-2` or `1-PID-3-2`."""
    for type_, (_, names) in TYPES.items():
        place = r"([_-]?(?P<location>\d+))?([_-](?P<direction>[xy12]))?"
        if found := re.fullmatch(rf"(1-)?(peak_)?({type_}|{names}){place}", stem(output), re.I):
            direction = 2 if (found["direction"] or "").lower() in ("y", "2") else 1
            if stem(output) == output:
                return Demand(output, type_, direction, int(found["location"] or 1))
            if not found["location"] and type_ != "PRD":
                return Demand(output, type_, direction, None)
    return None


def of_floors(type_: str) -> bool:
    return type_.startswith("PF")


def stem(output: str) -> str:
    return output.partition("[")[0]
