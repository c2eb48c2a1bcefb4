import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alphacut.common.errors import Refusal
from alphacut.execution.command.filling import filled, number_text
from alphacut.execution.model.spec import RunFailed
from alphacut.study.templates import names_in, parse_template
from alphacut.uncertainty.variables import Choice, Constant

INPUTS = {"E": 2e5, "L": 3.0, "n": 4.0, "σ": -1.5e-7, "record": "el centro.txt"}
VARIABLES = {name: Constant(name=name, value=1.0) for name in INPUTS}
VARIABLES["record"] = Choice(name="record", labels=("el centro.txt",), memberships=(1,))


def fill(text):
    return filled(parse_template(text, VARIABLES, "deck.inp"), INPUTS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("set E @E@; set L @L@", "set E 200000.0; set L 3.0"),
        ("@σ@", "-1.5e-07"),
        ("@0.1 * L@, @-L/2@, @sqrt(n)@", "0.3, -1.5, 2.0"),
        ("@L / 7@", "0.428571428571429"),
        ("       1@E:10@@σ:8@", "       1  200000.0-1.5e-07"),
        ("@L / 7:8@@-L / 7:8@", ".4285714-.428571"),
        ("@n:d@ @n:4d@ @n:03d@", "4    4 004"),
        ("@E:.3E@ @L:6.2f@ @E:.0f@", "2.000E+05   3.00 200000."),
        ('-filePath "@record@"', '-filePath "el centro.txt"'),
        ("@@E@@ and a@@b", "@E@ and a@b"),
        ("# 3 bars @150, E = @E@", "# 3 bars @150, E = 200000.0"),
    ],
)
def test_placeholders_are_filled_in(text, expected):
    assert fill(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "set a {{E} {L}}; puts ${E} $L [expr {$E << 2}] %E% {{E}}",
        "exec cat <@stdin >@stdout",
        "** 4 bars @ 150 and 2 @ 200, #4@150@200, ann@example.org, bob@example.org",
        'for a in "$@"; do echo "$@"; done',
    ],
)
def test_other_text_is_left_alone(text):
    assert fill(text) == text
    assert not names_in([parse_template(text, VARIABLES)])


@pytest.mark.parametrize(
    ("placeholder", "cause"),
    [
        ("@recrod@", "'recrod' is no variable; did you mean 'record'?"),
        ("@LL / 2@", "'LL' is no variable"),
        ("@L /@", "write @@ for a plain @"),
        ("@E:wide@", "'wide' is no format"),
        ("@E:@", "'' is no format"),
        ("@record:10@", "are text"),
        ("@2 * record@", "are text"),
    ],
)
def test_a_bad_placeholder_is_refused_with_its_line(placeholder, cause):
    with pytest.raises(Refusal, match=rf"deck.inp, line 2: in {re.escape(placeholder)}") as caught:
        fill(f"fine @E@\nx = {placeholder}\n")
    assert cause in caught.value.cause


@pytest.mark.parametrize(
    ("placeholder", "cause"),
    [
        ("@L / 2:d@", "not a whole number"),
        ("@E:6.2f@", "does not fit in 6 characters"),
        ("@σ:.3f@", "would write as -0.000"),
        ("@σ:5@", "does not fit in 5 characters"),
        ("@sqrt(σ)@", "not a finite number"),
    ],
)
def test_a_number_is_never_changed_to_fit(placeholder, cause):
    with pytest.raises(RunFailed, match=cause):
        fill(placeholder)


@settings(max_examples=300)
@given(
    st.floats(-9, 9, allow_subnormal=False).filter(lambda x: x == 0 or abs(x) >= 1),
    st.integers(-30, 30),
)
def test_numbers_fit_their_fields_with_a_point(mantissa, power):
    value = mantissa * 10.0**power
    for form, width, precision in (("", 20, 1e-13), ("16", 16, 5e-10), ("10", 10, 5e-4)):
        text = number_text(value, form)
        assert len(text) == width if form else len(text) <= width
        assert "." in text
        assert float(text) == pytest.approx(value, rel=precision, abs=0)
