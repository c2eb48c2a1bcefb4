"""The functions that do what the commands do."""

import io
import subprocess
import sys

import pandas as pd
import pytest

import alphacut as ac
from tests.promises.interface import command
from tests.report import stores
from tests.report.test_page import Page
from tests.support import ROOT


def test_the_summary_is_the_text_of_show_and_html_in_a_notebook():
    tree = stores.undecided()
    summary = ac.summary(tree)
    assert summary == repr(summary) == command("show", stores.path_of(tree))[1]
    page = Page(f"<body>{summary._repr_html_()}")
    assert page.text.startswith("For bending, the target β = 3.8 is undecided")
    assert "[3.400, 5.400]" in page.text
    assert "table" in dict(page.tags)


def test_text_stays_text_in_a_notebook():
    assert stores.NASTY not in ac.summary(stores.rough())._repr_html_()


def test_the_table_has_the_rows_of_the_csv():
    path = stores.path_of(stores.undecided())
    table, shown = ac.table(path), pd.read_csv(io.StringIO(command("show", path, "--csv")[1]))
    assert [*table.columns] == [*shown.columns]
    pd.testing.assert_frame_equal(
        table[["alpha", "lower", "upper"]], shown[["alpha", "lower", "upper"]]
    )
    assert table.query("quantity == 'beta' and alpha == 0").lower.item() == pytest.approx(
        3.4, abs=1e-4
    )


def test_the_report_is_written_where_it_is_asked_for(tmp_path):
    tree = stores.linear().drop_nodes(["analyses", "inputs"])
    assert ac.report(tree, str(tmp_path / "page.html")).read_text("utf-8").startswith("<!DOCTYPE")


def test_the_plan_is_the_text_of_the_command_with_its_counts(tmp_path):
    file, store = ROOT / "configs" / "rc_frame_paper.yaml", tmp_path / "store.zarr"
    plan = ac.plan(ac.Study.from_file(file), out=store)
    assert f"{plan}\n" == command("plan", file, "--out", store)[1]
    assert f"{plan.new_runs:,}" in plan.partition("New runs needed")[2]
    assert (plan.stored_runs, store.exists()) == (0, False)


@pytest.mark.parametrize("function", ["summary", "report", "table"])
def test_a_part_of_a_store_is_refused(function):
    with pytest.raises(ac.AlphacutError, match="expected a whole store"):
        getattr(ac, function)(stores.linear()["analyses"])


def test_no_module_shadows_them():
    code = (
        "import importlib, pkgutil, alphacut as ac\n"
        "names = {own.name for own in pkgutil.iter_modules(ac.__path__)}\n"
        "assert not names & {'plan', 'summary', 'report', 'table'}\n"
        "import alphacut.cli.report, alphacut.reporting.summary\n"
        "assert all(map(callable, (ac.plan, ac.summary, ac.report, ac.table)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
