"""Stripes and clouds over records: their errors, their doubts and their demands."""

import numpy as np
import pytest
from scipy import optimize, stats

from alphacut import Collapsed, StudyError, seismic
from tests.support import ROOT, analyse

ELEVEN = [0.43, 0.58, 0.69, 0.79, 0.89, 1.0, 1.12, 1.27, 1.45, 1.73, 2.33]
LEVELS = [0.2, 0.35, 0.5, 0.7, 0.95, 1.3, 1.8, 2.5]
FRAGILITY = {"kind": "fragility", "intensity": "sa", "levels": LEVELS}
SUITE = ROOT / "models" / "records" / "suite"


def of_capacities(capacities, state="record - sa", **variables):
    """Each label is the intensity at which that record brings the structure down."""
    record = {"choices": dict.fromkeys(capacities, 1)}
    variables = {"sa": 1, "record": record} | variables
    return {"variables": variables, "limit_states": {"collapse": state}, "alpha": [1]}


@pytest.mark.parametrize("samples", [None, 1100])
def test_the_error_counts_the_records_however_many_samples_there_are(samples):
    idle = {"distribution": "lognormal", "mean": 1, "cov": 0.001} if samples else 1
    analysis = FRAGILITY | ({"samples": samples} if samples else {})
    found = analyse(analysis, **of_capacities(ELEVEN, "k * record - sa", k=idle))
    reach = stats.t.ppf(0.975, 10) * np.log(ELEVEN).std(ddof=1) / np.sqrt(11)
    assert found.row("median").error == pytest.approx(np.expm1(reach), rel=0.15)
    assert found.row("pf", at=0.2).error == pytest.approx(1 - 0.05 ** (1 / 11), abs=0.03)
    assert {row.status for row in found.rows()} == {"ok"}


@pytest.mark.parametrize("method", ["stripes", "ida", "cloud"])
def test_the_errors_of_twelve_records_hold_the_truth_nine_times_in_ten(method):
    rng, held = np.random.default_rng(3), []
    analysis = FRAGILITY | {"method": method, "hazard": {"k0": 1e-4, "k": 2}}
    truth = {"median": 1, "dispersion": 0.45, "annual_rate": 1e-4 * np.exp(2 * 0.45**2)}
    for _ in range(30):
        found = analyse(analysis, **of_capacities(rng.lognormal(0, 0.45, 12).tolist()))
        held.append([abs(found.row(q).lower - x) <= found.row(q).error for q, x in truth.items()])
    assert np.mean(held, axis=0).min() >= 0.83
    assert np.mean(held) >= 0.9


def test_one_record_is_said_to_be_one():
    capacity = {"distribution": "lognormal", "median": 1, "dispersion": 0.2}
    study = of_capacities([], "k * record - sa", k=capacity)
    study["variables"]["record"] = {"choices": {1: 1, 0.7: 0}}
    assert "one record" in analyse(FRAGILITY, **study).row("median").reason


def test_two_failures_fix_no_median_far_above_the_levels():
    capacities = [0.45, 0.9, *np.linspace(3, 4.8, 10).tolist()]
    found = analyse(FRAGILITY | {"levels": [0.5, 0.6, 0.7, 0.8, 1]}, **of_capacities(capacities))
    assert found.row("median").status == "unconverged"
    assert "far outside the levels" in found.row("median").reason


def test_records_that_recover_are_counted_and_a_falling_curve_is_not_ok():
    state = "where((sa > 1.9) * (sa < 2.6) * (record < 1.1), 1, record - sa)"
    analysis = FRAGILITY | {"levels": [0.5, 0.7, 0.9, 1.1, 1.5, 2, 2.5, 3]}
    found = analyse(analysis, **of_capacities([0.6, 0.8, 1.0, 1.3, 1.7], state))
    assert found.row("median").status == "unconverged"
    assert "3 records fail at one level and survive" in found.row("median").reason
    assert [row.at for row in found.rows("pf") if row.reason] == [2, 2.5]


def test_one_record_in_eleven_that_recovers_gets_only_a_note():
    state = "where((sa > 1.2) * (sa < 1.4) * (record < 0.5), 1, record - sa)"
    row = analyse(FRAGILITY, **of_capacities(ELEVEN, state)).row("median")
    assert row.status == "ok"
    assert "1 record fails at one level and survives" in row.reason


