"""REML for cluster and cluster-period effects, from each cluster-period's cross-products.

Write the two variances as *ratios* to the error variance. Given its cluster's effect, a cell's
mean then has precision n / (1 + n * ratio), and deviations from the cell's mean do not involve
the ratios at all. So the likelihood needs only the cells' sizes and means and each cluster's
within-cell cross-products, and a bootstrap sample only changes how often each cluster counts.

SciPy is imported late, since planning a run and publishing it import this file and fit nothing.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.stats.design import Design

_RANK_TOLERANCE = 1e-10
_LARGEST_LOG_INFLATION = 18.0
_TARGET_SLOPE, _FLAT_SLOPE = 1e-7, 1e-2
_MOST_STEPS, _SHORTEST_STEP = 200, 1e-6
_ROUNDING = 1e-11  # of the deviance per cluster
_BATCH_VALUES = 200_000  # in the largest array: enough samples to share NumPy's cost of a call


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
class _Samples:
    """Samples, along each array's first axis, in which a cluster counts as `copies` independent."""

    products: CrossProducts
    copies: Floats
    within: Floats  # summed over the clusters
    degrees_of_freedom: Floats

    def __getitem__(self, chosen: Bools) -> "_Samples":
        own = self.copies, self.within, self.degrees_of_freedom
        return _Samples(self.products, *(each[chosen] for each in own))

    def deviance(self, ratios: Floats) -> tuple[Floats, Floats, Floats]:
        """Minus twice the profiled log likelihood, its gradient, and a whitening matrix.

        The last is the inverse Cholesky factor of [X, y]' V⁻¹ [X, y].
        """
        sizes, means = self.products.sizes, self.products.means
        cell_inflation = 1 + sizes * ratios[:, 1, None, None]
        precision = sizes / cell_inflation
        cluster_precision = np.einsum("scp->sc", precision)
        inflation = 1 + ratios[:, :1] * cluster_precision
        shrinkage = ratios[:, :1] / inflation
        totals = (precision.swapaxes(0, 1) @ means).swapaxes(0, 1)
        of_means = _squares(self.copies[..., None] * precision, means)
        shared = (totals.mT * (self.copies * shrinkage)[:, None]) @ totals
        whitening = np.array([_whitening(each) for each in self.within + of_means - shared])

        # The diagonal gives both det(X' V⁻¹ X) and, last, the residual sum of squares.
        powers = np.ones(whitening.shape[:2])
        powers[:, -1] = self.degrees_of_freedom
        log_determinants = np.einsum("scp->sc", np.log(cell_inflation)) + np.log(inflation)
        value = np.vecdot(self.copies, log_determinants)
        value -= 2 * np.vecdot(powers, np.log(whitening.diagonal(axis1=1, axis2=2)))

        def fitted(rows: Floats) -> Floats:
            scaled = rows.reshape(len(rows), -1, rows.shape[-1]) @ scaling
            return np.einsum("srk,srk->sr", scaled, scaled).reshape(rows.shape[:-1])

        scaling = np.ascontiguousarray(whitening.mT * np.sqrt(powers)[:, None])
        deviations = means - (shrinkage[..., None] * totals)[:, :, None]
        of_cells = precision * (1 - precision * (shrinkage[..., None] + fitted(deviations)))
        slopes = (
            (cluster_precision - fitted(totals) / inflation) / inflation,
            np.einsum("scp->sc", of_cells),
        )
        return value, np.vecdot(slopes, self.copies).T, whitening


def _squares(weights: Floats, means: Floats) -> Floats:
    """For each sample's `weights` of the cells, the cross-products of the cells' means."""
    rows = means.reshape(-1, means.shape[-1])
    return (np.ascontiguousarray(rows.T) * weights.reshape(len(weights), 1, -1)) @ rows


def _whitening(matrix: Floats) -> Floats:
    """NaN unless `matrix` is positive definite. NumPy would raise for all the samples at once."""
    from scipy.linalg import lapack

    factor, failed = lapack.dpotrf(matrix, lower=True)
    return np.full_like(matrix, np.nan) if failed else lapack.dtrtri(factor, lower=True)[0]


def fit_reml(products: CrossProducts, copies: Ints | None = None) -> RemlFit | None:
    """Fit the sample that holds `copies` of each cluster (default: one).

    Gives None if the sample leaves no residual variation or the search does not converge.
    """
    counts = np.ones(len(products.sizes), dtype=np.int64) if copies is None else copies
    return _fit_together(products, counts[None].astype(float), None)[0]


def fit_samples(
    products: CrossProducts, samples: Iterator[Ints], start: Floats | None
) -> Iterator[tuple[Ints, RemlFit | None]]:
    """Each of `samples` with its fit, which is `fit_reml`'s but searched for from `start`."""
    count = math.ceil(_BATCH_VALUES / (products.means.size + products.within[0].size))
    while batch := list(islice(samples, count)):
        yield from zip(batch, _fit_together(products, np.array(batch, float), start), strict=True)


