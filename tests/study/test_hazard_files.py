"""Hazard curves as people and programs save them. All hold the rates 1e-4 / sa²."""

import json

import numpy as np
import pytest

from alphacut import Study, StudyError
from alphacut.methods.kinds.fragility.site import hazard_of
from alphacut.study import definition_of
from tests.support import ROOT

SA = np.array([0.05, 0.2, 0.8, 3.2])
RATES = 1e-4 / SA**2
POES = -np.expm1(-50 * RATES)


def row(values, mark=",", form="{:.7g}"):
    return mark.join(form.format(value) for value in values)


def columns(header, *values, mark=","):
    return "\n".join([header, *(row(own, mark) for own in zip(*values, strict=True))])


def openquake(*sites, imt="SA(0.8)"):
    heading = (
        f"generated_by='OpenQuake engine 3.19.0', kind='mean', investigation_time=50.0, imt='{imt}'"
    )
    rows = (
        f"9.15,45.17,0.0,1.000000E+00,{row(poes, form='{:.6E}')},0.000000E+00" for poes in sites
    )
    levels = row([0.001, *SA, 9], form="poe-{:.7f}")
    return "\r\n".join([f'#,,,,,,,,"{heading}"', f"lon,lat,depth,{levels}", *rows])


def toolbox(curves):
    def entry(imt, factor):
        data = [("Fault", RATES / 2), ("Total", RATES)]
        values = [
            {"component": c, "values": {"xs": list(factor * SA), "ys": list(y)}} for c, y in data
        ]
        return {"imt": {"value": imt}, "data": values}

    return json.dumps({"response": {"hazardCurves": [entry(*own) for own in curves.items()]}})


UNIFIED = {
    "metadata": {"imt": {"value": "SA0P8"}, "xvalues": list(SA)},
    "data": [{"component": "Total", "yvalues": list(RATES)}],
}
FILES = {
    "rates": columns("sa,annual_rate", SA, RATES),
    "return periods, falling": columns(
        "Return period (years);Sa [g]", 1 / RATES[::-1], SA[::-1], mark=";"
    ),
    "decimal commas": "Site 7\n\n"
    + columns("Sa;Annual rate", SA, RATES, mark=";").replace(".", ","),
    "no header": columns("", SA, RATES, mark="\t"),
    "another unit": columns("Sa (m/s²),annual_rate", SA * 9.80665, RATES),
    "annual probabilities": columns("sa,Annual probability of exceedance", SA, -np.expm1(-RATES)),
    "USGS columns": columns("Ground Motion (g),Annual Frequency of Exceedence", SA, RATES),
    "USGS rows": "\n".join(
        [
            "Peak Ground Acceleration",
            f"Ground Motion (g),{row(SA)}",
            f"Annual Frequency of Exceedance,{row(RATES / 9)}",
            "",
            "0.80 Second Spectral Acceleration",
            f"Ground Motion (g),{row(SA)}",
            f"Annual Frequency of Exceedance,{row(RATES)}",
        ]
    ),
    "nshmp-haz": f"name,lon,lat,{row(SA)}\nSeattle WA,-122.3,47.6,{row(RATES)}",
    "unified hazard tool": json.dumps({"response": [UNIFIED]}),
    "toolbox": toolbox({"PGV": 50, "PGA": 0.5, "SA0P8": 1}),
    "between two periods": toolbox({"PGA": 0.5, "SA0P5": 1.6, "SA1P0": 0.8}),
    "OpenQuake": openquake(POES),
    "OpenQuake XML": (
        '<nrml><hazardCurves IMT="SA" investigationTime="50.0" saPeriod="0.8">'
        f"<IMLs>{row(SA, ' ')}</IMLs><hazardCurve><poEs>{row(POES, ' ')}</poEs></hazardCurve>"
        "</hazardCurves></nrml>"
    ),
}


@pytest.fixture
def rates(tmp_path):
    def read(text, unit="g", **hazard):
        (file := tmp_path / "site.csv").write_text(text, encoding="utf-8", newline="")
        records = [str(ROOT / "models" / "records" / "synthetic_1.at2")]
        analysis = {"kind": "fragility", "method": "ida", "intensity": "sa"}
        study = Study(
            model=lambda record: {"drift": record.pga},
            variables={
                "sa": {"value": 1, "unit": unit},
                "record": {"records": records, "scale_to": {"sa": 0.8}, "intensity": "sa"},
            },
            limit_states={"g": "1 - drift"},
            analyses={"a": analysis | {"hazard": {"file": str(file)} | hazard}},
        )
        definition = definition_of(study)
        return hazard_of(definition.problem, definition.analyses["a"].options).at(
            np.array([0.1, 1])
        )

    return read


@pytest.mark.parametrize("name", FILES)
def test_every_layout_gives_the_same_curve(name, rates):
    assert rates(FILES[name]) == pytest.approx([1e-2, 1e-4], rel=1e-4)


def test_a_site_a_period_and_a_unit_can_be_chosen(rates):
    assert rates(openquake(POES / 2, POES), site=2) == pytest.approx([1e-2, 1e-4], rel=1e-4)
    assert rates(openquake(POES, imt="SA(1.0)"), period=1) == pytest.approx([1e-2, 1e-4], rel=1e-4)
    assert rates(FILES["OpenQuake"], unit="m/s2")[1] == pytest.approx(1e-4 * 9.80665**2, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (openquake(POES, POES), "it has 2 sites; choose with 'site'"),
        (openquake(POES, imt="PGA"), r"the intensity is Sa\(0.8 s\), but the file has only PGA"),
        (openquake(POES).partition("\n")[2], "need the investigation time"),
        (columns("sa,poe", SA, POES), "one named annual_rate or return_period"),
        (columns("sa,annual_rate", SA, 1 / RATES), "line 3: the rate must fall"),
        (
            columns("sa,return_period", SA, [10, 0, 100, 999]),
            "line 3: a return period must be above",
        ),
        ("sa,annual_rate\n0.1,0.01\n0.2,n/a\n", "line 3: 'n/a' is not a plain number"),
        ("sa,annual_rate\n0.1,0.01\n0.1,0.002\n", "line 3: the intensity 0.1 is listed twice"),
        ("sa,annual_rate\n0.1,0.01\n0.2,0\n", "two different rates above 0"),
        ('{"response": 3}', "no hazard curves as the USGS writes them"),
        ('{"response": [', "not valid JSON"),
    ],
)
def test_refusals(text, message, rates):
    with pytest.raises(StudyError, match=message):
        rates(text)
