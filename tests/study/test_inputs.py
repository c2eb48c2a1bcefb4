"""Distributions, fields, properties and derived formulas as they are written, and miswritten."""

import numpy as np
import pytest
from scipy import stats

from alphacut import Study, StudyError
from alphacut.study import definition_of
from alphacut.uncertainty.estimation import estimate_parameters

NORMAL = {"distribution": "normal", "mean": 10, "std": 1}
FIELD = {"at": [0, 1, 2], "correlation": "exponential", "length": 2}
DISCRETE = {"distribution": "discrete", "values": [1, 2]}
TABLE = {"distribution": "table", "values": [0, 1, 2], "cdf": [0, 0.5, 1]}
SECTION = {"choices": {"a": 1, "b": 1}, "properties": {"a": {"W": 1}, "b": {"W": 2}}}


def problem(x, g="20 - x", analysis=None, more=None, **study):
    analyses = {"a": {"kind": "reliability"} | (analysis or {})}
    variables = {"x": x} | (more or {})
    made = Study(variables=variables, limit_states={"g": g}, analyses=analyses, **study)
    return definition_of(made).problem


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (NORMAL | {"shift": 1}, "x.shift: the normal distribution has no lower end"),
        (NORMAL | {"distribution": "lognormal", "shift": [5, 11]}, "must stay above its shift"),
        (NORMAL | {"median": 3}, "x.median: .*takes mean and std, or mean and cov"),
        (NORMAL | {"maximum_of": 0}, "maximum_of must be greater than 0"),
        (NORMAL | {"mean": "site"}, "x.mean: 'site' is no variable"),
        (NORMAL | {"mean": "x"}, "x.mean: 'x' is random"),
        (NORMAL | {"mean": "1,5"}, "write a decimal point"),
        (NORMAL | {"characteristic": 8, "fractile": 0.05}, "either 'mean' or 'characteristic'"),
        ({"distribution": "normal", "characteristic": 8, "std": 1}, "which 'fractile'"),
        ({"distribution": "normal", "characteristic": 8, "cov": 0.7, "fractile": 0.05}, "no mean"),
        (NORMAL | {"distribution": "beta", "lower": 9, "upper": 11}, "std must stay below 1,"),
        (NORMAL | {"distribution": "beta", "lower": 11, "upper": 15}, "lower must stay below mean"),
        ({"distribution": "triangular", "lower": 0, "mode": [1, 3], "upper": 2}, "below upper"),
        (NORMAL | {"distribution": ["normal", "gev"]}, "must suit gev too"),
        (NORMAL | {"distribution": {"normal": 0.5}}, "must have membership 1"),
        (NORMAL | {"distribution": ["normal", "gumble"]}, "did you mean 'gumbel'"),
        (NORMAL | {"weights": [1]}, "applies only with distribution: discrete"),
        (DISCRETE | {"weights": [1]}, "1 weights for 2 values"),
        (DISCRETE | {"weights": [1, -1]}, "0 or more"),
        (DISCRETE | {"values": ["a", "b"]}, "its labels must be numbers"),
        (DISCRETE | {"mean": 1}, "no 'mean'"),
        (TABLE | {"cdf": [0, 0.5, 0.9]}, "entry 3: the cdf must run from 0 to 1"),
        (TABLE | {"values": [0, 2, 1]}, "entry 3: the values must rise"),
        (TABLE | {"cdf": "F"}, "'file' beside a column's name"),
        ({"distribution": "normal", "data": [1, 2], "std": [1, 2]}, "one number above 0"),
        ({"distribution": "gumbel", "data": [1, 2, 3], "std": 1}, "cannot stand beside it"),
        (NORMAL | {"field": FIELD}, "'x' is a field; write one place"),
        (NORMAL | {"field": FIELD | {"length": [0, 1]}}, "field.length: .*greater than 0"),
        (NORMAL | {"field": FIELD | {"at": [[0, 1], 2]}}, "all be numbers, or all pairs"),
        (NORMAL | {"field": FIELD | {"at": list(range(400)), "length": 0.1}}, "leaves out .*%"),
        (stats.norm([1, 2]), "one valid number for each parameter"),
    ],
)
def test_a_miswritten_variable_is_refused(x, message):
    with pytest.raises(StudyError, match=message):
        problem(x)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"x": NORMAL | {"std": "k - 1"}, "more": {"k": {"fuzzy": [1, 2]}}}, "std .* can reach 0"),
        ({"x": NORMAL | {"mean": "s"}, "more": {"s": SECTION}}, "give it properties"),
        ({"g": "s.Z - x", "more": {"s": SECTION}}, "'s' has no property 'Z'"),
        ({"more": {"s": SECTION | {"properties": {"a": {"W": 1}}}}}, "'b' has no properties"),
        ({"x": NORMAL | {"field": FIELD}, "g": "x[3]"}, r"run from x\[0\] to x\[2\]"),
        ({"g": "max(x)"}, "two or more arguments, or an array"),
        ({"derived": {"a": "b", "b": "a + x"}}, "depend on each other"),
        ({"derived": {"x": "2"}}, "derived.x: 'x' is both"),
        ({"derived": {"d": "x + q"}}, "derived.d: 'q' is no variable"),
        ({"derived": {"d": "x > 2"}, "g": "d"}, "not a comparison"),
        ({"x": DISCRETE, "analysis": {"method": "form"}}, "needs a slope along 'x'"),
        ({"more": {"n": DISCRETE}, "correlation": [["x", "n", 0.5]]}, "'n' is discrete"),
        ({"more": {"y": NORMAL}, "correlation": [["x", "y", [0.5, 1]]]}, "can reach 1"),
        (
            {
                "more": {"y": NORMAL, "z": NORMAL},
                "correlation": [["x", "y", 0.8], ["x", "z", 0.8], ["y", "z", [0, 0.6, 0.7]]],
            },
            "with 0 between y and z, cannot all hold",
        ),
        (
            {
                "x": {"distribution": "student_t", "location": 0, "scale": 1, "dof": [2, 5]},
                "analysis": {"method": "fosm"},
            },
            "too heavy",
        ),
    ],
)
def test_parts_that_do_not_fit_are_refused(study, message):
    with pytest.raises(StudyError, match=message):
        problem(**{"x": NORMAL} | study)


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0,0.5\n4,3\n",
        "Footings\r\n\r\nName;Y [m];X [m]\r\nF1;0,5;0\r\nF2;3;4\r\n",
        "0\t0.5\n4\t3\n",
        "\ufeffx,y,\n0,0.5,\n4,3,\n\n",
    ],
)
def test_places_as_people_save_them(text, tmp_path):
    (file := tmp_path / "at.csv").write_text(text, encoding="utf-8", newline="")
    (x,) = problem(NORMAL | {"field": FIELD | {"at": {"file": file}}}, "min(x)").space.random
    assert x.expansion.places.tolist() == [[0, 0.5], [4, 3]]


