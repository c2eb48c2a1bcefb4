"""The view of `kind: fragility`."""

from collections.abc import Iterator
from dataclasses import replace
from math import isfinite

from alphacut import plot
from alphacut.reporting.parts import Figure, Statement, Table
from alphacut.reporting.tables import by_level, left_out, quantity_table, shown_outputs
from alphacut.reporting.views._options import options_of
from alphacut.reporting.words import counted, cuts_in_words, level, number
from alphacut.results import Result
from alphacut.results.ranking import families, spread_out
from alphacut.results.stored import StoredAnalysis, with_unit

_METHODS = {"ida": ", by incremental dynamic analysis", "cloud": ", by cloud analysis"}
_MARGINS = {
    "collapse_margin": "collapse margin",
    "acceptable_margin_10": "acceptable for 10%",
    "acceptable_margin_20": "acceptable for 20%",
    "pf_mce": "probability of collapse there",
}
_FRACTILES = {"demand_16": "16%", "demand_50": "50%", "demand_84": "84%"}
_LEVELS_OF_DEMANDS = {True: 3, False: 8}
_MOST_PICTURES = 3


def _intensity(analysis: StoredAnalysis) -> str:
    return str(analysis.dataset.attrs["intensity"])


def _at(analysis: StoredAnalysis, value: float) -> str:
    return f"{_intensity(analysis)} = {value:g} {analysis.dataset.attrs['intensity_unit']}".strip()


def title(analysis: StoredAnalysis) -> str:
    what = "fragility and annual risk" if "annual_rate" in analysis.quantities else "fragility"
    method = _METHODS.get(options_of(analysis).get("method", ""), "")
    return f"{what} against {_intensity(analysis)}{method}"


def verdicts(analysis: StoredAnalysis) -> Iterator[Statement]:
    """The gravest limit state is the last of the losses, or else the rarest."""
    options = options_of(analysis)
    if states := analysis.outputs("annual_rate"):
        rarest = min(states, key=lambda state: analysis.cuts("annual_rate", state)[0].upper)
        yield Statement(None, _rate(analysis, [rarest, *(options.get("losses") or ())][-1]))
    if losses := analysis.cuts("annual_loss"):
        yield Statement(None, f"The expected loss a year is {cuts_in_words(_bare(losses), 2)}.")
    for state in analysis.outputs("collapse_margin"):
        margin, pf = (
            cuts_in_words(analysis.cuts(q, state), 3) for q in ("collapse_margin", "pf_mce")
        )
        where = _at(analysis, options["margin"]["intensity"])
        yield Statement(
            None,
            f"The margin of {state} at {where} is {margin}. "
            f"Its probability there is {pf}; FEMA P695 accepts 0.1 for a group of buildings, "
            "and 0.2 for any one.",
        )


def _bare(cuts: list[Result]) -> list[Result]:
    return [replace(cut, unit="") for cut in cuts]


def _rate(analysis: StoredAnalysis, state: str) -> str:
    rates = analysis.cuts("annual_rate", state)
    sentence = f"The annual rate of {state} is {cuts_in_words(_bare(rates), 2)}."
    if (worst := rates[0]).ok and worst.upper > 0:
        period = number(float(f"{1 / worst.upper:.2g}"), 2)
        sentence += f" {'At worst that' if worst.width else 'That'} is once in {period} years"
        if pf := analysis.cuts("pf_lifetime", state):
            years = options_of(analysis)["years"]
            sentence += f", or a probability of {number(pf[0].upper, 2)} in {years:g} years"
        error = worst.errors[1] / worst.upper
        vague = isfinite(error) and error >= 0.1
        sentence += f", and its error leaves a factor of {1 + error:.1f} open." if vague else "."
    return sentence


def findings(analysis: StoredAnalysis) -> Iterator[str]:
    for state in analysis.outputs("median"):
        median, dispersion = (analysis.cuts(name, state) for name in ("median", "dispersion"))
        yield (
            f"The median {_intensity(analysis)} at which {state} is passed is "
            f"{cuts_in_words(median, 3)}. The dispersion is {cuts_in_words(dispersion, 2)}."
        )


def _by_state(
    analysis: StoredAnalysis, names: dict[str, str]
) -> dict[tuple[str, ...], list[Result]]:
    return {
        (state, name): analysis.cuts(quantity, state)
        for state in analysis.outputs("median")
        for quantity, name in names.items()
        if state in analysis.outputs(quantity)
    }


