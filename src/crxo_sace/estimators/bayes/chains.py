"""From a cohort to its starting variances, and from those to the chains of each fit."""

from collections.abc import Callable
from functools import cached_property

from crxo_sace.data.cohort import Cohort
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators.bayes.fits import PRIMARY, Fit
from crxo_sace.estimators.bayes.obstacles import obstacles
from crxo_sace.estimators.bayes.records import Chain, StartingVariances
from crxo_sace.stats import seeds
from crxo_sace.stats.design import build_design
from crxo_sace.stats.dummy_trials import dummy_arm, dummy_trial


class Chains:
    """Runs chains when they are asked for. A subclass may find them elsewhere, such as in files."""

    def __init__(self, cohort: Cohort) -> None:
        self.cohort = cohort
        self._primary: list[Chain] = []

    @cached_property
    def start(self) -> StartingVariances:
        """The benchmarks from which every chain of every fit disperses its start."""
        from crxo_sace.estimators.bayes.starting import fit_starting_variances  # statsmodels

        return fit_starting_variances(build_design(self.cohort))

    def start_of(self, fit: Fit) -> StartingVariances | None:
        """The shared model needs none: its posterior has one mode, and chains find it at once."""
        return None if fit.model.protected == "shared" else self.start

    def of(self, fit: Fit) -> list[Chain]:
        """All chains of a fit. Only the primary fit's are kept, to bound the memory."""
        if fit.name == PRIMARY and self._primary:
            return self._primary
        chains = [self.one(fit, number + 1) for number in range(fit.mcmc.chains)]
        if fit.name == PRIMARY:
            self._primary = chains
        return chains

    def one(self, fit: Fit, number: int, progress: Callable[[int], None] | None = None) -> Chain:
        """Chain `number`, counted from 1. `progress` is told the number of iterations done."""
        cohort = self.cohort
        if found := obstacles(cohort, fit):
            raise EstimatorError.because(found)
        if fit.placebo is not None:
            cohort = dummy_trial(cohort, dummy_arm(fit.model), fit.mcmc.seed, fit.placebo)
        from crxo_sace.estimators.bayes.sampler.chain import run_chain  # numba

        return run_chain(
            build_design(cohort),
            fit.model,
            fit.mcmc,
            self.start_of(fit),
            seeds.stream(fit.mcmc.seed, seeds.chain_stream(fit.name, number)),
            replicates=fit.replicates,
            progress=progress,
        )
