"""Studies with `over`, `given` and `design`, from the file to the summary and the page."""

import json

import pytest
import yaml
from typer.testing import CliRunner

from alphacut.cli import application
from tests.methods.questions.margin import VARIABLES

SEEN = {"given": [{"survived": "g", "with": {"S": 8}}], "search": "vertices"}
FORM = {"kind": "reliability", "method": "form"}
SIZE = {"kind": "design", "method": "form", "target_beta": 5}
YEARS = {"over": {"t": [0, 50]}}
ANALYSES = {
    "life": (FORM | YEARS | {"target_beta": {"g": 3}}, "t = 12.5 to 32.5 years at α = 0"),
    "options": (FORM | {"over": {"grade": "all"}, "target_beta": 4.5}, "met with grade = high"),
    "tested": ({"kind": "reliability", "target_beta": 4} | SEEN, "takes R to be the same"),
    "posterior": ({"kind": "propagation", "outputs": ["g"]} | SEEN, "evidence"),
    "size": (SIZE | {"vary": {"b": [0, 9]}, "minimize": "b"}, "has b = 1.25"),
    "catalogue": (
        SIZE | {"vary": {"grade": "all"}, "cost": {"low": 1, "high": 2}},
        "has grade = high",
    ),
    "too_small": (SIZE | {"vary": {"b": [0, 0.1]}, "minimize": "b"}, "no design"),
    "sizes": (SIZE | YEARS | {"vary": {"b": [0, 9]}, "minimize": "b"}, "has b = 6.25"),
    "bars": ({"kind": "sensitivity", "outputs": ["g"], "samples": 64} | YEARS, "t = 50"),
    "curves": ({"kind": "propagation", "outputs": ["g"], "samples": 64} | YEARS, "t = 50"),
    "shares": ({"kind": "sobol", "outputs": ["g"], "samples": 64} | YEARS, "t = 50"),
    "fragile": ({"kind": "fragility", "intensity": "b", "levels": [1, 2]} | YEARS, "t = 50"),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_the_answer_reaches_every_output(name, tmp_path):
    def command(*arguments):
        done = CliRunner().invoke(application(), [*map(str, arguments)], catch_exceptions=False)
        assert done.exit_code in (0, 3), done.output
        return done.stdout

    entry, words = ANALYSES[name]
    grade = {
        "choices": {"low": 1, "high": 1},
        "properties": {"low": {"gain": 1}, "high": {"gain": 3}},
    }
    variables = VARIABLES | {"t": {"value": 0, "unit": "years"}, "b": 0, "grade": grade}
    study = {"variables": variables, "limit_states": {"g": "R - S + b + grade.gain - t / 10"}}
    if "grade" not in str(entry):
        study = yaml.safe_load(yaml.dump(study).replace("grade.gain", "1"))
        del study["variables"]["grade"]
    file, store = tmp_path / "study.yaml", tmp_path / "results" / "study.zarr"
    file.write_text(yaml.dump(study | {"alpha": [0, 1], "analyses": {name: entry}}))

    assert name in command("plan", file)
    assert words in " ".join(command("run", file).split())
    assert words in " ".join(command("show", store).split())
    rows = json.loads(command("show", store, "--json"))["rows"]
    swept = next(iter(entry.get("over", {None: 0})))
    values = {"t": {0, 50}, "grade": {"low", "high"}, None: set()}[swept]
    assert {row["over"] for row in rows} - {None} == values
    command("report", store, "--out", tmp_path / "page.html")
    assert "<svg" in (page := (tmp_path / "page.html").read_text()) or "<img" in page
