"""The survival benefit that the model implies, against the one that the trial shows."""

from collections.abc import Mapping

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.config.fitting import Model
from crxo_sace.results.base import Interval, Status
from crxo_sace.results.bayes import SurvivalCheck
from crxo_sace.stats.intervals import hpd_interval
from crxo_sace.stats.survival import ObservedBenefit, points

_EMPTY_SHARE = 0.005  # or a fifth of the observed difference in survival, if that is more
_OUTCOME_SHAPE = (
    "The model may be using a stratum to absorb the shape of the outcome, which biases the effect. "
    "The weighting estimate does not rest on that shape."
)


def check_survival(
    benefit: ObservedBenefit, draws: Mapping[str, Floats], settings: Model
) -> SurvivalCheck:
    """The model's benefit is pi_10 - pi_01, and `harmed_share` fixes its sign."""
    implied = np.asarray(draws.get("pi_10", 0.0) - draws.get("pi_01", 0.0))
    lower, upper = hpd_interval(implied)
    model = Interval(estimate=float(implied.mean()), lower=lower, upper=upper)
    observed = benefit.interval(0.95)
    status, finding = _judge(
        benefit, model, settings.harmed_share, _emptied(benefit, draws, settings)
    )
    figures = (
        "The model implies that the active treatment changes survival by "
        f"{points(model.estimate)} percentage points; the trial shows "
        f"{points(observed.estimate)} (95% interval {points(observed.lower)} to "
        f"{points(observed.upper)})."
    )
    return SurvivalCheck(
        status=status, message=f"{figures} {finding}", observed=observed, model=model
    )


def _emptied(benefit: ObservedBenefit, draws: Mapping[str, Floats], settings: Model) -> str:
    """The cause and the remedy, if the priors are diffuse and most draws have hardly any member."""
    stratum, name = ("01", "harmed") if settings.harmed_share > 0.5 else ("10", "protected")
    empty = max(_EMPTY_SHARE, abs(benefit.estimate) / 5)
    if not settings.priors.is_diffuse or np.median(draws[f"pi_{stratum}"]) >= empty:
        return ""
    return (
        f"The {name} stratum is all but empty. Diffuse priors, such as the paper's, can empty a "
        "small stratum that exists, and the estimate is then only a comparison of survivors. Set "
        "`model.priors.preset: weak`, or add `priors` to `sensitivity`."
    )


def _judge(
    benefit: ObservedBenefit, model: Interval, harmed_share: float, emptied: str
) -> tuple[Status, str]:
    def against_assumption(interval: Interval) -> bool:
        return (harmed_share <= 0.5 and interval.upper < 0) or (
            harmed_share >= 0.5 and interval.lower > 0
        )

    observed = benefit.interval(0.95)
    assumption = (
        "monotonicity, the assumption that the active treatment causes no death"
        if harmed_share == 0
        else f"a harmed share of {harmed_share:g}"
    )
    cause = emptied or _OUTCOME_SHAPE
    if against_assumption(observed):
        return "fail", (
            f"The data contradict {assumption}. Do not rely on this estimate. Check which arm is "
            "coded as active, then see the weighting estimator's harm analysis, or vary "
            "`model.harmed_share` (at 1, control is the protective arm)."
        )
    if model.lower > observed.upper or model.upper < observed.lower:
        return "fail", f"These conflict, so do not rely on this estimate. {cause}"
    if not observed.lower <= model.estimate <= observed.upper:
        return "warn", f"The model's figure lies outside that interval. {cause}"
    if harmed_share != 0.5 and against_assumption(benefit.interval(0.80)):
        return "warn", (
            f"The data lean against {assumption}, though chance could explain it. See how far "
            "the result depends on it, in the weighting estimator's harm analysis."
        )
    if emptied:
        return "pass", f"These agree within chance. {emptied}"
    return "pass", "These agree, and nothing needs to be done. It does not prove the assumptions."
