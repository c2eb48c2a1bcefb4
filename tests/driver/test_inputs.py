"""Fields, properties, discrete variables and derived formulas, from study to report."""

import sys

import numpy as np
import pytest
from scipy import stats

from alphacut.store.rows import result_rows

SECTION = {
    "choices": {"light": 1, "heavy": 0.5},
    "properties": {"light": {"W": 2}, "heavy": {"W": 3}},
}
FIELD = {"at": list(range(12)), "correlation": "exponential", "length": [1, 2, 4]}
SOIL = {"distribution": "normal", "mean": "site", "std": 2, "field": FIELD, "unit": "kPa"}
BARS = {"distribution": "discrete", "values": [4, 3], "weights": [3, 1]}


def rows(tree, **where):
    return [r for r in result_rows(tree) if all(getattr(r, k) == v for k, v in where.items())]


def std_of_mean(length):
    return 2 * np.exp(-np.abs(np.arange(12)[:, None] - np.arange(12)) / length).mean() ** 0.5


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_gets_a_field_as_an_array(bench, vectorized):
    bench.model("def solve(cu):\n    return {'y': cu.mean(axis=-1), 'last': cu[..., 11]}\n")
    bench.study(
        {"vectorized": vectorized},
        variables={"cu": SOIL, "site": {"fuzzy": [9, 10, 11]}},
        limit_states={"g": "y - 5 + 100 * (last - cu[11])"},
        analyses={"a": {"kind": "reliability", "method": "form", "search": "vertices"}},
    )
    (row,) = rows(bench.run(), quantity="beta", alpha=0)
    assert [row.lower, row.upper] == pytest.approx([4 / std_of_mean(4), 6 / std_of_mean(1)], 1e-3)
    assert bench.command("check", bench.file)[0] == 0


def test_templates_take_lists_files_properties_and_whole_numbers(bench):
    bench.write("in.txt", "@cu:commas@\n@section.W@\n@bars@\n@cu[11]@\n")
    bench.write(
        "solver.py",
        """
        import json, sys
        listed, W, bars, last = open("in.txt")
        filed = [float(line) for line in open(sys.argv[1])]
        assert filed == json.loads(f"[{listed}]") and filed[11] == float(last)
        print(json.dumps({"y": float(W) * int(bars) * sum(filed) / 12}))
        """,
    )
    model = {"command": [sys.executable, "solver.py", "@cu:file@"], "templates": ["in.txt"]}
    model["outputs"] = {"y": {"key": "y"}}
    variables = {"cu": SOIL | {"mean": 10}, "section": SECTION, "bars": BARS}

    def bars(section):
        bench.study(variables=variables | {"section": section})
        text = bench.file.read_text().replace('"python": "model.py:solve"', str(model)[1:-1])
        bench.write("study.yaml", text)
        return {
            r.variable: [r.lower, r.upper] for r in rows(bench.run(), quantity="interval", alpha=0)
        }

    found = np.array([*bars(SECTION).values()])
    assert found == pytest.approx(np.array([[56, 104], [80, 120], [60, 80]]))
    # A property is an input, so a changed one is never answered by an old run.
    changed = SECTION | {"properties": {"light": {"W": 2}, "heavy": {"W": 5}}}
    assert bars(changed)["section"] == pytest.approx([80, 200])


def test_a_loss_counts_collapses_as_its_formula_says(bench):
    bench.model(
        """
        def solve(sa):
            if sa >= 1:
                raise Collapsed()
            return {"drift": [5 * sa, -10 * sa]}
        """
    )
    propagation = {"kind": "propagation", "at": [0.9]}
    bench.study(
        variables={"sa": {"distribution": "uniform", "lower": 0.5, "upper": 1.5}},
        derived={"loss": "where(collapsed, 1, peak / 10)", "peak": "max(abs(drift))"},
        limit_states={"as_written": "max(abs(drift)) / 10"},
        alpha=[1],
        analyses={
            "learnt": propagation | {"outputs": "loss"},
            "direct": propagation | {"outputs": ["loss", "as_written"], "samples": 256},
        },
    )
    tree = bench.run()
    for row in rows(tree, quantity="mean", output="loss"):
        assert (row.status, row.lower) == ("ok", pytest.approx(0.875, abs=0.005))
    (row,) = rows(tree, quantity="mean", output="as_written")
    assert row.status == "censored" and "under derived" in row.reason


def test_the_report_knows_every_form(bench):
    variables = {
        "cu": SOIL,
        "site": {"fuzzy": [9, 10, 11]},
        "section": SECTION,
        "bars": BARS,
        "wind": {
            "distribution": {"gumbel": 1, "frechet": 0.5},
            "mean": 12,
            "cov": 0.1,
            "maximum_of": 50,
        },
        "snow": {"distribution": "gev", "location": 8, "scale": 1, "shape": -0.1},
        "use": {"distribution": "table", "values": [0, 1, 3], "cdf": [0, 0.8, 1]},
    }
    study = {
        "variables": variables,
        "correlation": [["snow", "wind", [0, 0.2, 0.4]]],
        "derived": {"strength": "section.W * bars * mean(cu)"},
        "limit_states": {"g": "strength - wind - snow - use"},
        "alpha": [0, 1],
        "analyses": {
            "a": {
                "kind": "reliability",
                "target_beta": 3,
                "method": "mcs",
                "samples": 2000,
                "search": "vertices",
            },
            "b": {"kind": "sensitivity", "search": "vertices", "samples": 50},
        },
    }
    bench.write("study.yaml", str(study))
    tree = bench.run()
    assert {r.variable for r in rows(tree, quantity="interval")} == set(variables)
    pinched = {r.variable for r in rows(tree, quantity="beta_pinched")}
    assert pinched == {"cu", "site", "section", "wind", "snow~wind"}
    inputs = tree["inputs"].to_dataset()
    x, cdf = (inputs[name].sel(random_variable="snow").values for name in ("x", "cdf"))
    assert cdf[0, :, 0] == pytest.approx(stats.genextreme.cdf(x, 0.1, 8, 1))
    assert bench.command("report", bench.store)[0] == 0
    (page,) = (file.read_text(encoding="utf-8") for file in bench.folder.rglob("*.html"))
    for words in (
        "a field at 12 places",
        "mean site",
        "gumbel (1), frechet (0.5)",
        "W = 2, 3",
        "3 (0.25)",
    ):
        assert words in page
    assert "could not be drawn" not in page
