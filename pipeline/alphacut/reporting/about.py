"""What a study says of itself. An earlier release stored none of this, so all may be empty."""

import json
import re
from typing import Any

import xarray as xr

from alphacut.common.elements import text_for


class About:
    def __init__(self, tree: xr.DataTree) -> None:
        stored = tree["inputs"].attrs.get("about") if "inputs" in tree.children else None
        own: dict[str, Any] = json.loads(stored or "{}")
        self._name = str(tree.attrs["name"])
        self.description: str = own.get("description", "")
        self.question: str = self.description or own.get("comment", "")
        """Without a description, the comment at the top of the study's file."""
        self.block: dict[str, str] = own.get("report", {})
        self.names: dict[str, str] = own.get("names", {})
        """The descriptions of variables and outputs."""
        self.analyses: dict[str, str] = own.get("analyses", {})
        self.units: dict[str, str] = own.get("units", {})
        self.formulas: list[dict[str, Any]] = own.get("formulas", [])
        self.formula_count: int = own.get("formula_count", 0)
        self.model: dict[str, str] = own.get("model", {})
        self.nominal: dict[str, Any] = own.get("nominal", {})

    @property
    def title(self) -> str:
        """By default the study's name, with spaces for its hyphens and underscores."""
        words = re.sub(r"(?<=\w)[-_](?=\w)", " ", self._name)
        return self.block.get("title") or words[:1].upper() + words[1:]

    def meaning(self, name: str) -> str:
        return text_for(self.names, name)

    def unit(self, name: str) -> str:
        return text_for(self.units, name)

    def explained(self, name: str) -> str:
        """The name, with its description in brackets if it has one."""
        meaning = self.meaning(name).rstrip(".")
        return f"{name} ({meaning})" if meaning else name
