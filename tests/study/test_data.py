"""Variables from test results."""

import numpy as np
import pytest
from scipy import stats

from alphacut import Study, StudyError
from alphacut.study import definition_of
from alphacut.uncertainty.estimation import estimate_parameters
from tests.support import analyse

CORES = (24.1, 27.5, 28.0, 31.2)


def variable(data, distribution="normal", **more):
    study = Study(
        variables={"fc": {"distribution": distribution, "data": data, **more}},
        limit_states={"g": "fc - 20"},
        analyses={"a": {"kind": "sensitivity", "method": "fosm"}},
    )
    return definition_of(study).problem.variables[0]


@pytest.mark.parametrize("alpha", [0, 0.3, 1])
@pytest.mark.parametrize(("family", "prefix"), [("normal", ""), ("lognormal", "log_")])
def test_cuts_are_scipys_confidence_intervals(family, prefix, alpha):
    parameters = variable(CORES, family, confidence=0.9).parameters
    sample, level = np.log(CORES) if prefix else np.array(CORES), 0.9 * (1 - alpha)
    mean = stats.t.interval(level, 3, sample.mean(), stats.sem(sample))
    std = np.sqrt(3 * sample.var(ddof=1) / np.array(stats.chi2.interval(level, 3)))[::-1]
    assert parameters[f"{prefix}mean"].cut(alpha) == pytest.approx(mean, rel=1e-10)
    assert parameters[f"{prefix}std"].cut(alpha) == pytest.approx(std, rel=1e-10)


@pytest.mark.parametrize("alpha", [0, 0.5])
def test_cuts_cover_the_true_parameters_as_often_as_stated(alpha):
    trials, stated = 4000, 0.95 * (1 - alpha)
    samples = np.random.default_rng(1).lognormal(3, 0.2, (trials, 5))
    estimates = [estimate_parameters("lognormal", sample, 0.95) for sample in samples]
    for name, true in (("log_mean", 3), ("log_std", 0.2)):
        low, high = np.array([estimate[name].cut(alpha) for estimate in estimates]).T
        share = np.mean((low <= true) & (true <= high))
        assert share == pytest.approx(stated, abs=3.5 * (stated * (1 - stated) / trials) ** 0.5)


def test_a_lognormal_from_data_has_the_quantiles_of_its_logarithms():
    analysis = {"kind": "sensitivity", "method": "tda", "range": {"percentiles": [5, 95]}}
    variables = {"fc": {"distribution": "lognormal", "data": CORES}}
    found = analyse(analysis, variables=variables, limit_states={"g": "fc"})
    parameters = variable(CORES, "lognormal").parameters
    reach = stats.norm.ppf(0.95) * parameters["log_std"].cut(0)[1]
    expected = np.exp(np.array(parameters["log_mean"].cut(0)) + np.array([-reach, reach]))
    assert found.bounds("interval", alpha=0) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("data", "family", "more", "cause"),
    [
        ([1, 2], "normal", {}, "at least three values"),
        ([2, 2, 2], "normal", {}, "all values are equal"),
        ([2, -1, 3], "lognormal", {}, "value 2: a lognormal variable is positive"),
        ([2, "x", 3], "normal", {}, "expected a number"),
        (CORES, "gamma", {}, "not a gamma one"),
        (CORES, "normal", {"mean": 1}, "cannot stand beside"),
        (CORES, "normal", {"confidence": 95}, "less than 1"),
        ({"file": "absent.csv", "column": "fc"}, "normal", {}, "cannot be read"),
        ({"file": "a.csv", "colum": "fc"}, "normal", {}, "did you mean 'column'"),
    ],
)
def test_bad_data_is_refused_by_name(data, family, more, cause):
    with pytest.raises(StudyError, match=rf"variables\.fc\..*{cause}"):
        variable(data, family, **more)


def from_csv(tmp_path, text, column="fc", encoding="utf-8"):
    (tmp_path / "cores.csv").write_bytes(text.encode(encoding))
    return variable({"file": str(tmp_path / "cores.csv"), "column": column}).data


