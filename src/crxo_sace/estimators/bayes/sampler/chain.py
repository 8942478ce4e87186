"""Running one chain."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

import numpy as np

from crxo_sace.config.fitting import Mcmc, Model
from crxo_sace.errors import ChainError
from crxo_sace.estimators.bayes.records import Chain, StartingVariances
from crxo_sace.estimators.bayes.rescue.sweep import RescueSweep
from crxo_sace.estimators.bayes.sampler.fast_sweep import FastSweep
from crxo_sace.estimators.bayes.sampler.layout import build_layout
from crxo_sace.estimators.bayes.sampler.pilots import (
    SETTLING,
    better_if_switched,
    choose_tied_mode,
    choosing_iteration,
)
from crxo_sace.estimators.bayes.sampler.plain_sweep import PlainSweep
from crxo_sace.estimators.bayes.sampler.precompile import compile_kernels
from crxo_sace.estimators.bayes.sampler.recorder import Recorder
from crxo_sace.estimators.bayes.sampler.state import starting_state
from crxo_sace.estimators.bayes.sampler.threads import chain_arithmetic
from crxo_sace.estimators.bayes.shared.sampler import SharedSampler
from crxo_sace.estimators.bayes.stopping import draw_to_target
from crxo_sace.results.bayes import ModeSearch
from crxo_sace.stats.design import Design

_PROGRESS_REPORTS = 20


class Sampler:
    """A chain that can be burnt in and then sampled from, a stretch at a time."""

    def __init__(
        self,
        design: Design,
        model: Model,
        start: StartingVariances,
        seed: np.random.SeedSequence,
        sweep: Literal["fast", "plain"] = "fast",
        on_iteration: Callable[[int], None] | None = None,
    ) -> None:
        compile_kernels(model.errors == "mixture", model.priors.needs_rescue)
        # Spawning counts children in the seed, so work on a copy: one seed gives one chain.
        own_seed = np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)
        self._rng, self._recording_rng, self._pilot_rng = np.random.default_rng(own_seed).spawn(3)
        self._layout = build_layout(design, model)
        self._state = starting_state(self._rng, self._layout, start)
        fast = RescueSweep if model.priors.needs_rescue else FastSweep
        self._sweep = fast(self._layout) if sweep == "fast" else PlainSweep(self._layout)
        self._start, self._on_iteration = start, on_iteration
        self._done = 0
        self._searches: tuple[ModeSearch, ...] = ()

    def burn_in(self, iterations: int) -> None:
        """Run and discard iterations. The sweep is tuned here and nowhere else."""
        with self._running():
            likelihoods = []
            for _ in range(iterations):
                likelihoods.append(self._advance())
                if isinstance(self._sweep, FastSweep):
                    self._sweep.adapt(self._state, iterations)
                    self._search_modes(self._sweep, likelihoods, iterations)

    def _search_modes(self, sweep: FastSweep, likelihoods: list[float], burn_in: int) -> None:
        """At two points of burn-in, a chain started elsewhere may take this one's place."""
        rng, own, found = self._pilot_rng, (self._state, sweep), None
        if len(likelihoods) == SETTLING:
            found = better_if_switched(rng, own, likelihoods, burn_in)
        elif len(likelihoods) == choosing_iteration(burn_in):
            found = choose_tied_mode(rng, self._start, own, burn_in)
        if found:
            self._state, self._sweep, search = found
            self._searches += (search,)

    def sample(self, iterations: int, thin: int = 1, replicates: int = 0) -> Chain:
        """Run iterations, keeping the first and every `thin`-th after it."""
        kept = math.ceil(iterations / thin)
        recorder = Recorder(self._recording_rng, self._layout, kept, replicates)
        with self._running():
            for iteration in range(iterations):
                self._advance()
                if iteration % thin == 0:
                    recorder.add(self._state)
            return recorder.chain(self._sweep.statistics(), self._searches)

    def _advance(self) -> float:
        """One iteration. Returns the log likelihood."""
        self._done += 1
        likelihood = self._sweep(self._rng, self._state)
        if not math.isfinite(likelihood + self._state.position.sum()):
            raise ChainError("the likelihood or a parameter is not finite")
        if self._on_iteration:
            self._on_iteration(self._done)
        return likelihood

    @contextmanager
    def _running(self) -> Iterator[None]:
        try:
            with chain_arithmetic():
                yield
        except ChainError as error:
            raise ChainError(f"The chain broke at iteration {self._done}: {error}.") from error


def new_sampler(
    design: Design,
    model: Model,
    start: StartingVariances | None,
    seed: np.random.SeedSequence,
    sweep: Literal["fast", "plain"] = "fast",
    on_iteration: Callable[[int], None] | None = None,
) -> Sampler | SharedSampler:
    """Only the paper's model has a `start`, and a choice of `sweep`."""
    if model.protected == "shared":
        return SharedSampler(design, model, seed, on_iteration)
    assert start
    return Sampler(design, model, start, seed, sweep, on_iteration)


def run_chain(
    design: Design,
    model: Model,
    mcmc: Mcmc,
    start: StartingVariances | None,
    seed: np.random.SeedSequence,
    *,
    replicates: int = 0,
    progress: Callable[[int], None] | None = None,
) -> Chain:
    """One whole chain. `progress` is told the number of iterations done, about twenty times."""
    interval = max(mcmc.iterations // _PROGRESS_REPORTS, 1)

    def report(done: int) -> None:
        if progress and (done % interval == 0 or done == mcmc.iterations):
            progress(done)

    sampler = new_sampler(design, model, start, seed, mcmc.sweep, report)
    sampler.burn_in(mcmc.burn_in)
    if mcmc.target_ess:
        return draw_to_target(sampler.sample, mcmc, replicates)
    return sampler.sample(mcmc.iterations - mcmc.burn_in, mcmc.thin, replicates)
