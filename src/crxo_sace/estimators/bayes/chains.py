"""From a cohort to its starting variances, and from those to the chains of each fit."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from crxo_sace.contrasts import main_contrast
from crxo_sace.data.cohort import Cohort
from crxo_sace.data.subgroups import level_trial
from crxo_sace.errors import ChainError, EstimatorError
from crxo_sace.estimators.bayes.fits import PRIMARY, Fit
from crxo_sace.estimators.bayes.obstacles import obstacles
from crxo_sace.estimators.bayes.records import STRATA, Chain, StartingVariances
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
        seed = seeds.stream(fit.mcmc.seed, seeds.chain_stream(fit.name, number))
        if fit.subgroup is not None:
            return self._by_level(fit, fit.subgroup, seed)
        if fit.placebo is not None:
            cohort = dummy_trial(cohort, dummy_arm(fit.model), fit.mcmc.seed, fit.placebo)
        return self._run(cohort, fit, seed, progress)

    def _by_level(self, fit: Fit, subgroup: str, seed: np.random.SeedSequence) -> Chain:
        """The main contrast's draws, under the number of each level that gives any."""
        from crxo_sace.estimators.bayes.posterior import stack_draws  # ArviZ

        contrast, found = main_contrast(self.cohort.scale).key, {}
        for level, own_seed in enumerate(seed.spawn(len(self.cohort.subgroups[subgroup]))):
            with suppress(EstimatorError, ChainError):  # the summary says why
                trial = level_trial(self.cohort, subgroup, level)
                if not obstacles(trial, fit):
                    found[str(level)] = {contrast: self._run(trial, fit, own_seed).draws[contrast]}
        if not found:
            raise EstimatorError("No level could be fitted.")
        draws = dict(zip(found, stack_draws(list(found.values()))[contrast], strict=True))
        return Chain(draws, np.empty((0, len(STRATA))), np.empty((0, 0)), {})

    def _run(
        self,
        cohort: Cohort,
        fit: Fit,
        seed: np.random.SeedSequence,
        progress: Callable[[int], None] | None = None,
    ) -> Chain:
        from crxo_sace.estimators.bayes.sampler.chain import run_chain  # numba

        return run_chain(
            build_design(cohort),
            fit.model,
            fit.mcmc,
            self.start_of(fit),
            seed,
            replicates=fit.replicates,
            progress=progress,
        )
