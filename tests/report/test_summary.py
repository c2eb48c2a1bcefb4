import io
import re
import subprocess
import sys

import numpy as np
import pytest

from alphacut.methods.analysis import KINDS
from alphacut.reporting.summary import print_summary
from alphacut.reporting.views import View
from alphacut.results.stored import all_analyses
from tests.report import stores
from tests.report.stores import TDA, altered, margin, normal, stored


def summary(tree, encoding="utf-8"):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    print_summary(tree, stream)
    stream.flush()
    return stream.buffer.getvalue().decode(encoding)


def prose(text):
    return " ".join(text.split())


def opening(tree):
    return prose(summary(tree).split("\n\n")[0])


def findings(tree):
    return " ".join(View(all_analyses(tree)[0]).findings())


def test_intervals_are_ranked_with_their_level_unit_and_nominal_value():
    lines = summary(stores.linear()).splitlines()
    start = lines.index("y (mm): nominal 130.000 mm; ranked by width at α = 0")
    assert [re.split(r"\s{2,}", line.strip()) for line in lines[start + 1 : start + 6]] == [
        ["variable", "width", "α = 0", "α = 1"],
        ["wide", "6.00", "[127.00, 133.00]", "[129.00, 131.00]"],
        ["steady", "3.00", "[128.50, 131.50]", "[128.50, 131.50]"],
        ["tiny", "2.00e-5", "[129.999990, 130.000010]", "[129.999990, 130.000010]"],
        ["idle", "0", "130.00", "130.00"],
    ]


def test_only_an_analysis_on_curves_says_so():
    tda, mcs = summary(stores.linear()).split("mcs: ")
    assert "curves" not in tda
    assert "Response curves were used for every variable" in mcs


def test_findings_name_the_driver_the_change_of_rank_and_the_fuzziest():
    text = findings(stores.linear())
    assert "wide drives y most: at α = 0, wide alone moves it from 127.0 to 133.0 mm" in text
    assert "steady (50%)" in text
    assert "at α = 1, wide falls below steady." in text
    assert "fuzziness of wide matters most" in text
    assert "from 2.00 at α = 1 to 6.00 mm at α = 0" in text


def test_a_tie_is_no_change_of_rank():
    variables = {name: normal([9, 10, 11], 1) for name in "ab"}
    tree = stored(model={"expressions": {"y": "a - b"}}, variables=variables, analyses={"t": TDA})
    assert "a and b equally drive y most" in findings(tree)
    assert "The ranking is the same at every α-level." in findings(tree)


def test_a_bar_without_a_value_comes_first_and_is_not_called_small():
    def lose(dataset):
        dataset["interval"].loc[{"variable": "idle"}] = np.nan
        dataset["interval_status"].loc[{"variable": "idle"}] = "incomplete"

    tree = altered(stores.linear(), "tda", lose)
    assert re.search(r"α = 1\n  idle +no value +no value !a", summary(tree))
    assert findings(tree).startswith("The effect of idle on y is not fully known")


def test_what_is_not_ok_is_marked_explained_and_counted():
    text = prose(summary(stores.rough()))
    counts = np.bincount(stores.rough()["runs"]["status"].values)
    assert f"{counts[0]} ok, {counts[1]} collapsed and {counts[2]} failed" in text
    for variable, status in (("load", "censored"), ("flaw", "incomplete")):
        mark = re.search(rf"(!\w) {status}: ", text.split("mcs: ")[1])[1]
        assert re.search(rf"{variable} \S+ \[\S+ \S+\] {mark}", text)
        assert f"'{status}' means" in text
    assert "(b) the response is not monotone in flaw" in text


def test_a_doubt_at_a_level_without_a_column_is_told_too():
    def doubt(dataset):
        dataset["interval_status"].loc[{"variable": "wide", "alpha": 0.5}] = "unconverged"

    assert "1 result of interval: unconverged" in summary(altered(stores.linear(), "tda", doubt))


@pytest.mark.parametrize("store", ["linear", "undecided", "other_kinds", "rough"])
def test_it_fits_80_columns_and_stays_short(store):
    tree = getattr(stores, store)()
    for encoding in ("utf-8", "ascii"):
        lines = summary(tree, encoding).splitlines()
        assert max(map(len, lines)) <= 80
        assert len(lines) < 50 * len(tree["analyses"].children)


