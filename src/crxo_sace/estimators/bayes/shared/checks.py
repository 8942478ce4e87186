"""Checks of what the shared model assumes. Its convergence is judged like any fit's."""

from collections.abc import Sequence

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.data.problems import counted
from crxo_sace.estimators.bayes.records import Chain
from crxo_sace.results.base import Check, Interval
from crxo_sace.results.bayes import SurvivalCheck
from crxo_sace.stats.design import Design
from crxo_sace.stats.intervals import hpd_interval
from crxo_sace.stats.survival import ObservedBenefit

_MOST_EXTRAPOLATED = 0.01


def check_monotonicity(benefit: ObservedBenefit, protected: Floats) -> SurvivalCheck:
    """The protected share comes from survival alone, so it can conflict only with its own sign."""
    lower, upper = hpd_interval(protected)
    return SurvivalCheck(
        **dict(benefit.check_monotonicity()),
        observed=benefit.interval(0.95),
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
