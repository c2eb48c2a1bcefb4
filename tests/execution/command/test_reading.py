import re

import pytest

from alphacut.common.command import Reading
from alphacut.execution.command.reading import read_output
from alphacut.execution.model.spec import RunFailed

RECORDER = "0.1 0.002 -0.001\n0.2 -0.005 0.003\n0.3 0.004 0.001\n"
STEPS = """
 displacements for time 0.5

   3  1.0E-03 -4.0E-01
   5  2.0E-03 -8.0E-01

 displacements for time 1.0

   3  3.0E-03 -9.0E-01
   5  4.0E-03 -1.7E+00

 forces for time 1.0

   1  5.0E+03  0.0E+00
"""


@pytest.mark.parametrize(
    ("text", "how", "expected"),
    [
        ('{"u": 2}', {"key": "u"}, 2),
        ('{"a": {"b": [1, 2.5]}}', {"key": "a.b"}, [1, 2.5]),
        ('{"a": [{"b": 1}, {"b": 3e-2}]}', {"key": "a[1].b"}, 0.03),
        ('{"a.b": 1, "a": {"b": 2}}', {"key": "a.b"}, 1),
        ('{"u": [7]}', {"key": "u"}, [7]),
        ('\ufeff{"u": [1, -4]}', {"key": "u", "take": "absmax", "scale": 100}, 400),
        (RECORDER, {"column": 2, "take": "last"}, 0.004),
        (RECORDER, {"column": -1, "take": "first"}, -0.001),
        (RECORDER, {"column": 2, "take": "max", "scale": -1}, 0.005),
        (RECORDER, {"column": (2, 3), "take": "absmax"}, [0.005, 0.003]),
        (RECORDER, {"column": 1, "take": "all"}, [0.1, 0.2, 0.3]),
        (RECORDER.encode("utf-16"), {"column": 2, "take": "min"}, -0.005),
        ("4.5", {"column": 1}, 4.5),
        ("Title\n" + "*" * 60 + "\n# t u\n---\n1 2\n", {"column": 2}, 2),
        ("# t  u\r\n1 2\r\n3 4\r\n", {"column": "u", "take": "all"}, [2, 4]),
        ('node,"tip u"\nA,1.5\nB,2.5\n', {"column": "tip u", "take": "last"}, 2.5),
        ("t;u;\n1;2;\n", {"column": "u"}, 2),
        ("t,U\n,\n1,2,\n", {"column": "u"}, 2),
        ("U,u,x\n1,2,\n", {"column": "u"}, 2),
        ("t u\n(s) (mm)\n1 2\n", {"column": "u"}, 2),
        ("f u\n1/s mm\n1 2\n", {"column": 2}, 2),
        ("t,strain,u\ns,1,mm\n1,0.2,3\n", {"column": "strain"}, 0.2),
        ("force,u\nN,1\n", {"column": "u"}, 1),
        ("time (s) u (mm)\n1 2\n", {"column": "u"}, 2),
        ("Node no.  Tip u  x\n1 2 3\n", {"column": "tip u"}, 2),
        ("node R\n1 2.5\n2 3.5\nTOTAL 6.0\n", {"column": "R", "take": "max"}, 3.5),
        ("node R\n1 2.5\n2 3.5\nTOTAL 6.0\n", {"column": "R", "take": "last"}, 6),
        ("13-7.8E-01-1.0E+00\n", {"column": (1, 2, 3)}, [13, -0.78, -1]),
        ("2024-05-01 2.5\n", {"column": 2}, 2.5),
        ("1\t\t3\n", {"column": 3}, 3),
        ("1 0.10000D+01-0.25000D-02\n", {"column": (2, 3)}, [1, -0.0025]),
        ("0.1234-100 1.5+100\n", {"column": (1, 2)}, [0.1234e-100, 1.5e100]),
        (STEPS, {"after": "displacements", "column": 3, "take": "all"}, [-0.9, -1.7]),
        (STEPS, {"after": "time 0.5", "column": 3, "take": "last"}, -0.8),
        ("tip = -1.5D-03 m\n", {"regex": "tip"}, -0.0015),
        ("tip: 12mm, top: 3.\n", {"regex": "tip"}, 12),
        ("tip: 1.5, top: 3.\n", {"regex": "tip"}, 1.5),
        (b"\x00\x81 tip 2.\n", {"regex": "tip"}, 2),
        ("u 1\nu 2\n", {"regex": r"^u (\S+)", "take": "all"}, [1, 2]),
        ("u=1.5e3,2", {"regex": r"u=([-+.\deE]+),(\d)"}, [1500, 2]),
        ("u=1,2", {"regex": r"u=(\d+),"}, 1),
        ("u ......12.5", {"regex": r"u \.+(\S+)"}, 12.5),
        ("u 1.00E+00-2.00E+00", {"regex": r"u (.{8})(.{9})"}, [1, -2]),
    ],
)
def test_outputs_are_read(read, text, how, expected):
    assert read(text, **how) == expected


