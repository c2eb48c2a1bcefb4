"""Why OpenSeesPy does not load, which it hides behind a message of its own."""

import sys

_OLDER = "pip install openseespy==3.7.1.2 openseespylinux==3.7.1.2"


def opensees_trouble(error: BaseException) -> str:
    """What to add to an error in importing it: the loader's own words, and the remedy."""
    first = error
    while isinstance(first, RuntimeError) and (earlier := first.__cause__ or first.__context__):
        first = earlier
    words = "" if first is error else f"the loader says: {first}; "
    return f" ({words}{_remedy(first)})"


def _remedy(first: BaseException) -> str:
    if "GLIBC" in str(first):
        return f"this system is too old for that build, and glibc 2.27 is enough after `{_OLDER}`"
    if "libblas" in str(first):
        return "install the system's BLAS: `dnf install blas`, or `apt install libblas3`"
    if sys.platform == "win32" and sys.version_info[:2] != (3, 12):
        return "OpenSeesPy's build for Windows needs Python 3.12 exactly: `py -3.12 -m venv env`"
    if isinstance(first, ImportError) and not isinstance(first, ModuleNotFoundError):
        return "openseespy is installed, but a library that it needs is missing or too old"
    return (
        "the model needs the package openseespy, which has builds only for Linux on x86-64, "
        "Windows on x64 and macOS on Apple silicon; other models run without it"
    )
