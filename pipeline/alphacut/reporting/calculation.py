"""The model and the formulas, and one calculation of them that can be followed by hand."""

import hashlib
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any

import xarray as xr
from markupsafe import Markup

from alphacut.reporting.about import About
from alphacut.reporting.mathematics import plain_number, typeset
from alphacut.reporting.parts import Table
from alphacut.reporting.tables import left_out

_MOST_ROWS, _MOST_PARTS, _DIGEST = 60, 12, 16


@dataclass(frozen=True)
class Step:
    name: str
    role: str
    meaning: str
    text: str
    """As the study has it."""
    symbols: Markup | None
    numbers: Markup | None
    value: str


def _names_in(tree: Any) -> set[str]:
    if isinstance(tree, list):
        return set().union(*map(_names_in, tree[1:]))
    return {tree} if isinstance(tree, str) else set()


def steps(about: About) -> list[Step]:
    """Each stands after those that it uses."""
    formulas, values = {own["name"]: own for own in about.formulas}, about.nominal.get("values", {})
    known = about.nominal.get("inputs", {}) | values
    needs = {
        name: sorted(_names_in(own["tree"]) & formulas.keys() - {name})
        for name, own in formulas.items()
    }
    found = []
    for name in TopologicalSorter({name: [] for name in formulas} | needs).static_order():
        own, tree = formulas[name], formulas[name]["tree"]
        value = f"{plain_number(values[name])} {about.unit(name)}".strip() if name in values else ""
        symbols = None if tree is None else typeset(tree)
        numbers = typeset(tree, known) if value and isinstance(tree, list) else None
        found.append(
            Step(name, own["role"], about.meaning(name), own["text"], symbols, numbers, value)
        )
    return found


def nominal_sentence(about: About, *, fuzzy: bool) -> str:
    run = about.nominal.get("run")
    if not about.nominal["at_rest"]:
        return f"The model's inputs are those of run {run}, an early run near the nominal point."
    sentence = "Each input is at its nominal value, which for a random one is its mean."
    sentence += " A fuzzy number stands at the mean of its cuts' midpoints." * fuzzy
    return sentence + ("" if run is None else f" The model's outputs are those of run {run}.")


def nominal_tables(about: About) -> list[Table]:
    """The inputs, and the outputs that no formula gives."""
    formulas = {own["name"] for own in about.formulas}
    outputs = {k: own for k, own in about.nominal.get("values", {}).items() if k not in formulas}
    tables = []
    for noun, values in (("input", about.nominal.get("inputs", {})), ("output", outputs)):
        rows = [
            [
                name,
                own if isinstance(own, str) else plain_number(own),
                about.unit(name),
                about.meaning(name),
            ]
            for name, own in list(values.items())[:_MOST_ROWS]
        ]
        title = (
            f"The {noun}s of this "
            f"calculation{left_out(len(rows), len(values), noun).partition(';')[0]}"
        )
        title += ")" * (len(rows) < len(values))
        tables += [
            Table(title, [noun, "value", "unit", "meaning"], rows).without_empty_columns()
        ] * bool(rows)
    return tables


def model_facts(tree: xr.DataTree, about: About) -> dict[str, str]:
    """What tells this model from any other."""
    attrs, model = tree.attrs, about.model
    facts = {
        "Kind": model.get("kind", ""),
        "Name": model.get("name", ""),
        "Options": model.get("options", ""),
    }
    parts = {name: str(own) for name, own in attrs.get("model", {}).items()}
    if (table := attrs.get("table")) and table["alone"]:
        facts["Digest of the rows"] = table["digest"]
    elif parts:
        facts["Digest"] = f"{attrs['fingerprint'][: 2 * _DIGEST]} (SHA-256, of the parts below)"
        shown = [f"{name}: {own[:_DIGEST]}" for name, own in list(parts.items())[:_MOST_PARTS]]
        facts["Parts"] = "; ".join(shown) + f"; and {len(parts) - _MOST_PARTS:,} more" * (
            len(parts) > _MOST_PARTS
        )
    elif about.formulas:
        text = "\n".join(f"{own['name']} = {own['text']}" for own in about.formulas)
        digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()[: 2 * _DIGEST]
        facts["Digest"] = f"{digest} (SHA-256, of the formulas)"
    changes = [change for own in attrs.get("accepted_changes", ()) for change in own["changes"]]
    facts["Changed while its runs were kept"] = "; ".join(changes)
    return {name: own for name, own in facts.items() if own}
