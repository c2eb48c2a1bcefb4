"""A store with every kind of figure, whose names are long and whose numbers are unwieldy."""

from functools import cache, partial

import numpy as np

import alphacut as ac
from alphacut import plot
from alphacut.reporting.inputs import variable_figures
from alphacut.reporting.parts import Figure
from alphacut.reporting.views import View
from alphacut.results.stored import all_analyses
from tests.report.stores import normal, stored

R, S = "compressive_strength_of_column", "WWW_MAXIMUM_WIND_LOAD_ON_WALLS"
AGE, GRADE = "years_since_the_last_inspection", "grade_of_the_reinforcing_steel"
RESERVE, DRIFT = "reserve_of_the_bending_moment_", "interstorey_drift_ratio_by_row"
STATE, PUSH = "crushing_of_the_corner_columns", "spectral_acceleration_at_0p8_s"
HISTORY = "displacement_history_of_a_roof"
UNIT = "kN·m per metre run of the wall"


def figures_of(tree):
    views = map(View, all_analyses(tree))
    return [*(figure for view in views for figure in view.figures()), *variable_figures(tree)]


@cache
def bending(scale=1e-7, offset=1.0, alpha=2):
    """The reserve is `offset` plus some times `scale`."""

    def solve(**x):
        reserve = offset + scale * (x[R] - x[S] - x[AGE] / 25)
        steps = np.linspace(0, 1, 30)
        return {RESERVE: reserve, DRIFT: reserve * np.ones(3), HISTORY: reserve * steps}

    levels = alpha if isinstance(alpha, int) else list(alpha)
    grades = [f"{GRADE}_{number}" for number in range(5)]
    form = {"kind": "reliability", "method": "form", "target_beta": 3, "search": "vertices"}
    of_reserve = {"outputs": [RESERVE], "samples": 64, "search": "vertices"}
    return stored(
        model={
            "python": solve,
            "outputs": {RESERVE: {"unit": UNIT}, HISTORY: {"unit": UNIT, "history": True}},
        },
        variables={
            R: normal([14, 16, 17], 2, unit=UNIT),
            S: normal([4.9999, 5, 5.0001], 1.5, unit=UNIT),
            AGE: {"value": 0, "unit": UNIT},
        },
        limit_states={STATE: f"({RESERVE} - {offset}) / {scale}"},
        alpha=levels,
        analyses={
            "ranges_by_the_tornado_diagram": {"kind": "sensitivity", "method": "tda"},
            "ranges_by_monte_carlo_sampling": {"kind": "sensitivity", "evaluation": "curve"}
            | of_reserve
            | {"samples": "auto"},
        },
    ), stored(
        model={
            "expressions": {RESERVE: f"{offset} + {scale} * ({R} - {S})"},
            "outputs": {RESERVE: {"unit": UNIT}},
        },
        variables={
            R: normal([14, 16, 17], 2, unit=UNIT),
            S: normal(5, 1.5, unit=UNIT),
            AGE: {"value": 0, "unit": UNIT},
            GRADE: {
                "choices": dict.fromkeys(grades, 1),
                "properties": {name: {"gain": gain} for gain, name in enumerate(grades)},
            },
        },
        limit_states={STATE: f"{R} - {S} - {AGE} / 10 + {GRADE}.gain"},
        alpha=levels,
        analyses={
            "safety": form,
            "life": form | {"over": {AGE: [0, 50]}},
            "grades": form | {"over": {GRADE: "all"}},
            "catalogue": {"kind": "design", "method": "form", "target_beta": 4.5}
            | {"vary": {GRADE: "all"}, "cost": {n: 1e7 + i for i, n in enumerate(grades)}},
            "spread": {"kind": "propagation", "at": 21} | of_reserve,
            "shares": {"kind": "sobol"} | of_reserve,
        },
    )


@cache
def shaken():
    def solve(**x):
        share = x[PUSH] / (1 + 0.3 * x["record"])
        if share >= 1:
            raise ac.Collapsed(**{DRIFT: [1e-5] * 3})
        return {DRIFT: share * np.array([1e-6, 2e-6, 1.5e-6])}

    risk = {"kind": "fragility", "method": "ida", "intensity": PUSH, "records": "record"}
    risk |= {"hazard": {"k0": 2e-4, "k": 2.5}, "added_dispersion": [0.2, 0.3, 0.4]}
    return stored(
        model={"python": solve, "outputs": {DRIFT: {"unit": UNIT}}},
        variables={
            PUSH: {"value": 0.5, "unit": UNIT},
            "record": {"distribution": "discrete", "values": [0, 1, 2, 3]},
        },
        limit_states={STATE: "1 - collapsed"},
        alpha=2,
        analyses={"risk": risk | {"outputs": [DRIFT], "levels": [0.4, 0.8, 1.6, 3.2]}},
    )


def figures(**numbers):
    model, formulas = bending(**numbers)
    others = [
        partial(plot.history, model, HISTORY),
        partial(plot.variable, formulas, GRADE),
        partial(plot.worth_testing, formulas, "safety"),
        partial(plot.sensitivity_factors, formulas, "safety"),
    ]
    # The second store's variables are those of the first.
    views = [figure for analysis in all_analyses(formulas) for figure in View(analysis).figures()]
    return [*figures_of(model), *views, *(Figure(own.func.__name__, own) for own in others)]
