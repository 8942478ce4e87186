"""The effect of treatment on survival, against which estimators check their assumptions."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from crxo_sace.arrays import Floats
from crxo_sace.results.base import Check, Interval, Status
from crxo_sace.stats.design import Design
from crxo_sace.stats.reml import CrossProducts, fit_reml


@dataclass(frozen=True)
class ObservedBenefit:
    """Survival on the active arm minus survival under control, with its clustered error."""

    estimate: float
    standard_error: float
    degrees_of_freedom: int

    def interval(self, level: float) -> Interval:
        margin = float(stdtrit(self.degrees_of_freedom, (1 + level) / 2)) * self.standard_error
        return Interval(
            estimate=self.estimate, lower=self.estimate - margin, upper=self.estimate + margin
        )

    def check_monotonicity(self) -> Check:
        observed = self.interval(0.95)
        assumption = "monotonicity, the assumption that the active treatment causes no death"
        status: Status = "pass"
        finding = f"This does not contradict {assumption}, nor prove it."
        if observed.upper < 0:
            status = "fail"
            finding = (
                f"The data contradict {assumption}. Do not rely on this estimate. Check which arm "
                "is coded as active, then see the weighting estimator's harm analysis."
            )
        elif self.interval(0.80).upper < 0:
            status = "warn"
            finding = (
                f"The data lean against {assumption}, though chance could explain it. See how far "
                "the result depends on it, in the weighting estimator's harm analysis."
            )
        message = (
            f"The active treatment changes survival by {points(self.estimate)} percentage points "
            f"(95% interval {points(observed.lower)} to {points(observed.upper)}). {finding}"
        )
        return Check(status=status, message=message)


def points(difference: float) -> str:
    return f"{round(100 * difference, 1) + 0.0:+.1f}".replace("-", "−")


def observed_benefit(design: Design) -> ObservedBenefit:
    """A linear mixed model for survival, adjusted for period and covariates.

    The error comes from leaving out each cluster in turn, so it does not rest on that model.
    """
    matrix = np.column_stack([design.baseline_matrix, design.treated])
    everyone = np.ones(design.patients, dtype=bool)
    products = CrossProducts.of(design, everyone, matrix, design.survived.astype(float))
    fit = fit_reml(products)
    by_cluster = products.by_cluster(np.zeros(2) if fit is None else fit.ratios)
    total = by_cluster.sum(axis=0)

    def treatment_coefficient(sums: Floats) -> float:
        return float(np.linalg.lstsq(sums[:-1, :-1], sums[:-1, -1], rcond=1e-10)[0][-1])

    left_out = np.array([treatment_coefficient(total - each) for each in by_cluster])
    jackknife = float(np.sqrt((design.clusters - 1) * left_out.var()))
    # With hardly any deaths the jackknife is zero, yet one more death would move the estimate.
    one_patient = 1 / int(min(design.treated.sum(), (~design.treated).sum()))
    return ObservedBenefit(
        treatment_coefficient(total), max(jackknife, one_patient), max(design.clusters - 1, 1)
    )