def _fit_together(
    products: CrossProducts, copies: Floats, start: Floats | None
) -> list[RemlFit | None]:
    within = np.tensordot(copies, products.within, axes=1)
    total = within + _squares(copies[..., None] * products.sizes, products.means)
    eigenvalues, eigenvectors = np.linalg.eigh(total[:, :-1, :-1])
    largest = eigenvalues[:, -1:]
    identified = eigenvalues > _RANK_TOLERANCE * largest
    explained = np.vecmat(total[:, -1, :-1], eigenvectors) ** 2
    explained /= np.where(identified, eigenvalues, np.inf)
    freedom = copies @ products.sizes.sum(axis=1) - identified.sum(axis=1)
    usable = (freedom >= 1) & (explained.sum(axis=1) < (1 - _RANK_TOLERANCE) * total[:, -1, -1])
    fits: list[RemlFit | None] = [None] * len(copies)
    if not usable.any():
        return fits

    # This holds the coefficients at zero along the unidentified directions, and moves no other.
    within[:, :-1, :-1] += (eigenvectors * (largest * ~identified)[:, None]) @ eigenvectors.mT
    found = _search(_Samples(products, copies, within, freedom)[usable], start)
    for number, ratios, whitening, converged in zip(np.flatnonzero(usable), *found, strict=True):
        if converged:
            last = whitening[-1]
            fits[number] = RemlFit(
                coefficients=-last[:-1] / last[-1],
                error=float(1 / (last[-1] ** 2 * freedom[number])),
                ratios=ratios,
                unidentified=eigenvectors[number][:, ~identified[number]],
            )
    return fits


def _search(samples: _Samples, start: Floats | None) -> tuple[Floats, Floats, Bools]:
    """Each sample's best ratios, its whitening matrix there, and whether it converged.

    This is BFGS, projected on to the bounds (Bertsekas, 1982). SciPy's takes one problem at a time.
    It searches over log(1 + n * ratio), which reaches zero and has a nearly even curvature.
    """
    sizes = samples.products.sizes
    size, clusters, count = sizes[sizes > 0].mean(), len(sizes), len(samples.copies)

    def objective(chosen: _Samples, at: Floats) -> tuple[Floats, Floats, Floats]:
        value, gradient, whitening = chosen.deviance(np.expm1(at) / size)
        return value / clusters, gradient * np.exp(at) / (size * clusters), whitening

    point = np.full((count, 2), 0.5 if start is None else np.log1p(start * size))
    value, slope, whitening = objective(samples, point)
    curvature, length = np.tile(np.eye(2), (count, 1, 1)), np.ones((count, 1))
    for _ in range(_MOST_STEPS):
        steepness = np.abs(np.minimum(slope, point)).max(axis=1)
        going = (steepness > _TARGET_SLOPE) & (length[:, 0] > _SHORTEST_STEP)
        if not going.any():
            break
        # A ratio that is at zero, or about to reach it, must not steer the other.
        ending = point < slope
        curvature[ending.any(axis=1)] *= np.eye(2)
        direction = np.matvec(np.linalg.inv(curvature), -slope)
        direction[ending] = np.maximum(direction, -point)[ending]
        direction /= np.abs(direction).max(axis=1, keepdims=True).clip(min=1)
        tried = np.clip(point + length * direction, 0, _LARGEST_LOG_INFLATION)[going]
        new_value, new_slope, new_whitening = objective(samples[going], tried)
        step, change = tried - point[going], new_slope - slope[going]
        curvature[going] = _updated(curvature[going], step, change * (step != 0))
        better = new_value <= value[going] + _ROUNDING
        length[going] = np.where(better[:, None], 1, length[going] / 2)
        moved = np.flatnonzero(going)[better]
        point[moved], value[moved] = tried[better], new_value[better]
        slope[moved], whitening[moved] = new_slope[better], new_whitening[better]
    # Judged more loosely than it aims, since rounding can stall a search at the optimum itself.
    return np.expm1(point) / size, whitening, steepness < _FLAT_SLOPE


def _updated(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """BFGS's update for a `change` in the slope, with Powell's damping to keep it positive."""
    expected = np.matvec(curvature, step)
    with np.errstate(all="ignore"):
        share = np.vecdot(step, change) / np.vecdot(step, expected)
        change = expected + (change - expected) * (0.8 / np.maximum(1 - share, 0.8))[:, None]
        gained, lost = (
            each[:, :, None] * each[:, None] / np.vecdot(step, each)[:, None, None]
            for each in (change, expected)
        )
    return np.where(np.isfinite(gained - lost), curvature + gained - lost, curvature)
