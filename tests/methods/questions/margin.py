"""R - S with normal variables, whose β has a closed form."""

from math import hypot

R_MEAN, R_STD, S_MEAN, S_STD = (9, 10, 11), 1.0, 5.0, 0.75
SPREAD = hypot(R_STD, S_STD)
VARIABLES = {
    "R": {"distribution": "normal", "mean": list(R_MEAN), "std": R_STD},
    "S": {"distribution": "normal", "mean": S_MEAN, "std": S_STD},
}


def study(g="R - S", **more):
    return {"variables": VARIABLES | more, "limit_states": {"g": g}, "alpha": [0, 1]}


def held(row, lower, upper=None, slack=1e-3):
    """The bounds are `ok`, and right within twice their stated error."""
    allowed = 2 * (row.error or 0) + slack
    misses = abs(row.lower - lower), abs(row.upper - (lower if upper is None else upper))
    return row.status == "ok" and max(misses) <= allowed
