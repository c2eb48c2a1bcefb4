from pathlib import PureWindowsPath as Windows

import pytest

from alphacut import AlphacutError
from alphacut.execution.command.drives import working_folder


def drives():
    return {Windows("C:/"): Windows("C:/"), Windows("P:/"): Windows("//files/projects/bridges")}


@pytest.mark.parametrize(
    ("folder", "expected"),
    [("//FILES/projects/bridges/a/b", "P:/a/b"), ("C:/a", "C:/a"), ("//files/b/a", "//files/b/a")],
)
def test_a_program_works_on_a_share_by_way_of_its_drive_letter(folder, expected):
    assert working_folder(Windows(folder), "solver.exe", drives) == Windows(expected)


def test_a_batch_file_is_not_started_where_it_would_end_up_elsewhere():
    with pytest.raises(AlphacutError, match=r"map \\\\files\\other to a drive letter"):
        working_folder(Windows("//files/other/a"), "solve.BAT", drives)