def stripes_of(levels, records, failures):
    """Each level has records of its own, of which so many fail there."""
    own = [[f"{k}_{i}" for i in range(count)] for k, count in enumerate(records)]
    failing = {label for labels, n in zip(own, failures, strict=True) for label in labels[:n]}

    def model(sa, record):
        assert record in own[levels.index(round(sa, 9))]
        return {"drift": 3.0 if record in failing else 1.0}

    record = {"distribution": "discrete", "values": [label for labels in own for label in labels]}
    stripes = {level: f"{k}_*" for k, level in enumerate(levels)}
    variables = {"sa": levels[-1], "record": record}
    return analyse(
        FRAGILITY | {"levels": stripes, "records": "record"},
        model=model,
        variables=variables,
        limit_states={"g": "2 - drift"},
        alpha=[1],
    )


@pytest.mark.parametrize(
    ("levels", "records", "failures", "fitted"),
    [
        (
            [0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9, 1],
            40,
            [0, 0, 0, 4, 6, 13, 12, 16],
            [1.0761, 0.42924],
        ),
        ([1, 1.5, 2], 54, [2, 25, 43], [1.5725, 0.27003]),
    ],
)
def test_the_stripes_of_baker_2015(levels, records, failures, fitted):
    found = stripes_of(levels, [records] * len(levels), failures)
    assert [found.row(q).lower for q in ("median", "dispersion")] == pytest.approx(fitted, rel=1e-4)
    assert {row.status for row in found.rows()} == {"ok"}
    assert found.runs == records * len(levels)


def test_stripes_weigh_as_many_records_as_they_have():
    levels, records, failures = [0.5, 1, 2], [40, 5, 20], [4, 4, 17]

    def cost(logs):
        pf = stats.norm.cdf((np.log(levels) - logs[0]) / np.exp(logs[1]))
        return -stats.binom.logpmf(failures, records, pf).sum()

    best = np.exp(optimize.minimize(cost, [0, -1], method="Nelder-Mead", tol=1e-10).x)
    found = stripes_of(levels, records, failures)
    assert [found.row(q).lower for q in ("median", "dispersion")] == pytest.approx(best, rel=1e-5)
    assert found.row("pf", at=1).error > found.row("pf", at=2).error


def shaken(sa, record):
    if sa >= record:
        raise Collapsed(drift=[0.0, 0.0])
    return {"drift": [sa / record, 2 * sa / record]}


@pytest.mark.parametrize("method", ["stripes", "ida", "cloud"])
def test_demands_count_collapses_as_the_greatest(method):
    analysis = FRAGILITY | {"outputs": "drift", "method": method}
    found = analyse(analysis, model=shaken, **of_capacities(ELEVEN, "1 - drift[1]"))
    for level in LEVELS:
        drifts = np.where(level >= np.array(ELEVEN), 1e9, 2 * level / np.array(ELEVEN))
        for share in (16, 50, 84):
            row = found.row(f"demand_{share}", output="drift[1]", at=level)
            if (exact := np.percentile(drifts, share)) < 1e3:
                assert (row.lower, row.upper, row.status) == pytest.approx((exact, exact, "ok"))
            else:
                assert (row.upper, row.status) == (None, "censored")


def test_a_demand_without_a_value_widens_its_fractiles():
    def model(sa, record):
        return {"drift": np.nan if record == 1.12 else sa / record}

    found = analyse(
        FRAGILITY | {"outputs": "drift"}, model=model, **of_capacities(ELEVEN, "1 - drift")
    )
    row = found.row("demand_50", at=0.5)
    assert (row.lower, row.upper, row.status) == pytest.approx((0.5, 0.5 / 0.89, "incomplete"))


def test_weights_count_as_repeated_records():
    def median(values, weights):
        record = {"distribution": "discrete", "values": values, "weights": weights}
        study = of_capacities([]) | {"variables": {"sa": 1, "record": record}}
        return analyse(FRAGILITY | {"records": "record"}, **study).row("median").lower

    twice = median([0.45, 0.46, 0.8, 1.5], [1, 1, 1, 1])
    assert median([0.45, 0.8, 1.5], [2, 1, 1]) == pytest.approx(twice)


def sway(record):
    return {"drift": 3 * record.pga**1.2}


def with_motions(**more):
    record = {"records": [str(SUITE / "*.at2")], "scale_to": {"sa": 0.8}, "intensity": "sa"}
    study = {"model": sway, "variables": {"sa": 0.5, "record": record}, "alpha": [1]}
    return study | {"limit_states": {"g": "1 - drift"}} | more


