"""The Bayesian model with other priors."""

from dataclasses import replace

from crxo_sace.config.fitting import VariancePrior
from crxo_sace.config.schema import Config
from crxo_sace.estimators.bayes.fits import Fit, primary_fit, varied_fit
from crxo_sace.results.sensitivity import Alternatives
from crxo_sace.sensitivity import Fitter
from crxo_sace.sensitivity._comparing import side_by_side

_LABELS = {"inverse_gamma": "Inverse gamma priors", "half_cauchy": "Half-Cauchy priors"}


def fits(config: Config) -> tuple[Fit, ...]:
    priors = config.model.priors
    family = "half_cauchy" if priors.variances.family == "inverse_gamma" else "inverse_gamma"

    def switched(prior: VariancePrior) -> VariancePrior:
        return prior.model_copy(update={"family": family})

    other = priors.model_copy(
        update={
            "variances": switched(priors.variances),
            "variance_of": {name: switched(prior) for name, prior in priors.variance_of.items()},
        }
    )
    return (
        replace(primary_fit(config), label=_LABELS[priors.variances.family]),
        varied_fit(config, "priors", _LABELS[family], priors=other),
    )


def compare(config: Config, fitter: Fitter) -> Alternatives:
    return side_by_side("the priors", [fitter.fitted(fit) for fit in fits(config)])
