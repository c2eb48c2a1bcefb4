"""Valid studies that are probably not meant, and keys that alphacut does not have."""

import pytest

from alphacut import Study, StudyError
from alphacut.study import definition_of

RANDOM = {"distribution": "normal", "mean": 30, "std": 2}
RELIABILITY = {"a": {"kind": "reliability"}}


def warnings_of(g, model=None, analyses=RELIABILITY, **variables):
    model = {"expressions": model} if isinstance(model, dict) and "command" not in model else model
    variables = {"R": RANDOM} | variables
    study = Study(variables=variables, model=model, limit_states={"g": g}, analyses=analyses)
    return definition_of(study).warnings


@pytest.mark.parametrize("theta", [RANDOM, 1.1, {"fuzzy": [1, 2]}, {"choices": {"a": 1}}])
def test_a_variable_that_no_formula_uses(theta):
    assert warnings_of("R - 20", theta=theta) == (
        "The variable theta has no effect on any result: no formula uses it.",
    )


def test_a_variable_that_reaches_no_limit_state():
    model = {"design": "factored / 1.5", "factored": "theta * R"}
    (warning,) = warnings_of("R - 20", model, theta=RANDOM)
    assert "theta has no effect" in warning and "goes into factored" in warning
    assert not warnings_of("design - 10", model, theta=RANDOM)
    assert not warnings_of("R - 20", model, {"a": {"kind": "sensitivity"}}, theta=RANDOM)


def test_an_argument_that_the_function_never_uses(tmp_path):
    def forgets(R, theta):
        return {"y": R}

    def fills_a_deck(R, theta):
        return {"y": len("{R} {theta}".format(**locals()))}

    (tmp_path / "model.py").write_text("def forgets(R, theta):\n    return {'y': R}\n")
    for model in (forgets, {"python": f"{tmp_path}/model.py:forgets"}):
        study = Study(
            model=model,
            variables={"R": RANDOM, "theta": 1},
            limit_states={"g": "y - 20"},
            analyses=RELIABILITY,
        )
        (warning,) = definition_of(study).warnings
        assert "theta has no effect" in warning and "function forgets" in warning
    assert not warnings_of("theta * y - 20", forgets, theta=1)
    assert not warnings_of("y - 20", fills_a_deck, theta=1)


@pytest.mark.parametrize("unit", ["deg", "°", "Degrees", "[deg]", "Grad"])
@pytest.mark.parametrize(
    ("g", "model"),
    [
        ("R * tan(phi) - 9", None),
        ("R * cos(2 / 3 * phi) - 9", None),
        ("R * tan(pi / 4 + phi / 2)^2 - 9", None),
        ("R * sin(min(phi, 25)) - 9", None),
        ("R * tan(phi) * pi / 180 - 9", None),
        ("R * tan(reduced) - 9", {"reduced": "phi / 1.25"}),
        ("R * mu - 9", {"mu": "tan(phi)"}),
    ],
)
def test_degrees_where_radians_are_due(g, model, unit):
    (warning,) = warnings_of(g, model, phi={"value": 32, "unit": unit})
    assert "takes radians, but gets phi" in warning and "(radians(phi))" in warning


@pytest.mark.parametrize(
    ("g", "model"),
    [
        ("R * tan(radians(phi)) - 9", None),
        ("R * tan(pi * (45 + phi / 2) / 180) - 9", None),
        ("R * tan(phi / 57.3) * sin(R) - phi", None),
        ("R * tan(atan(tan(phi * k) / 1.25)) - 9", {"k": "0.01745"}),
        ("R * cos(angle) - 9", {"angle": "radians(phi)"}),
    ],
)
def test_any_conversion_will_do(g, model):
    assert not warnings_of(g, model, phi=RANDOM | {"unit": "deg"})


def test_degrees_in_a_placeholder_and_from_a_solver():
    outputs = {"turn": {"regex": "turn", "unit": "deg"}}
    model = {"command": "solver @R*tan(phi)@", "outputs": outputs}
    first, second = warnings_of("0.5 - sin(turn)", model, phi={"value": 32, "unit": "deg"})
    assert "placeholder @R*tan(phi)@" in first and "sin() takes radians, but gets turn" in second


@pytest.mark.parametrize(
    ("variable", "analysis", "cause"),
    [
        ({"material": "steel"}, {}, "unknown key 'material'"),
        ({}, {"target_pf": 1e-4}, "unknown key 'target_pf': .*'target_beta'"),
        ({}, {"prior": ["R > 25"]}, "unknown key 'prior'"),
        ({}, {"kind": "fatigue"}, "unknown kind 'fatigue'"),
    ],
)
def test_what_is_not_there_is_refused_and_nothing_else_suggested(variable, analysis, cause):
    with pytest.raises(StudyError, match=cause) as caught:
        warnings_of("R - 20", None, {"a": RELIABILITY["a"] | analysis}, R=RANDOM | variable)
    assert "did you mean" not in str(caught.value)
