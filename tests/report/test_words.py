from math import inf, nan

import pytest
from hypothesis import given
from hypothesis import strategies as st

from alphacut.reporting.words import interval, listing, number, span
from alphacut.results import COLLAPSE, NO_VALUE, Result


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (9.99996, "10.00"),
        (444812.3, "444812"),
        (2e11, "2.000e11"),
        (-1.5e-7, "-1.500e-7"),
        (inf, "∞"),
        (nan, "no value"),
    ],
)
def test_numbers(value, text):
    assert number(value) == text


@given(st.floats(-1e12, 1e12).filter(lambda x: abs(x) > 1e-30), st.floats(1e-8, 10))
def test_the_ends_of_an_interval_keep_its_width(lower, share):
    width = share * abs(lower)
    low, high = map(float, interval(Result(lower, lower + width)).strip("[]").split(", "))
    assert high - low == pytest.approx(width, rel=0.11)


def test_a_sentence_carries_the_unit_and_the_status():
    assert span(Result(1, inf, doubts=(COLLAPSE,), unit="mm")) == "1.000 to ∞ mm (censored)"
    assert span(Result(nan, nan, doubts=(NO_VALUE,), unit="mm")) == "unknown (incomplete)"


def test_a_long_list_says_how_many_it_leaves_out():
    assert listing("abcdef", most=3) == "a, b and 4 more"
