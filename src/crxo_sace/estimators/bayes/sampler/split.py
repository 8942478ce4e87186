"""A move of the split between cluster and cluster-period effects that leaves their sums alone.

With two periods a protected stratum is seen in one period of each cluster, so the data fix only
the sum of its two effects, and the paper's updates trade one variance for the other very slowly.
"""

import math

import numpy as np
from scipy.special import expit

from crxo_sace.estimators.bayes.kernels.posterior import log_variance_density
from crxo_sace.estimators.bayes.sampler.layout import Block
from crxo_sace.estimators.bayes.sampler.state import State


def update_split(rng: np.random.Generator, state: State, block: Block) -> None:
    """Share the two variances' sum out anew given each cell's whole effect, then split the effects.

    No predictor changes, so neither does the likelihood.
    """
    cluster, cell = block.effects["cluster"], block.effects["cluster_period"]
    whole = state.position[cluster.places][block.cell_cluster] + state.position[cell.places]
    cells = np.bincount(block.cell_cluster, minlength=cluster.places.size)
    sums = np.bincount(block.cell_cluster, whole, cluster.places.size)

    def log_density(between: float, within: float) -> float:
        """Within a cluster the whole effects have covariance within I + between 11'."""
        inflation = 1 + cells * (between / within)
        squares = (whole @ whole - between / within * (sums @ (sums / inflation))) / within
        return (
            log_variance_density(cluster.prior_numbers, math.log(between))[0]
            + log_variance_density(cell.prior_numbers, math.log(within))[0]
            - (squares + whole.size * math.log(within) + np.log(inflation).sum()) / 2
        )

    # The map from the log variances to their log sum and log ratio has Jacobian 1.
    between, within = state.variances[cluster.index], state.variances[cell.index]
    log_ratio = math.log(between / within) + 4 * rng.random() * rng.standard_normal()
    if rng.random() < 0.5:
        log_ratio = -log_ratio
    proposed = (between + within) * expit([log_ratio, -log_ratio])
    if log_density(*proposed) - log_density(between, within) > -rng.exponential():
        between, within = state.variances[[cluster.index, cell.index]] = proposed

    precision = cells / within + 1 / between
    shared = (sums / within + np.sqrt(precision) * rng.standard_normal(sums.size)) / precision
    state.position[cluster.places] = shared
    state.position[cell.places] = whole - shared[block.cell_cluster]
