"""The likelihood of the discordant strata's parameters, while all the others are held fixed."""

import math

import numpy as np

from crxo_sace.arrays import Floats, Ints
from crxo_sace.estimators.bayes.kernels import discordant
from crxo_sace.estimators.bayes.kernels.likelihood import W
from crxo_sace.estimators.bayes.kernels.posterior import predictor_rows
from crxo_sace.estimators.bayes.kernels.slices import WData, elliptical_slices, w_likelihood
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.state import State, likelihood_data


class ConditionalLikelihood:
    """With the strata summed out. Z and the always-survivors stay as they are in `state`."""

    def __init__(self, layout: Layout, state: State) -> None:
        self.layout, self._patients = layout, layout.roster.patients
        _, _, components, self._harmed = likelihood_data(layout, state.mixture)
        self._concordant, self.rest = discordant.fixed_terms(
            self._patients, layout.rows(state.position), components
        )

    @property
    def constant(self) -> float:
        """What `by_cluster` leaves out of the whole log likelihood."""
        return float(self._concordant.sum() - self.rest.sum())

    def odds(self, rows: Floats) -> Floats:
        return discordant.discordant_odds(self._patients, rows, self._harmed, self._concordant)

    def by_cluster(self, position: Floats) -> Floats:
        design, rows = self.layout.design, self.layout.rows(position)
        cells = discordant.cell_likelihoods(self._patients, rows[W], self.odds(rows), self.rest)
        return np.bincount(design.cell_cluster, cells, design.clusters).astype(float)


class WLikelihood:
    """The likelihood of W alone, and its `value`, up to a constant, where W has been moved to."""

    def __init__(self, conditional: ConditionalLikelihood, position: Floats) -> None:
        layout = self.layout = conditional.layout
        odds = conditional.odds(layout.rows(position))
        self._conditional = conditional
        self._data = WData(layout.roster.patients, layout.w_predictor_map, odds, conditional.rest)
        self.value = w_likelihood(self._data, position, -math.inf)

    @property
    def whole(self) -> float:
        """`value` with its constant."""
        most = np.maximum(self._data.odds + self._data.rest, 0).sum()
        return self.value + float(most) + self._conditional.constant

    def slice(
        self,
        rng: np.random.Generator,
        position: Floats,
        places: Ints,
        variance: Floats | float,
        times: int,
    ) -> None:
        """Elliptical slice sampling of `places`, whose prior has `variance`."""
        mean, spread = self.layout.prior.mean, np.sqrt(np.full(places.size, variance))
        self.value = elliptical_slices(
            rng, self._data, position, self.value, places, mean, spread, times
        )

    def accepts(self, rng: np.random.Generator, proposal: Floats, log_ratio: float) -> bool:
        """A Metropolis test. `log_ratio` holds all but the likelihood."""
        needed = self.value - log_ratio - rng.exponential()
        proposed = w_likelihood(self._data, proposal, needed)
        if proposed > needed:
            self.value = proposed
        return proposed > needed

    def discordant_chance(self, position: Floats) -> Floats:
        row = predictor_rows(self._data.predictor_map, position)[W]
        return discordant.discordant_chances(self._data.patients, row, self._data.odds)
