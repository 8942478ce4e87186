"""Where the effect lies against a margin."""

from typing import Literal

from crxo_sace.results.base import Result

Side = Literal["below", "above", "includes"]


class Margin(Result):
    """Both directions are given, since which of them is a success depends on the plan."""

    value: float
    probability_below: float | None
    """The primary Bayesian fit's posterior probability that the contrast is less than `value`."""
    probability_above: float | None
    intervals: dict[str, Side | None]
    """By estimator: its 95% interval is wholly `below` or `above` the margin, or `includes` it.
    Null if it has no interval for this contrast."""
