"""Records as people and spreadsheets save them."""

import numpy as np
import pytest

from alphacut import AlphacutError

VALUES = [0.0, 0.0063, -0.125, 0.25, -6e-05, 0.031, -0.5, 0.002]


def table(row="{t},{a}", title="time,acc (g)\n", decimal="."):
    rows = [row.format(t=round(0.02 * i, 2), ms=20 * i, i=i + 1, a=a) for i, a in enumerate(VALUES)]
    return title + "\n".join(rows).replace(".", decimal) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        table(),
        table().replace("\n", "\r\n").encode("utf-8-sig"),
        table("{t}\t{a}", "Time (s)\tAcceleration (g)\n").encode("utf-16"),
        table("{t};{a}", "Séisme d'Annecy;\n;\ntemps;accélération [g]\n", ",").encode("cp1252"),
        table("{t}\t{a}", "t\ta [g]\n", ","),
        table("  {t}   {a}", "  Time[s]   Accel[g]\n", ","),
        table('"{t}","{a}"', '"time","acc (g)"\n', ","),
        table("{t}, {a},", "time, acc_g,\n"),
        table(",{t},{a}", ",time,acc (g)\n"),
        table("{t};{a}", "sep=;\ntime;acc\ns;g\n"),
        table("{t} {a}", "time acc\n(s) (g)\n"),
        table("{t} {a}", "# El Centro 1940, PGA = 490 cm/s2\n# units: g\n\n"),
        table("{t} {a}", "# Acceleration in g\n# NPTS= 8, DT= .02\n"),
        table("{a},{t}", "acc (g),time\n"),
        table("{ms},{a}", "time (ms),acc (g)\n"),
        table("{i},{t},{a}", "n,time,acc (g)\n"),
        table("{t},{i}{i},{a}", "time (s),vel (cm/s),acc (g)\n"),
        table("{a}", "dt = 0.02 s\nunit: g\n"),
        table("{a}", "Time step (ms): 20\nacc (g)\n"),
        table("{a}", "Sampling rate: 50 Hz\nacceleration in g\n"),
        table("{a}", "dt = 0,02\nacc (g)\n", ","),
        table("{a}", "acc (g)\n8 0.02\n"),
        table("{a}", "8 0.02\nacc (g)\n"),
        table("{a}", "acc (g)\n0.02\n8\n"),
        table("{a}", "dt = 0.02\nacc (g)\n8\n"),
        table("{t},{a}", "unit: g\n8,0.02\n"),
        table("{t},{a},checked", "Time (s),Acceleration (g),Remarks\n"),
        table('{t},{a},"gain 2, as {i}"', "time,acc (g),note\n"),
        table("{ms};ok;{a}", "Zeit;Status;Wert\nms;-;g\n", ","),
        table("ST{i} {t} {a} not filtered", "station  time  acc (g)  remark\n"),
        table("2024-05-01 10:00:0{i};{a}", "dt = 0.02\nstamp;acc (g)\n"),
        table("{t},{a},", "t,acc (g),note\n").replace("0.25,", "0.25,clipped"),
        table("{t},{a},", "t,acc (g),note\n").replace("0.0,\n", "0.0,start\n")[:-1] + "end\n",
        table("{a};", "dt = 0.02\nacc (g);note\n").replace("0.25;", "0.25;clipped"),
        table("{t} {a}", "unit: g\n1940 6.9 El Centro\n").replace("0.25", "0.25 peak"),
        table("{t} {a}", "unit: g\n").replace("0.08 ", "# vertical channel lost\n0.08 "),
        table().replace("-0", "−0"),
        table().replace("\n", "\n\n", 3) + ",\nEnd of record\n",
    ],
)
def test_the_same_record_however_it_is_saved(read, text):
    record = read(text)
    assert (record.dt, record.acceleration.tolist()) == (0.02, VALUES)


@pytest.mark.parametrize(
    ("spelling", "per_g"),
    [
        ("m/s²", 9.80665),
        ("m/s^2", 9.80665),
        ("m s-2", 9.80665),
        ("CM/SEC/SEC", 980.665),
        ("cm/sec**2", 980.665),
        ("Gal", 980.665),
        ("mm/s/s", 9806.65),
        ("in/s2", 386.0886),
        ("ft/s2", 32.17405),
        ("mg", 1000),
        ("%g", 100),
    ],
)
def test_units_in_a_title_or_from_the_caller(read, spelling, per_g):
    titled = read(table(title=f"time (s),acc ({spelling})\n"))
    bare = read(table("{a}", ""), unit=spelling, dt=0.02)
    assert titled.acceleration * per_g == pytest.approx(VALUES)
    assert bare.acceleration * per_g == pytest.approx(VALUES)


