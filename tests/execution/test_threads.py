import threading

import pytest

from alphacut.execution.ledger.threads import OnDemandThreads


def test_branches_that_never_wait_are_a_plain_loop():
    branches = OnDemandThreads(lambda: 0)
    used = branches.map(lambda _: threading.current_thread(), range(5))
    assert set(used) == {threading.current_thread()}


def test_nested_branches_all_wait_at_once_and_answer_in_order():
    branches, everyone = OnDemandThreads(lambda: 0), threading.Barrier(12, timeout=60)

    def leaf(number):
        with branches.waiting():
            everyone.wait()
        return number

    found = branches.map(lambda row: branches.map(leaf, range(row, row + 4)), [0, 4, 8])
    assert found == [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9, 10, 11]]


def test_a_long_queue_holds_inner_branches_back_but_not_analyses():
    branches, analyses = OnDemandThreads(lambda: 10**9), threading.Barrier(2, timeout=60)

    def leaf(_):
        with branches.waiting():
            analyses.wait()
        return threading.current_thread()

    first, second = branches.map(lambda _: set(branches.map(leaf, range(3))), range(2))
    assert len(first) == len(second) == 1 and first != second


def test_the_first_error_in_order_is_raised():
    branches, everyone = OnDemandThreads(lambda: 0), threading.Barrier(3, timeout=60)

    def work(number):
        with branches.waiting():
            everyone.wait()
        if number:
            raise ValueError(number)

    with pytest.raises(ValueError, match="1"):
        branches.map(work, range(3))