@pytest.mark.parametrize(
    ("text", "how", "cause"),
    [
        ('{"u": 2', {"key": "u"}, "not valid JSON"),
        ('{"tips": 2}', {"key": "tip"}, "no key 'tip'; did you mean 'tips'?"),
        ('{"u": [1]}', {"key": "u.1"}, "no item 1"),
        ('{"u": null}', {"key": "u"}, "'null' is not a finite number"),
        ('{"u": true}', {"key": "u"}, "'true' is not a finite number"),
        ('{"u": [1, NaN, 2]}', {"key": "u", "take": "max"}, "'NaN' is not"),
        ('{"u": []}', {"key": "u"}, "no numbers"),
        ("", {"column": 1, "take": "last"}, "no numbers"),
        (RECORDER, {"column": 2}, "there are 3 values"),
        (RECORDER, {"column": 4, "take": "last"}, "no column 4"),
        (RECORDER + "0.4 0.0", {"column": 2, "take": "last"}, "has 2 cells, not 3"),
        (RECORDER + "0.4 -nan 1", {"column": 2, "take": "absmax"}, "'-nan' is not"),
        (RECORDER + "0.4 ******* 1", {"column": 2, "take": "last"}, "'*******' is not"),
        (RECORDER + "0.4 1.#INF 1", {"column": 2, "take": "last"}, "'1.#INF' is not"),
        (RECORDER + "diverged", {"column": 2, "take": "last"}, "broken by 'diverged'"),
        ("u\n1\nNaN\n", {"after": "u", "column": 1, "take": "last"}, "'NaN' is not"),
        ("u\n1\n********\n", {"after": "u", "column": 1, "take": "last"}, "is not a finite"),
        ("u\n1 2\nNaN x\n", {"after": "u", "column": 1, "take": "last"}, "'NaN' is not"),
        ("1,5 2,5\n", {"column": 1}, "'1,5' is not"),
        ("1,5;2,5\n", {"column": 1}, "'1,5' is not"),
        ("t u\n1 2\n", {"column": "uu"}, "did you mean 'u'?"),
        ("u u\n1 2\n", {"column": "u"}, "more than one"),
        ("time step u\n1 2\n", {"column": "u"}, "has 2 cells, not 3"),
        (STEPS, {"after": "stresses", "column": 1}, "no line matches"),
        ("top 1", {"regex": "tip"}, "nothing matches"),
        ("tip\n3", {"regex": "tip"}, "'' is not"),
        ("tip = 1,5", {"regex": "tip"}, "'1,5' is not"),
        ("tip = 1e999", {"regex": "tip"}, "'1e999' is not"),
        ("tip 1\ntip NaN", {"regex": "tip", "take": "last"}, "'NaN' is not"),
        ("tip 1\ntip NaN", {"regex": r"tip ([\d.]+)", "take": "last"}, "'NaN' is not"),
        ("tip 1.5E-03", {"regex": r"tip ([\d.]+)"}, "matches only '1.5'"),
        ("tip 1.5D-03", {"regex": r"tip ([-+.\deE]+)"}, "matches only '1.5'"),
        ("tip 1.5", {"regex": r"tip (\d+)"}, "matches only '1'"),
        ("tip -1.5", {"regex": r"tip\D*([\d.]+)"}, "matches only '1.5'"),
        ("tip 12.5", {"regex": r"tip.*(\d+\.\d+)"}, "matches only '2.5'"),
        ("tip 1.5e-03", {"regex": r"tip.*(-\d+)"}, "matches only '-03'"),
        ("tip2 = 5", {"regex": "tip"}, "nothing matches"),
    ],
)
def test_what_is_in_doubt_fails_the_run(read, text, how, cause):
    with pytest.raises(RunFailed, match=f"'u' cannot be read from out: .*{re.escape(cause)}"):
        read(text, **how)


def test_a_result_file_past_the_limit_is_not_read(tmp_path):
    with (tmp_path / "out.txt").open("wb") as file:
        file.truncate(3_000_000_000)
    with pytest.raises(RunFailed, match="the limit for a file that is read is 2 GB"):
        read_output("y", Reading(file="out.txt", column=1), tmp_path)
