import numpy as np
import pytest

from alphacut.execution.ledger import rows
from alphacut.execution.model.outputs import Layout, complete, flattened

NAMES = ["u[0]", "u[1]", "peak"]


def test_outputs_that_moved_to_a_file_read_as_they_were_set(monkeypatch):
    monkeypatch.setattr(rows, "_MOST_IN_MEMORY", 1000)
    values, kept = np.random.default_rng(0).random((40, 70)), rows.OutputRows(70)
    kept.grow(10)
    kept[0:10] = values[:10]
    kept.grow(30)
    for part in (np.s_[25:40], np.s_[10:10], np.s_[10:25]):
        kept[part] = values[part]
    for asked in (np.arange(40), np.array([39, 3, 4, 5, 5, 0]), np.arange(0)):
        np.testing.assert_array_equal(kept[asked], values[asked])


@pytest.mark.parametrize("array", [np.array([1.0, 2.0]), np.float32([1, 2]), [1.0, 2.0]])
def test_a_whole_array_reads_as_its_elements_do(array):
    result = {"peak": 3.0, "u": array, "spare": "text"}
    assert Layout(NAMES).read(result) == complete(flattened(result, NAMES), NAMES) == [1, 2, 3]


@pytest.mark.parametrize(
    "array",
    [
        np.array([1, np.nan]),
        np.ones(3),
        np.ones((2, 1)),
        np.ma.array([1.0, 2.0], mask=[0, 1]),
        np.ones(2, complex),
        [1.0, None],
        1.0,
    ],
)
def test_an_unusual_array_is_left_to_the_careful_reading(array):
    assert Layout(NAMES).read({"peak": 3.0, "u": array}) is None
