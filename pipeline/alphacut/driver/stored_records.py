"""Ties the labels of stored runs to the ground motions that they stood for.

Records come and go without changing the model, so the store remembers each one that it has known.
"""

from collections.abc import Mapping
from typing import Any

from alphacut.common.records import Suite
from alphacut.store.runs import RECORDS, Labels


def described(suites: Mapping[str, Suite], stored: Mapping[str, Any]) -> dict[str, Any]:
    """The attribute of the runs that lists the records, given the attributes so far."""
    found = {}
    for name, suite in suites.items():
        motions = suite.motions.items()
        digests = _digests(name, suite, stored) | {label: m.digest for label, m in motions}
        found[name] = {"intensity": suite.intensity, "measure": suite.measure, "digests": digests}
    return {RECORDS: found} if found or RECORDS in stored else {}


def changed_records(suites: Mapping[str, Suite], stored: Mapping[str, Any]) -> list[str]:
    changes = []
    for name, suite in suites.items():
        before = _digests(name, suite, stored)
        changes += [
            f"the motion {label} of {name} changed"
            for label, motion in suite.motions.items()
            if before.get(label, motion.digest) != motion.digest
        ]
    return changes


def labels_now(suites: Mapping[str, Suite], stored: Mapping[str, Any]) -> Labels:
    """The stored labels in their order, each as the study now spells it."""
    labels = dict(stored["labels"])
    for name in suites.keys() & labels.keys():
        renamed = _renamed(name, suites[name], stored)
        labels[name] = [renamed.get(label, label) for label in labels[name]]
    return labels


def _digests(name: str, suite: Suite, stored: Mapping[str, Any]) -> dict[str, str]:
    renamed = _renamed(name, suite, stored)
    return {renamed.get(label, label): digest for label, digest in _known(name, stored).items()}


def _renamed(name: str, suite: Suite, stored: Mapping[str, Any]) -> dict[str, str]:
    """A label grows when a file of the same stem joins the suite, and shrinks when that leaves."""
    taken = stored["labels"].get(name, ())
    new = {motion.digest: label for label, motion in suite.motions.items() if label not in taken}
    return {old: new.pop(digest) for old, digest in _known(name, stored).items() if digest in new}


def _known(name: str, stored: Mapping[str, Any]) -> dict[str, str]:
    return stored.get(RECORDS, {}).get(name, {}).get("digests", {})
