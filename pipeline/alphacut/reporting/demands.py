"""The stored runs' demands, as the table that pelicun loads.

Its columns are named event-type-location-direction, and its first row has their units. pelicun
drops the event, so several side by side would be read as one: the intensity is a column instead.
"""

import csv
import io
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from alphacut.common.errors import AlphacutError
from alphacut.common.status import RunStatus
from alphacut.reporting.demand_names import FACTORS, TYPES, Demand, demand_named, of_floors, stem
from alphacut.results.stored import analyses
from alphacut.seismic.units import IN_G, canonical
from alphacut.store.runs import RECORDS

_LARGEST_RATIO = 0.25
"""A drift without a unit that passes this is no ratio."""
_LISTED = 8


def as_demands(tree: xr.DataTree, level: float | None = None) -> str:
    """A row for each run, or for each run at one `level` of the intensity. See docs/seismic.md."""
    table = _Table(tree, level)
    columns = table.columns()
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["", *(f"1-{name}" for name in columns)])
    writer.writerow(["Units", *(unit for unit, _ in columns.values())])
    for run, *values in zip(table.rows, *(own for _, own in columns.values()), strict=True):
        writer.writerow([run, *("" if np.isnan(value) else f"{value:.10g}" for value in values)])
    return text.getvalue()


def demand_notes(tree: xr.DataTree, level: float | None = None) -> list[str]:
    """What a reader of that table must know, and cannot see in it."""
    return list(_Table(tree, level).notes())


