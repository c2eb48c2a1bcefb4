"""Whole studies with independently computed answers."""

from copy import deepcopy
from inspect import Parameter, Signature

import pytest

from alphacut import Study
from alphacut.study import definition_of
from alphacut.study.formula_parser import parse_formula
from tests.methods.soundness.judge import numbered
from tests.support import analyse, reference

SLOW = (
    "extremes_in_both_forms",
    "discrete_and_table",
    "field_weakest_link",
    "proof_load_as_formula",
    "corroding_bar",
    "calrel_8_cut_sets",
    "bayes_shear_building",
    "hazard_file_and_losses",
)
CASES = [
    pytest.param(case, id=case["name"], marks=[pytest.mark.slow] * (case["name"] in SLOW))
    for case in reference("questions")
]


def study_of(case):
    """JSON writes numeric labels as text."""
    study = deepcopy(case["study"])
    study["variables"] = {name: numbered(entry) for name, entry in study["variables"].items()}
    for analysis in (own for own in study["analyses"].values() if "cost" in own):
        analysis["cost"] = {float(label): cost for label, cost in analysis["cost"].items()}
    return study


def hold(case, found, slack=lambda row: 0):
    for expected in case["expect"]:
        row = found.row(**expected["where"])
        assert row.status == expected.get("status", "ok"), row
        for value, end in ((row.lower, expected["lower"]), (row.upper, expected["upper"])):
            allowed = expected["abs"] if "abs" in expected else expected["rel"] * abs(end)
            assert value == pytest.approx(end, abs=allowed + slack(row)), row
    for where in case.get("absent", ()):
        assert not found.rows(**where)


def among_its_files(case, folder, monkeypatch):
    monkeypatch.chdir(folder)
    for name, text in case.get("files", {}).items():
        (folder / name).write_text(text, encoding="utf-8")


@pytest.mark.parametrize("case", CASES)
def test_the_answers_hold(case, tmp_path, monkeypatch):
    among_its_files(case, tmp_path, monkeypatch)
    hold(case, analyse(**study_of(case)))


def as_function(study):
    """Its limit states and expressions, wholly inside an ordinary function."""
    problem = definition_of(Study(**study)).problem
    expressions = study.get("model", {}).get("expressions", {})
    hidden = expressions or {
        f"{name}_": text
        for name, text in study["limit_states"].items()
        if not parse_formula(text).names & problem.limit_states.keys()
    }
    derived = {k: parse_formula(v) for k, v in study.get("derived", {}).items() if not expressions}
    formulas = {name: parse_formula(text, derived=derived) for name, text in hidden.items()}
    names = sorted({name for own in formulas.values() for name in own.names} & problem.given)

    def model(**values):
        return {name: float(formula(values)) for name, formula in formulas.items()}

    model.__signature__ = Signature([Parameter(name, Parameter.KEYWORD_ONLY) for name in names])
    states = {
        k: f"{k}_" if f"{k}_" in hidden else v for k, v in study.get("limit_states", {}).items()
    }
    return study | {"model": model, "limit_states": states}


@pytest.mark.parametrize(
    ("name", "alpha", "most"),
    [
        pytest.param("series_and_parallel", None, 150, marks=pytest.mark.slow),
        pytest.param("corroding_bar", None, 200, marks=pytest.mark.slow),
        ("three_sections", None, 150),
        ("proof_load_survived", None, 100),
        ("factors_away_from_the_target", None, 100),
        pytest.param("predictive_strength", None, 150, marks=pytest.mark.slow),
        ("cheapest_section", None, 200),
        ("power_law_hazard", None, 100),
        pytest.param("hazard_file_and_losses", None, 150, marks=pytest.mark.slow),
        ("rbdo_column_buckling", [1], 150),
        pytest.param("rbdo_youn_choi", [1], 150, marks=pytest.mark.slow),
        pytest.param("rbdo_column_buckling", None, 300, marks=pytest.mark.slow),
        pytest.param("rbdo_youn_choi", None, 300, marks=pytest.mark.slow),
        pytest.param("bayes_shear_building", None, 300, marks=pytest.mark.slow),
    ],
)
def test_an_ordinary_function_gives_them_in_few_runs(name, alpha, most, tmp_path, monkeypatch):
    (case,) = (own for own in reference("questions") if own["name"] == name)
    among_its_files(case, tmp_path, monkeypatch)
    study = as_function(study_of(case))
    if alpha:
        study["alpha"] = alpha
        case = case | {"expect": [own for own in case["expect"] if own["where"]["alpha"] in alpha]}
    found = analyse(**study)
    hold(case, found, slack=lambda row: row.error or 0)
    assert found.runs <= most
