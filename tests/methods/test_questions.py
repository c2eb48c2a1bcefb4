"""Whole studies with independently computed answers."""

import pytest

from tests.methods.soundness.judge import numbered
from tests.support import analyse, reference

SLOW = ("extremes_in_both_forms", "discrete_and_table", "field_weakest_link")
CASES = [
    pytest.param(case, id=case["name"], marks=[pytest.mark.slow] * (case["name"] in SLOW))
    for case in reference("questions")
]


@pytest.mark.parametrize("case", CASES)
def test_the_answers_hold(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in case.get("files", {}).items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    variables = {name: numbered(entry) for name, entry in case["study"]["variables"].items()}
    found = analyse(**case["study"] | {"variables": variables})
    for expected in case["expect"]:
        row = found.row(**expected["where"])
        bounds = [expected["lower"], expected["upper"]]
        assert [row.lower, row.upper] == pytest.approx(bounds, abs=expected["abs"])
        assert row.status == "ok", row.reason
