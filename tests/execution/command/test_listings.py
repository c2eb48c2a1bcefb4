"""Tables as solvers list them: over several pages, and again for each load step."""

import shutil
import subprocess

import pytest

from alphacut.execution.model.spec import RunFailed

TITLE = "D I S P L A C E M E N T   V E C T O R"
ALL = {"take": "all", "after": "DISPLACEMENTS|" + TITLE}
PAGES = ([1, 2, 3], [4, 5, 6], [7])


def rows(nodes, step=1):
    return "".join(f"{node:10d}   G  {step * (node - 4.5):14.6E}\n" for node in nodes)


def values(nodes=range(1, 8), step=1):
    return [step * (node - 4.5) for node in nodes]


def nastran(page, step, title=TITLE):
    return (
        f"1    JOB 7            MAY   1, 2020  SOLVER  6/17/05   PAGE {page + 10 * step:5d}\n"
        f"     DEFAULT\n0     DEAD LOAD           SUBCASE {step}\n \n          {title}\n \n"
        "      POINT ID.   TYPE          T3\n"
    )


def ansys(page, step):
    banner = f"1\n SOLVER RELEASE 2020\n 00000000  VERSION=LINUX   10:00:0{page}  CP=  0.{page}\n"
    return banner * (page > 0) + ansys_without_banner(page, step)


def ansys_without_banner(page, step):
    return f" ** DISPLACEMENTS **\n\n LOAD STEP=  {step}  SUBSTEP=  1\n\n NODE  TYPE  T3\n"


HEADINGS = [
    nastran,
    ansys,
    ansys_without_banner,
    lambda page, step: "\fDISPLACEMENTS\nnode type T3\n- - mm\n",
    lambda page, step: f"DISPLACEMENTS{' (continued)' * (page > 0)}\n\nnode type T3\n-------\n",
    lambda page, step: f"DISPLACEMENTS, page {page + 1} of 3\nnode type T3\n",
    lambda page, step: f"Seite {page + 1}\n" + "DISPLACEMENTS\n" * (page == 0) + "node type T3\n",
]


def listing(heading, steps, pages=PAGES):
    return "".join(
        heading(page, step) + rows(nodes, step)
        for step in steps
        for page, nodes in enumerate(pages)
    )


@pytest.mark.parametrize("heading", HEADINGS)
@pytest.mark.parametrize("steps", [[1], [1, 2, 3]])
@pytest.mark.parametrize("how", [{"column": 3}, {"column": "T3"}, {"regex": r"^ +\d+ +G +(\S+)"}])
def test_every_page_of_the_last_step_is_read(read, heading, steps, how):
    text = listing(heading, steps) + nastran(3, steps[-1], "L O A D   V E C T O R")
    text += rows([8]) if "column" in how else ""
    expected = values(step=steps[-1])
    assert read(text, **ALL, **how) == expected
    assert read(text, after=ALL["after"], take="first", **how) == expected[0]
    assert read(text, after=ALL["after"], take="last", **how) == expected[-1]


@pytest.mark.parametrize("heading", HEADINGS)
def test_a_table_that_repeats_for_each_step_gives_the_last(read, heading):
    text = listing(lambda page, step: heading(0, step), [1, 2], [[1, 2, 3]])
    assert read(text, column=3, **ALL) == values([1, 2, 3], 2)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("U\n1 0.1\nU\n2 0.2\n", [0.2]),
        ("U\n0.1 1.0\n0.2 2.0\nU\n0.3 3.0\n0.4 4.0\n", [3, 4]),
        ("U\n1 10\n2 20\nU\n1 30\n2 40\n", [30, 40]),
        ("U of set A\n1 1.0\n2 2.0\n\fU of set B\n3 3.0\n4 4.0\n", [3, 4]),
        ("U of set N1\n1 1.0\n2 2.0\nU of set N2\n3 3.0\n4 4.0\n", [3, 4]),
        ("Fase 1\nU\n1 1.0\n2 2.0\nFase 2\nU\n3 3.0\n4 4.0\n", [3, 4]),
        ("Step 1\nU\n1 1.0\n2 2.0\n\fStep 2\nU\n3 3.0\n4 4.0\n", [3, 4]),
        ("U\n1 1.0\n2 2.0\nNOTE 12\n101 0\n\fU\n3 3.0\n4 4.0\n", [1, 2, 3, 4]),
        ("U\n1 1.0\n2 2.0\n  - 1 -\nU\n3 3.0\n  - 2 -\n", [1, 2, 3]),
        ("U (1/2)\n1 1.0\n2 2.0\nU (2/2)\n3 3.0\n", [1, 2, 3]),
        ("U\n 1 1.0\n 2 2.0\n1  JOB 2020 2\nU\n 3 3.0\n1  JOB 2020 3\n", [1, 2, 3]),
        ("Case 1\nU\n1 1.0\n\fCase 1\nU\n2 2.0\n", [1, 2]),
        ("U\n1 1\n1 2\n\fU\n2 1\n2 2\n3 1\n", [1, 2, 1, 2, 1]),
        ("U\n1 1.0\n2 2.0\n\fU\n2 3.0\n4 4.0\n", [1, 2, 3, 4]),
        ("U\n0.1 1.0\n0.2 2.0\n\fU\n0.3 3.0\n", [1, 2, 3]),
        ("U\n1 1.0\n\f2 2.0\n", [1, 2]),
        ("U\nID F ID F\n1 1.0 2 2.0\n3 3.0\n", [1, 2, 3]),
    ],
)
def test_pages_are_told_from_other_tables(read, text, expected):
    assert read(text, after="U", column=2, take="all") == expected


