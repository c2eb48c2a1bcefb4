"""The table of demands, against the layout that pelicun documents."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from alphacut import AlphacutError
from alphacut.reporting.demands import as_demands, demand_notes

FRAME = {"drift[0]": 1.5, "drift[1]": 0.5, "pfa[0]": 0.2, "pfa[1]": 0.3, "pfa[2]": 0.4}
UNITS = {"drift": "%", "pfa": "g"}


def stored(outputs=FRAME, units=UNITS, status=(0,), sa=None, present="ab"):
    """Runs that all have these outputs, and take turns with the records a and b."""
    count = len(status)
    inputs = np.column_stack([np.arange(count) % 2, sa or [0.5] * count])
    suite = {"intensity": "sa", "measure": "Sa(1 s)"}
    runs = xr.Dataset(
        {
            "inputs": (("run", "input"), inputs),
            "outputs": (("run", "output"), np.tile([*map(float, outputs.values())], (count, 1))),
            "status": ("run", np.array(status, dtype=int)),
        },
        {"input": ["record", "sa"], "output": list(outputs)},
        {"labels": {"record": ["a", "b"]}, "records": {"record": suite}, "units": units},
    )
    outcomes = {"outcome_label": list(present), "outcome_variable": ["record"] * len(present)}
    described = xr.Dataset({name: ("outcome", values) for name, values in outcomes.items()})
    return xr.DataTree.from_dict({"runs": runs, "inputs": described})


def table(tree, level=None):
    """As pelicun reads it."""
    return (
        pd.read_csv(io.StringIO(as_demands(tree, level)), index_col=0).drop("Units").astype(float)
    )


def test_the_layout():
    tree = stored(
        FRAME | {"residual_drift[0]": -0.25, "period": 1}, UNITS | {"residual_drift": "%"}
    )
    assert as_demands(tree).splitlines() == [
        ",1-PFA-0-1,1-PFA-1-1,1-PFA-2-1,1-PID-1-1,1-PID-2-1,1-RID-1-1,1-SA_1.0-0-1",
        "Units,g,g,g,unitless,unitless,unitless,g",
        "0,0.2,0.3,0.4,0.015,0.005,0.0025,0.5",
    ]
    assert demand_notes(tree) == ["Left out, since they are not named as demands: period."]


@pytest.mark.parametrize(
    ("outputs", "units", "expected"),
    [
        ({"PID_y[0]": 0.01}, {}, {"PID-1-2": 0.01}),
        (
            {"drift_3": 2, "1-PID-2-2": 3},
            {"drift_3": "%", "1-PID-2-2": "‰"},
            {"PID-3-1": 0.02, "PID-2-2": 0.003},
        ),
        ({"idr[0]": 0.01, "PFA[0]": 980.665}, {"PFA": "cm/s²"}, {"PID-1-1": 0.01, "PFA-1-1": 1}),
        ({"pfv[0]": 10, "pfv[1]": 20}, {"pfv": "in/s"}, {"PFV-0-1": 0.254, "PFV-1-1": 0.508}),
        ({"roof_drift": 0.3, "RID": 0.1}, {"roof_drift": "rad"}, {"PRD-1-1": 0.3, "RID-1-1": 0.1}),
    ],
)
def test_names_places_and_units(outputs, units, expected):
    found = table(stored(outputs, units)).iloc[0].drop("1-SA_1.0-0-1").to_dict()
    assert found == pytest.approx({f"1-{name}": value for name, value in expected.items()})


def test_a_collapsed_or_failed_run_is_never_a_small_demand():
    tree = stored(status=(0, 1, 2, 4))
    found = table(tree)
    np.testing.assert_array_equal(found["1-PID-2-1"], [0.005, np.inf, np.nan, np.nan])
    assert found["1-ERROR-0-1"].tolist() == [0, 1, 1, 1]
    collapsed, failed = demand_notes(tree)
    assert collapsed.startswith("1 of the 4 runs collapsed") and failed.startswith("2 runs gave no")


def test_levels_and_records_that_have_left():
    keys = {"status": (0,) * 4, "sa": [4.903325, 4.903325, 9.80665, 9.80665]}
    tree = stored(units=UNITS | {"sa": "m/s2"}, **keys)
    assert table(tree)["1-SA_1.0-0-1"].tolist() == [0.5, 0.5, 1, 1]
    assert "several levels of sa" in demand_notes(tree)[0]
    assert table(tree, 9.80665).index.tolist() == ["2", "3"] and not demand_notes(tree, 9.80665)
    assert table(stored(present="b", **keys)).index.tolist() == ["1", "3"]
    with pytest.raises(AlphacutError, match=r"no run has sa = 7; there are 4\.90332, 9\.80665"):
        as_demands(tree, 7)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"status": ()}, "the store has no runs"),
        ({"outputs": {"tip": 1}}, r"none of the outputs \(tip\) is named as a demand"),
        ({"units": {"drift": "%"}}, "'pfa' has no unit, but as a demand it needs one of g, m/s2"),
        ({"units": {"pfa": "g"}}, "'drift' has no unit"),
        ({"units": UNITS | {"drift": "mm"}}, "'drift' has the unit mm"),
        ({"outputs": FRAME | {"pfa[3]": 1}}, "'pfa' has 4 values, but .* 2 storeys"),
        ({"outputs": FRAME | {"PID[0]": 0.01}}, r"drift\[0\] and PID\[0\] are the same demand"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(AlphacutError, match=message):
        as_demands(stored(**keys))
