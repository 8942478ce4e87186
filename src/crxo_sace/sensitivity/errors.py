"""The Bayesian model with the other distribution of errors: the mixture, unless that is primary."""

from dataclasses import replace

from crxo_sace.config.schema import Config
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators.bayes.fits import Fit, predictive_replicates, primary_fit, varied_fit
from crxo_sace.results.sensitivity import OtherFit
from crxo_sace.sensitivity import Fitter
from crxo_sace.sensitivity._comparing import CONCLUSIONS, convergence_caution, disagree, fit_summary


def fits(config: Config) -> tuple[Fit, ...]:
    if config.model.protected == "shared":
        return ()
    errors = "mixture" if config.model.errors == "normal" else "normal"
    fit = varied_fit(config, "errors", f"{errors.capitalize()} errors", errors=errors)
    return (replace(fit, replicates=predictive_replicates(config.mcmc)),)


def compare(config: Config, fitter: Fitter) -> OtherFit:
    if not fits(config):
        raise EstimatorError("The shared model does not rest on the shape of the errors.")
    primary, other = map(fitter.fitted, (primary_fit(config), *fits(config)))
    disagrees = disagree(primary, other)
    if not disagrees:
        finding = "agrees with the primary analysis"
    elif primary.conclusion == other.conclusion:
        finding = "gives a materially different estimate from the primary analysis"
    else:
        finding = (
            f"finds {CONCLUSIONS[other.conclusion]}, where the primary analysis finds "
            f"{CONCLUSIONS[primary.conclusion]}"
        )
    message = f"The fit with {other.fit.model.errors} errors {finding}."
    if disagrees:
        message += " Both rest on the outcome's shape, and the weighting estimate does not."
    if failed := [
        name.replace("_", " ")
        for name, check in other.checks.by_name.items()
        if check.status == "fail" and name != "convergence"
    ]:
        message += f" This fit fails the check of {' and of '.join(failed)}."
    return OtherFit(
        **dict(fit_summary(other)),
        subject="the shape of the errors",
        message=message + convergence_caution([other]),
        disagrees=disagrees,
    )
