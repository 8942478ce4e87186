"""The main contrast as each assumption is relaxed: the gap analysis and the harm analysis."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.contrasts import Scale, main_contrast
from crxo_sace.estimators.weighting.effects import reported
from crxo_sace.estimators.weighting.jackknife import Jackknifed
from crxo_sace.estimators.weighting.trial import ACTIVE, CONTROL, MODELLED
from crxo_sace.results.base import Interval
from crxo_sace.results.weighting import Gap, GapStep, HarmStep

ODDS_RATIOS = (math.inf, 100.0, 20.0, 5.0, 2.0, 1.0)
"""Between the two potential survivals: from monotonicity to independence."""

_STEPS = np.arange(-4, 5) / 4
_LARGEST_GAP = 100.0  # residual SDs; a tipping gap past this says only that there is none


@dataclass(frozen=True)
class Shifts:
    """How the main contrast moves with the gaps, at one odds ratio. A gap is in residual SDs."""

    means: Floats  # fit by outcome by arm
    exposure: Floats  # fit by arm
    residual_sd: float
    scale: Scale

    def interval(self, control_gap: float = 0.0, active_gap: float = 0.0) -> Interval:
        gaps = self.residual_sd * np.array([control_gap, active_gap])
        shifted = _difference(self.means[:, MODELLED] - gaps * self.exposure)
        return shifted.interval(reported(main_contrast(self.scale), self.scale))

    def possible(self, reach: float, arm: int | None = None) -> tuple[float, float]:
        """An arm's gaps within `reach` of zero that leave a risk between 0 and 1.

        By default the arm is the one with more survivors, whose gap moves the contrast.
        """
        if self.scale != "binary":
            return -reach, reach
        if arm is None:
            arm = CONTROL if _difference(self.exposure).estimate < 0 else ACTIVE
        risk = self.means[0, MODELLED, arm]
        # A gap moves the always-survivors' risk one way and the others' risk the other way.
        slope = self.residual_sd * (1 - self.exposure[0, arm])
        return max(-reach, -risk / slope), min(reach, (1 - risk) / slope)

    def in_outcome(self, gap: float) -> float:
        difference = gap * self.residual_sd
        return float(np.exp(difference)) if self.scale == "log" else difference


def gap_analysis(shifts: Shifts, reach: float) -> Gap:
    """One gap for all who survive on one arm only, who under monotonicity are the protected."""
    gaps = np.unique(np.clip(reach * _STEPS, *shifts.possible(reach))) + 0.0
    grid = tuple(
        GapStep(gap=gap, in_outcome=shifts.in_outcome(gap), **dict(shifts.interval(gap, gap)))
        for gap in gaps
    )
    tipping = _tipping_gap(shifts)
    return Gap(
        # The lower limit is concave in the gap and the upper convex, so the ends have the extremes.
        lower=min(step.lower for step in grid),
        upper=max(step.upper for step in grid),
        tipping=tipping,
        tipping_in_outcome=None if tipping is None else shifts.in_outcome(tipping),
        terms="ratio" if shifts.scale == "log" else "difference",
        grid=grid,
        residual_sd=shifts.residual_sd,
        exposure=_difference(shifts.exposure).estimate,
    )


def harm_analysis(steps: Iterable[Shifts], shares: Floats, reach: float) -> Iterator[HarmStep]:
    """`steps` and the always-survivors' `shares` follow `ODDS_RATIOS`."""
    for odds_ratio, shifts, share in zip(ODDS_RATIOS, steps, shares, strict=True):
        ranges = (shifts.possible(reach, arm) for arm in (CONTROL, ACTIVE))
        corners = [shifts.interval(*gaps) for gaps in product(*ranges)]
        yield HarmStep(
            odds_ratio=odds_ratio if math.isfinite(odds_ratio) else math.nan,
            # Under monotonicity all who survive under control are always-survivors.
            pi_01=max(shares[0] - share, 0.0),
            gap_lower=min(each.lower for each in corners),
            gap_upper=max(each.upper for each in corners),
            **dict(shifts.interval()),
        )


def _tipping_gap(shifts: Shifts) -> float | None:
    """A limit is zero where (effect - gap * slope)² is t² times its variance: a quadratic."""
    effect = _difference(shifts.means[:, MODELLED])
    slope = _difference(shifts.residual_sd * shifts.exposure)

    def term(one: Jackknifed, other: Jackknifed) -> float:
        return one.estimate * other.estimate - effect.t**2 * one.covariance(other)

    roots = np.roots([term(slope, slope), -2 * term(effect, slope), term(effect, effect)])
    lowest, highest = shifts.possible(_LARGEST_GAP)
    gaps = [float(root.real) for root in roots if not root.imag and lowest <= root.real <= highest]
    return min(gaps, key=abs, default=None)


def _difference(by_arm: Floats) -> Jackknifed:
    return Jackknifed.of(by_arm[:, ACTIVE] - by_arm[:, CONTROL])