@pytest.mark.parametrize(
    ("text", "column", "encoding"),
    [
        ("core,fc\n1,24.1\n2,27.5\n3,28\n4,31.2\n", "fc", "utf-8"),
        (
            "Cores, west wing\r\n\r\nCore;FC\r\n1;24,1\r\n;\r\n2;27,5\r\n3;28\r\n4;31,2",
            "fc",
            "utf-8-sig",
        ),
        (
            "fc\nBéton\tFc (MPa)\tx\n1\t24,1\ta\n2\t 27,5\ta\n3\t2,8E1\ta\n4\t31,2\ta\n",
            "fc (mpa)",
            "utf-16",
        ),
        ('n°,"fc [MPa]"\n1,"24,1"\n2,"27,5"\n3,28\n4,"31,2"\n', "fc", "cp1252"),
        ("sep=;\nfy;fc\n1;24.1\n2;27.5\n;28\n;31.2\n", "fc", "utf-8"),
        ("fc,fy\n24.1,1\n27.5,2\n28,3\n31.2,4\n,5\n,6\n", "fc", "utf-8"),
        ("fc\n24,1\n27,5\n\n28\n31,2\n", "fc", "utf-8"),
        ("Cores\nfc\n24,1\n27,5\n28\n31,2\n", None, "utf-8"),
        ("No.;Load;fc\n;kN;N/mm²\n1;5;24,1\n2;6;27,5\n3;6;28\n4;7;31,2\n", "fc", "cp1252"),
        ("№;Вес;fc, МПа\n1;2;3\n1;5;24,1\n2;6;27,5\n3;6;28\n4;7;31,2\n", "fc", "utf-8"),
        ("Core,fc\nno.,[MPa]\n1,24.1\n2,27.5\n3,28\n4,31.2\nTested by: X\n", "fc", "utf-8"),
        ("fc\nMPa\n24.1\n27.5\n28\n31.2\n", "fc", "utf-8"),
        (
            "Cores, page 1\nid,fc\n-,MPa\n1,24.1\n2,27.5\n\n"
            "Cores, page 2\nid,fc\n-,MPa\n3,28\n4,31.2",
            "fc",
            "utf-8",
        ),
        ("24.1\n27.5\n28\n31.2\n", None, "utf-8"),
    ],
)
def test_tables_as_people_save_them(tmp_path, text, column, encoding):
    assert from_csv(tmp_path, text, column, encoding) == CORES


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("id,fc\n1,24.1\n2,n/a\n3,28\n4,31\n", "fc", "line 3: 'n/a' is not a plain number"),
        ("id,fc\n1,24.1\n2,\n3,28\n4,31\n", "fc", "line 3: the cell is empty"),
        ("id,fc\n1,24.1\n2,nan\n3,28\n4,31\n", "fc", "line 3: 'nan'"),
        ("id,fc\n1,24,1\n2,27,5\n3,28,0\n", "fc", "line 2: .*decimal commas need semicolons"),
        ("id;fc\n1;24,1\n2;27.5\n3;28\n", "fc", "line 3: .*both decimal points and commas"),
        ('id,fc\n1,"24,100"\n2,"27,500"\n3,"28,000"\n', "fc", "line 2: .*thousands"),
        ("id,fc\n1,24\n2,27\n3,28\nMean,26.3\n", "fc", "line 5: 'Mean'.* looks like a summary"),
        ("id,fc\nA1,n/a\nA2,27\nA3,28\nA4,31\n", "fc", "line 2: 'n/a'.*skip_lines"),
        ("id,fc\n1,24\n2,27\n3,28\n4\n", "fc", "line 5: the cell is empty"),
        ("id,fc\n1,24\n2,27\nid,fc\n1,38\n2,39\n", "fc", "line 4: 'fc' is not"),
        ("7 days\nid,fc\n1,24\n2,27\n28 days\nid,fc\n3,38\n", "fc", "line 5"),
        ("id,fcm\n1,24\n2,27\n3,28\n", "fc", "expected one of id, fcm"),
        ("fc,FC\n1,24\n2,27\n3,28\n", "fc", "more than one column"),
        ("id,fc\n1,24\n2,27\n3,28\n", None, "name it with 'column'"),
        ("fc\n2O.1\n27\n28\n29\n", None, "line 2: '2O.1'"),
    ],
)
def test_a_doubtful_cell_is_named_with_its_line(tmp_path, text, column, cause):
    with pytest.raises(StudyError, match=rf"variables\.fc\.data: .*cores\.csv, .*{cause}"):
        from_csv(tmp_path, text, column)
