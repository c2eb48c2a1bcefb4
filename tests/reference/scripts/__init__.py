"""The scripts behind the papers' reference values. None of them may import alphacut."""

import json
from importlib import import_module
from pathlib import Path

import numpy as np

from tests.reference.scripts.common import sig

FOLDER = Path(__file__).parent.parent
PAPERS = ("bagheri2015", "dutta2020", "jafari2016", "javidan2022", "nguyen2019")
_SHORT_RECORD = 80


def computed(paper):
    return _plain(import_module(f"{__name__}.{paper}").values())


def _plain(value):
    """In the types of JSON, with ten significant digits."""
    if isinstance(value, dict):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(inner) for inner in value]
    return sig(value, 10) if isinstance(value, float) else value


def readable(value, depth=0):
    """JSON with every list of numbers, and every short record, on one line."""
    flat = json.dumps(value)
    if isinstance(value, dict) and len(flat) > _SHORT_RECORD:
        items = [f"{json.dumps(key)}: {readable(inner, depth + 1)}" for key, inner in value.items()]
    elif isinstance(value, list) and isinstance(value[0], dict):
        items = [readable(inner, depth + 1) for inner in value]
    else:
        return flat
    lines = ",".join(f"\n {' ' * depth}{item}" for item in items)
    return f"{flat[0]}{lines}\n{' ' * depth}{flat[-1]}"
