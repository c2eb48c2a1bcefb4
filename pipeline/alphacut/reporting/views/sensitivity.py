"""The view of `kind: sensitivity`."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import permutations
from math import isnan

from alphacut import plot
from alphacut.reporting.parts import Cell, Figure, Table
from alphacut.reporting.tables import shown_levels, with_errors
from alphacut.reporting.words import counted, level, listing, methods, number, span
from alphacut.results import Result
from alphacut.results.ranking import bars_of, families, ranked, traced_variables
from alphacut.results.stored import StoredAnalysis, all_analyses, with_unit

_DIGITS = 5
_MOST_BARS = 20
_MOST_CURVES = 4
_MINOR = 0.01
"""The order of bars below this share of the widest is not worth a sentence."""
_TIE = 1e-4

Bars = dict[str, list[Result]]


def title(analysis: StoredAnalysis) -> str:
    method = f"sensitivity by {methods(analysis.methods('interval'))}"
    return ", ".join(filter(None, [method, analysis.dataset.attrs.get("range")]))


def _groups(analysis: StoredAnalysis) -> dict[str, list[str]]:
    return families(analysis.outputs("interval"))


def _widest(analysis: StoredAnalysis, outputs: Sequence[str]) -> dict[str, str]:
    """For each variable, the output with its widest bar. The widest of all comes first."""
    names, outputs = analysis.variables("interval"), analysis.leaders("interval", outputs)
    bars = {(name, o): analysis.cuts("interval", o, name) for name in names for o in outputs}
    widest: dict[str, str] = {}
    for name, output in ranked(bars):
        widest.setdefault(name, output)
    return widest


def tables(analysis: StoredAnalysis, brief: bool) -> Iterator[Table]:
    for name, outputs in _groups(analysis).items():
        yield _ranking(analysis, name, outputs, brief)


def _ranking(analysis: StoredAnalysis, name: str, outputs: list[str], brief: bool) -> Table:
    array = outputs != [name]
    alphas = shown_levels(analysis.alphas, brief)[: 1 if array and brief else None]
    rows: list[list[str | Cell]] = []
    bars = []
    for variable, output in _widest(analysis, outputs).items():
        cuts = [cut for cut in analysis.cuts("interval", output, variable) if cut.alpha in alphas]
        (nominal,) = analysis.cuts("nominal", output)
        element: list[str | Cell] = [output, Cell.of(nominal, _DIGITS)] if array else []
        intervals = (Cell.of(cut, _DIGITS) for cut in cuts)
        rows.append([variable, *element, number(cuts[0].width, 3), *intervals])
        bars.append(cuts)
    if array:
        about = f"the widest bar among {counted(len(outputs), 'element')}"
    else:
        about = f"nominal {span(nominal, _DIGITS + 1)}"
    heading = f"{with_unit(name, nominal.unit)}: {about}; ranked by width at {level(alphas[0])}"
    columns = ["variable", *(["element", "nominal"] if array else []), "width", *map(level, alphas)]
    return with_errors(Table(heading, columns, rows), bars)


def comments(analysis: StoredAnalysis) -> Iterator[str]:
    if choices := analysis.dataset.attrs.get("nominal_choices"):
        yield f"The nominal point has {listing(choices)}."
    if "curve_x" in analysis.dataset:
        knots = analysis.dataset["curve_x"].count("knot")
        names = [str(name) for name in knots["variable"].values[knots.values > 0]]
        which = "every variable" if len(names) == knots.size else listing(names)
        yield (
            f"Response curves were used for {which}: the samples were read off curves through "
            f"{int(knots.sum()):,} runs. The errors include those of the curves."
        )


def findings(analysis: StoredAnalysis) -> Iterator[str]:
    for name, outputs in _groups(analysis).items():
        output = next(iter(_widest(analysis, outputs).values()))
        yield " ".join(_sentences(analysis, name, output))


def _sentences(analysis: StoredAnalysis, name: str, output: str) -> Iterator[str]:
    bars = bars_of(analysis, "interval", output)
    unknown = [v for v, cuts in bars.items() if any(isnan(cut.width) for cut in cuts)]
    known = {v: bars[v] for v in ranked(bars) if v not in unknown}
    if unknown:
        names = listing(unknown)
        yield f"The effect of {names} on {output} is not fully known, and may be the greatest."
        if not known:
            return
        yield "What follows is about the other variables."
    if not any(cuts[0].width for cuts in known.values()):
        yield f"No variable moves {output if unknown else name} on its own."
        return
    if output != name and not unknown:
        yield f"Of the elements of {name}, {output} moves most."
    yield from _drivers(known, output, analysis.cuts("nominal", output)[0])
    if output == name:
        yield from _order(known)
    yield from _fuzziness(known)


def _drivers(bars: Bars, output: str, nominal: Result) -> Iterator[str]:
    (leader, widest), *rest = ((name, cuts[0]) for name, cuts in bars.items())
    tied = [name for name, cut in rest if cut.width > (1 - _TIE) * widest.width]
    lead = f"{listing([leader, *tied])} equally drive" if tied else f"{leader} drives"
    yield (
        f"{lead} {output} most: at {level(widest.alpha)}, {leader} alone moves it from "
        f"{span(widest)}, against a nominal {span(nominal)}."
    )
    others = [(name, cut) for name, cut in rest[len(tied) :] if cut.width > _MINOR * widest.width]
    if others:
        shares = [
            f"{name} ({cut.width / widest.width:.0%}{'' if cut.ok else f', {cut.status}'})"
            for name, cut in others[:3]
        ]
        verb = "come" if len(others) > 1 else "comes"
        yield f"Next {verb} {listing(shares)}, in shares of that width."


def _order(bars: Bars) -> Iterator[str]:
    first = next(iter(bars.values()))
    major = {v: cuts for v, cuts in bars.items() if cuts[0].width > _MINOR * first[0].width}
    if len(major) < 2 or len(first) < 2:
        return
    falls: dict[tuple[float, str], list[str]] = {}
    for one, other in permutations(major, 2):
        ahead = False
        for mine, theirs in zip(major[one], major[other], strict=True):
            if ahead and mine.width < (1 - _TIE) * theirs.width:
                falls.setdefault((mine.alpha, one), []).append(other)
                ahead = False
            ahead = ahead or theirs.width < (1 - _TIE) * mine.width
    if not falls:
        minor = ", leaving aside bars under 1% of the widest" if len(major) < len(bars) else ""
        yield f"The ranking is the same at every α-level{minor}."
        return
    changes = [
        f"at {level(alpha)}, {name} falls below {listing(falls[alpha, name], most=4)}"
        for alpha, name in sorted(falls, key=lambda fall: fall[0])
    ]
    if len(changes) > 3:
        changes[2:] = [f"and {counted(len(changes) - 2, 'more change')}"]
    yield f"The ranking changes with α: {'; '.join(changes)}."


def _fuzziness(bars: Bars) -> Iterator[str]:
    growth = {name: cuts[0].width - cuts[-1].width for name, cuts in bars.items()}
    name = max(growth, key=lambda name: growth[name])
    widest, core = bars[name][0], bars[name][-1]
    if growth[name] > 0:
        yield (
            f"The fuzziness of {name} matters most: it widens that variable's bar from "
            f"{number(core.width, 3)} at {level(core.alpha)} to "
            f"{f'{number(widest.width, 3)} {widest.unit}'.strip()} at {level(widest.alpha)}."
        )


def figures(analysis: StoredAnalysis) -> Iterator[Figure]:
    details: list[Figure] = []
    for name, outputs in _groups(analysis).items():
        if outputs == [name]:
            yield from _tornadoes(analysis, name)
            details += _details(analysis, name)
        else:
            caption = f"The elements of {name}, as the variable with the widest bar moves."
            details.append(Figure.of(caption, plot.band, analysis, output=name))
    yield from details


def _tornadoes(analysis: StoredAnalysis, output: str) -> Iterator[Figure]:
    count = len(analysis.variables("interval"))
    bars = min(count, _MOST_BARS)
    which = f" The {bars} widest bars are shown." if bars < count else ""
    caption = f"The range of {output} as each variable moves alone. Paler bars are lower α.{which}"
    yield Figure.of(caption, plot.tornado, analysis, bars, output=output, top=bars)
    alike = [
        other.name
        for other in all_analyses(analysis.tree)
        if other.kind == analysis.kind and not other.swept and output in other.outputs("interval")
    ][:4]
    if len(alike) > 1 and alike[-1] == analysis.name:
        top = min(count, 8)
        which = f", for the {top} leading variables" if top < count else ""
        caption = f"The range of {output} by {listing(alike)}, in that order from the top{which}."
        draw = partial(plot.tornado, analysis.tree, *alike, output=output, top=top)
        yield Figure(caption, draw, round(0.65 * top * len(alike)))


def _details(analysis: StoredAnalysis, output: str) -> Iterator[Figure]:
    if len(analysis.alphas) > 1:
        caption = f"The fuzzy intervals of {output}, for the leading variables."
        yield Figure.of(caption, plot.membership, analysis, output=output)
    if "curve_x" in analysis.dataset:
        for index, name in enumerate(traced_variables(analysis, "curve_x", output)):
            widest = analysis.cuts("interval", output, name)[0]
            if not widest.ok or (index < _MOST_CURVES and widest.width > 0):
                caption = f"The response of {output} to {name}."
                yield Figure.of(caption, plot.response, analysis, variable=name, output=output)
    if "convergence_mean" in analysis.dataset:
        caption = f"The running mean of {output}, as each of the leading variables is sampled."
        yield Figure.of(caption, plot.convergence, analysis, output=output)
        caption = "The scatter of those means, which decided the number of samples."
        yield Figure.of(caption, plot.convergence, analysis, output=output, quantity="cov")
