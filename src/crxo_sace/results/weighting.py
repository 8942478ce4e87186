"""The doubly robust weighting estimator's results."""

from crxo_sace.results.base import ByContrast, Check, Estimates, Interval, Number, Result


class Tested(Interval):
    se: Number
    """For a ratio, that of its logarithm."""
    p: Number


class GapStep(Interval):
    """The main contrast at one gap."""

    gap: float
    """Protected patients' mean outcome less that of like always-survivors, in residual SDs."""


class Gap(Result):
    """How far the main contrast moves if principal ignorability fails."""

    lower: Number
    """With `upper`, a 95% interval that holds over the whole range of gaps."""
    upper: Number
    tipping: float | None
    """The gap nearest to zero at which the conclusion changes, in residual SDs."""
    grid: tuple[GapStep, ...]
    residual_sd: Number
    """Of the outcome on the main contrast's scale."""
    exposure: Number
    """The main contrast falls by this times the gap on its own scale."""


class HarmStep(Interval):
    """The main contrast at one degree of association between the two potential survivals."""

    odds_ratio: Number
    """Null under monotonicity, where it is infinite."""
    pi_01: Number
    """The share of patients who are harmed."""


class Weighting(Estimates[Tested]):
    """Intervals are from a jackknife of clusters, on `df` degrees of freedom."""

    label: str = "Weighting"
    assumption: str = "monotonicity; principal ignorability"
    means: dict[str, Interval]
    """The always-survivors' mean outcome on each arm, in the outcome's unit."""
    pi_11: Interval
    pi_10: Interval
    pi_00: Interval
    df: int
    survival_score: ByContrast[Interval]
    principal_score: ByContrast[Interval]
    gap: Gap
    harm: tuple[HarmStep, ...]
    """From monotonicity down to independent survivals."""
    monotonicity: Check
    """Fails if survival is clearly lower on the active arm. The harm analysis then still holds."""
    checks: dict[str, Check]
    """The estimator's own checks. If one fails, none of its results holds."""
