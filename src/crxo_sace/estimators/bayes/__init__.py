"""The Bayesian principal-strata model of Isenberg et al. (2025).

Every job of the workflow that touches this folder imports this file, so it imports little.
"""

from crxo_sace.data.cohort import Cohort
from crxo_sace.estimators.bayes.chains import Chains
from crxo_sace.estimators.bayes.fits import Fit as Settings
from crxo_sace.estimators.bayes.fits import primary_fit as settings
from crxo_sace.estimators.bayes.obstacles import obstacles
from crxo_sace.results.bayes import BayesResults as Results

__all__ = ["Results", "Settings", "estimate", "obstacles", "settings"]


def estimate(cohort: Cohort, settings: Settings, chains: Chains | None = None) -> Results:
    """Runs the chains, unless `chains` has them from elsewhere."""
    from crxo_sace.estimators.bayes.fitted import primary_results

    return primary_results(settings, chains or Chains(cohort))
