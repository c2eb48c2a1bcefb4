"""The `records` variable, as far as reading a study goes."""

import json
import shutil
import sys

import numpy as np
import pytest

from alphacut import Study, StudyError, seismic
from alphacut.study import definition_of, records
from tests.seismic.test_real_records import FOLDER
from tests.support import analyse

SCALED = {"records": ["gm/*.AT2"], "scale_to": "pga", "intensity": "im"}
LOGNORMAL = {"distribution": "lognormal", "mean": [0.2, 0.3, 0.4], "cov": 0.5}


def solve(record):
    return {"peak": record.pga}


def write(path, *acceleration):
    path.parent.mkdir(parents=True, exist_ok=True)
    seismic.write_record(seismic.Record(np.array(acceleration), 0.01), path)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "gm/b.AT2", 0, 0.1, -0.2)
    write(tmp_path / "gm/a.AT2", 0, 0.4, 0.1, 0)
    return tmp_path


def load(record=None, im=0.5, **keys):
    variables = {"record": SCALED | (record or {}), "im": im} | keys.pop("variables", {})
    study = {"model": solve, "analyses": {"p": {"kind": "propagation"}}} | keys
    return definition_of(Study(variables=variables, **study))


def variable(*arguments, **keys):
    return load(*arguments, **keys).problem.space.named["record"]


def test_what_a_method_sees():
    definition = load({"weights": [3, 1]}, {"value": 5, "unit": "m/s²"})
    own = definition.problem.space.named["record"]
    assert (own.labels, own.paths) == (("a", "b"), ("gm/a.AT2", "gm/b.AT2"))
    assert (own.kind, own.family, own.measure, own.intensity) == ("random", "discrete", "PGA", "im")
    assert own.weights == (0.75, 0.25) == tuple(own.given.weights)
    assert own.unscaled == pytest.approx((0.4 * 9.80665, 0.2 * 9.80665))
    assert definition.model.inputs == ("im", "record") and not definition.warnings


def test_weights_follow_their_files_and_0_leaves_one_out():
    assert variable({"records": ["gm/b.AT2", "gm/a.AT2"], "weights": [3, 1]}).weights == (
        0.25,
        0.75,
    )
    own = variable({"weights": {"b": 2, "a": 0}})
    assert (own.labels, own.paths, own.unscaled) == (("b",), ("gm/b.AT2",), (0.2,))


def test_labels_grow_only_as_far_as_they_must(folder):
    write(folder / "gm/a.txt", 1, 2)
    write(folder / "gm/c.AT2", 1, 3)
    write(folder / "gm/far/c.AT2", 1, 4)
    labels = variable({"records": "gm"}).labels
    assert labels == ("a.AT2", "a.txt", "b", "gm/c.AT2", "gm/far/c.AT2")


def test_plain_text_takes_its_unit_and_step_from_the_study(folder):
    (folder / "plain.txt").write_text("0\n98.0665\n-49\n")
    with pytest.raises(StudyError, match=r"records\[0\]: plain.txt: .* `unit:` .* `dt:`"):
        load({"records": "plain.txt"})
    own = variable({"records": "plain.txt", "unit": "cm/s2", "dt": 0.02})
    assert own.unscaled == pytest.approx((0.1,)) and own.unit is None


@pytest.mark.parametrize(
    "im",
    [
        {"fuzzy": [0.1, 0.2, 0.4]},
        LOGNORMAL,
        {"distribution": "normal", "mean": 1, "std": 1, "truncate": [0, None]},
        {"choices": {0.2: 1, 0.4: 0.5}},
    ],
)
def test_any_positive_variable_can_be_the_intensity(im):
    assert load(im=im).problem.feeds_model("im")


