"""What axes and tables call each quantity."""

from collections.abc import Sequence

from alphacut.results.stored import with_unit

FAILURE = "failure at 0 or below"
MEMBERSHIP = "membership α"
_NAMES = {
    "interval": "{}",
    "range": "{}",
    "mean": "mean of {}",
    "std": "standard deviation of {}",
    "cdf": "cumulative probability",
    "pdf": "probability density",
    "beta": "reliability index β",
    "beta_pinched": "β, were the variable's parameters known",
    "beta_prior": "β without the evidence",
    "beta_predictive": "predictive β",
    "beta_difference": "difference of β",
    "design": "{}",
    "pf": "failure probability",
    "pf_lifetime": "probability in the lifetime",
    "pf_mce": "probability of collapse at the margin's intensity",
    "demand_16": "16% fractile of {}",
    "demand_50": "median of {}",
    "demand_84": "84% fractile of {}",
    "dpf_dmean": "∂pf / ∂mean",
    "dpf_dstd": "∂pf / ∂std",
    "first_order": "first-order index",
    "total_order": "total index",
    "beta_central": "central β",
    "beta_marginal": "marginal β",
    "ps_central": "central reliability",
    "ps_marginal": "marginal reliability",
}


def quantity_name(quantity: str, output: str | None = None) -> str:
    return _NAMES.get(quantity, quantity.replace("_", " ")).format(output or "the output")


def axis_label(quantities: Sequence[str], output: str | None, unit: str) -> str:
    names = " and ".join(quantity_name(quantity, output) for quantity in quantities)
    named = output is None or all("{}" in _NAMES.get(quantity, "") for quantity in quantities)
    return with_unit(names if named else f"{output}: {names}", unit)


def within(value: float, tolerance: float, least: int) -> str:
    """With `least` digits, or as many more as it takes to be that near to the value."""
    texts = (f"{value:.{digits}g}" for digits in range(least, 13))
    return next(
        (text for text in texts if not abs(float(text) - value) > tolerance), f"{value:.12g}"
    )
