"""Large-sample bounds on the SACE under monotonicity alone (Zhang and Rubin, 2003).

The survivors of the control arm are always-survivors. Those of the active arm also include the
protected, in a share that the arms' survival gives. The bounds suppose that the protected have
the highest outcomes, and then the lowest. Patients are weighted so that both arms have the same
mix of periods.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.config.schema import Config
from crxo_sace.contrasts import main_contrast
from crxo_sace.data.cohort import Cohort
from crxo_sace.data.problems import counted
from crxo_sace.results.comparators import BootstrapCount, Bounds, Range
from crxo_sace.stats.bootstrap import BootstrapSettings, cluster_samples
from crxo_sace.stats.design import Design, build_design
from crxo_sace.stats.identification import censoring_problems, missing_outcome_problems
from crxo_sace.stats.intervals import percentile_interval

Settings = BootstrapSettings
Results = Bounds


def settings(config: Config) -> Settings:
    return Settings(config.bootstrap.replicates, config.mcmc.seed)


def obstacles(cohort: Cohort, settings: Settings) -> list[str]:
    return censoring_problems(cohort) + missing_outcome_problems(cohort)


@dataclass(frozen=True)
class _Arm:
    outcomes: Floats  # the survivors', in rising order
    cell: Ints  # of each of those survivors
    patients: Ints  # by cell, as are the next two
    survivors: Ints
    totals: Floats

    @classmethod
    def of(cls, design: Design, in_arm: Bools) -> Self:
        rows = np.flatnonzero(in_arm & design.survived)
        rows = rows[np.argsort(design.y[rows], kind="stable")]
        outcomes, cell = design.y[rows] * design.y_spread, design.cell[rows]
        by_cell = partial(np.bincount, minlength=design.cells)
        totals = by_cell(cell, outcomes).astype(float)
        return cls(outcomes, cell, by_cell(design.cell[in_arm]), by_cell(cell), totals)

    def survival(self, cell_weights: Floats) -> float:
        return float(cell_weights @ self.survivors / max(float(cell_weights @ self.patients), 1))

    def mean(self, cell_weights: Floats) -> float:
        return float(cell_weights @ self.totals / (cell_weights @ self.survivors))

    def extreme_means(self, cell_weights: Floats, kept_share: float) -> Floats:
        """The means of the lowest and of the highest `kept_share` of the survivors."""
        if kept_share >= 1:
            return np.full(2, self.mean(cell_weights))
        weights = cell_weights[self.cell]
        reached = np.cumsum(weights)
        kept = kept_share * reached[-1]

        def lowest(weight: float) -> float:
            # The survivor at the cut counts in part, which also makes ties harmless.
            cut = np.searchsorted(reached, weight) + 1
            excess = (reached[cut - 1] - weight) * self.outcomes[cut - 1]
            return weights[:cut] @ self.outcomes[:cut] - excess

        highest = cell_weights @ self.totals - lowest(reached[-1] - kept)
        return np.array([lowest(kept), highest]) / kept


def _cell_weights(design: Design, patients: Ints, copies: Ints) -> Floats:
    """A cluster's copies, over its arm's share of the period. Zero in a period with one arm."""
    drawn, place = copies[design.cell_cluster], (design.cell_period, design.cell_treated * 1)
    sizes = np.zeros((len(design.period_labels), 2))
    np.add.at(sizes, place, drawn * patients)
    totals = sizes.sum(axis=1) * sizes.all(axis=1)
    return drawn * totals[design.cell_period] / np.maximum(sizes[place], 1)


def _limits(protective: _Arm, other: _Arm, weights: Floats) -> Floats:
    """Bounds on `protective` minus `other`; NaN if either has no survivor in the sample."""
    higher, lower = protective.survival(weights), other.survival(weights)
    if higher == 0 or lower == 0:
        return np.full(2, np.nan)
    trimmed = protective.extreme_means(weights, lower / higher)
    # Sorted, since bounds that coincide may cross by rounding.
    return np.sort(trimmed) - other.mean(weights)


def estimate(cohort: Cohort, settings: Settings) -> Bounds:
    """Bounds on the main contrast."""
    replicates, seed = settings.replicates, settings.seed
    design = build_design(cohort)
    active, control = _Arm.of(design, design.treated), _Arm.of(design, ~design.treated)
    patients = active.patients + control.patients
    once = _cell_weights(design, patients, np.ones(design.clusters, dtype=np.int64))

    def resampled(protective: _Arm, other: _Arm) -> tuple[Range, int]:
        samples = cluster_samples(design.clusters, replicates, seed)
        weights = (_cell_weights(design, patients, copies) for copies in samples)
        limits = np.array([_limits(protective, other, each) for each in weights])
        limits = limits[np.isfinite(limits).all(axis=1)]
        lower, upper = _limits(protective, other, once).tolist()
        interval = percentile_interval(limits[:, 0])[0], percentile_interval(limits[:, 1])[1]
        return _range(lower, upper, *interval), replicates - len(limits)

    contrast, failed = resampled(active, control)
    survival_ratio = control.survival(once) / active.survival(once)
    mirror = None
    if survival_ratio > 1 + 1e-12:  # equal survival may differ by rounding
        back = resampled(control, active)[0]
        mirror = _range(-back.upper, -back.lower, -back.interval_upper, -back.interval_lower)
    left_out = int(np.count_nonzero(once[design.cell] == 0))
    trimmed = max(0.0, 1 - survival_ratio)
    main: dict[str, Any] = {main_contrast(cohort.scale).key: contrast}
    return Bounds(
        **main,
        trimmed_share=trimmed,
        survival_lower_on_active=mirror is not None,
        mirror=mirror,
        left_out=left_out,
        bootstrap=BootstrapCount(replicates=replicates, failed=failed),
        message=_message(trimmed, mirror is not None, left_out, len(design.period_labels)),
    )


def _range(*limits: float) -> Range:
    return Range(**dict(zip(Range.model_fields, limits, strict=True)))


def _message(trimmed: float, mirrored: bool, left_out: int, periods: int) -> str:
    if mirrored:
        reading = (
            "Observed survival is lower on the active arm, so the protected share is taken as "
            "zero and both bounds equal the survivors' difference in means. That holds only if "
            "the shortfall is chance. The mirror bounds suppose instead that nobody survives on "
            "the active treatment who would have died under control."
        )
    else:
        reading = (
            f"By the arms' survival, {trimmed:.1%} of the active arm's survivors "
            "would have died under control. The bounds suppose that they had the highest "
            "outcomes, and then the lowest. They use no model, and adjust for "
            f"{'period only' if periods > 1 else 'nothing'}."
        )
    if left_out:
        reading += f" Periods with one arm are left out, with {counted(left_out, 'patient')}."
    return reading