def test_a_propagation_averages_over_weighted_records():
    record = {"records": "gm/*", "weights": {"a": 3, "b": 1}}
    analysis = {"kind": "propagation", "evaluation": "direct", "samples": 400}
    found = analyse(analysis, model=solve, variables={"record": record}, alpha=[1])
    assert found.bounds("mean") == pytest.approx([0.35, 0.35], abs=1e-3)
    assert found.bounds("std") == pytest.approx([0.2 * 0.1875**0.5] * 2, rel=0.01)
    assert found.runs == 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"record": {"records": ["gm/*.at3"]}},
            r"record.records\[0\]: no file matches 'gm/\*.at3'",
        ),
        ({"record": {"records": ["gm/*", "gm/a.AT2"]}}, r"\[1\]: gm/a.AT2 is listed twice"),
        ({"record": {"intensity": None}}, "scale_to: name the variable"),
        ({"record": {"scale_to": None}}, "intensity: say what it measures"),
        ({"record": {"scale_to": "sa"}}, r"scale_to: expected pga, or .* \{sa: 0.8\}"),
        ({"record": {"scale_to": {"sa": 0}}}, "scale_to.sa: it must be greater than 0"),
        ({"record": {"intensity": "IM"}}, "intensity: 'IM' is no variable; did you mean 'im'"),
        ({"record": {"weights": [1]}}, "1 weights for 2 records"),
        ({"record": {"weights": {"a": 1}}}, "'b' has no weight"),
        ({"record": {"weights": {"a": 1, "b": 1, "c": 1}}}, "weights.c: 'c' is no record"),
        ({"record": {"weights": [1, -1]}}, "weights must be 0 or more"),
        ({"record": {"dt": 0.02}}, "gm/a.AT2: the file gives a step of 0.01 s, not dt: 0.02"),
        ({"im": 0}, "must be above 0, but 'im' is 0"),
        ({"im": {"fuzzy": [-0.1, 0.2, 0.3]}}, "'im' can reach -0.1"),
        ({"im": {"distribution": "normal", "mean": 1, "std": 0.1}}, "-inf; make it lognormal"),
        ({"im": {"value": 1, "unit": "m"}}, "has the unit m, but an intensity is an acceleration"),
        ({"im": {"choices": {"low": 1}}}, "'im' is not one number"),
        ({"limit_states": {"g": "1 - record"}}, "is a ground motion, which no formula can use"),
        ({"limit_states": {"g": "record.dt"}}, "is a ground motion, which no formula can use"),
        ({"model": {"expressions": {"y": "im * record"}}}, "expressions.y: 'record' is a ground"),
        ({"model": {"python": solve, "vectorized": True}}, "vectorized model cannot take the rec"),
        ({"model": lambda im: im}, "variables.record: .* has no argument 'record'"),
        ({"im": LOGNORMAL, "correlation": [["im", "record", 0.5]]}, "cannot be correlated"),
        ({"variables": {"x": LOGNORMAL | {"mean": "record"}}}, "x.mean: 'record' is random"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(StudyError, match=message):
        load(**keys)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("@record.pga@", r"a record gives @record@, @record.dt@ and @record.steps@"),
        ("@2*record@", "'record' is the name of a file"),
        ("@record.dt@", "nothing uses it; write @record@"),
        ("@record@ record.txt", "written to record.txt, which the model has another use for"),
    ],
)
def test_refusals_of_a_command(folder, text, message):
    (folder / "record.txt").write_text("1")
    with pytest.raises(StudyError, match=message):
        load(model={"command": f"solver {text}", "outputs": {"y": {"regex": "y"}}})


def test_bad_files(folder, monkeypatch):
    shutil.copy(folder / "gm/a.AT2", extra := folder / "gm/c.AT2")
    with pytest.raises(StudyError, match=r"gm/a\.AT2 and gm/c\.AT2 hold the same motion"):
        load()
    write(extra, 0, 0.8, 0.2, 0)
    assert "are the same motion once they are scaled" in load().warnings[0]
    write(extra, 0, 0, 0)
    with pytest.raises(StudyError, match=r"gm/c\.AT2: all of its accelerations are 0"):
        load()
    extra.write_bytes(b"")
    with pytest.raises(StudyError, match=r"records\[0\]: gm/c\.AT2: the file is empty"):
        load()
    monkeypatch.setattr(records, "MAX_SAMPLES", 6)
    with pytest.raises(StudyError, match="pass the limit of 6 samples"):
        load()


@pytest.mark.skipif(sys.platform == "win32", reason="its patterns ignore letter case")
def test_a_file_that_only_its_letter_case_leaves_out_is_named(folder):
    write(folder / "gm/c.at2", 1, 2)
    assert load().warnings == (
        "The records of record leave out gm/c.at2, whose letter case differs.",
    )
    assert not load({"records": ["gm/*.AT2", "gm/*.at2"]}).warnings


def test_a_list_of_weights_needs_an_order_beyond_doubt(folder):
    write(folder / "near/gm2.AT2", 1, 2)
    write(folder / "near/gm10.AT2", 1, 3)
    with pytest.raises(StudyError, match="open to doubt, so give them by name"):
        load({"records": "near/*", "weights": [1, 2]})


@pytest.mark.skipif(not FOLDER.is_dir(), reason="needs the files of the databases")
def test_real_files_of_every_format():
    entries = json.loads((FOLDER / "manifest.json").read_text(encoding="utf-8"))
    peaks = {e["file"]: e["pga_g"] for e in entries if "column" not in e["format"]}
    own = variable({"records": [str(FOLDER / name) for name in peaks]})
    found = {
        path.rpartition("/")[2]: pga for path, pga in zip(own.paths, own.unscaled, strict=True)
    }
    assert found == pytest.approx(peaks, rel=1e-5) and len(found) > 10