def test_whole_numbers_beside_whole_times_are_not_decimal_commas(read):
    record = read("t (ms),a (mg)\n" + "".join(f"{10 * i},{i % 3}\n" for i in range(9)))
    assert (record.dt, record.pga) == (0.01, 0.002)


def test_times_printed_to_few_digits(read):
    text = "".join(f"{i / 256:.3f} {np.sin(i):.3f}\n" for i in range(2000))
    assert read(text, unit="g").dt == pytest.approx(1 / 256, rel=1e-4)


def test_several_columns_need_a_component(read):
    text = table("{t},0,{a}", "time,NS (g),EW (g)\n")
    with pytest.raises(AlphacutError, match=r"component= \(1 or 'NS \(g\)', 2 or 'EW \(g\)'\)"):
        read(text)
    assert read(text, component="ew").acceleration.tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("{a}", ""), r"pass unit= \(.*\) and dt="),
        (table(title=""), "no unit: pass unit="),
        (table(title="PGA (g): 0.5\ntime,acc\n"), "no unit"),
        (table(title="scaled to 0.5 g\ntime,acc\n"), "no unit"),
        (table(title="time,acc (g/10)\n"), "no unit"),
        (table(title="time,acc (0.01 m/s2)\n"), "no unit"),
        (table(title="acceleration in g\ntime,acc (counts)\n"), "no unit"),
        (table("{i},{a}"), "no time step: pass dt="),
        (table("{ms},{a}"), "no time step: pass dt="),
        (table(title="time,velocity\n"), "holds velocity"),
        (table(title="time,x (cm/s)\n"), "holds velocity"),
        (table("{a}", "# Velocity time history of station 12\n"), "holds velocity"),
        (table(title="time,disp (m)\n"), "holds displacement"),
        (table(title="Period (s),Sa (g)\n"), "holds a spectrum"),
        (table().replace("0.06,0.25\n", ""), r"line 5: the time goes from 0\.04 to 0\.08"),
        (table().replace("0.25", ""), "line 5: '0.06,' has 1 value"),
        (table().replace("0.25", "NaN"), "line 5: '0.06,NaN'"),
        (table().replace("0.0,0.0\n", "about 0.0,0.0\n"), "line 2"),
        (table("{a}", "").replace("0.25", "#N/A"), "line 4: '#N/A'"),
        (table("{a}", "").replace("0.25", ""), "line 4 is empty"),
        (table("{a}", "nan\n"), "line 1"),
        (table("{a}", "acc (g)\nabout 0.04\n"), "line 2"),
        (table("{a}", "12\n"), "line 1: 12 looks like a count"),
        (table("{a}", "9 0.02\n"), "cut off: it ends after 8 of 9"),
        (table("{a}", "7 0.02\n"), "line 1: '7 0.02' has 2"),
        (table("{t},{a},checked").replace("0.0,0.0,", "n/a,0.0,"), "line 2"),
        (table("{t},{a},ok").replace("0.25", "lost"), "line 5: '0.06,lost,ok'"),
        (table("{t},{a},ok").replace("0.06,0.25,ok\n", ""), "the time goes from"),
        (table("{t} {a}").replace("0.25", "0.25 mg"), "line 5"),
        (table("{t} {a}").replace("0.25", "2.5 e-1"), "line 5"),
        (table("{a}", "").replace("0.25", "12 samples lost"), "line 4"),
        (table(title="dt = 0.01\ntime,acc (g)\n"), r"header gives a step of 0\.01"),
        (table(title="NPTS = 9\ntime,acc (g)\n"), "cut off"),
        (table()[:-7], "cut off"),
        (table("{t} {a:.3e}")[:-5], "cut off"),
        ("12\n1,234\n-980\n-2,045\n", "decimals or thousands"),
    ],
)
def test_what_is_unsure_is_refused(read, text, cause):
    with pytest.raises(AlphacutError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"unit": "cm/s"}, "velocity"),
        ({"unit": "gall"}, "did you mean 'gal'"),
        ({"layout": "wrapped"}, "layout must be"),
        ({"dt": 0}, "dt must be"),
        ({"dt": "0.02"}, "dt must be"),
        ({"name": "quake.VT2"}, "holds velocity"),
    ],
)
def test_bad_arguments_are_named(read, options, cause):
    with pytest.raises(AlphacutError, match=cause):
        read(table("{a}", ""), **{"unit": "g", "dt": 0.02, **options})