def test_long_names_are_never_cut():
    name = "strength_" * 9 + "end"
    tree = stored(
        model={"expressions": {"y": name}},
        variables={name: normal([8, 10, 12], 1)},
        analyses={"t": TDA},
    )
    assert f"{name}  [7.0000, 13.000]" in summary(tree)


def test_text_is_neither_markup_nor_a_control_sequence():
    text = summary(stores.rough())
    assert text.startswith(stores.NASTY + r"\x1b[2J")
    assert "\x1b" not in text


def test_a_narrow_encoding_spells_greek_out():
    assert "target beta = 3.8 is undecided at alpha = 0" in summary(stores.undecided(), "cp1252")


@pytest.mark.parametrize(
    ("target", "sentence"),
    [
        (3, "is met at every α-level, with β at least 3.40."),
        (3.399, "is met at every α-level, with β at least 3.400."),
        (3.8, "is undecided at α = 0, with β from 3.40 to 5.40; it is met from α = 0.5 to 1."),
        (
            4.6,
            "is undecided from α = 0 to 0.5, with β from 3.40 to 5.40 at α = 0; "
            "it is not met at α = 1.",
        ),
        (6, "is not met at any α-level, with β at most 5.40."),
    ],
)
def test_it_opens_with_the_verdict(target, sentence):
    assert opening(margin(target)) == f"For bending, the target β = {target} {sentence}"


def test_a_verdict_says_why_it_cannot_decide():
    assert "within its own error" in opening(margin(3.4))
    capped = opening(margin(3, max_runs=6))
    assert "is undecided at every α-level, because β is unconverged" in capped


def test_the_gravest_verdict_comes_first():
    tree = stored(
        variables={"R": normal([9, 10, 11], 1)},
        limit_states={"easy": "R - 1", "hard": "R - 9"},
        analyses={"beta": {"kind": "reliability", "method": "form", "target_beta": 3}},
    )
    assert opening(tree).startswith("For hard, the target β = 3 is not met")


@pytest.mark.parametrize(
    ("target", "advice"),
    [
        (3.8, r"Knowing R alone would settle .* would be met"),
        (3.5, r"Knowing R or S alone would settle .* would be met"),
        (4.8, r"Knowing R alone would settle .* would not be met"),
        (4.3, r"No variable alone would settle .* Knowing R would narrow β most, to 4.20 to 4.60"),
    ],
)
def test_it_says_what_to_test_next(target, advice):
    text = prose(summary(margin(target, alpha=[0, 1])))
    assert re.search(r"R \[4.200, 4.600\] 0.400 .* S \[3.600, 5.200\] 1.60", text)
    assert re.search(advice, text)


def test_a_decided_verdict_needs_no_advice():
    assert "settle" not in summary(margin(3))


def test_every_kind_has_a_view_of_its_own():
    trees = stores.linear(), stores.undecided(), stores.other_kinds(), stores.sized()
    views = [View(analysis) for tree in trees for analysis in all_analyses(tree)]
    assert {view.analysis.kind for view in views} == set(KINDS)
    assert all(view.findings() for view in views if view.analysis.kind != "design")
    assert all(view.verdicts() for view in views if view.analysis.kind == "design")
    assert all(view.figures() and view.tables(brief=True) for view in views)


@pytest.mark.parametrize("kind", ["future", "../odd"])
def test_a_kind_without_a_view_gets_plain_tables(kind):
    tree = altered(stores.linear(), "tda", lambda dataset: dataset.attrs.update(kind=kind))
    assert re.search(r"y +wide \(mm\) +\[127.0, 133.0\] +\[129.0, 131.0\]", summary(tree))


def test_a_surrogate_is_named():
    tree = margin(3, alpha=[1], evaluation="surrogate", method="mcs", samples=2000)
    checks, said = tree["analyses/beta"].attrs["held_out_runs"], prose(summary(tree))
    assert "surrogate stood in for the model" in said
    assert f"{checks} were predicted before they were fitted" in said


def test_an_unfinished_study_says_so():
    tree = stores.linear().drop_nodes(["analyses", "inputs"])
    assert "not finished: there are no results yet for tda and mcs" in prose(summary(tree))


def test_it_does_not_import_matplotlib():
    code = (
        "import sys, alphacut; from alphacut.reporting.summary import print_summary; "
        "print_summary(alphacut.open(sys.argv[1])); sys.exit('matplotlib' in sys.modules)"
    )
    command = [sys.executable, "-c", code, stores.path_of(stores.other_kinds())]
    assert subprocess.run(command, capture_output=True).returncode == 0
