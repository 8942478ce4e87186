"""The stages between a cohort and its summary."""

from typing import Any

import numpy as np

from crxo_sace.data.cohort import Cohort
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators import ESTIMATORS, bayes
from crxo_sace.estimators.bayes.chains import Chains
from crxo_sace.results.base import Result


class Stages:
    """Computes each stage when it is asked for.

    The workflow runs one stage in each job, and gives later jobs the finished ones from files.
    """

    def __init__(self, cohort: Cohort, chains: Chains | None = None) -> None:
        self.cohort = cohort
        self.chains = chains or Chains(cohort)

    def estimate(self, name: str, settings: Any) -> Result:
        """One estimator's results. Raises EstimatorError if it has none for this trial."""
        estimator = ESTIMATORS[name]
        if found := estimator.obstacles(self.cohort, settings):
            raise EstimatorError.because(found)
        try:
            if name == "bayes":
                return bayes.estimate(self.cohort, settings, self.chains)
            return estimator.estimate(self.cohort, settings)
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            raise EstimatorError(f"Its arithmetic failed ({type(error).__name__}).") from error
