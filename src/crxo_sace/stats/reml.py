"""REML for cluster and cluster-period effects, from each cluster-period's cross-products.

Write the two variances as *ratios* to the error variance. Given its cluster's effect, a cell's
mean then has precision n / (1 + n * ratio), and deviations from the cell's mean do not involve
the ratios at all. So the likelihood needs only the cells' sizes and means and each cluster's
within-cell cross-products, and a bootstrap sample only changes how often each cluster counts.

SciPy is imported late, since planning a run and publishing it import this file and fit nothing.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.stats.design import Design

_RANK_TOLERANCE = 1e-10
_LARGEST_LOG_INFLATION = 18.0
_FLAT_SLOPE = 1e-2


@dataclass(frozen=True)
class CrossProducts:
    """Sufficient statistics of the columns [X, y], by cluster and period."""

    sizes: Floats  # cluster by period; 0 where a cluster has no one
    means: Floats  # cluster by period by column
    within: Floats  # cluster by column by column: cross-products about the cells' means

    @classmethod
    def of(cls, design: Design, included: Bools, matrix: Floats, y: Floats) -> Self:
        """From the `included` rows of `matrix` and `y`, which follow the design."""
        columns = np.column_stack([matrix, y])[included]
        cell = design.cell[included]
        cluster, period = design.cell_cluster[cell], design.cell_period[cell]
        sizes = np.zeros((design.clusters, len(design.period_labels)))
        np.add.at(sizes, (cluster, period), 1)
        means = np.zeros((*sizes.shape, columns.shape[1]))
        np.add.at(means, (cluster, period), columns)
        means /= np.maximum(sizes, 1)[:, :, None]
        starts = np.searchsorted(cluster, np.arange(1, design.clusters))
        deviations = np.split(columns - means[cluster, period], starts)
        return cls(sizes, means, np.stack([each.T @ each for each in deviations]))

    def by_cluster(self, ratios: Floats) -> Floats:
        """Each cluster's [X, y]' V⁻¹ [X, y], where V is its covariance over the error variance."""
        precision = self.sizes / (1 + self.sizes * ratios[1])
        weighted = precision[:, :, None] * self.means
        totals = weighted.sum(axis=1)
        shrinkage = ratios[0] / (1 + ratios[0] * precision.sum(axis=1))
        shared = shrinkage[:, None, None] * totals[:, :, None] * totals[:, None, :]
        return self.within + weighted.transpose(0, 2, 1) @ self.means - shared


@dataclass(frozen=True)
class RemlFit:
    """`coefficients` are arbitrary along the columns of `unidentified`; usually it has none."""

    coefficients: Floats
    error: float
    ratios: Floats  # the cluster and cluster-period variances over the error variance
    unidentified: Floats


@dataclass(frozen=True)
class _Sample:
    """Clusters that each count as `copies` independent ones."""

    copies: Floats
    sizes: Floats
    means: Floats
    within: Floats  # summed over the clusters

    @cached_property
    def degrees_of_freedom(self) -> float:
        return float(self.copies @ self.sizes.sum(axis=1)) - (self.within.shape[0] - 1)

    def products(self, precision: Floats) -> Floats:
        means = self.means.reshape(-1, self.within.shape[0])
        return self.within + (means.T * (self.copies[:, None] * precision).ravel()) @ means

    def deviance(self, ratios: Floats) -> tuple[float, Floats, Floats]:
        """Minus twice the profiled log likelihood, its gradient, and a whitening matrix.

        The last is the inverse Cholesky factor of [X, y]' V⁻¹ [X, y].
        """
        from scipy.linalg.lapack import dtrtri

        cell_inflation = 1 + self.sizes * ratios[1]
        precision = self.sizes / cell_inflation
        cluster_precision = precision.sum(axis=1)
        inflation = 1 + ratios[0] * cluster_precision
        # Z' V⁻¹ [X, y] for the cluster effects, and below for the cluster-period effects.
        of_clusters = np.einsum("ij,ijk->ik", precision, self.means) / inflation[:, None]
        shared = (of_clusters.T * (self.copies * ratios[0] * inflation)) @ of_clusters
        factor = np.linalg.cholesky(self.products(precision) - shared)
        whitening = dtrtri(factor, lower=True)[0]

        # The factor's diagonal gives both det(X' V⁻¹ X) and, last, the residual sum of squares.
        powers = np.ones(len(factor))
        powers[-1] = self.degrees_of_freedom
        log_determinants = np.log(cell_inflation).sum(axis=1) + np.log(inflation)
        value = 2 * powers @ np.log(factor.diagonal()) + self.copies @ log_determinants

        of_cells = precision[:, :, None] * (self.means - ratios[0] * of_clusters[:, None, :])
        fitted_cells = (of_cells.reshape(-1, len(factor)) @ whitening.T) ** 2 @ powers
        cell_traces = precision * (1 - precision * (ratios[0] / inflation)[:, None])
        slopes = (
            cluster_precision / inflation - (of_clusters @ whitening.T) ** 2 @ powers,
            (cell_traces - fitted_cells.reshape(precision.shape)).sum(axis=1),
        )
        return float(value), np.array(slopes) @ self.copies, whitening


def fit_reml(
    products: CrossProducts, copies: Ints | None = None, start: Floats | None = None
) -> RemlFit | None:
    """Fit the sample that holds `copies` of each cluster (default: one), starting from `start`.

    Gives None if the sample leaves no residual variation or the optimiser does not converge.
    """
    counts = np.ones(len(products.sizes)) if copies is None else copies.astype(float)
    drawn = counts > 0
    within = np.tensordot(counts, products.within, axes=1)
    sample = _Sample(counts[drawn], products.sizes[drawn], products.means[drawn], within)
    total = sample.products(sample.sizes)
    eigenvalues, eigenvectors = np.linalg.eigh(total[:-1, :-1])
    identified = eigenvalues > _RANK_TOLERANCE * eigenvalues[-1]
    # An orthonormal basis of the identified directions, with y left as the last column.
    basis = np.zeros((len(total), identified.sum() + 1))
    basis[:-1, :-1] = eigenvectors[:, identified] / np.sqrt(eigenvalues[identified])
    basis[-1, -1] = 1
    explained = np.sum((total[-1] @ basis[:, :-1]) ** 2)
    sample = replace(sample, means=sample.means @ basis, within=basis.T @ within @ basis)
    if sample.degrees_of_freedom < 1 or explained >= (1 - _RANK_TOLERANCE) * total[-1, -1]:
        return None

    try:
        ratios = _best_ratios(sample, start)
    except np.linalg.LinAlgError:
        return None
    if ratios is None:
        return None
    last = sample.deviance(ratios)[2][-1]
    return RemlFit(
        coefficients=basis[:-1, :-1] @ (-last[:-1] / last[-1]),
        error=float(1 / (last[-1] ** 2 * sample.degrees_of_freedom)),
        ratios=ratios,
        unidentified=eigenvectors[:, ~identified],
    )


def _best_ratios(sample: _Sample, start: Floats | None) -> Floats | None:
    """Searches over log(1 + n * ratio), which reaches zero and has a nearly even curvature."""
    from scipy.optimize import minimize

    size = sample.sizes[sample.sizes > 0].mean()
    clusters = sample.copies.sum()

    def objective(point: Floats) -> tuple[float, Floats]:
        value, gradient, _ = sample.deviance(np.expm1(point) / size)
        return value / clusters, gradient * np.exp(point) / (size * clusters)

    result = minimize(
        objective,
        np.full(2, 0.5) if start is None else np.log1p(start * size),
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, _LARGEST_LOG_INFLATION)] * 2,
        options={"ftol": 1e-14, "gtol": 1e-6, "maxiter": 200},
    )
    # Judged by the slope, since a line search can give up at the optimum itself from rounding.
    slopes = np.where((result.x <= 0) & (result.jac > 0), 0, result.jac)
    return np.expm1(result.x) / size if np.abs(slopes).max() < _FLAT_SLOPE else None
