"""Checks of what the shared model assumes. Its convergence is judged like any fit's."""

from collections.abc import Sequence

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.data.problems import counted
from crxo_sace.estimators.bayes.checks.survival import points
from crxo_sace.estimators.bayes.records import Chain
from crxo_sace.results.base import Check, Interval, Status
from crxo_sace.results.bayes import SurvivalCheck
from crxo_sace.stats.design import Design
from crxo_sace.stats.intervals import hpd_interval
from crxo_sace.stats.survival import ObservedBenefit

_MOST_EXTRAPOLATED = 0.01


def check_monotonicity(benefit: ObservedBenefit, protected: Floats) -> SurvivalCheck:
    """The protected share comes from survival alone, so it can conflict only with its own sign."""
    observed, (lower, upper) = benefit.interval(0.95), hpd_interval(protected)
    assumption = "monotonicity, the assumption that the active treatment causes no death"
    status: Status = "pass"
    finding = f"This does not contradict {assumption}, nor prove it."
    if observed.upper < 0:
        status = "fail"
        finding = (
            f"The data contradict {assumption}. Do not rely on this estimate. Check which arm is "
            "coded as active, then see the weighting estimator's harm analysis."
        )
    elif benefit.interval(0.80).upper < 0:
        status = "warn"
        finding = (
            f"The data lean against {assumption}, though chance could explain it. See how far "
            "the result depends on it, in the weighting estimator's harm analysis."
        )
    return SurvivalCheck(
        status=status,
        message=f"The active treatment changes survival by {points(observed.estimate)} percentage "
        f"points (95% interval {points(observed.lower)} to {points(observed.upper)}). {finding}",
        observed=observed,
        model=Interval(estimate=float(protected.mean()), lower=lower, upper=upper),
    )


def check_censoring(design: Design, chains: Sequence[Chain]) -> Check | None:
    """Whether follow-up was long enough to show the largest outcomes."""
    if not design.censored.any():
        return None
    share = np.mean([chain.statistics["extrapolated_share"] for chain in chains])
    message = (
        f"The outcome is censored for {counted(int(design.censored.sum()), 'survivor')}. Each "
        "counts as the same arm's patients with larger residuals do, which assumes that censoring "
        "says nothing of the outcome beyond the model's terms."
    )
    if share <= _MOST_EXTRAPOLATED:
        return Check(status="pass", message=message)
    return Check(
        status="warn",
        message=f"{message} Follow-up ends too soon to show the largest {share:.1%} of an arm's "
        "outcomes, so those rest on normal errors, and so do the means. Consider capping the "
        "outcome with `columns.outcome.at_most`.",
    )
