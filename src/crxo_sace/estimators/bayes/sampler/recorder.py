"""What a chain reports of each kept iteration."""

from collections import defaultdict

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.model.quantities import coefficient_quantities, variance_quantities
from crxo_sace.estimators.bayes.records import STRATA, Chain
from crxo_sace.estimators.bayes.sampler.estimands import Estimands
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.predictive import replicate_outcomes
from crxo_sace.estimators.bayes.sampler.roster import CONCORDANT_STRATA, DISCORDANT_STRATA
from crxo_sace.estimators.bayes.sampler.state import State
from crxo_sace.results.bayes import ModeSearch

_BATCH = 50  # draws that are worked out together, which spares Python's overhead


class Recorder:
    """Collects `count` draws, and `replicates` predictive data sets spread evenly among them.

    It has its own random streams, so that what is recorded never changes the chain.
    """

    def __init__(
        self, rng: np.random.Generator, layout: Layout, count: int, replicates: int
    ) -> None:
        estimands_rng, self._replicate_rng = rng.spawn(2)
        self._layout, self._estimands = layout, Estimands(estimands_rng, layout)
        self._count, self._kept = count, 0
        self._batch: list[State] = []
        self._draws: dict[str, list[Floats]] = defaultdict(list)
        self._times_discordant = np.zeros(layout.roster.size)
        self._replicate_at = set(np.linspace(count - 1, 0, replicates, dtype=int).tolist())
        self._replicated: list[Floats] = []

    def add(self, state: State) -> None:
        if self._kept in self._replicate_at:
            self._replicated.append(replicate_outcomes(self._replicate_rng, self._layout, state))
        self._kept += 1
        self._batch.append(state.copy())
        if len(self._batch) == _BATCH or self._kept == self._count:
            positions = np.array([each.position for each in self._batch])
            discordant = np.array([each.discordant for each in self._batch])
            self._times_discordant += discordant.view(np.uint8).sum(axis=0, dtype=np.uint8)
            paper, supplements = self._estimands.of(positions, discordant)
            for name, draws in (paper | self._parameters(positions) | supplements).items():
                self._draws[name].append(draws)
            self._batch.clear()

    def chain(self, statistics: dict[str, float], searches: tuple[ModeSearch, ...] = ()) -> Chain:
        roster, share = self._layout.roster, self._times_discordant / self._kept
        membership = np.zeros((roster.size, len(STRATA)))
        membership[roster.design_row, DISCORDANT_STRATA[roster.group]] = share
        membership[roster.design_row, CONCORDANT_STRATA[roster.group]] = 1 - share
        replicated = np.reshape(self._replicated, (-1, roster.survivors))
        in_design_order = np.argsort(roster.design_row[: roster.survivors])
        draws = {name: np.concatenate(parts) for name, parts in self._draws.items()}
        return Chain(draws, membership, replicated[:, in_design_order], statistics, searches)

    def _parameters(self, positions: Floats) -> dict[str, Floats]:
        design, of_effects = self._layout.design, np.array([s.variances for s in self._batch])
        variances: dict[str, Floats] = {}
        coefficients: dict[str, Floats] = {}
        for block in self._layout.blocks.values():
            parts: dict[str, Floats] = {}
            if block.log_error is not None:
                parts["error"] = np.exp(positions[:, block.log_error])
            elif block.regression.is_outcome:
                parts["error"] = np.array([s.mixture.variance for s in self._batch if s.mixture])
            for level, effects in block.effects.items():
                parts[level] = of_effects[:, effects.index]
            variances |= variance_quantities(design, block.regression, parts)
            own = positions[:, block.coefficients]
            coefficients |= coefficient_quantities(design, block.regression, own)
        return variances | coefficients
