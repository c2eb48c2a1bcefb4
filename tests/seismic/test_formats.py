"""One made-up motion, written in the layout of each database."""

import subprocess
import sys

import numpy as np
import pytest

from alphacut import AlphacutError
from alphacut.seismic import Record, read_record, write_record

MOTION = 1.4 * np.sin(np.arange(40) * np.pi / 5 + 0.3)  # in g, with a mean of 0
GAL = MOTION * 980.665


def block(values, field, per_line):
    texts = [format(value, field) for value in values]
    return "".join("".join(texts[i : i + per_line]) + "\n" for i in range(0, len(texts), per_line))


def peer(
    series="ACCELERATION TIME SERIES IN UNITS OF G",
    sizes="NPTS=   40, DT=   .0200 SEC",
    data=None,
):
    header = f"PEER RECORD\nMade up, 1/2/2000, 090\n{series}\n{sizes}\n"
    return header + (data or block(MOTION, "15.6E", 5))


def smc(kind="2 CORRECTED ACCELEROGRAM", comment="| made up", values=GAL, rate=50):
    integers, reals = [-32768] * 48, [1.7e38] * 50
    integers[15:17], reals[1] = (1, len(values)), rate
    header = block(integers, "10d", 8) + block(reals, "15.7E", 5)
    data = block(values, "11.4E", 8).replace("E+0", "E+").replace("E-0", "E-")
    return f"{kind}\n" + "*\n" * 10 + f"{header}{comment}\n{data}"


def csmip(directions=("90 Deg", "Up", "360 Deg")):
    text = ""
    for channel, direction in enumerate(directions, 1):
        text += f"Corrected accelerogram   made up    Chan  {channel}:  {direction}     from\n"
        text += "Peak   velocity   =    -6.863      cm/sec\n" + block([-999, 15050] * 50, "5d", 16)
        for series, unit in (("accel", "cm/sec2"), ("veloc", "cm/sec"), ("displ", "cm")):
            text += (
                f"   40 points of {series} data equally spaced at  .020 sec, in {unit}. (8f9.3)\n"
            )
            text += block(GAL / channel if series == "accel" else MOTION, "9.3f", 8)
        text += f"/&  ----------  End of data for channel  {channel}  ----------\n"
    return text


def cosmos(unit="cm/sec2(04)", channels=(1,)):
    reals = [-999] * 100
    reals[33], reals[61] = 0.005, 20
    text = ""
    for channel in channels:
        for series, values in (("acceleration", GAL / channel), ("velocity    ", MOTION)):
            text += f"Corrected {series}    (Format v01.20 with 13 text lines)\n" + "Text\n" * 7
            text += f"Sta Chan  {channel}: {90 * channel} deg (Rcrdr Chan  1)\n" + "Text\n" * 4
            text += " 100 Integer-header values follow on  10 lines, Format= (10I8)\n"
            text += block([-999] * 100, "8d", 10)
            text += " 100 Real-header values follow on  17 lines, Format= (6F13.6)\n"
            text += block(reals, "13.6f", 6)
            text += '   1 Comment line(s) follow, each starting with a "|":\n| made up\n'
            text += f"      40 {series} pts, approx   1 secs, units={unit},Format=(8F10.4)\n"
            text += block(values, "10.4f", 8)
            text += f"End-of-data for Chan  {channel} {series}\n"
    return text


def geonet():
    text = ""
    for place, name in enumerate(("N10E", "N80W", "Up"), 1):
        lines = ["Corrected accelerogram made up", "Site XXXX", *[""] * 14]
        lines[9], lines[12] = "Number of points    40", f"Component {name}  Axis"
        integers, reals = [0] * 40, [0.0] * 60
        integers[30], integers[33:36], reals[24:26] = 160, (40, 37, 37), (0.005, 0.02)
        text += "\n".join(lines) + "\n" + block(integers, "8d", 10) + block(reals, "8.4f", 10)
        text += block(GAL * 10 / place, "8.1f", 10) + 2 * block(MOTION[:37], "8.3f", 10)
    return text


def knet():
    lines = ["Origin Time       2000/01/02 03:04:00", *["Lat.              0"] * 16]
    lines[10:14] = [
        "Sampling Freq(Hz) 50Hz",
        "Duration Time(s)  0.8",
        "Dir.              N-S",
        "Scale Factor      3920(gal)/6182761",
    ]
    counts = np.rint(GAL * 6182761 / 3920).astype(int) - 11657
    return "\n".join(lines) + "\n" + block([f"{count:8d} " for count in counts], "s", 8)


