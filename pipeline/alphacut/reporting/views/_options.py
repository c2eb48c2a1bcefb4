"""An analysis's options as its store has them, and what they say of its method."""

import json
from typing import Any

from alphacut.results.stored import StoredAnalysis

_APPROXIMATIONS = {
    ("reliability", "method", "sorm"): (
        1,
        "SORM is an approximation: it takes the limit state for a paraboloid about the likeliest "
        "way to fail.",
    ),
    ("reliability", "method", "form"): (
        2,
        "FORM is an approximation: it takes the limit state for a plane through the likeliest way "
        "to fail.",
    ),
    ("reliability", "linearization", "core"): (
        3,
        "FORM at the core is a rougher approximation: one plane, found at α = 1, stands for the "
        "limit state at every level.",
    ),
    ("reliability", "method", "fosm"): (
        4,
        "FOSM is a rough approximation: it takes the limit state for linear and every input for "
        "normal.",
    ),
    ("sensitivity", "method", "tda"): (
        1,
        "TDA is an approximation: it runs only the ends of each range, and misses a peak between.",
    ),
    ("sensitivity", "method", "fosm"): (
        2,
        "FOSM is an approximation: it takes the response for linear about the means.",
    ),
    ("propagation", "principle", "extension"): (
        1,
        "Sampling the combinations is an approximation: without a search, the bounds come out too "
        "narrow if anything.",
    ),
    ("credibility", "coupling", "shared"): (
        1,
        "Shared coupling holds only if all inputs truly rise and fall together, and otherwise can "
        "understate failure.",
    ),
}
_EQUIVALENT_NORMAL = "Taking each triangle for a normal variable is an approximation."


def options_of(analysis: StoredAnalysis) -> dict[str, Any]:
    return dict(json.loads(analysis.dataset.attrs.get("options", "{}")))


def approximation(kind: str, options: dict[str, Any]) -> tuple[int, str]:
    """How rough its method is, from 0 for one that only samples, and why in a sentence."""
    of_beta = "reliability" if kind in ("design", "equivalent_normal") else kind
    found = (
        own
        for (k, key, word), own in _APPROXIMATIONS.items()
        if (k, options.get(key)) == (of_beta, word)
    )
    roughness, sentence = max(found, default=(0, ""))
    return (
        roughness,
        f"{_EQUIVALENT_NORMAL} {sentence}".strip() if kind == "equivalent_normal" else sentence,
    )
