"""The sensitivity analyses. Each module here is one, under the name that `sensitivity` gives it."""

from typing import TYPE_CHECKING, Protocol

from crxo_sace.registry import Registry

if TYPE_CHECKING:
    from crxo_sace.config.schema import Config
    from crxo_sace.data.cohort import Cohort
    from crxo_sace.estimators.bayes.fits import Fit
    from crxo_sace.estimators.bayes.fitted import Fitted
    from crxo_sace.results.base import Result
    from crxo_sace.results.sensitivity import Finding


class Fitter(Protocol):
    """What a sensitivity analysis may ask for. Each method raises EstimatorError if it cannot."""

    cohort: "Cohort"

    def fitted(self, fit: "Fit") -> "Fitted":
        """The primary fit, or one that `Sensitivity.fits` listed."""

    def estimate_on(self, cohort: "Cohort", name: str, settings: object) -> "Result":
        """An estimator's results for another cohort, or for other settings."""


class Sensitivity(Protocol):
    """What a sensitivity analysis's module defines."""

    def fits(self, config: "Config") -> "tuple[Fit, ...]":
        """The Bayesian fits that it compares. The workflow runs each chain of each as a job."""

    def compare(self, config: "Config", fitter: Fitter) -> "Finding":
        """What it finds."""


SENSITIVITIES = Registry[Sensitivity](__name__, __file__)
