"""From the arms' means in every fit to contrasts, means and strata shares with their intervals."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.contrasts import CONTRASTS, Contrast, Link, Scale
from crxo_sace.estimators.weighting.jackknife import Jackknifed
from crxo_sace.estimators.weighting.trial import ACTIVE, ARMS, CONTROL, ITSELF, MODELLED
from crxo_sace.results.base import Interval
from crxo_sace.results.weighting import Tested


def difference(means: Floats, contrast: Contrast) -> Jackknifed:
    """The contrast on its link's scale. `means` is fit by outcome by arm."""
    linked = _linked(means[:, MODELLED if contrast.of_logs else ITSELF], contrast.link)
    return Jackknifed.of(linked[:, ACTIVE] - linked[:, CONTROL])


def reported(contrast: Contrast, scale: Scale) -> Callable[[Floats], Floats]:
    """From the scale of a contrast's link to its own."""
    if contrast.is_ratio:
        return np.exp
    return partial(np.clip, a_min=-1, a_max=1) if scale == "binary" else np.asarray


def tested_contrasts(means: Floats, scale: Scale) -> dict[str, Tested]:
    return {c.key: difference(means, c).tested(reported(c, scale)) for c in CONTRASTS[scale]}


def contrast_intervals(means: Floats, scale: Scale) -> dict[str, Interval]:
    return {c.key: difference(means, c).interval(reported(c, scale)) for c in CONTRASTS[scale]}


def arm_means(means: Floats, scale: Scale, survivors: Floats) -> dict[str, Interval]:
    def interval(arm: int) -> Interval:
        values = means[:, ITSELF, arm]
        if scale == "binary":
            return _proportion(Jackknifed.of(values), survivors[arm])
        if scale == "log":
            return Jackknifed.of(_linked(values, "log")).interval(np.exp)
        return Jackknifed.of(values).interval()

    return {ARMS[arm]: interval(arm) for arm in (ACTIVE, CONTROL)}


def survival_benefit(survival: Floats) -> Jackknifed:
    """`survival` is fit by arm."""
    return Jackknifed.of(survival[:, ACTIVE] - survival[:, CONTROL])


def strata_shares(survival: Floats, patients: Floats) -> dict[str, Interval]:
    """Under monotonicity: so if survival is lower on the active arm, both arms take the average."""
    benefit = survival_benefit(survival)
    control, active = (Jackknifed.of(each) for each in survival.T)
    if benefit.estimate < 0:
        pooled = float(np.average(survival[0], weights=patients))
        control, active = Jackknifed(pooled, control.changes), Jackknifed(pooled, active.changes)
    always = _proportion(control, patients[CONTROL])
    never = _proportion(Jackknifed(1 - active.estimate, active.changes), patients[ACTIVE])
    protected = max(1 - always.estimate - never.estimate, 0.0) * (benefit.estimate > 0)
    # With hardly any deaths the jackknife sees no error, so take at least Wilson's limit at none.
    margin = max(benefit.t * benefit.se, benefit.t**2 / (patients.min() + benefit.t**2))
    lower, upper = max(protected - margin, 0.0), min(protected + margin, 1.0)
    return {
        "pi_11": always,
        "pi_10": Interval(estimate=protected, lower=lower, upper=upper),
        "pi_00": never,
    }


def _proportion(found: Jackknifed, patients: float) -> Interval:
    """Wilson's interval, for as many independent patients as the jackknife's error implies."""
    share = min(max(found.estimate, 0.0), 1.0)
    variance = share * (1 - share)
    effective = min(patients, variance / found.se**2) if variance * found.se > 0 else patients
    added = found.t**2 / effective
    centre, margin = share + added / 2, math.sqrt(added * variance + added**2 / 4)
    lower, upper = (centre - margin) / (1 + added), (centre + margin) / (1 + added)
    return Interval(estimate=share, lower=np.clip(lower, 0, share), upper=np.clip(upper, share, 1))


def _linked(means: Floats, link: Link) -> Floats:
    """NaN where the link is undefined."""
    if link == "identity":
        return means
    ceiling = 1 if link == "logit" else math.inf
    means = np.where((means > 0) & (means < ceiling), means, np.nan)
    return np.log(means / (1 - means) if link == "logit" else means)