class _Table:
    def __init__(self, tree: xr.DataTree, level: float | None) -> None:
        self._runs = runs = tree["runs"].to_dataset()
        if not runs.sizes["run"]:
            raise AlphacutError("the store has no runs; formulas and vectorized models store none")
        if "units" not in runs.attrs:
            raise AlphacutError(
                "the store does not have its outputs' units yet: run the study again"
            )
        self._outputs = [str(name) for name in runs["output"].values]
        self._demands = [own for name in self._outputs if (own := demand_named(name))]
        if not self._demands:
            raise AlphacutError(
                f"none of the outputs ({_listed(self._outputs)}) is named as a demand: call them "
                f"drift, residual_drift and pfa, or as pelicun does ({', '.join(TYPES)})"
            )
        self._inputs = dict(
            zip(runs["input"].values.tolist(), runs["inputs"].values.T, strict=True)
        )
        self._intensity, self._measure = _intensity(tree, runs)
        self.rows = np.flatnonzero(self._with_present_records(tree) & self._at(level))
        self._status = runs["status"].values[self.rows]

    def _with_present_records(self, tree: xr.DataTree) -> Any:
        """A record that has left the study keeps its runs, but no longer belongs to the sample."""
        present = np.ones(self._runs.sizes["run"], dtype=bool)
        for name in self._runs.attrs.get(RECORDS, ()) if "inputs" in tree.children else ():
            inputs = tree["inputs"].to_dataset()
            labels = inputs["outcome_label"].values[inputs["outcome_variable"].values == name]
            present &= np.isin(self._values_of(name), labels.tolist())
        return present

    def _values_of(self, name: str) -> Any:
        labels = self._runs.attrs["labels"].get(name)
        return np.array(labels)[self._inputs[name].astype(int)] if labels else self._inputs[name]

    def _at(self, level: float | None) -> Any:
        if level is None:
            return True
        if self._intensity is None:
            raise AlphacutError("the study has no intensity, so its runs have no levels")
        levels = self._values_of(self._intensity)
        if not (near := np.isclose(levels, level, rtol=1e-5, atol=0)).any():
            known = _listed([f"{own:g}" for own in np.unique(levels)])
            raise AlphacutError(f"no run has {self._intensity} = {level:g}; there are {known}")
        return near

    def columns(self) -> dict[str, tuple[str, Any]]:
        """The unit and the values of each."""
        found: dict[tuple[str, int, int], str] = {}
        for demand, location in self._located():
            key = demand.type, demand.direction, location
            if (other := found.setdefault(key, demand.output)) != demand.output:
                raise AlphacutError(f"{other} and {demand.output} are the same demand; rename one")
        outputs = self._runs["outputs"].values[self.rows]
        columns = {}
        for (type_, direction, location), name in sorted(found.items()):
            unit, values = TYPES[type_][0], np.abs(outputs[:, self._outputs.index(name)])
            values[self._status != RunStatus.OK] = np.nan
            values *= self._factor(name, unit, values)
            # What a collapsing run had reached may be small, and is no demand.
            values[self._status == RunStatus.COLLAPSED] = np.inf
            columns[f"{type_}-{location}-{direction}"] = unit, values
        if self._intensity and self._measure:
            factor = IN_G[canonical(self._unit(self._intensity) or "g")]
            levels = self._values_of(self._intensity)[self.rows]
            columns[f"{self._measure}-0-1"] = "g", factor * levels
        if (self._status != RunStatus.OK).any():
            columns["ERROR-0-1"] = "unitless", (self._status != RunStatus.OK).astype(float)
        return columns

    def _unit(self, name: str) -> str:
        units = self._runs.attrs["units"]
        return (units.get(name) or units.get(stem(name), "")).strip()

    def _factor(self, output: str, wanted: str, values: Any) -> float:
        unit, factors = self._unit(output), FACTORS[wanted]
        if not unit and wanted == "unitless" and not (values > _LARGEST_RATIO).any():
            return 1.0
        if canonical(unit) not in factors:
            has = f"the unit {unit}" if unit else "no unit"
            raise AlphacutError(
                f"'{stem(output)}' has {has}, but as a demand it needs one of "
                f"{', '.join(factors)}; state that under the model's `outputs`, and run the study "
                "again, which repeats no run"
            )
        return factors[canonical(unit)]

    def _arrays(self) -> dict[str, list[Demand]]:
        arrays = defaultdict(list)
        for demand in (own for own in self._demands if own.location is None):
            arrays[stem(demand.output)].append(demand)
        return arrays

    def _storeys(self) -> int | None:
        drifts = [len(own) for own in self._arrays().values() if not of_floors(own[0].type)]
        drifts += [own.location for own in self._demands if own.type == "PID" and own.location]
        return max(drifts, default=None)

    def _located(self) -> Iterator[tuple[Demand, int]]:
        """Storeys count from 1, and floors from the ground, which is 0."""
        yield from ((own, own.location) for own in self._demands if own.location is not None)
        for name, own in self._arrays().items():
            storeys = self._storeys() or len(own) - 1
            if of_floors(own[0].type) and len(own) - storeys not in (0, 1):
                raise AlphacutError(
                    f"'{name}' has {len(own)} values, but the drifts are those of {storeys} "
                    f"storeys, which have {storeys + 1} floors with the ground"
                )
            first = 0 if of_floors(own[0].type) and len(own) > storeys else 1
            yield from ((demand, first + index) for index, demand in enumerate(own))

    def notes(self) -> Iterator[str]:
        if collapsed := int((self._status == RunStatus.COLLAPSED).sum()):
            yield (
                f"{collapsed:,} of the {len(self.rows):,} runs collapsed. pelicun drops their "
                "rows, so give it a collapse fragility, or its losses will be too low."
            )
        if failed := int((self._status >= RunStatus.FAILED).sum()):
            yield f"{failed:,} runs gave no value. pelicun drops their rows."
        moving = [name for name, own in self._inputs.items() if np.ptp(own[self.rows]) > 0]
        if self._intensity in moving:
            yield f"The runs are at several levels of {self._intensity}, which pelicun would mix."
        records = self._runs.attrs.get(RECORDS, ())
        if others := [name for name in moving if name != self._intensity and name not in records]:
            yield (
                f"The runs differ in {_listed(others)}. They are all that the analyses asked for, "
                "which need not be a random sample."
            )
        yield from self._assumptions()

    def _assumptions(self) -> Iterator[str]:
        for name, elements in self._arrays().items():
            if of_floors(elements[0].type) and self._storeys() is None:
                yield f"{name}[0] is taken for the ground."
            elif of_floors(elements[0].type) and len(elements) == self._storeys():
                yield f"{name} has no value at the ground, which first-storey components need."
        for own in self._demands:
            if own.type == "PID" and own.location == 1 and not re.search(r"\d", own.output):
                yield f"{own.output} is taken for the drift of the first storey."
        bare = [own.output for own in self._demands if not self._unit(own.output)]
        if bare:
            yield f"Without a unit, these are taken for ratios and not for %: {_listed(bare)}."
        if left := [name for name in self._outputs if not demand_named(name)]:
            yield f"Left out, since they are not named as demands: {_listed(left)}."


def _intensity(tree: xr.DataTree, runs: xr.Dataset) -> tuple[str | None, str | None]:
    """The variable, and pelicun's name of what it measures, if that is known."""
    for suite in runs.attrs.get(RECORDS, {}).values():
        if suite["intensity"]:
            period = re.search(r"\((\S+) s\)", suite["measure"])
            return suite["intensity"], f"SA_{float(period[1])}" if period else "PGA"
    for dataset in analyses(tree).values():
        name = json.loads(dataset.attrs["options"]).get("intensity")
        if name in runs["input"].values.tolist():
            return name, None
    return None, None


def _listed(names: list[str]) -> str:
    stems = list(dict.fromkeys(map(stem, names)))
    return ", ".join(stems[:_LISTED]) + ", ..." * (len(stems) > _LISTED)
