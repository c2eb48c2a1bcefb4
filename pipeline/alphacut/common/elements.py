"""The elements of an array, which are named as in `drift[2]`."""

from collections.abc import Mapping


def text_for(texts: Mapping[str, str], name: str) -> str:
    """An element without a unit or a description of its own has that of its array."""
    return texts.get(name) or texts.get(name.partition("[")[0], "")
