"""Judges a run by what its hooks noted and what it printed, in the model process."""

import glob
import os
import re
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from alphacut.execution.model.spec import ModelSpec
from alphacut.execution.watch.files import MAX_WATCHED, FileWatch
from alphacut.execution.watch.findings import ADVICE, FAILED_ANALYSIS, Finding, Kind, NoRoom
from alphacut.execution.watch.hooks import events, tcl
from alphacut.execution.watch.hooks.disk import changed_since, is_full
from alphacut.execution.watch.hooks.python import PythonHooks

if TYPE_CHECKING:
    from alphacut.execution.watch.programs import Named, ProgramWatch

Events = dict[tuple[str, str], None]
"""Each event once, in the order of its last time."""

_READ_BYTES = 4_000_000
"""Of a run's prints, so much is read at the start and at the end."""
_PRINTED_FAILURE = "analyze failed, returned"
_PRINTED_NO_ROOM = re.compile(
    r"No space left on device|Dis[kc] quota exceeded|not enough space on the disk", re.IGNORECASE
)
_UNKNOWN = " (it printed a failure, and alphacut could not see whether that was mended)"
_UNKNOWN_FOLDER = re.compile(r"^(?:\$\w+)?/(?=[^/]*$)|^\$\w+/")
"""As in `$here/a.txt` and `$(dirname $0)/a.txt`. Most often it is the script's own."""
_MAX_NAMED = 3


class Review(NamedTuple):
    missing_input: str = ""
    """Why the run has failed, whatever it says itself."""
    failed_analysis: str = ""
    """Why the run has failed, unless it declared a collapse."""
    ignored_failure: bool = False
    unlisted: tuple[str, ...] = ()
    """The real paths of files that the run looked for in vain."""


