import os

import pytest
from hypothesis import HealthCheck, settings

# Tests run side by side and start workers of their own, so BLAS threads would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

QUICK = (
    "common/",
    "study/",
    "uncertainty/",
    "methods/fragility/test_risk.py",
    "methods/search/test_designs.py",
    "methods/soundness/test_verdicts.py",
    "methods/test_kinds.py",
    "promises/test_interface.py",
    "report/test_words.py",
    "test_results.py",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(QUICK) and "slow" not in item.keywords:
            item.add_marker("quick")