@pytest.mark.parametrize("state", ["1 - drift", "log(1 / drift)", "min(1 - drift^2, 3 - drift)"])
def test_a_cloud_runs_the_records_unscaled_and_is_their_least_squares_line(state):
    records = [seismic.read_record(file) for file in SUITE.glob("*.at2")]
    x = np.log([seismic.response_spectrum(record, 0.8) for record in records])
    y = np.log([sway(record)["drift"] for record in records])
    slope, offset = np.polyfit(x, y, 1)
    scatter = np.sqrt(((y - offset - slope * x) ** 2).sum() / (len(x) - 2))
    analysis = {"kind": "fragility", "intensity": "sa", "method": "cloud"}
    found = analyse(analysis, **with_motions(limit_states={"g": state}))
    assert found.row("median").lower == pytest.approx(np.exp(-offset / slope), rel=1e-6)
    assert found.row("dispersion").lower == pytest.approx(scatter / slope, rel=1e-6)
    assert found.runs == len(records)


def test_a_cloud_takes_collapses_for_demands_above_the_limit():
    def model(sa, u):
        if (drift := 2 * sa**1.25 * u) > 1:
            raise Collapsed(drift=0.0)
        return {"drift": drift}

    variables = {"sa": 1, "u": {"distribution": "lognormal", "median": 1, "dispersion": 0.4}}
    analysis = FRAGILITY | {"method": "cloud", "samples": 256}
    found = analyse(
        analysis, model=model, variables=variables, limit_states={"g": "1 - drift"}, alpha=[1]
    )
    assert found.row("median").lower == pytest.approx(0.5**0.8, rel=0.01)
    assert found.row("dispersion").lower == pytest.approx(0.4 / 1.25, rel=0.02)


def test_a_cloud_of_collapse_alone_has_no_demand():
    analysis = FRAGILITY | {"method": "cloud"}
    row = analyse(analysis, model=shaken, **of_capacities(ELEVEN, "collapsed")).row("median")
    assert (row.status, row.lower) == ("undefined", None)


@pytest.mark.parametrize("low", ["{folder}/*0?.at2", "suite/*0?.at2", "*_0?", "*0[1-9].at2"])
def test_a_level_names_its_records_by_path_glob_or_label(low):
    levels = {0.3: low.format(folder=SUITE), 0.9: [str(SUITE)]}
    assert analyse(FRAGILITY | {"levels": levels}, **with_motions()).runs == 9 + 22


def test_beside_a_records_variable_a_choice_is_bounded():
    def model(record, section):
        return {"drift": sway(record)["drift"] / section}

    study = with_motions(model=model)
    study["variables"]["section"] = {"choices": {1: 1, 2: 1}}
    analysis = {"kind": "fragility", "intensity": "sa", "method": "ida"}
    lower, upper = analyse(analysis, **study).bounds("median")
    assert upper / lower == pytest.approx(2 ** (1 / 1.2), rel=0.01)


def test_propagation_says_how_few_the_records_are():
    records = [seismic.read_record(file) for file in SUITE.glob("*.at2")]
    drifts = [sway(seismic.scale_to_spectrum(own, 0.8, 0.5))["drift"] for own in records]
    found = analyse({"kind": "propagation"}, **with_motions(limit_states={}))
    assert found.row("std").lower == pytest.approx(np.std(drifts), rel=0.03)
    assert found.row("mean").error == pytest.approx(
        stats.t.ppf(0.975, 21) * stats.sem(drifts), rel=0.05
    )
    assert (found.row("mean").status, found.runs) == ("ok", 22)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": None}, "'levels' is missing"),
        ({"levels": None, "method": "cloud"}, "needs 'levels', or records with scale_to"),
        ({"levels": {0.5: [0.43], 1: [7]}}, "at 1, '7' names no record"),
        ({"levels": {0.5: [0.43], "high": [1]}}, "the records of each"),
        ({"levels": {0.5: [0.43], 1: [1]}, "method": "ida"}, "scales every record"),
        ({"outputs": "drift"}, "'drift' is no output"),
        ({"method": "cloud", "evaluation": "surrogate"}, "a regression itself"),
        ({"method": "ida", "max_runs": 20}, "one trace of each record"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(StudyError, match=message):
        analyse(FRAGILITY | options, **of_capacities(ELEVEN))
