"""`threads:` on the model."""

import dask.system
import pytest

import alphacut as ac
from tests.driver.studies import MCS, TDA, X, bounds

COUNTING = """
def solve(x):
    note(x)
    time.sleep(0.02)
    return {"y": x * int(os.environ["OMP_NUM_THREADS"]) * int(os.environ["MKL_NUM_THREADS"])}
"""


def test_runs_get_their_threads_and_share_the_cores_out(bench, monkeypatch):
    monkeypatch.setattr(dask.system, "CPU_COUNT", 5)
    bench.model(COUNTING)
    bench.study(model={"threads": 3})
    assert bounds(bench.run(workers=None)) == [67.5, 112.5]
    assert len(set(bench.calls(1))) == 1

    bench.study(model={"threads": 2}, analyses={"mcs": MCS})
    assert "on 2 workers" in bench.command("plan", bench.file)[1]  # The stored runs still count.


@pytest.mark.parametrize("value", [0, 1.5, True])
@pytest.mark.parametrize(
    "model",
    [{"python": "model.py:solve"}, {"command": "echo @x@", "outputs": {"y": {"regex": "(.+)"}}}],
)
def test_threads_is_a_count(model, value):
    with pytest.raises(ac.StudyError, match=r"model\.threads"):
        ac.Study(model=model | {"threads": value}, variables={"x": X}, analyses={"tda": TDA})
