"""Studies on tables, and a user who carries their batches to a solver and back."""

import csv
import inspect
import json
import re

import numpy as np

from alphacut import Collapsed
from alphacut.driver.asking import ask_for_runs
from alphacut.methods.core.evaluator import ArrayEvaluator, named_columns
from alphacut.study import load_definition
from tests.support import Analysed, reference


def fuzzy_problem(name):
    (problem,) = (own for own in reference("fuzzy_problems") if own["name"] == name)
    return problem


def function_of(problem):
    namespace = {}
    exec(problem["model"], namespace)
    return namespace["f"]


def write_study(folder, study, table="round_*.csv", outputs=("y",), **model):
    """JSON is YAML too."""
    model = {"table": table, "outputs": outputs} | model
    text = json.dumps(study | {"model": model}, indent=1)
    text = re.sub(r'"([\d.]+)":', r"\1:", text)  # JSON writes a label that is a number as text.
    (path := folder / "study.yaml").write_text(text, encoding="utf-8")
    return path


def write_rows(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)


def read_rows(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def solved(function, row, digits=4):
    """The row with its outputs as an engineer would type them."""
    parameters = inspect.signature(function).parameters
    takes_all = any(p.kind == p.VAR_KEYWORD for p in parameters.values())
    names = [n for n, cell in row.items() if cell != "" and (takes_all or n in parameters)]
    try:
        outputs = function(**{name: _typed(row[name]) for name in names})
    except Collapsed:
        return row | {"status": "collapsed"}
    except (ArithmeticError, ValueError):
        return row | {"status": "failed"}
    return row | {name: f"{value:.{digits}g}" for name, value in outputs.items()}


def _typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def trip(study, function, runs, *, lost=0.0, failed=0.0, rng=None):
    """One batch. Its rows come back shuffled, and some shares of them not at all or as failed."""
    rng = rng or np.random.default_rng(0)
    out = study.parent / f"round_{len(list(study.parent.glob('round_*.csv'))) + 1}.csv"
    request = ask_for_runs(load_definition(study, awaiting=True), out, runs, None)
    rows = []
    for row in rng.permutation(read_rows(out)):
        if (luck := rng.random()) >= lost:
            rows.append(row | {"status": "failed"} if luck > 1 - failed else solved(function, row))
    write_rows(out, rows)
    return request


def answers(study):
    """By analysis, without a store."""
    definition, found = load_definition(study), {}
    problem = definition.problem
    with definition.source.locating():
        for job in definition.jobs(problem):
            found |= job.run(problem, ArrayEvaluator((), (), dict), definition.seed)
    datasets = {name: definition.analyses[name].dataset(problem, r) for name, r in found.items()}
    return {name: Analysed(dataset, 0, 0, 0) for name, dataset in datasets.items()}


def answer(study):
    (found,) = answers(study).values()
    return found


def all_ok(found):
    return all(row.status not in ("unconverged", "incomplete") for row in found.rows())


def sampled_rows(study, function, count, spread, seed, digits=4):
    """Runs as someone may have made them earlier: anywhere in the widest box, with each random
    variable's scatter so many times its own."""
    problem, rng = load_definition(study, awaiting=True).problem, np.random.default_rng(seed)
    box, taken = problem.boxes[0], inspect.signature(function).parameters
    numbers = rng.uniform(box.lower, box.upper, (count, len(box.lower)))
    combinations = np.column_stack([numbers, *(rng.choice(own, count) for own in box.members)])
    normals = (spread * rng.standard_normal((count, problem.space.dimensions))).clip(-6, 6)
    columns = named_columns(problem.variables, problem.nataf.realize(combinations, normals))
    names = [name for name in columns if name in taken]
    rows = (
        dict(zip(names, own, strict=True))
        for own in zip(*(columns[n].tolist() for n in names), strict=True)
    )
    return [solved(function, row, digits) for row in rows]