def esm(kind="ACCELERATION", unit="cm/s^2"):
    header = f"EVENT_NAME: MADE UP\nSAMPLING_INTERVAL_S: 0.020000\nNDATA: 40\nUNITS: {unit}\n"
    return f"{header}DATA_TYPE: {kind}\nUSER5: \n{block(GAL, '.6f', 1)}"


def itaca(series="Accelaration time series in m/s/s"):
    header = "Time Increment (s)            : 0.02\nNumber of Data                : 40\n"
    return f"{header}PGA (cm/s/s) : 1372\n{series}\n{block(GAL / 100, '14.7E', 5)}"


def assert_is_the_motion(record, factor=1):
    assert record.dt == 0.02
    assert record.acceleration == pytest.approx(factor * MOTION, abs=1e-4)


FORMATS = [peer, smc, csmip, geonet, knet, esm, itaca, cosmos]


@pytest.mark.parametrize("layout", FORMATS)
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: f"\n{text}\n\n".encode(),
        lambda text: text.rstrip().encode(),
    ],
    ids=["plain", "windows", "utf-16", "empty lines around", "no last line feed"],
)
def test_each_format_is_told_by_its_content(read, layout, save):
    assert_is_the_motion(read(save(layout())))


@pytest.mark.parametrize("layout", FORMATS)
def test_no_cut_gives_a_wrong_record(read, layout):
    text = layout()
    refused = 0
    lengths = sorted({*range(1, len(text), len(text) // 120), *range(len(text) - 16, len(text))})
    for length in lengths:
        try:
            assert_is_the_motion(read(text[:length]))
        except AlphacutError as error:
            assert "cut off" in str(error), text[:length]
            refused += 1
    assert refused > 0.75 * len(lengths)


@pytest.mark.parametrize(
    "text",
    [
        peer(sizes="40    0.0200    NPTS, DT"),
        peer(sizes="npts=40,dt=2.0E-02"),
        peer("ACCELERATION TIME HISTORY IN UNITS OF G,  PGA= 1.4 G, PGV= 30.1 CM/SEC, PGD= 9 CM"),
        peer("ACCELERATION TIME HISTORY IN UNITS OF CM/SEC/SEC", data=block(GAL, "12.3f", 6)),
        peer("Acceleration in g. Shear wave velocity: 300 m/s"),
        peer(data=block(MOTION, "13.6E", 5)),
        peer(data=block(MOTION, "13.6E", 5).replace("E", "D")),
        peer(data=block(MOTION, "8.5f", 8)),
        peer(data=block([*MOTION, 0, 0, 0, 0, 0, 0, 0, 0], "15.6E", 6)),
        peer(sizes="NPTS=\t40,\tDT=\t.02"),
        smc(comment="1989 10 18"),
        peer() + "*** End of data ***\n",
        smc("0 UNKNOWN", "|ACCELERATION TIME HISTORY IN UNITS OF G\n|NPTS= 40, DT= .02"),
    ],
)
def test_variants_of_a_format(read, text):
    assert_is_the_motion(read(text))


def test_numbers_with_nothing_between_them(read):
    record = read(peer(sizes="NPTS=5, DT=.02", data="1.2500001.3750000.500000\n.12-100-.25E-01\n"))
    assert record.acceleration.tolist() == [1.25, 1.375, 0.5, 0.12e-100, -0.025]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (peer("VELOCITY TIME SERIES IN UNITS OF CM/S"), "holds velocity"),
        (peer("VELOCITY TIME SERIES IN UNITS OF G"), "holds velocity"),
        (peer("TIME SERIES IN UNITS OF CM/SEC"), "holds velocity"),
        (peer("DISPLACEMENT TIME HISTORY IN UNITS OF CM"), "holds displacement"),
        (smc("3 VELOCITY"), "holds velocity"),
        (smc("5 RESPONSE SPECTRA"), "holds a spectrum"),
        (smc("0 UNKNOWN", "|VELOCITY TIME HISTORY IN UNITS OF CM/S"), "holds velocity"),
        (csmip().replace("of accel", "of veloc"), "holds velocity|holds displacement"),
        (esm("VELOCITY", "cm/s"), "holds velocity"),
        (esm(unit="cm/s"), "holds velocity"),
        (esm("ACCELERATION RESPONSE SPECTRUM"), "holds a spectrum"),
        (itaca("Velocity time series in m/s"), "holds velocity"),
        (peer("ACCELERATION"), "pass unit="),
        (peer("ACCELERATION IN UNITS OF G/10"), "pass unit="),
        (smc("0 UNKNOWN"), "pass unit="),
        (esm(unit="counts"), "pass unit="),
        (smc(rate=1.7e38), "pass dt="),
        (peer(sizes="NPTS= 30, DT= .02"), "line 11: more samples follow than the 30"),
        (peer(sizes="NPTS= 40, DT= .00"), "no time step"),
        (peer(data="0.1 0.2\n0.1 NaN\n" + block(MOTION, "9.4f", 5)), "line 6: '0.1 NaN'"),
        (peer(data="0.1 *******\n" + block(MOTION, "9.4f", 5)), "line 5"),
        ("Uncorrected Accelerogram Data   Processed\n", "CSMIP V1"),
        (geonet().replace("Corrected", "Uncorrected"), "GeoNet V1A"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\0", "not a text file"),
    ],
    ids=lambda value: value[:24] if len(value) < 45 else "file",
)
def test_refusals_name_the_file_and_the_cause(read, text, cause):
    with pytest.raises(AlphacutError, match=rf"quake\.dat: .*({cause})"):
        read(text, name="quake.dat")


@pytest.mark.parametrize(
    ("layout", "component", "place"),
    [
        (csmip, 2, 2),
        (csmip, "up", 2),
        (csmip, "360", 3),
        (csmip, "chan 3", 3),
        (geonet, "N80W", 2),
        (geonet, 3, 3),
        (knet, "N-S", 1),
    ],
)
def test_components(read, layout, component, place):
    assert_is_the_motion(read(layout(), component=component), 1 / place)


@pytest.mark.parametrize("component", [0, 4, "east", "deg", "60", True])
def test_a_wrong_component_lists_the_right_ones(read, component):
    with pytest.raises(AlphacutError, match="1 or 'CHAN 1: 90 DEG', 2 or 'CHAN 2: UP'"):
        read(csmip(), component=component)


def test_a_vertical_default_is_pointed_out(read):
    with pytest.warns(UserWarning, match="vertical"):
        read(csmip(("Up", "90 Deg")))


def test_an_unevenly_digitised_trace_is_resampled_on_request(read):
    text = smc("1 UNCORRECTED ACCELEROGRAM", values=[0, 0, 0.01, 10, 0.04, 40], rate=1.7e38)
    with pytest.raises(AlphacutError, match="no even time step: pass dt="):
        read(text)
    assert read(text, dt=0.02).acceleration * 980.665 == pytest.approx([0, 20, 40])


def test_the_caller_may_repeat_the_file_but_not_contradict_it(read):
    assert_is_the_motion(read(esm(), unit="Gal", dt=0.02))
    with pytest.raises(AlphacutError, match="gives its unit as cm/s2, not unit='g'"):
        read(esm(), unit="g")
    with pytest.raises(AlphacutError, match=r"gives a step of 0\.02 s, not dt=0\.01"):
        read(esm(), dt=0.01)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(AlphacutError, match=r"gone\.at2: cannot be read"):
        read_record(tmp_path / "gone.at2")


@pytest.mark.parametrize("name", ["", "velocity time series, NPTS=3, DT=1", "a\nb (m/s2)"])
def test_a_written_record_reads_back_whatever_its_name(tmp_path, name):
    write_record(Record(MOTION, 0.02, name), tmp_path / "out.at2")
    assert_is_the_motion(read_record(tmp_path / "out.at2"))


def test_reading_does_not_import_scipy():
    code = "import sys, alphacut.seismic; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_cosmos_channels_and_raw_counts(read):
    assert_is_the_motion(read(cosmos("cm/s^2 (4)", channels=(1, 2)), component="180 deg"), 1 / 2)
    with pytest.raises(AlphacutError, match="V0 file of raw counts"):
        read(cosmos("counts (50)"))


def test_a_film_trace_may_end_in_one_stray_line(read):
    pairs = np.column_stack([0.02 * np.arange(40), GAL]).ravel()
    trace, stray = smc(values=pairs, rate=1.7e38), " 4.9991E+1-1.3800E+1 4.9992E+1-1.3943E+1\n"
    assert_is_the_motion(read(trace + stray, dt=0.02))
    with pytest.raises(AlphacutError, match="more samples follow"):
        read(trace + 2 * stray, dt=0.02)
    with pytest.raises(AlphacutError, match="more than the limit"):
        read(trace, dt=1e-12)