@pytest.mark.parametrize(
    ("text", "apart"),
    [
        ("U\n1 1.0\n2 2.0\n\nU\n3 3.0\n4 4.0\n", [3, 4]),
        ("U of 1 to 2\n1 1.0\n2 2.0\nU of 3 to 4\n3 3.0\n4 4.0\n", [3, 4]),
        ("Fase 1\nU\n1 1.0\n2 2.0\n\fFase 2\nU\n3 3.0\n4 4.0\n", [3, 4]),
        ("U\nid u\n1 1.0\n2 2.0\nid u\n3 3.0\n4 4.0\n", [1, 2]),
        ("U\n1 1.0\n2 2.0\nPage 2\nAcme Ltd\n3 3.0\n4 4.0\n", [1, 2]),
    ],
)
def test_what_may_be_either_is_settled_by_paged(read, text, apart):
    how = {"after": "U", "column": 2, "take": "all"}
    with pytest.raises(RunFailed, match=r"from '3 3\.0' on may be a further page.*`paged: true`"):
        read(text, **how)
    assert read(text, **how, paged=True) == [1, 2, 3, 4]
    assert read(text, **how, paged=False) == apart


@pytest.mark.parametrize("ending", ["1     * * * END OF JOB * * *\n", "1\n\n", "0\n *** NOTE\n"])
def test_a_carriage_control_is_no_row(read, ending):
    text = nastran(0, 1).replace("      POINT", "0     POINT") + rows([1, 2]) + ending
    assert read(text, column="T3", **ALL) == read(text, column=3, **ALL) == values([1, 2])


def test_a_fault_on_an_earlier_page_fails_the_run(read):
    for damaged, cause in (("NaN", "not a finite number"), ("", "has 2 cells, not 3")):
        with pytest.raises(RunFailed, match=cause):
            read(listing(nastran, [1]).replace("-2.500000E+00", damaged), column=3, **ALL)


FRD = """\
 -4  SDV         7    1
 -5  SDV1        1    1    0    0
 -1         71.00000E+000-2.00000E-0013.00000E+0004.00000E+0005.00000E+0006.00000E+000
 -2          7.00000E+000
 -3
"""


def test_frd_rows_from_windows_that_go_on_in_a_second_line(read):
    assert read(FRD, column=(2, 3, 4, 5, -1)) == [7, 1, -0.2, 3, 7]
    with pytest.raises(RunFailed, match="cut off"):
        read(FRD.removesuffix(" -3\n"), column=3)
    with pytest.raises(RunFailed, match="several blocks"):
        read(FRD * 2, column=3)


BAR = """\
*NODE, NSET=ALL
1, 0, 0, 0\n2, 1, 0, 0\n3, 1, 1, 0\n4, 0, 1, 0\n5, 0, 0, 2\n6, 1, 0, 2\n7, 1, 1, 2\n8, 0, 1, 2
*ELEMENT, TYPE=C3D8, ELSET=BAR
1, 1, 2, 3, 4, 5, 6, 7, 8
*NSET, NSET=FOOT
1, 2, 3, 4
*NSET, NSET=TOP
5, 6, 7, 8
*MATERIAL, NAME=M
*ELASTIC
1000, 0
*SOLID SECTION, ELSET=BAR, MATERIAL=M
*BOUNDARY
FOOT, 1, 3
"""
STEP = "*STEP\n*STATIC\n*CLOAD\nTOP, 3, {}\n*NODE FILE\nU\n*EL FILE\nS\n*NODE PRINT, NSET=TOP\nU\n"


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not installed")
def test_calculix_results_of_the_last_step_are_those_of_a_pressed_bar(read, tmp_path):
    (tmp_path / "bar.inp").write_text(
        BAR + "".join(STEP.format(P) + "*END STEP\n" for P in (-9, -5))
    )
    subprocess.run(["ccx", "-i", "bar"], cwd=tmp_path, check=True, capture_output=True)
    frd, dat = ((tmp_path / f"bar.{suffix}").read_text() for suffix in ("frd", "dat"))
    sinking = pytest.approx([0] * 4 + [-20 * 2 / 1000] * 4)
    for column in ("D3", 5, -1):
        assert read(frd, after="DISP", column=column, take="all") == sinking
    greatest = read(frd, after="-4  STRESS", column=("node", "SZZ"), take="max")
    assert greatest == pytest.approx([8, -20], rel=1e-4)
    assert read(dat, after="displacements", column=4, take="min") == pytest.approx(-0.04)
