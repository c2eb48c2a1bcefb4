import unicodedata

import numpy as np
import pytest

from alphacut import Study, StudyError
from alphacut.study import definition_of, load_definition
from tests.support import ROOT

MODEL = """\
raise SystemExit("reading a study must not import its model")
def solve(E, load, span=2.0, *, mesh=4):
    return {"deflection": load / E}
"""
STUDY = """\
name: beam
model:
  python: model.py:solve
  outputs: {deflection: {unit: mm}}
variables:
  E: {distribution: normal, mean: [190, 200, 220], std: [8, 10, 12]}
  load: {fuzzy: [1.35, 1.5, 1.57]}
limit_states:
  stiff: 0.01 - deflection
alpha: 3
analyses:
  tda: {kind: sensitivity, method: tda}
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)

    def load(old="", new="", *, encoding="utf-8"):
        assert old in STUDY
        (tmp_path / "study.yaml").write_bytes(STUDY.replace(old, new).encode(encoding))
        return load_definition(tmp_path / "study.yaml")

    return load


LOAD = "{fuzzy: [1.35, 1.5, 1.57]}"
E = "normal, mean: [190, 200, 220], std: [8, 10, 12]"
FAULTS = [
    ("variables:", "varaibles:", 5, "did you mean 'variables'"),
    ("std:", "stdd:", 6, "did you mean 'std'"),
    ("distribution:", "distrbution:", 6, "did you mean 'distribution'"),
    ("normal", "normall", 6, "did you mean 'normal'"),
    ("{unit:", "{units:", 4, "did you mean 'unit'"),
    ("[190, 200, 220]", "[200, 190, 220]", 6, "triangle must be in ascending order"),
    ("[190, 200, 220]", "[1, 2, 3, 4, 5]", 6, "not 5"),
    ("[190, 200, 220]", "[190, .nan, 220]", 6, "finite number"),
    ("[190, 200, 220]", "true", 6, "expected a number, not true"),
    ("[190, 200, 220]", "{value: 200, times: [1.1, 1, 0.9]}", 6, "ascending order"),
    ("[8, 10, 12]", "[0, 10, 12]", 6, "std must be greater than 0, but can reach 0"),
    ("[8, 10, 12]", "10, cov: 0.1", 6, "takes mean and std, or mean and cov"),
    ("[8, 10, 12]", "10, truncate: [900, 1000]", 6, "next to no probability"),
    ("[8, 10, 12]", "10, truncate: [3, 1]", 6, "must lie below"),
    ("[8, 10, 12]", "10, confidence: 0.9", 6, "only with data"),
    ("[8, 10, 12]", "10,5", 6, "decimal comma"),
    (E, "normal, mean: [-1, 1], cov: 0.1", 6, "mean can be 0"),
    (E, "lognormal, mean: [-1, 1], std: 1", 6, "mean of a lognormal variable"),
    (E, "uniform, lower: [1, 3], upper: [2, 4]", 6, "lower must stay below upper"),
    (E, "exponential, mean: 1, std: 1", 6, "takes mean; found mean and std"),
    (LOAD, "{fuzzy: [1,35, 1,5]}", 7, "'1,35' looks like a number with a decimal comma"),
    (LOAD, "{fuzzy: [1,05]}", 7, "decimal comma"),
    (LOAD, "{fuzzy: [1,35; 1,5]}", 7, "decimal"),
    (LOAD, "1,5", 7, "decimal point"),
    (LOAD, "[1, 2, 3]", 7, r"load: \{fuzzy"),
    (LOAD, "{fuzzy: {gaussian: [1, 0.1]}}", 12, "load is unbounded.*lowest level above 0"),
    (LOAD, "{choices: {a: 0.5}}", 7, "membership 1"),
    (LOAD, "{choices: {soft: 1}, nominal: sofft}", 7, "did you mean 'soft'"),
    (LOAD, "{choices: {a: 1}, nominal: {median: deflexion}}", 7, "did you mean 'deflection'"),
    ("  load:", "  lod:", 7, "no argument 'lod'; did you mean 'load'"),
    ("  load:", "  E:", 7, "duplicate key 'E'; it is also on line 6"),
    ("  load:", "\tload:", 7, "indented with a tab"),
    ("  load:", "  span:", 3, "needs the argument 'load'"),
    ("  load:", "  my load:", 7, "cannot name a variable"),
    (":solve", ":solv", 3, "did you mean 'solve'"),
    ("model.py", "modle.py", 3, "did you mean 'model.py'"),
    ("model.py:solve", "no.such_module:solve", 3, "no module"),
    ("  outputs", "  options: {mesj: 1}\n  outputs", 4, "did you mean 'mesh'"),
    ("  outputs", "  files: [records/*]\n  outputs", 4, "no file matches"),
    ("  outputs", "  timeout: 0\n  outputs", 4, "greater than 0"),
    ("  outputs", "  timeout: 5\n  vectorized: true\n  outputs", 4, "takes no 'timeout'"),
    ("  outputs", "  fresh: no\n  outputs", 4, "true or false"),
    ("- deflection", "- deflecton", 9, "did you mean 'deflection'"),
    ("0.01 - deflection", "deflection > 0.01", 9, "not a comparison"),
    ("stiff:", "E:", 9, "both a limit state and a variable"),
    ("alpha: 3", "alpha: [0, 1.5]", 10, "between 0 and 1"),
    ("alpha: 3", "alpha: 100000", 10, "limit"),
    ("alpha: 3", "correlation: [[E, load, 0.5]]", 10, "no distribution"),
    ("sensitivity", "sensitivty", 12, "did you mean 'sensitivity'"),
    ("kind:", "knd:", 12, "did you mean 'kind'"),
    ("method: tda", "method: tad", 12, "did you mean 'tda'"),
    ("method: tda", "method: tda, samples: 5", 12, "only with method: mcs"),
    ("method: tda", "samples: true", 12, "expected a number.*'auto'"),
    ("method: tda", "samples: 2.5", 12, "whole number"),
    ("method: tda", "range: {sigma: 2}", 12, "did you mean 'sigmas'"),
    ("method: tda", "range: {percentiles: [0.1, 0.9]}", 12, "from 0 to 100"),
    ("method: tda", "range: minmx", 12, "did you mean 'minmax'"),
    ("method: tda", "method: tda, range: minmax", 12, "'E' is unbounded"),
    ("method: tda", "outputs: [deflexion]", 12, "did you mean 'deflection'"),
    ("method: tda", "search: grid, grid_points: 100000", 12, "limit"),
    ("method: tda", "evaluation: direct, samples: 1e7, search: halton", 12, "limit"),
    ("  tda:", "  ../up:", 12, "folder in the store"),
    ("tda}", "tda", 13, "not valid YAML.*from line 12"),
    ("name: beam", "name: !!python/object/apply:os.getcwd []", 1, "tag .* is not supported"),
    ("{unit: mm}", "{unit: %}", 4, "put quotes round"),
    ("name: beam", 'name: "C:\\data"', 1, "use single quotes"),
    ("name: beam", "name: &a [*a]", 1, "nested deeper"),
]


@pytest.mark.parametrize(("old", "new", "line", "cause"), FAULTS)
def test_a_fault_gets_its_file_line_and_cause(load, old, new, line, cause):
    with pytest.raises(StudyError, match=rf"study\.yaml:{line}: .*{cause}"):
        load(old, new)


@pytest.mark.parametrize(
    "name",
    [
        "x" * 1_000_001,
        "[" * 5000 + "]" * 5000,
        "[&a0 [1, 1], " + ", ".join(f"&a{i + 1} [{f'*a{i}, ' * 9}]" for i in range(9)) + "]",
        "[" + "1," * 400_000 + "]",
    ],
    ids=["size", "nesting", "aliases", "entries"],
)
def test_a_file_past_a_limit_is_refused(load, name):
    with pytest.raises(StudyError, match="limit"):
        load("beam", name)


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("\n", "\r\n", "utf-8-sig"),
        ("\n", "\r\n", "utf-16"),
        ("name: beam", "name: beam  # béton", "cp1252"),
        ("\n  ", "\n\t", "utf-8"),
        (": ", ":\t", "utf-8"),
        ("\n  ", "\n\u00a0\u00a0", "utf-8"),
        ("normal", "Normal", "utf-8"),
        ("sensitivity, method: tda", "Sensitivity, method: TDA", "utf-8"),
        ("[190, 200, 220]", "[1.9e2, 2e2, 220]", "utf-8"),
        ("[190, 200, 220]", "[190,200,220]", "utf-8"),
        ("[1.35, 1.5, 1.57]", "[1.35,1.5, 1.5,1.57]", "utf-8"),
        ("[8, 10, 12]", "{value: 4, times: [2, 2.5, 3]}", "utf-8"),
        ("{distribution: normal,", "{<<: {distribution: normal, std: 1},", "utf-8"),
    ],
)
def test_other_ways_to_save_a_study_read_the_same(load, old, new, encoding):
    clean, other = load(), load(old, new, encoding=encoding)
    assert other.problem == clean.problem
    assert other.analyses == clean.analyses


def test_defaults_and_paths(load, tmp_path):
    definition = load("name: beam\n", "")
    assert (definition.name, definition.seed) == ("study", 0)
    assert definition.store == tmp_path / "results" / "study.zarr"
    assert definition.problem.alphas == (0, 0.5, 1)
    assert load("beam", "../a/b").store.parent == tmp_path / "results"
    assert load("beam", "no").name == "no"


def test_a_variable_of_the_limit_states_alone_is_not_passed_to_the_model(load):
    definition = load("limit_states:\n  stiff: 0.01", "  cap: 0.01\nlimit_states:\n  stiff: cap")
    assert definition.model.inputs == ("E", "load")


def test_files_take_folders_and_globs(load, tmp_path):
    for name in ("data/a.txt", "data/deep/b.txt", "data/old.zarr/c", "x1.dat", "x2.dat"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    files = load("  outputs", "  files: [data, x*.dat]\n  outputs").model.files
    assert [file.name for file in files] == ["a.txt", "b.txt", "x1.dat", "x2.dat"]


def test_limit_states_are_checked_again_once_the_outputs_are_known(load):
    definition = load("  outputs: {deflection: {unit: mm}}\n", "")
    with pytest.raises(StudyError, match=r"study\.yaml:8: .*name one element"):
        definition.with_outputs(["deflection[0]", "deflection[1]"])
    with pytest.raises(StudyError, match="'E' is both a variable and an output"):
        definition.with_outputs(["deflection", "E"])


def test_accents_match_however_they_were_typed(tmp_path):
    decomposed = unicodedata.normalize("NFD", "béton")
    (tmp_path / "s.yaml").write_text(
        f"variables: {{{decomposed}: {{fuzzy: [1, 2]}}, σ: 2}}\nlimit_states: {{g: béton - σ}}\n"
        "analyses: {a: {kind: sensitivity}}",
        encoding="utf-8",
    )
    assert load_definition(tmp_path / "s.yaml").problem.listed == ("béton", "σ")


def test_a_study_in_python_takes_tuples_and_arrays_and_names_its_faults():
    analyses = {"a": {"kind": "sensitivity"}}
    variables = {"x": {"distribution": "normal", "mean": np.array([1, 2, 4]), "std": (0.1, 0.2)}}
    study = Study(
        model=lambda x: x, variables=variables, analyses=analyses, alpha=np.linspace(0, 1, 3)
    )
    assert definition_of(study).problem.resting_point == [2.25]
    assert "mean: [1, 2, 4]" in definition_of(study).source.text
    with pytest.raises(StudyError, match=r"^variables\.x: .*no argument 'x'"):
        Study(model=lambda y=1: y, variables=variables, analyses=analyses)


@pytest.mark.parametrize(
    ("expressions", "cause"),
    [({"a": "b + x", "b": "a"}, "depend on each other"), ({"a": "xx"}, "did you mean 'x'")],
)
def test_faulty_expressions(expressions, cause):
    with pytest.raises(StudyError, match=cause):
        Study(
            model={"expressions": expressions},
            variables={"x": {"fuzzy": [1, 2]}},
            analyses={"a": {"kind": "sensitivity"}},
        )


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/*.yaml")), ids=lambda path: path.stem)
def test_shipped_studies_are_valid_and_store_under_results(path):
    assert load_definition(path).store == ROOT / "results" / f"{path.stem}.zarr"


def in_python(**keys):
    keys = {"variables": {"x": {"fuzzy": [1, 2]}}, "limit_states": {"g": "x"}} | keys
    return Study(**{"analyses": {"a": {"kind": "sensitivity", "method": "tda"}}} | keys)


def test_a_study_in_python_past_a_limit_is_refused():
    circle = []
    circle.append(circle)
    normal = {"distribution": "normal", "mean": 0, "std": 1}
    for keys, limit in [
        ({"variables": {"x": circle}}, "32 levels"),
        ({"variables": {"x": {"distribution": "normal", "data": np.empty(10**7)}}}, "2,000,000"),
        ({"seed": 10**5000}, "1,000 digits"),
        ({"analyses": dict.fromkeys(map(str, range(1001)))}, "1,000"),
        (
            {
                "variables": {"x": normal} | {f"x{i}": normal for i in range(1000)},
                "correlation": [["x", f"x{i}", 0.01] for i in range(1000)],
            },
            "1,000",
        ),
    ]:
        with pytest.raises(StudyError, match=f"limit (is|of) {limit}"):
            in_python(**keys)


def test_a_large_option_reaches_the_model_as_it_is_and_is_only_counted_in_the_text():
    mesh = np.zeros(10**7)
    study = in_python(model={"python": lambda x, mesh: x, "options": {"mesh": mesh}})
    assert definition_of(study).model.options["mesh"] is mesh
    assert "<10,000,000 values>" in definition_of(study).source.text
