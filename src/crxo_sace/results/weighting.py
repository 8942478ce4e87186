"""The doubly robust weighting estimator's results."""

import math
from typing import Literal

from crxo_sace.results.base import ByContrast, Check, Estimates, Interval, Number, Result


class Tested(Interval):
    se: Number
    """For a ratio, that of its logarithm."""
    p: Number


class GapStep(Interval):
    """The main contrast at one gap."""

    gap: float
    """Protected patients' mean outcome less that of like always-survivors, in residual SDs."""
    in_outcome: Number = math.nan
    """The same gap in the outcome's own terms."""


class Gap(Result):
    """How far the main contrast moves if principal ignorability fails."""

    lower: Number
    """With `upper`, a 95% interval that holds over the whole range of gaps."""
    upper: Number
    tipping: float | None
    """The gap nearest to zero at which the conclusion changes, in residual SDs."""
    tipping_in_outcome: float | None = None
    terms: Literal["ratio", "difference"] = "difference"
    """Of a gap in the outcome's own terms: a ratio of geometric means, or a difference in means."""
    grid: tuple[GapStep, ...]
    """Over the stated range, less any gaps that would put a risk outside 0 to 1."""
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
    gap_lower: Number = math.nan
    """With `gap_upper`, a 95% interval that holds over the whole range of gaps in each arm."""
    gap_upper: Number = math.nan


class Sample(Result):
    """What the estimate rests on."""

    patients: int
    clusters: int
    refits: int
    """Fewer than `clusters` if the jackknife left out groups of them."""
    periods_left_out: tuple[str, ...]
    """Those with only one arm."""
    patients_left_out: int
    censored: int


class Finding(Check):
    """A check that counts and names what it found."""

    count: int = 0
    names: tuple[str, ...] = ()
    """The `count` clusters, terms, periods or contrasts that made it warn or fail."""
    patients: int = 0
    """Those whose weight is extreme, or whose censored outcome nobody can stand in for."""


class Weighting(Estimates[Tested]):
    """Intervals are from a jackknife of clusters, on `df` degrees of freedom."""

    label: str = "Weighting"
    assumption: str = "monotonicity; principal ignorability"
    average: Literal["patient", "cluster"] = "patient"
    means: dict[str, Interval]
    """The always-survivors' mean outcome on each arm, in the outcome's unit."""
    pi_11: Interval
    pi_10: Interval
    pi_00: Interval
    survival_benefit: Tested | None = None
    """Survival on the active arm less that under control. `pi_10` is this, cut off at zero."""
    df: int
    sample: Sample | None = None
    notes: tuple[str, ...] = ()
    """What was left out, grouped or cut off, in sentences to print beside the results."""
    survival_score: ByContrast[Interval]
    principal_score: ByContrast[Interval]
    gap: Gap
    harm: tuple[HarmStep, ...]
    """From monotonicity down to independent survivals."""
    monotonicity: Check
    """Fails if survival is clearly lower on the active arm. The harm analysis then still holds."""
    checks: dict[str, Finding]
    """The estimator's own checks. If one fails, none of its results holds."""
