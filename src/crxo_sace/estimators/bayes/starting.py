"""The chains' starting variances, from statsmodels' mixed models.

As in the paper, a linear model is fitted to the survivors' outcomes and a logistic one to
survival, both without interactions. They only place the chains' starts, so a large trial is
subsampled and every variance is kept well away from zero.
"""

import warnings

import numpy as np
from scipy import linalg, sparse
from statsmodels.genmod.bayes_mixed_glm import BinomialBayesMixedGLM
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from crxo_sace.arrays import Floats, Ints
from crxo_sace.estimators.bayes.records import StartingVariances
from crxo_sace.stats.design import Design
from crxo_sace.stats.linear_mixed import LinearMixedModel

_MOST_CLUSTERS = 60
_MOST_PATIENTS = 12_000
_ERROR_RANGE = (1e-3, 10.0)
_OUTCOME_EFFECT_RANGE = (1e-3, 5.0)  # as multiples of the error variance
_STRATA_EFFECT_RANGE = (0.01, 4.0)
_UNINFORMED_EFFECT = 0.05


def fit_starting_variances(design: Design) -> StartingVariances:
    """Positive, finite variances for any design; the same design gives the same values."""
    rows = _subsample(design)
    error, cluster, cluster_period = _outcome_variances(design, rows[design.measured[rows]])
    error = float(np.clip(error, *_ERROR_RANGE))
    lowest, highest = error * np.array(_OUTCOME_EFFECT_RANGE)
    outcome = np.clip([cluster, cluster_period], lowest, highest).tolist()
    strata = np.clip(_survival_variances(design, rows), *_STRATA_EFFECT_RANGE).tolist()
    return StartingVariances(error, *outcome, *strata)


def _subsample(design: Design) -> Ints:
    rng = np.random.default_rng(0)
    chosen = rng.permutation(design.clusters)[:_MOST_CLUSTERS]
    rows = np.flatnonzero(np.isin(design.cell_cluster[design.cell], chosen))
    return np.sort(rng.permutation(rows)[:_MOST_PATIENTS])


def _main_effects(design: Design, rows: Ints) -> Floats:
    """Intercept, covariates, periods and treatment, less any column that is redundant in `rows`."""
    matrix = np.column_stack([design.baseline_matrix[rows], design.treated[rows]])
    triangle, pivots = linalg.qr(matrix, mode="r", pivoting=True)
    sizes = np.abs(np.diag(triangle))
    return matrix[:, np.sort(pivots[: np.sum(sizes > 1e-6 * sizes[0])])]


def _outcome_variances(design: Design, rows: Ints) -> tuple[float, float, float]:
    cell, y = design.cell[rows], design.y[rows]
    cluster = design.cell_cluster[cell]
    if np.unique(cluster).size > 1:
        matrix = _main_effects(design, rows)
        residual = y - matrix @ np.linalg.lstsq(matrix, y)[0]
        if rows.size > matrix.shape[1] + 2 and residual.var() > _ERROR_RANGE[0]:
            model = LinearMixedModel(y, matrix, cluster, design.cell_period[cell])
            fit = model.guarded_fit(np.full(2, _UNINFORMED_EFFECT), tolerance=1e-4)
            return fit.error, fit.cluster, fit.cluster_period
    spread = design.y_variance
    return spread, _UNINFORMED_EFFECT * spread, _UNINFORMED_EFFECT * spread


def _survival_variances(design: Design, rows: Ints) -> Floats:
    survived = design.survived[rows]
    if survived.all() or not survived.any():
        return np.full(2, _UNINFORMED_EFFECT)
    cell = design.cell[rows]
    blocks = [_indicators(design.cell_cluster[cell]), _indicators(cell)]
    component = np.repeat([0, 1], [block.shape[1] for block in blocks])
    matrix = _main_effects(design, rows)
    model = BinomialBayesMixedGLM(
        survived.astype(float), matrix, sparse.hstack(blocks, format="csr"), component
    )
    parameters = matrix.shape[1] + 2 + component.size
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # A start needs no more than a rough fit, and a line search may overflow on its way.
        warnings.simplefilter("ignore", ConvergenceWarning)
        fit = model.fit_vb(
            sd=np.full(parameters, 0.4), fit_method="L-BFGS-B", minim_opts={"maxiter": 80}
        )
        variances = np.exp(2 * fit.vcp_mean)  # vcp is a log standard deviation
    return np.where(np.isfinite(variances), variances, _UNINFORMED_EFFECT)


def _indicators(groups: Ints) -> sparse.csr_array:
    column = np.unique(groups, return_inverse=True)[1]
    return sparse.csr_array((np.ones(groups.size), (np.arange(groups.size), column)))