class RunWatch:
    """A quiet run costs nothing here: the process asks for a review only if `events` has any, or
    the run has printed or changed its folder."""

    def __init__(self, spec: ModelSpec, folder: Path, log: Path) -> None:
        self.events: Events = {}
        self._spec, self._log, self._tree = spec, log, str(folder / "tree")
        self._events_file = str(folder / "events")
        Path(self._events_file).write_bytes(b"")
        self._files = FileWatch(spec, self._tree)
        self._programs: ProgramWatch | None = None
        self._in_scripts: Named | None = None
        self._commands: list[str] = []
        self._told: set[Finding] = set()
        self._counts: Counter[Kind] = Counter()
        self._news: list[Finding] = []
        self.hooks = PythonHooks(self._events_file, self._note)
        self.hooks.on_launch = self._launched
        self.hooks.install(files=not spec.is_program)
        startup = str(Path(events.__file__).with_name("startup"))
        search = os.pathsep.join(filter(None, [startup, os.environ.get("PYTHONPATH")]))
        os.environ.update({events.EVENTS_FILE: self._events_file, "PYTHONPATH": search})
        os.environ.update(tcl.environment())

    def news(self) -> list[Finding]:
        news, self._news = self._news, []
        return news

    def _note(self, kind: str, path: str) -> None:
        self.events.pop((kind, path), None)
        self.events[kind, path] = None

    def _launched(self, words: list[str]) -> None:
        from alphacut.execution.watch import programs  # Most models start none.

        self._note(events.LAUNCHED, "")
        self._commands += words[1:] or words
        self._programs = self._programs or programs.ProgramWatch(self.hooks, self._tree)
        if self._in_scripts is None:
            self._in_scripts = programs.named_paths(programs.scripts_in(self._tree))

    def review(self, seconds: float, log_start: int, *, wrote: bool) -> Review:
        """Of the run that began so many seconds ago. Raises `NoRoom`."""
        began, launched = time.time() - seconds, self._programs is not None
        own, theirs = self._take_events()
        seen = own | theirs | dict.fromkeys(self._named_events(began))
        printed = self._printed(log_start)
        self._require_room(seen, printed, began, wrote=wrote)
        seen = {_direction(kind, path, began): None for kind, path in seen}
        self._tell(self._files.outside(seen))
        checking = self._spec.check_opensees
        return Review(
            self._missing_input(seen, printed, launched),
            self._failed_analysis(own, theirs, printed) if checking else "",
            checking and (events.IGNORED, "") in seen,
            tuple(sorted(set(self._files.unlisted(seen)))),
        )

    def warn(self, review: Review, *, ok: bool) -> None:
        """For a run that counts. A failed one has its own message."""
        self._tell(Finding(Kind.UNLISTED, path) for path in review.unlisted)
        if ok and review.ignored_failure:
            self._tell([Finding(Kind.IGNORED_FAILURE)])

    def hint(self, review: Review) -> str:
        """For a run that has failed."""
        if review.missing_input or not review.unlisted:
            return review.missing_input
        names = [os.path.relpath(path, self._spec.origin) for path in review.unlisted[:_MAX_NAMED]]
        return f"the run looked for {', '.join(names)}; if it needs that, list it under `files:`"

    def _take_events(self) -> tuple[Events, Events]:
        """Those of this process, and those of its programs."""
        if self._programs is not None:
            self._programs.close()
        self._programs, self.hooks.opensees.report_success = None, False
        if self.hooks.opensees.last_was_ignored():
            self._note(events.IGNORED, "")
        own = self.events.copy()
        self.events.clear()
        theirs = reversed(dict.fromkeys(reversed(events.take(self._events_file))))
        return own, dict.fromkeys(theirs)

    def _named_events(self, began: float) -> Iterator[tuple[str, str]]:
        """What the paths in a program's command line and scripts suggest."""
        if not self._commands or self._in_scripts is None:
            return
        from alphacut.execution.watch.programs import named_paths

        inputs, outputs = named_paths(self._commands)
        inputs, outputs = inputs | self._in_scripts.inputs, outputs | self._in_scripts.outputs
        self._commands, home = [], self._files.home
        for name in self._spec.result_files:
            yield events.WRITTEN, os.path.normpath(os.path.join(home, name))
        for word in inputs:
            if os.path.isabs(word) and os.path.exists(word):
                yield events.USED, os.path.normpath(word)
            elif "*" in (name := _UNKNOWN_FOLDER.sub("", word)):
                yield events.LISTED, os.path.normpath(os.path.join(glob.escape(home), name))
            elif os.path.isfile(self._files.original(path := os.path.join(home, name))):
                yield events.SOUGHT, os.path.normpath(path)
        temporary = ["/tmp", *(os.environ.get(name, "") for name in ("TMPDIR", "TEMP", "TMP"))]
        for word in filter(os.path.isabs, {*inputs, *outputs, *temporary}):
            for place in (word, os.path.dirname(word)):
                if changed_since(place, began):
                    yield events.WRITTEN, os.path.normpath(place)

    def _printed(self, start: int) -> str:
        try:
            with self._log.open("rb") as log:
                log.seek(start)
                data = log.read(_READ_BYTES)
                log.seek(max(log.tell(), log.seek(0, os.SEEK_END) - _READ_BYTES))
                return (data + log.read()).decode(errors="replace")
        except OSError:
            return ""

    def _require_room(self, seen: Events, printed: str, began: float, *, wrote: bool) -> None:
        folders = {self._tree} if wrote else set()
        for kind, path in seen:
            if kind == events.CUT_SHORT:
                raise NoRoom.at(path)
            changed = kind == events.WRITTEN or (
                kind in (events.READ, events.USED) and changed_since(path, began)
            )
            if changed and not self._files.is_private(path):
                folders.add(path if os.path.isdir(path) else os.path.dirname(path))
        for folder in sorted(folders):
            if is_full(folder := _existing(folder)):
                raise NoRoom.at(folder)
        if found := _PRINTED_NO_ROOM.search(printed):
            start = printed.rfind("\n", 0, found.start()) + 1
            if "inotify" not in (line := printed[start : found.end()][-300:]).lower():
                raise NoRoom.at(f"the model printed {line!r}")

    def _missing_input(self, seen: Events, printed: str, launched: bool) -> str:
        needed = [path for kind, path in seen if kind == events.MISSING]
        for path in [*needed, *self._files.complained_of(printed)]:
            name = os.path.relpath(path, self._files.home) if self._files.is_private(path) else path
            # Python code that misses a file and says so has made up its own mind.
            handled = not launched and not seen.keys().isdisjoint(
                [(events.READ, path), (events.SOUGHT, path)]
            )
            if self._files.is_unlisted(path) and (path in needed or not handled):
                return f"the solver could not read {name}; list it under `files:`"
            if path in needed and self._spec.check_opensees:
                return f"OpenSees went on without the time series in {name}: there is no such file"
        return ""

    def _failed_analysis(self, own: Events, theirs: Events, printed: str) -> str:
        endings = [
            [kind for kind, _ in seen if kind in (events.FAILED, events.CONVERGED)]
            for seen in (own, theirs)
        ]
        if any(kinds[-1:] == [events.FAILED] for kinds in endings):
            return FAILED_ANALYSIS + ADVICE
        if _PRINTED_FAILURE in printed and all(events.FAILED not in kinds for kinds in endings):
            return FAILED_ANALYSIS + _UNKNOWN + ADVICE
        return ""

    def _tell(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            if finding not in self._told and self._counts[finding.kind] < MAX_WATCHED:
                self._counts[finding.kind] += 1
                self._told.add(finding)
                self._news.append(finding)


def _direction(kind: str, path: str, began: float) -> tuple[str, str]:
    if kind == events.USED:
        kind = events.WRITTEN if changed_since(path, began) else events.READ
    return kind, path


def _existing(folder: str) -> str:
    """A run may have deleted the folder that it wrote to."""
    while not os.path.isdir(folder) and folder != os.path.dirname(folder):
        folder = os.path.dirname(folder)
    return folder
