"""What the sensitivity analyses share: setting Bayesian fits beside the primary one."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from crxo_sace.estimators.bayes.fits import PRIMARY
from crxo_sace.results.sensitivity import Alternatives, FitSummary

if TYPE_CHECKING:
    from crxo_sace.estimators.bayes.fitted import Fitted

CONCLUSIONS = {
    "lower": "a lower outcome on the active arm",
    "higher": "a higher outcome on the active arm",
    "inconclusive": "no clear difference",
}


def disagree(primary: "Fitted", other: "Fitted") -> bool:
    """They reach different conclusions, or either's mean is outside the other's interval."""
    first, second = primary.effect, other.effect
    overlap = first.lower <= second.mean <= first.upper and (
        second.lower <= first.mean <= second.upper
    )
    return primary.conclusion != other.conclusion or not overlap


def side_by_side(subject: str, fits: "Sequence[Fitted]") -> Alternatives:
    """`fits` include the primary one."""
    primary = next(each for each in fits if each.fit.name == PRIMARY)
    differing = [each.fit.label for each in fits if disagree(primary, each)]
    if differing:
        message = f"These disagree with the primary analysis: {', '.join(differing)}."
    else:
        message = "Every fit agrees with the primary analysis."
    return Alternatives(
        subject=subject,
        message=message + convergence_caution(fits),
        fits=tuple(map(fit_summary, fits)),
        disagrees=bool(differing),
    )


def fit_summary(fitted: "Fitted") -> FitSummary:
    fit = fitted.fit
    return FitSummary(
        name=fit.name,
        label=fit.label,
        primary=fit.name == PRIMARY,
        variant=fit.model.variant,
        harmed_share=fit.model.harmed_share,
        model=fit.model,
        conclusion=fitted.conclusion,
        posterior=fitted.posterior,
        checks=fitted.checks,
        mode_searches=fitted.mode_searches,
    )


def convergence_caution(fits: "Sequence[Fitted]") -> str:
    failed = sum(not each.checks.converged for each in fits)
    if not failed:
        return ""
    which = "This fit" if len(fits) == 1 else f"{failed} of the {len(fits)} fits"
    return f" {which} did not converge, so this finding is uncertain: run longer chains."
