"""The comparator: a linear mixed model among observed survivors, with a cluster bootstrap."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from crxo_sace.arrays import Floats, Ints
from crxo_sace.config.schema import Config
from crxo_sace.contrasts import main_contrast
from crxo_sace.data.cohort import Cohort
from crxo_sace.errors import EstimatorError
from crxo_sace.results.base import Interval
from crxo_sace.results.comparators import BootstrapCount, SurvivorLmm, Variances
from crxo_sace.stats.bootstrap import BootstrapSettings, cluster_samples
from crxo_sace.stats.design import Design, build_design
from crxo_sace.stats.identification import censoring_problems, outcome_regression_problems
from crxo_sace.stats.intervals import percentile_interval
from crxo_sace.stats.reml import CrossProducts, RemlFit, fit_reml, fit_samples

_LARGEST_SHORTFALL = 0.1  # in standard errors, of any combination of the coefficients


Results = SurvivorLmm


@dataclass(frozen=True)
class Settings(BootstrapSettings):
    statsmodels: bool = True  # a study of many trials takes the cross-products' quicker fit


def settings(config: Config) -> Settings:
    return Settings(config.bootstrap.replicates, config.mcmc.seed)


def obstacles(cohort: Cohort, settings: Settings) -> list[str]:
    return censoring_problems(cohort) or outcome_regression_problems(cohort)


@dataclass(frozen=True)
class SurvivorModel:
    """The observed survivors of a design, ready to be refitted with clusters reweighted."""

    design: Design

    @property
    def contrast_names(self) -> tuple[str, ...]:
        name = main_contrast(self.design.scale).key
        return (name, "rom") if self.design.scale == "log" else (name,)

    @cached_property
    def products(self) -> CrossProducts:
        design = self.design
        return CrossProducts.of(design, design.measured, design.outcome_matrix, design.y)

    @cached_property
    def cluster(self) -> Ints:
        return self.design.cell_cluster[self.design.cell[self.design.survived]]

    @cached_property
    def _starts(self) -> Ints:
        return np.unique(self.cluster, return_index=True)[1]

    @cached_property
    def _baseline(self) -> Floats:
        return np.ascontiguousarray(self.design.baseline_matrix[self.design.survived].T)

    def _predictions(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Each survivor's mean under control, and what treatment adds to it."""
        shared, added = coefficients[: len(self._baseline)], coefficients[len(self._baseline) :]
        return shared @ self._baseline, added @ self._baseline[: len(added)]

    def contrasts(self, coefficients: Floats, copies: Ints) -> list[float]:
        """Contrasts averaged over the survivors of a sample with `copies` of each cluster."""
        starts = self._starts
        weights = copies[self.cluster[starts]].astype(float)

        def total(values: Floats) -> Floats:
            # A tiny sample can predict wildly, above all for the clusters that it leaves out.
            return weights @ np.where(weights > 0, np.add.reduceat(values, starts), 0)

        control, effect = self._predictions(coefficients)
        survivors = weights @ np.diff(starts, append=effect.size)
        difference = float(self.design.y_spread * total(effect) / survivors)
        if self.design.scale != "log":
            return [difference]
        with np.errstate(all="ignore"):
            return [difference, float(total(np.exp(control + effect)) / total(np.exp(control)))]

    def identifies_contrasts(self, fit: RemlFit, copies: Ints) -> bool:
        """Whether each survivor in the sample has one prediction under each arm.

        A category that the sample lacks altogether is harmless; one seen in a single arm is not.
        """
        return all(
            np.abs(prediction[copies[self.cluster] > 0]).max(initial=0) < 1e-4
            for direction in fit.unidentified.T
            for prediction in self._predictions(direction)
        )

    @cached_property
    def fit(self) -> RemlFit | None:
        """The trial's own fit, from its cross-products; None if its survivors give none."""
        fit = fit_reml(self.products)
        return None if fit is None or fit.unidentified.size else fit

    def bootstrap(self, replicates: int, seed: int) -> Floats:
        """Sample by contrast, for the samples that gave an estimate."""
        start = None if self.fit is None else self.fit.ratios
        estimates = []
        samples = cluster_samples(self.design.clusters, replicates, seed)
        for copies, fit in fit_samples(self.products, samples, start):
            if fit is not None and self.identifies_contrasts(fit, copies):
                estimates.append(self.contrasts(fit.coefficients, copies))
        values = np.array(estimates).reshape(-1, len(self.contrast_names))
        return values[np.isfinite(values).all(axis=1)]


def estimate(cohort: Cohort, settings: Settings) -> SurvivorLmm:
    model = SurvivorModel(build_design(cohort))
    optimum = model.fit
    if optimum is None:
        raise EstimatorError("The survivors give no REML estimate.")
    coefficients = _by_statsmodels(model, optimum) if settings.statsmodels else optimum.coefficients
    names, once = model.contrast_names, np.ones(model.design.clusters, dtype=np.int64)
    samples = model.bootstrap(settings.replicates, settings.seed)
    contrasts: dict[str, Any] = {}
    for name, point, values in zip(
        names, model.contrasts(coefficients, once), samples.T, strict=True
    ):
        lower, upper = percentile_interval(values)
        contrasts[name] = Interval(estimate=point, lower=lower, upper=upper)
    error = optimum.error * model.design.y_spread**2
    cluster, cluster_period = (error * optimum.ratios).tolist()
    return SurvivorLmm(
        **contrasts,
        at_optimum=dict(zip(names, model.contrasts(optimum.coefficients, once), strict=True)),
        variances=Variances(error=error, cluster=cluster, cluster_period=cluster_period),
        bpc=cluster / (error + cluster + cluster_period),
        wpc=(cluster + cluster_period) / (error + cluster + cluster_period),
        survivors=model.cluster.size,
        bootstrap=BootstrapCount(
            replicates=settings.replicates, failed=settings.replicates - len(samples)
        ),
    )


def _by_statsmodels(model: SurvivorModel, optimum: RemlFit) -> Floats:
    from crxo_sace.stats.linear_mixed import LinearMixedModel  # slow, and only needed here

    design, rows = model.design, model.design.measured
    cluster, period = design.cell_cluster[design.cell[rows]], design.cell_period[design.cell[rows]]
    mixed = LinearMixedModel(design.y[rows], design.outcome_matrix[rows], cluster, period)
    fit = mixed.default_fit()
    if fit is None or not _near_optimum(model, optimum, fit.coefficients):
        fit = mixed.guarded_fit(optimum.ratios, tolerance=1e-10)
    return fit.coefficients


def _near_optimum(model: SurvivorModel, optimum: RemlFit, coefficients: Floats) -> bool:
    """statsmodels' search can stop short on the ridge between the two variances."""
    information = model.products.by_cluster(optimum.ratios).sum(axis=0)[:-1, :-1]
    shortfall = coefficients - optimum.coefficients
    return bool(shortfall @ information @ shortfall <= _LARGEST_SHORTFALL**2 * optimum.error)
