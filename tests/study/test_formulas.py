import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alphacut.common.errors import Refusal
from alphacut.study.formula_parser import parse_formula


def value(text, **values):
    return parse_formula(text, values)(values)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2*3^2+1", 19),
        ("2**-1*4", 2),
        ("8/4/2 - 1 - 1", -1),
        ("2e5 + .5 + 1.", 200001.5),
        ("log(exp(2)) + log10(1000) + sqrt(abs(-4))", 7),
        ("sin(pi/2) + cos(0) + tan(pi/4)", 3),
        ("tan(radians(45)) + degrees(asin(0.5) + acos(0.5) + atan(1))", 136),
        ("tanh(log(2)) + normal_cdf(-1.6448536269514722)", 0.65),
        ("min(3, 1, 2) + max(3, 5)", 6),
        ("where(1 + 1 >= 2, 10, 20) + (1 != 1) + (1 < 2) + (2 < 3)", 12),
        ("-(1 < 2) − 2 × 3", -7),
    ],
)
def test_arithmetic(text, expected):
    assert value(text) == pytest.approx(expected)


@settings(max_examples=150)
@given(
    st.recursive(
        st.sampled_from(["a", "b", "2.0"]),
        lambda inner: st.one_of(
            st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner).map(" ".join),
            inner.map("-{}".format),
            inner.map("({})".format),
        ),
        max_leaves=6,
    )
)
def test_precedence_is_pythons(text):
    values = {"a": np.float64(1.3), "b": np.float64(0.7), "two": np.float64(2)}
    with np.errstate(all="ignore"):
        expected = eval(text.replace("2.0", "two"), {}, values)
    if np.isfinite(expected):
        assert value(text.replace("**", "^"), **values) == pytest.approx(expected)


def test_any_name_works_and_declared_ones_win():
    names = {"E": 2, "I": 3, "lambda": 4, "pi": 3, "max": 1, "σ_é": 5, "drift[1]": 6}
    assert value("E * I + lambda + pi + max(max, 0) + σ_é + drift[ 1 ]", **names) == 25
    assert value("sin(radians(degrees)) * tanh", degrees=30, tanh=4) == pytest.approx(2)


@pytest.mark.parametrize(
    "text", ["x > 0", "where(x > 0, 1, 2)", "min(1, x)", "max(x, 1)", "x ** 0", "1 ** x", "0 * x"]
)
def test_a_missing_value_never_becomes_a_number(text):
    assert np.isnan(value(text, x=np.array([np.nan]))).all()


def test_a_sum_of_thousands_of_terms():
    assert value(" + ".join(["2 * x"] * 5000), x=1.5) == 15000


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2 x", "expected an operator after '2', found 'x'"),
        ("(1 + 2", "found the end of the formula"),
        ("1,5 * x", "decimals take a point"),
        ("sqr(2)", "did you mean 'sqrt'"),
        ("ln(2)", "log is natural"),
        ("sinh(2)", "expected one of"),
        ("tand(2)", r"write tan\(radians"),
        ("min(1)", "two or more arguments"),
        ("1 < x < 2", "cannot be chained"),
        ("x.y.z", "found '.'"),
        ("__import__('os')", "unknown function"),
        ("(" * 500 + "1" + ")" * 500, "nested deeper than the limit"),
        ("2^" * 500 + "2", "nested deeper than the limit"),
    ],
)
def test_faults_are_named(text, cause):
    with pytest.raises(Refusal, match=cause):
        parse_formula(text)


@pytest.mark.parametrize(
    ("text", "system"),
    [
        ("min(a, b)", "min"),
        ("5 - max(a, b) / 2", "min"),
        ("-2 * min(a, b) + a", "max"),
        ("3 - abs(a)", "min"),
    ],
)
def test_systems_split_into_their_branches(text, system):
    values = dict(zip("ab", np.random.default_rng(0).normal(size=(2, 20)), strict=True))
    formula = parse_formula(text)
    found, branches = formula.branches()
    assert found == system
    assert getattr(np, system)([b(values) for b in branches], axis=0) == pytest.approx(
        formula(values)
    )


@pytest.mark.parametrize("text", ["a * min(a, b)", "1 / min(a, b)", "min(a, b) ** 2", "a + b"])
def test_other_formulas_have_no_branches(text):
    assert parse_formula(text).branches() is None
