"""A regression's random-effect variances, with the effects themselves integrated out.

Given many effects that the data barely see, a variance can hardly move. Without them it is free.
"""

import math

from crxo_sace.arrays import Floats, Ints
from crxo_sace.estimators.bayes.kernels.compiling import kernel
from crxo_sace.estimators.bayes.kernels.prior import log_variance_density

_WIDTH = 12.0  # of a slice's first bracket, in log variance: about the default prior's range
UNIFORMS = 22  # for each variance: the slice's height, the bracket's place, and twenty tries


@kernel
def log_marginal(weight: Floats, residual: Floats, cell_cluster: Ints, variances: Floats) -> float:
    """The log likelihood of the cluster and cluster-period variances, up to a constant.

    `weight` is P'ΩP and `residual` is P'Ω(t - Dθ), by cell. Cells are sorted by cluster.
    """
    between, within = variances[0], variances[1] if len(variances) > 1 else 0.0
    squares = log_determinant = cluster_weight = cluster_residual = 0.0
    determinant = 1.0
    for cell in range(len(weight)):
        inflation = 1 + within * weight[cell]
        squares += within * residual[cell] ** 2 / inflation
        cluster_weight += weight[cell] / inflation
        cluster_residual += residual[cell] / inflation
        determinant *= inflation
        if cell + 1 == len(weight) or cell_cluster[cell + 1] != cell_cluster[cell]:
            inflation = 1 + between * cluster_weight
            squares += between * cluster_residual**2 / inflation
            determinant *= inflation
            cluster_weight = cluster_residual = 0.0
        if determinant > 1e100:  # logarithms are dear, so one serves many cells
            log_determinant, determinant = log_determinant + math.log(determinant), 1.0
    return (squares - log_determinant - math.log(determinant)) / 2


@kernel
def slice_variances(
    uniforms: Floats,
    weight: Floats,
    residual: Floats,
    cell_cluster: Ints,
    priors: Floats,
    variances: Floats,
) -> None:
    """Slice sampling (Neal, 2003) of each log variance, in place."""
    fit = log_marginal(weight, residual, cell_cluster, variances)
    for level in range(len(priors)):
        own, proposed, start = uniforms[level], variances.copy(), math.log(variances[level])
        height = fit + log_variance_density(priors[level], start)[0] + math.log(own[0])
        low = start - _WIDTH * own[1]
        high = low + _WIDTH
        for uniform in own[2:]:
            at = low + (high - low) * uniform
            proposed[level] = math.exp(at)
            proposed_fit = log_marginal(weight, residual, cell_cluster, proposed)
            if proposed_fit + log_variance_density(priors[level], at)[0] > height:
                variances[level], fit = proposed[level], proposed_fit
                break
            low, high = (at, high) if at < start else (low, at)
