"""Which estimate the report leads with. The rule is fixed here, before any trial is seen.

1. The primary analysis, unless it was left out or fails a check.
2. Otherwise the other of the Bayesian model and weighting, on the same terms, and unless it warns
   of the very thing that the primary analysis failed.
3. If weighting is sound but the data contradict monotonicity, its harm analysis's range.
4. Otherwise no estimate holds. Nor does any if an arm has fewer than five survivors.
"""

import math
from typing import Literal

from crxo_sace.config.schema import LEADING_ESTIMATORS
from crxo_sace.results.base import Conclusion, Interval, Status, conclusion, worst
from crxo_sace.results.disclosure import has_few_survivors
from crxo_sace.results.summary import Answer, Summary

_NAMES = {"bayes": "the Bayesian model", "weighting": "the weighting estimator"}


def judge_primary(summary: Summary) -> tuple[Conclusion, Status]:
    """The primary analysis's conclusion and verdict; the other's, if the primary was left out."""
    for name in _candidates(summary):
        if effect := _effect(summary, name):
            statuses = (check.status for check in summary.checks_of(name).values())
            return conclusion(effect.lower, effect.upper), worst(statuses)
    return "inconclusive", "fail"


def choose_answer(summary: Summary) -> Answer:
    nothing = Interval(estimate=math.nan, lower=math.nan, upper=math.nan)
    if has_few_survivors(summary.cohort):
        reason = "An arm has fewer than five survivors with an outcome. No estimate holds."
        return _answer(summary, None, "none", nothing, reason)
    faults: list[str] = []
    for name in _candidates(summary):
        effect, failed = _effect(summary, name), summary.failed_checks(name)
        role = ", which is the primary analysis," * (name == summary.settings.primary)
        subject = _NAMES[name].replace("the", "The", 1) + role
        if effect and not failed and (shared := _shared_faults(summary, name)):
            faults.append(f"{subject} shares that fault: it has a warning in {_checks(shared)}.")
            continue
        if effect and not failed:
            reason = " ".join([*faults, f"{subject} fails no check."])
            return _answer(summary, name, "estimate", effect, reason)
        fault = f"fails {_checks(failed)}" if effect else "cannot serve this trial"
        faults.append(f"{subject} {fault}.")

    if summary.weighting and summary.failed_checks("weighting") == ["monotonicity"]:
        steps = summary.weighting.harm
        lower, upper = min(each.lower for each in steps), max(each.upper for each in steps)
        faults.append(
            "The data contradict monotonicity, so the answer is the harm analysis's range."
        )
        span = Interval(estimate=math.nan, lower=lower, upper=upper)
        return _answer(summary, "weighting", "harm_range", span, " ".join(faults))
    if "weighting" not in summary.settings.estimators:
        faults.append("Add `weighting` to `estimators`: it needs no model of the outcome's shape.")
    return _answer(summary, None, "none", nothing, " ".join([*faults, "No estimate holds."]))


def _shared_faults(summary: Summary, name: str) -> list[str]:
    """The checks in which an estimator has a warning, and the primary analysis a failure."""
    failed = summary.failed_checks(summary.settings.primary)
    checks = summary.checks_of(name)
    return [key for key in checks if key in failed and checks[key].status == "warn"]


def _checks(names: list[str]) -> str:
    *most, last = names
    return f"the checks of {', '.join(most)} and {last}" if most else f"the check of {last}"


def _candidates(summary: Summary) -> list[str]:
    asked = [name for name in LEADING_ESTIMATORS if name in summary.settings.estimators]
    return sorted(asked, key=lambda name: name != summary.settings.primary)


def _effect(summary: Summary, name: str) -> Interval | None:
    estimates = summary.estimates.get(name)
    return estimates.contrasts[summary.effect] if estimates else None


def _answer(
    summary: Summary,
    name: str | None,
    basis: Literal["estimate", "harm_range", "none"],
    effect: Interval,
    reason: str,
) -> Answer:
    return Answer(
        estimator=name,
        is_primary=name == summary.settings.primary and basis == "estimate",
        basis=basis,
        quantity=summary.effect,
        estimate=effect.estimate,
        lower=effect.lower,
        upper=effect.upper,
        reason=reason,
        explaining_gap=_explaining_gap(summary),
    )


def _explaining_gap(summary: Summary) -> float | None:
    """They differ if their conclusions do, or either's estimate is outside the other's limits."""
    model, weighted = _effect(summary, "bayes"), _effect(summary, "weighting")
    if not (model and weighted and summary.weighting):
        return None
    agree = (
        conclusion(model.lower, model.upper) == conclusion(weighted.lower, weighted.upper)
        and model.lower <= weighted.estimate <= model.upper
        and weighted.lower <= model.estimate <= weighted.upper
    )
    slope = summary.weighting.gap.exposure * summary.weighting.gap.residual_sd
    # Where the arms have the same survival, no gap moves the estimate.
    return None if agree or not abs(slope) > 0 else (weighted.estimate - model.estimate) / slope
