"""The results and run counts of the shipped configs, against which a change is held.

The baseline is what alphacut gave, not what is true: `tests/reference` has the true values. Only
the public interface is used, so any release can record it.
"""

import csv
import json
import re
from pathlib import Path

import alphacut as ac
from tests.promises.interface import command

CONFIGS = Path(__file__).parents[2] / "configs"
RESULTS = Path(__file__).with_name("results")
RUNS = Path(__file__).with_name("runs.json")
NAMES = sorted(file.stem for file in CONFIGS.glob("*.yaml"))
PLANNED_ONLY = ("rc_frame_paper", "rc_frame_propagation")
"""These take hours, so only the runs that `alphacut plan` counts are held."""

RUN_MARGIN = 0.1
"""The share by which the model runs of a config may grow."""
WIDTH_TOLERANCE = 0.01
"""Beyond both stated errors, a bound may move by this share of its interval's width."""
CRISP_TOLERANCE = 1e-3
"""A value without a width may move by this share of itself."""
ROUNDING = 1e-6
STATUSES = ("ok", "censored", "undefined", "unconverged", "incomplete")
KEYS = ("analysis", "quantity", "output", "variable", "alpha", "over")
NUMBERS = ("lower", "upper", "error")


def observed(store):
    """A store's rows by key, and the count of its runs.

    Curves and capacities are left out for their size, and design points since they are no bounds.
    """
    shown = json.loads(command("show", store, "--json")[1])
    rows = {
        tuple("" if row[key] is None else str(row[key]) for key in KEYS): row
        for row in shown["rows"]
        if row["at"] is None and row["quantity"] not in ("design_point", "capacity")
    }
    return rows, sum(shown["runs"].values())


def outcome(name, store, workers=None):
    """Runs a config, and gives what `observed` does."""
    config = CONFIGS / f"{name}.yaml"
    if name in PLANNED_ONLY:
        plan = command("plan", config, "--out", store)[1]
        return {}, int(re.search(r"New runs needed: \D*([\d,]+)", plan)[1].replace(",", ""))
    ac.run(config, out=store, workers=workers)
    return observed(store)


def recorded_rows(name):
    with (RESULTS / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return {
            tuple(row.get(key, "") for key in KEYS): row
            | {key: float(row[key]) if row[key] else None for key in NUMBERS}
            for row in csv.DictReader(file)
        }


def record(name, rows, runs):
    if rows:
        with (RESULTS / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            table = csv.writer(file, lineterminator="\n")
            table.writerow([*KEYS, *NUMBERS, "status"])
            for key, row in rows.items():
                numbers = map(_text, (row[number] for number in NUMBERS), (8, 8, 2))
                table.writerow([*key, *numbers, row["status"]])
    counts = json.loads(RUNS.read_bytes()) | {name: runs}
    counts = {name: count for name, count in sorted(counts.items()) if count}
    RUNS.write_text(json.dumps(counts, indent=2) + "\n", encoding="utf-8")


def _text(number, digits):
    return "" if number is None else f"{number:.{digits}g}"


def departures(name, rows, runs):
    """A line for each way in which a config falls short of the baseline. New rows are allowed."""
    lines = [
        f"{' '.join(filter(None, key))}: {_shown(old)} became {_shown(rows.get(key))}"
        for key, old in ({} if name in PLANNED_ONLY else recorded_rows(name)).items()
        if key not in rows or not agree(old, rows[key])
    ]
    if runs > (1 + RUN_MARGIN) * (before := json.loads(RUNS.read_bytes()).get(name, 0)):
        lines.append(f"{before:,} runs became {runs:,}")
    return lines


def agree(old, new):
    if STATUSES.index(new["status"]) > STATUSES.index(old["status"]):
        return False
    finite = [old[end] for end in ("lower", "upper") if old[end] is not None]
    width = max(finite, default=0) - min(finite, default=0)
    slack = (old["error"] or 0) + (new["error"] or 0) + WIDTH_TOLERANCE * width
    share = ROUNDING if width else CRISP_TOLERANCE

    def stays(was, now):
        if was is None:  # An undefined bound may gain a value, but an infinite one may not.
            return now is None or old["status"] != "ok"
        return now is not None and abs(now - was) <= slack + share * abs(was)

    return stays(old["lower"], new["lower"]) and stays(old["upper"], new["upper"])


def _shown(row):
    if row is None:
        return "nothing"
    lower, upper, error = (_text(row[number], 6) or "none" for number in NUMBERS)
    return f"[{lower}, {upper}] ± {error} {row['status']}"
