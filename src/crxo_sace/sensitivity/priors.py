"""The Bayesian model with the other family of priors on its variances, and the other preset."""

from dataclasses import replace

from crxo_sace.config.priors import Priors, VariancePrior
from crxo_sace.config.schema import Config
from crxo_sace.estimators.bayes.fits import Fit, primary_fit, varied_fit
from crxo_sace.results.sensitivity import Alternatives
from crxo_sace.sensitivity import Fitter
from crxo_sace.sensitivity._comparing import side_by_side

_LABELS = {"inverse_gamma": "Inverse gamma priors", "half_cauchy": "Half-Cauchy priors"}
_PRESET_LABELS = {"paper": "The paper's priors", "weak": "Weakly informative priors"}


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
    preset = Priors(preset="weak" if priors.preset == "paper" else "paper", mixture=priors.mixture)
    own_label = (
        _PRESET_LABELS["weak"] if priors.preset == "weak" else _LABELS[priors.variances.family]
    )
    return (
        replace(primary_fit(config), label=own_label),
        varied_fit(config, "priors", _LABELS[family], priors=other),
        varied_fit(config, "preset", _PRESET_LABELS[preset.preset], priors=preset),
    )


def compare(config: Config, fitter: Fitter) -> Alternatives:
    return side_by_side("the priors", [fitter.fitted(fit) for fit in fits(config)])
