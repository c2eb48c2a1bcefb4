import json

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

from alphacut import Study, StudyError
from alphacut.cli.schema import schema
from alphacut.methods.analysis import KINDS, load_kind
from alphacut.study.schema import study_schema
from tests.support import ROOT

CONFIGS = sorted((ROOT / "configs").glob("*.yaml"))
VALIDATOR = Draft7Validator(study_schema())
STUDY = """
model: {expressions: {y: 2 * x}}
variables: {x: {distribution: normal, mean: [1, 2, 3], std: 1}}
limit_states: {g: 9 - y}
alpha: 3
analyses: {a: {kind: sensitivity, method: tda}}
"""


def load(text):
    return YAML(typ="safe", pure=True).load(text)


def test_the_command_gives_a_valid_schema(capsys, tmp_path):
    schema()
    schema(tmp_path / "s.json")
    printed = json.loads(capsys.readouterr().out)
    Draft7Validator.check_schema(printed)
    assert printed == json.loads((tmp_path / "s.json").read_bytes()) == VALIDATOR.schema


@pytest.mark.parametrize("config", CONFIGS, ids=lambda config: config.stem)
def test_every_shipped_study_fits(config):
    VALIDATOR.validate(load(config))


def test_every_option_of_every_kind_is_offered():
    rules = VALIDATOR.schema["properties"]["analyses"]["additionalProperties"]["allOf"]
    for kind, rule in zip(KINDS, rules, strict=True):
        assert rule["then"]["properties"].keys() >= load_kind(kind).Options.model_fields.keys()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("normal", "Normal"),
        ("sensitivity, method: tda", "Sensitivity, method: TDA, outputs: y, alpha: [0, 1]"),
        ("{y: 2 * x}", "{y: 2 * x, k: 3}, outputs: [y]"),
        ("std: 1", "cov: {value: 0.1, times: [0.9, 1.1]}, unit: 1, truncate: [0, null]"),
        ("mean: [1, 2, 3], std: 1", "data: [1, 2, 4], source: tests"),
        ("{distribution: normal, mean: [1, 2, 3], std: 1}", "{choices: {1: 1, 2: 0.5}}"),
    ],
)
def test_what_the_loader_takes_fits(old, new):
    study = load(STUDY.replace(old, new))
    Study(**study)
    VALIDATOR.validate(study)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("limit_states", "limit_state"),
        ("expressions", "expresions"),
        ("normal", "normel"),
        ("std:", "sdt:"),
        ("[1, 2, 3]", "[1, 2, 3, 4, 5]"),
        ("[1, 2, 3]", "{gaussian: [1, wide]}"),
        ("alpha: 3", "alpha: [0, 2]"),
        ("alpha: 3", "correlation: [[x, x, 1.5]]"),
        ("kind: sensitivity, ", ""),
        ("sensitivity", "sensitivty"),
        ("tda", "form"),
        ("method", "methods"),
        ("method: tda", "target_beta: 3"),
        ("method: tda", "range: {percentiles: [10, 190]}"),
        ("expressions: {y: 2 * x}", "command: a, outputs: {y: {colum: 1}}"),
        ("expressions: {y: 2 * x}", "command: a, outputs: {y: {column: 1, take: most}}"),
        ("expressions: {y: 2 * x}", "python: a.py:f, timeout: -1"),
    ],
)
def test_a_typo_fits_neither_schema_nor_loader(old, new, tmp_path):
    (file := tmp_path / "study.yaml").write_text(STUDY.replace(old, new), encoding="utf-8")
    assert not VALIDATOR.is_valid(load(file))
    with pytest.raises(StudyError):
        Study.from_file(file)