def test_properties_come_from_a_larger_catalogue(tmp_path):
    text = "section;W [cm³];mass (kg/m);note\nc;;;old\nb;713,1;49,1;\na;557;42,2;usual\n"
    (file := tmp_path / "sections.csv").write_text(text, encoding="utf-8")
    more = {"s": SECTION | {"properties": {"file": file}}}
    (choice,) = problem(NORMAL, "s.W - x", more=more).space.choices
    assert choice.properties == {"W": (557, 713.1), "mass": (42.2, 49.1)}


@pytest.mark.parametrize("count", [4, 30, 400])
@pytest.mark.parametrize(
    ("family", "oracle", "true", "known"),
    [
        ("gumbel", stats.gumbel_r(5, 2), {"mean": 6.154431, "std": 2.565100}, None),
        ("weibull", stats.weibull_min(3, scale=7), {"shape": 3, "scale": 7}, None),
        ("normal", stats.norm(5, 2), {"mean": 5}, 2),
        ("lognormal", stats.lognorm(0.3, scale=np.e), {"log_mean": 1}, 0.3),
    ],
)
def test_the_cuts_from_data_cover_as_often_as_they_say(family, oracle, true, known, count):
    samples = oracle.rvs((1500, count), random_state=2)
    estimates = [estimate_parameters(family, sample, 0.9, known) for sample in samples]
    for name, value in true.items():
        low, high = np.array([own[name].cuts([0, 0.5]) for own in estimates]).swapaxes(0, 1)
        assert ((low <= value) & (value <= high)).mean(axis=0) == pytest.approx(
            [0.9, 0.45], abs=0.035
        )
