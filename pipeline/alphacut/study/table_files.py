"""The files that a model's `table` names, and the columns that they have."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from glob import glob, has_magic
from pathlib import Path

from alphacut.common.errors import Refusal
from alphacut.study.lab_table import Table, in_file, read_named_table
from alphacut.study.model_files import absolute, similar_file
from alphacut.study.workbooks import split_sheet

STATUS = "status"
_MOST_FILES = 10_000


@dataclass(frozen=True)
class TableFile:
    name: str
    """As messages show it."""
    table: Table

    @contextmanager
    def locating(self) -> Iterator[None]:
        with in_file(self.name):
            yield

    def columns(self, names: Collection[str]) -> dict[str, int]:
        with self.locating():
            return self.table.columns(names)

    @property
    def header(self) -> str:
        return f"{self.name}, line {self.table.header.line}"

    def elements(self, array: str) -> list[str]:
        """`drift[0]`, `drift[1]` and so on, as far as the header has them."""
        titles = "\n".join(self.table.header.cells)
        found = re.findall(rf"^{re.escape(array)}\[(\d+)\]", titles, re.IGNORECASE | re.MULTILINE)
        count = max(map(int, found), default=-1) + 1 if "0" in found else 0
        return [f"{array}[{index}]" for index in range(min(count, len(found) + 1))]


@dataclass(frozen=True)
class TablePatterns:
    patterns: Sequence[str]
    folder: Path

    def matches(self) -> dict[str, Path]:
        """By the name that messages show. A sheet's name stays at the end of both."""
        found: dict[Path, str] = {}
        for pattern in self.patterns:
            file, sheet = split_sheet(pattern)
            for name in self._names(file):
                name += f"#{sheet}" if sheet else ""
                found.setdefault(absolute(self.folder, name), name)
        return {name: path for path, name in found.items()}

    def _names(self, file: str) -> list[str]:
        if absolute(self.folder, file).exists():
            return [file]
        names = glob(file.replace("\\", "/"), root_dir=self.folder, recursive=True)  # noqa: PTH207
        # Excel keeps a lock file beside each workbook that is open.
        kept = (n for n in names if (self.folder / n).is_file() and Path(n).name[:2] != "~$")
        return sorted(kept)

    def absent(self) -> dict[int, Path]:
        """By their place in the list, the files that are named in full and are not there."""
        files = enumerate(split_sheet(pattern)[0] for pattern in self.patterns)
        paths = {k: absolute(self.folder, file) for k, file in files if not has_magic(file)}
        return {k: path for k, path in paths.items() if not path.exists()}

    def require_present(self) -> None:
        for index, path in self.absent().items():
            hint = similar_file(path) or "; with no runs yet, `alphacut ask` writes the first"
            raise Refusal(f"there is no file {path}{hint}", index)

    @property
    def stamp(self) -> list[tuple[str, int, int]]:
        """It changes when a file does."""
        paths = (path.parent / split_sheet(path.name)[0] for path in self.matches().values())
        return [(str(p), (s := p.stat()).st_size, s.st_mtime_ns) for p in paths]

    def read(self, names: Iterable[str]) -> list[TableFile]:
        """`names` are those by which a header is known."""
        wanted = [*names, STATUS]
        if len(matches := self.matches()) > _MOST_FILES:
            raise Refusal(f"it names {len(matches):,} files, and the limit is {_MOST_FILES:,}")
        try:
            return [TableFile(n, read_named_table(path, n, wanted)) for n, path in matches.items()]
        except Refusal as fault:
            raise Refusal(fault.cause) from None
