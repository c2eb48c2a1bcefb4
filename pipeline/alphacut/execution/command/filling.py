"""Writing a run's inputs into a template."""

from collections.abc import Mapping
from math import isfinite
from pathlib import Path
from typing import Any

from alphacut.common.command import Placeholder, Template
from alphacut.execution.model.spec import RunFailed

FREE_WIDTH = 20
"""CalculiX and Abaqus read no more characters of a number, and drop the rest without a word."""
LARGEST_ROUNDING = 1e-3


def filled(template: Template, inputs: Mapping[str, Any]) -> str:
    return "".join(p if isinstance(p, str) else _written(p, inputs) for p in template.pieces)


def write_templates(
    templates: Mapping[str, Template], inputs: Mapping[str, Any], folder: Path
) -> None:
    for name, template in templates.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(filled(template, inputs), encoding="utf-8")
        if template.executable:
            (folder / name).chmod(0o755)


def _written(placeholder: Placeholder, inputs: Mapping[str, Any]) -> str:
    source, form = placeholder.value, placeholder.format
    value = inputs[source] if isinstance(source, str) else float(source(inputs))
    if not form and not isinstance(value, float):
        return str(value)  # A choice's label, as the study has it.
    try:
        return number_text(float(value), form)
    except ValueError as fault:
        raise RunFailed(f"@{placeholder.written}@ is {value:.11g}, which {fault}") from None


def number_text(value: float, form: str) -> str:
    """Raises `ValueError` with the end of a sentence, if the format would change the number."""
    if not isfinite(value):
        raise ValueError("is not a finite number")
    if form.endswith("d"):
        if abs(value - round(value)) > 1e-9 * max(abs(value), 1):
            raise ValueError("is not a whole number")
        text, value = format(round(value), form), round(value)
    elif form[-1:].isalpha():
        text = format(value, f"#{form}")
    else:
        text = _fitted(value, int(form or FREE_WIDTH)).rjust(int(form or 0))
    width = form.rstrip("deEfgG").partition(".")[0]
    if width and len(text) > int(width):
        raise ValueError(f"does not fit in {int(width)} characters")
    if abs(float(text) - value) > LARGEST_ROUNDING * abs(value):
        raise ValueError(f"this format would write as {text.strip()}")
    return text


def _fitted(value: float, width: int) -> str:
    """The most digits that fit, always with a point: without one, Tcl divides as with integers,
    and Fortran puts a point where its format has it."""
    for digits in range(15, 0, -1):
        for text in _spellings(value, digits):
            if len(text) <= width:
                return text
    return text


def _spellings(value: float, digits: int) -> list[str]:
    """From the most usual to the shortest."""
    mantissa, exponent = f"{value:#.{digits - 1}e}".split("e")
    mantissa, power = mantissa.rstrip("0"), int(exponent)
    forms = [f"{mantissa}e{exponent}", f"{mantissa}e{power}"]
    if -5 < power < 15:
        rounded = float(forms[0])
        plain = f"{rounded:#.{max(digits - 1 - power, 0)}f}".rstrip("0")
        short = plain.replace("0.", ".", 1) if 0 < abs(rounded) < 1 else plain
        forms = [plain, short, *forms]
    usual = forms[0].replace(".e", ".0e") + "0" * forms[0].endswith(".")
    return [usual, *forms]
