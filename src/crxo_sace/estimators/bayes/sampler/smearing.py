"""Mean outcomes from a model of their logarithms, by Duan's (1983) smearing estimate.

A mean is the exponential of the predictor times the mean exponential of the error. The paper's
ratio of means cancels that factor, which is right only if both arms have one law of errors. Here
each arm's comes from its own residuals.
"""

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.kernels.exponential import exponential_sum
from crxo_sace.estimators.bayes.sampler.gibbs import outcome_residuals
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.state import State


class Smearing:
    def __init__(self, rng: np.random.Generator, layout: Layout) -> None:
        design = layout.design
        self._rng, self._layout = rng, layout
        survivors = np.bincount(design.cell[design.survived], minlength=design.cells)
        self._cell_shares = survivors / survivors.sum()

    def factors(self, state: State) -> Floats:
        """For control, then the active arm: what turns exp(fixed effects) into a mean outcome.

        The residuals follow the parameters, and so undo the parameters' uncertainty. A Bayesian
        bootstrap of the always-survivors puts it back.
        """
        layout, roster, block = self._layout, self._layout.roster, self._layout.blocks["11"]
        residual = outcome_residuals(layout, state, block)
        weight = self._rng.standard_exponential(residual.size) * ~state.discordant[: residual.size]
        of_errors = [
            np.divide(exponential_sum(residual[arm], weight[arm]), weight[arm].sum())
            for arm in map(roster.survivors_of, (False, True))
        ]
        effects = state.position[block.effects["cluster"].places][block.cell_cluster]
        if "cluster_period" in block.effects:
            effects += state.position[block.effects["cluster_period"].places]
        common = self._cell_shares @ np.exp(effects + layout.design.y_centre)
        return np.asarray(common * np.array(of_errors))
