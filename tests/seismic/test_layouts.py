"""Plain text with several values a line: one series along the lines, or components."""

import numpy as np
import pytest

from alphacut import AlphacutError

TIME = 0.02 * np.arange(120)
NS, EW, UD = (np.round(np.sin(TIME * pace + 1) * TIME / pace, 4) for pace in (17, 29, 41))
COMPONENTS = np.column_stack([NS, EW, UD]).ravel()
NOISE = np.round(np.random.default_rng(0).normal(0, 0.1, 120), 4)
GIVEN = {"unit": "g", "dt": 0.02}


def lines(values, per_line, field="9.4f", mark=""):
    texts = [format(value, field) for value in values]
    return "".join(
        mark.join(texts[i : i + per_line]) + "\n" for i in range(0, len(texts), per_line)
    )


def assert_is(record, values):
    assert (record.dt, record.acceleration.tolist()) == (0.02, values.tolist())


@pytest.mark.parametrize("per_line", [2, 3, 5, 8])
@pytest.mark.parametrize("count", [119, 120])
@pytest.mark.parametrize(("field", "mark"), [("14.6E", ""), ("7.4f", ""), (".4f", ", ")])
def test_a_series_along_the_lines(read, per_line, count, field, mark):
    assert_is(read(lines(NS[:count], per_line, field, mark), **GIVEN), NS[:count])


@pytest.mark.parametrize(
    "header", ["118 0.02", "0.02, 118", "118\n0.02", "No. of points: 118, dt=.02"]
)
def test_a_count_settles_the_layout_and_shows_a_cut(read, header):
    text = f"Made up, in g\n{header}\n"
    assert_is(read(text + lines([*NOISE[:118], 0, 0], 5)), NOISE[:118])
    with pytest.raises(AlphacutError, match="cut off"):
        read(text + lines(NS[:115], 5))


def test_times_among_the_values_of_a_line(read):
    pairs = np.column_stack([TIME, NS])[:118].ravel()
    assert_is(read(lines(pairs, 8), unit="g"), NS[:118])
    led_by_times = np.column_stack([TIME[::5], NS.reshape(-1, 5)]).ravel()
    assert_is(read(lines(led_by_times, 6), unit="g"), NS)


@pytest.mark.parametrize("header", ["", "N-S  E-W  U-D\n", "120 0.02\n", "NPTS= 120, DT= .02\n"])
def test_components_side_by_side(read, header):
    text = header + lines(COMPONENTS, 3)
    assert_is(read(text, component=2, **GIVEN), EW)
    with pytest.raises(AlphacutError, match="give component="):
        read(text, **GIVEN)
    with pytest.raises(AlphacutError, match="cut off"):
        read(text[:-10] + "\n", **GIVEN)


@pytest.mark.parametrize("per_line", [1, 8])
@pytest.mark.parametrize("heading", ["# Component {}\n", "\nDirection: {}\nnumber of data: 120\n"])
def test_components_below_each_other(read, per_line, heading):
    text = "dt = 0.02\nunit: g\n"
    for name, values in (("N-S", NS), ("E-W", EW), ("velocity", UD)):
        text += heading.format(name) + lines(values, per_line)
    assert_is(read(text, component="E-W"), EW)
    with pytest.raises(AlphacutError, match=r"give component= \(1 or .*N-S', 2 or .*E-W'\)"):
        read(text)


def test_what_may_be_either_is_settled_by_layout(read):
    with pytest.raises(AlphacutError, match="layout='rows'"):
        read(lines(NOISE, 3), **GIVEN)
    with pytest.raises(AlphacutError, match="layout='rows'"):
        read(lines(NS, 5), component=1, **GIVEN)
    assert_is(read(lines(NOISE, 3), layout="rows", **GIVEN), NOISE)
    assert_is(read(lines(NS, 5), layout="columns", component=1, **GIVEN), NS[::5])


@pytest.mark.parametrize("heading", ["\n", "{}\n", "# {}\n", "120 0.02\n"])
def test_components_that_only_a_gap_parts_are_not_strung_together(read, heading):
    text = heading.format("X") + lines(NS, 8) + heading.format("Y") + lines(EW, 8)
    assert_is(read(text, component=2, **GIVEN), EW)
    with pytest.raises(AlphacutError, match="give component="):
        read(text, **GIVEN)


def test_a_gap_within_one_series_and_card_numbers(read):
    assert_is(read(lines(NS[:60], 5) + "\n" + lines(NS[60:], 5), layout="rows", **GIVEN), NS)
    cards = lines(NS, 8, "7.4f").splitlines()
    assert_is(read("".join(f"{card}{i:7d}\n" for i, card in enumerate(cards)), **GIVEN), NS)
