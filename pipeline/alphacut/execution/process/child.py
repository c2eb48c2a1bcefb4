"""The model process: `python -m alphacut.execution.process.child`.

Requests come pickled on standard input, and replies leave on standard output. The model sees
neither stream: both of its own go to the log. Only the standard library is loaded before it.
"""

import os
import pickle
import sys
import threading

from alphacut.common.errors import AlphacutError
from alphacut.execution.process.host import ModelHost
from alphacut.execution.process.mishaps import account_of, require_room
from alphacut.execution.process.protocol import (
    MARK,
    Fatal,
    Ready,
    RunArrays,
    RunPoints,
)
from alphacut.execution.watch.findings import NoRoom


def _leave_with_parent() -> None:
    """For Windows, where no guard process watches over this one."""
    import psutil  # Not in the thread, where it would race with the model's imports.

    def watch() -> None:
        # A virtual environment's launcher stands between, so the worker names itself.
        psutil.Process(int(os.environ[MARK])).wait()
        for process in psutil.Process().children(recursive=True):
            process.kill()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _fatal(error: BaseException, home: str, *, loaded: bool) -> Fatal:
    try:
        require_room(error, home)
    except NoRoom as no_room:
        return Fatal(str(no_room), no_room=True)
    if isinstance(error, AlphacutError):
        return Fatal(str(error))
    return Fatal(
        f"the model cannot {'go on' if loaded else 'be loaded'}: {account_of(error, home)}"
    )


def main() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if sys.platform == "win32":
        _leave_with_parent()
    home, loaded = "", False
    try:
        load = pickle.load(requests)
        home = str(load.folder / "tree" / load.spec.home)
        host = ModelHost(load, replies)
        loaded = True
        host.send(Ready(host.model.parameters))
        while requests.peek(1):
            match pickle.load(requests):
                case RunPoints() as command:
                    host.run_points(command)
                case RunArrays(columns):
                    host.run_arrays(columns)
    except BaseException as error:
        pickle.dump(_fatal(error, home, loaded=loaded), replies)
        replies.flush()
    finally:
        os._exit(0)  # OpenSees has a farewell to print, and a model's threads may never end.


if __name__ == "__main__":
    main()
