"""A worker on another machine must have what the driver has."""

import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib import metadata

from alphacut.common.errors import AlphacutError


def wanted_versions(parts: Iterable[str], *more: str) -> dict[str, str]:
    """Of Python, alphacut and the packages among the parts of a model's fingerprint."""
    named = [part.removeprefix("version of ") for part in parts if part.startswith("version of ")]
    return _versions_of(["alphacut", *more, *named])


def require_versions(wanted: Mapping[str, str], remedy: str) -> None:
    """The store records the driver's versions, so a run by others would be filed under them."""
    found = _versions_of(wanted)
    for name, version in wanted.items():
        if found.get(name) != version:
            has = f"{name} {found[name]}" if name in found else f"no {name}"
            raise AlphacutError(
                f"{sys.executable} has {has}, and the study is run with {version}: {remedy}"
            )


def _versions_of(packages: Iterable[str]) -> dict[str, str]:
    found = {"Python": f"{sys.version_info.major}.{sys.version_info.minor}"}
    for name in packages:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found
