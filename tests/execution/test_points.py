import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from alphacut.execution.ledger.index import Index
from alphacut.execution.ledger.points import keys_of, rounded


@given(
    st.lists(st.tuples(st.integers(-(10**11) + 1, 10**11 - 1), st.integers(-60, 60)), min_size=1)
)
def test_typed_numbers_are_unchanged_and_last_bits_vanish(decimals):
    typed = np.array([float(f"{digits}e{power}") for digits, power in decimals])
    assert rounded(typed).tolist() == typed.tolist()
    for direction in (-np.inf, np.inf):
        nudged = np.where(typed == 0, -0.0, np.nextafter(typed, direction))
        assert rounded(nudged).tobytes() == typed.tobytes()


def test_rounding_keeps_eleven_digits_and_is_final():
    rng = np.random.default_rng(0)
    values = rng.normal(size=5000) * 10.0 ** rng.integers(-40, 40, 5000)
    once = rounded(values)
    np.testing.assert_allclose(once, values, rtol=5.1e-11)
    assert rounded(once).tolist() == once.tolist()


def test_signs_swaps_and_powers_of_two_get_different_keys():
    values = [0.0, 1.0, -1.0, 2.0, -2.0, 0.5, 4.0, 1 + 1e-10]
    grid = np.array(np.meshgrid(*[values] * 6)).reshape(6, -1).T.copy()
    keys = keys_of(grid)
    assert len(np.unique(keys[0])) == len(np.unique(keys[1])) == len(grid)
    assert (keys[0] != keys[1]).all()


@given(st.lists(st.tuples(st.integers(0, 3000), st.integers(0, 99)), max_size=12))
def test_the_index_numbers_points_as_a_dict_does(batches):
    index, oracle = Index(), {}
    for size, seed in batches:
        points = np.random.default_rng(seed).integers(0, 90, (size, 2)).astype(float)
        before = len(oracle)
        expected = [oracle.setdefault(tuple(point), len(oracle)) for point in points]
        rows, new = index.claim(keys_of(points))
        assert rows.tolist() == expected
        assert rows[new].tolist() == list(range(before, len(oracle)))
