import numpy as np
import pytest
import xarray as xr

from alphacut import AlphacutError, plot
from tests.plot.reading import keys, marked
from tests.report import stores

NAN = np.nan


def learnt():
    def array(sag, **attrs):
        return ("check_run", "check_output"), np.transpose([[NAN] * 5, sag]), attrs

    dataset = xr.Dataset(
        {
            "check_real": array([10, 20, 30, 40, NAN], units_of_outputs={"sag": "mm"}),
            "check_predicted": array([11, 19.5, 36, 41, 50]),
            "check_error": array([2, 1, 3, NAN, 1]),
        },
        {"check_output": ["empty", "sag"]},
        {"quantities": []},
    )
    return xr.DataTree.from_dict({"analyses/safety": dataset})


def test_predictions_stand_against_real_runs_on_equal_axes(ax):
    assert plot.validation(learnt(), "safety", ax=ax) is ax
    assert marked(ax, "o").tolist() == [[10, 11], [20, 19.5]]
    assert marked(ax, "s").tolist() == [[30, 36]]
    assert marked(ax, "v").tolist() == [[40, 41]]
    assert ax.collections[1].get_segments()[0].tolist() == [[30, 33], [30, 39]]
    assert (ax.get_xlim(), ax.get_aspect()) == (ax.get_ylim(), 1)
    assert ax.lines[0].get_xydata().T.tolist() == [list(ax.get_xlim())] * 2
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("real sag (mm)", "predicted sag (mm)")
    assert {"within its 95% band: 2 of 4", "outside its 95% band: 1 of 4"} < {*keys(ax)}


def test_what_was_not_predicted_is_refused():
    with pytest.raises(AlphacutError, match="an analysis that learnt its model"):
        plot.validation(stores.linear(), "tda")
    with pytest.raises(AlphacutError, match="no output with predicted runs"):
        plot.validation(learnt(), "safety", output="empty")
