"""One chain of the shared model."""

import math
from collections.abc import Callable

import numpy as np

from crxo_sace.config.fitting import Model
from crxo_sace.estimators.bayes.kernels.compiling import compilation
from crxo_sace.estimators.bayes.model.regressions import list_regressions
from crxo_sace.estimators.bayes.records import Chain
from crxo_sace.estimators.bayes.sampler.threads import chain_arithmetic
from crxo_sace.estimators.bayes.shared.estimands import Patients
from crxo_sace.estimators.bayes.shared.linear import LinearRegression
from crxo_sace.estimators.bayes.shared.logistic import LogisticRegression
from crxo_sace.estimators.bayes.shared.recorder import Recorder
from crxo_sace.stats.design import Design

# The survival regression is the dearer, and the contrasts hardly depend on it. So it is updated at
# one iteration in as many as the trial has multiples of this number of patients.
_PATIENTS_AN_ITERATION = 2000
_LONGEST_WAIT = 20


class SharedSampler:
    """A chain that can be burnt in and then sampled from, a stretch at a time."""

    @chain_arithmetic()
    def __init__(
        self,
        design: Design,
        model: Model,
        seed: np.random.SeedSequence,
        on_iteration: Callable[[int], None] | None = None,
    ) -> None:
        # Spawning counts children in the seed, so work on a copy: one seed gives one chain.
        own_seed = np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)
        rng, self._recording_rng = np.random.default_rng(own_seed).spawn(2)
        self._rng, self._model, self._patients = rng, model, Patients(design)
        self._on_iteration, self._done = on_iteration, 0
        self._wait = min(math.ceil(design.patients / _PATIENTS_AN_ITERATION), _LONGEST_WAIT)

        outcome, survival = list_regressions(design, model)
        everyone, survived = np.ones(design.patients, bool), design.survived
        with compilation():
            self._survival = LogisticRegression(rng, design, survival, everyone, survived)
            self._outcome: LinearRegression | LogisticRegression = (
                LogisticRegression(rng, design, outcome, design.measured, design.y > 0)
                if design.scale == "binary"
                else LinearRegression(rng, design, outcome)
            )
            self._outcome.update(rng)

    @chain_arithmetic()
    def burn_in(self, iterations: int) -> None:
        """The proposals are tuned here and nowhere else."""
        self._survival.burn_in(self._rng, math.ceil(iterations / self._wait))
        self._outcome.burn_in(self._rng, iterations)
        self._count(iterations)

    @chain_arithmetic()
    def sample(self, iterations: int, thin: int = 1, replicates: int = 0) -> Chain:
        """Keeps the first and every `thin`-th after it. No check here needs `replicates`."""
        recorder = Recorder(self._recording_rng, self._patients, self._model)
        for iteration in range(iterations):
            if iteration % self._wait == 0:
                self._survival.update(self._rng)
                recorder.set_survival(self._survival.parameters)
            self._outcome.update(self._rng)
            if iteration % thin == 0:
                recorder.add(self._outcome)
            self._count(1)
        statistics = {"survival_acceptance": self._survival.acceptance}
        if isinstance(self._outcome, LogisticRegression):
            statistics["outcome_acceptance"] = self._outcome.acceptance
        return recorder.chain(statistics)

    def _count(self, iterations: int) -> None:
        self._done += iterations
        if self._on_iteration:
            self._on_iteration(self._done)
