"""The Bayesian model with each of the paper's sets of random effects."""

from typing import get_args

from crxo_sace.config.fitting import Variant
from crxo_sace.config.schema import Config
from crxo_sace.estimators.bayes.fits import Fit, varied_fit
from crxo_sace.results.sensitivity import Alternatives
from crxo_sace.sensitivity import Fitter
from crxo_sace.sensitivity._comparing import side_by_side


def fits(config: Config) -> tuple[Fit, ...]:
    return tuple(
        varied_fit(config, f"variant_{variant.lower()}", f"Model {variant}", variant=variant)
        for variant in get_args(Variant)
    )


def compare(config: Config, fitter: Fitter) -> Alternatives:
    return side_by_side("the random effects", [fitter.fitted(fit) for fit in fits(config)])