def tables(analysis: StoredAnalysis, brief: bool) -> Iterator[Table]:
    options, unit = options_of(analysis), analysis.dataset.attrs["intensity_unit"]
    lifetime = f"probability in {options.get('years') or 0:g} years"
    if rows := _by_state(analysis, {"annual_rate": "rate a year", "pf_lifetime": lifetime}):
        if losses := analysis.cuts("annual_loss"):
            rows["all", "loss a year"] = losses
        yield by_level("The risk at this site", ["limit state", ""], rows, brief)
    if rows := _by_state(analysis, _MARGINS):
        heading = f"FEMA P695 at {_at(analysis, options['margin']['intensity'])}"
        yield by_level(heading, ["limit state", ""], rows, brief)
    rows = _by_state(analysis, {"median": with_unit("median", unit), "dispersion": "dispersion"})
    yield by_level("The fitted lognormal curves", ["limit state", "parameter"], rows, brief)
    intensity = with_unit(_intensity(analysis), unit)
    if "pf" in analysis.quantities and not (brief and not options.get("levels", True)):
        table = quantity_table(analysis, "pf", brief=brief, title="Failure probability")
        yield replace(table, columns=["limit state", intensity, *table.columns[2:]])
    if "demand_50" in analysis.quantities:
        yield _demands(analysis, intensity, brief)
    if "capacity" in analysis.quantities and not brief:
        rows = {}
        for cut in analysis.results("capacity"):
            rows.setdefault((cut.output, str(cut.label)), []).append(cut)
        heading = f"The {intensity} at which each record first passes a limit state"
        yield by_level(heading, ["limit state", "record"], rows, brief)


def _demands(analysis: StoredAnalysis, intensity: str, brief: bool) -> Table:
    outputs = analysis.outputs("demand_50")
    shown, places = shown_outputs(outputs, brief), analysis.places("demand_50", outputs[0])
    some = spread_out(places, _LEVELS_OF_DEMANDS[brief])
    fractiles = {"demand_50": "50%"} if brief else _FRACTILES
    rows: dict[tuple[str, ...], list[Result]] = {
        (with_unit(output, analysis.unit(q, output)), f"{at:g}", name): analysis.cuts(
            q, output, None, at
        )
        for output in shown
        for at in some
        for q, name in fractiles.items()
    }
    ending = left_out(len(shown), len(outputs), "output") or left_out(
        len(some), len(places), "level"
    )
    return by_level(f"Demands{ending}", ["output", intensity, "fractile"], rows, brief)


def comments(analysis: StoredAnalysis) -> Iterator[str]:
    attrs, options = analysis.dataset.attrs, options_of(analysis)
    if attrs.get("records", 0) > 1:
        yield (
            f"The errors include that of having only {counted(attrs['records'], 'record')}, "
            "which no further run can shrink."
        )
    if "traces" in attrs:
        yield (
            f"Each record's capacity was learnt as a function of the structure, from "
            f"{counted(attrs['traces'], 'structure')} that were scaled up until they failed."
        )
    if added := options.get("added_dispersion"):
        yield (
            f"Rates, losses and acceptable margins include an added dispersion of {added}. "
            "The failure probabilities and the dispersion leave it out."
        )


def figures(analysis: StoredAnalysis) -> Iterator[Figure]:
    data, name = analysis.dataset, _intensity(analysis)
    run = options_of(analysis).get("method", "stripes") == "stripes" and "traces" not in data.attrs
    for state in analysis.outputs("median"):
        if "pf" in analysis.quantities:
            dots = " Dots are the intensities that were run." * (
                run and "fitted_runs" not in data.attrs
            )
            yield Figure.of(
                f"The probability of passing {state}.{dots}",
                plot.band,
                analysis,
                quantity="pf",
                output=state,
            )
        if "annual_rate" in analysis.quantities:
            caption, quantity = f"The annual rate of {state} at each α-level.", "annual_rate"
        else:
            caption, quantity = f"The median {name} for {state} at each α-level.", "median"
        yield Figure.of(caption, plot.membership, analysis, quantity=quantity, output=state)
    if "annual_loss" in analysis.quantities:
        caption = "The expected loss a year at each α-level."
        yield Figure.of(caption, plot.membership, analysis, quantity="annual_loss")
    if "hazard_rate" in data:
        caption = f"The site's hazard, and the medians at {level(analysis.alphas[0])}."
        yield Figure.of(caption, plot.hazard, analysis)
    if "ida_demand" in data:
        whose = "structures from all over the widest box" if "traces" in data.attrs else "the core"
        for output in list(families(data["demand"].values.tolist()))[:_MOST_PICTURES]:
            yield Figure.of(
                f"IDA curves of {output}, for {whose}.", plot.ida, analysis, output=output
            )
    for output, elements in list(families(analysis.outputs("demand_50")).items())[:_MOST_PICTURES]:
        if elements == [output]:
            caption = f"The median of {output} against {name}."
            yield Figure.of(caption, plot.band, analysis, quantity="demand_50", output=output)
        else:
            caption = f"The fractiles of {output}. Bands are at {level(analysis.alphas[0])}."
            yield Figure.of(caption, plot.profile, analysis, output=output)
