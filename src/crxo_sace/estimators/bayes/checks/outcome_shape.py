"""Posterior predictive checks of the survivors' outcomes in each arm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth

from crxo_sace.arrays import Bools, Floats
from crxo_sace.results.base import Status, worst
from crxo_sace.results.bayes import ArmShape, Histogram, ShapeCheck, ShapeStatistic
from crxo_sace.stats.design import Design
from crxo_sace.stats.intervals import percentile_interval

_WARN_Z, _FAIL_Z = 2.6, 3.5
# Rounding to whole days is easily detected, and matters little until one value dominates.
_FAIL_HEAPING_EXCESS = 0.15
_HEAPING_WIDTH = 0.05  # in standard deviations
# A nearly empty stratum redraws a few outcomes from its wide prior, and these would swamp a moment.
_WINSORISED = 0.005
_FEWEST_SURVIVORS = 20
_FEWEST_REPLICATES = 20
# Fixed, so that no edge is a patient's value.
_EDGES = np.linspace(-4, 4, 33)
_FEATURES = {"skew": "skew", "tails": "weight of the tails", "heaping": "heaping on one value"}


@dataclass(frozen=True)
class _Measured:
    """One arm. In each array the real outcomes come first, then the replicates."""

    survivors: int
    statistics: dict[str, Floats]
    spread: Floats
    shares: Floats


def check_outcome_shape(design: Design, replicated: Sequence[Floats]) -> ShapeCheck:
    """`replicated` holds the survivors' outcomes as the fitted model would redraw them."""
    treated = design.treated[design.survived]
    active, control = (_measure_arm(design, replicated, each) for each in (treated, ~treated))
    if active and control:
        # As a ratio, so that doubt about the variance that the arms share cancels.
        active.statistics["spread"] = active.spread / control.spread
    arms = {"active": _judge(active), "control": _judge(control)}
    statuses = {
        (feature, arm): statistic.status
        for arm, shape in arms.items()
        if shape is not None
        for feature, statistic in shape.statistics.items()
    }
    status = worst(statuses.values())
    flagged = [key for key, each in statuses.items() if each != "pass"]
    if flagged:
        message = _describe(flagged, status, design.scale)
    elif None in arms.values():
        status = "warn"
        message = (
            "There are too few survivors, or too few draws, to check the shape of the outcome in "
            "both arms. The estimate leans on that shape, so read it beside the bounds."
        )
    else:
        message = (
            "In both arms the model reproduces the skew, tails, heaping and spread of the "
            "survivors' outcomes. Nothing needs to be done."
        )
    return ShapeCheck(status=status, message=message, replicates=len(replicated), arms=arms)


def _measure_arm(design: Design, replicated: Sequence[Floats], in_arm: Bools) -> _Measured | None:
    rows = np.flatnonzero(design.survived)[in_arm]
    if rows.size < _FEWEST_SURVIVORS or len(replicated) < _FEWEST_REPLICATES:
        return None
    basis = orth(design.baseline_matrix[rows])
    if rows.size < 2 * basis.shape[1]:
        return None

    outcomes = [design.y[rows], *(replicate[in_arm] for replicate in replicated)]
    statistics, spread, shares = zip(*(_measure(y, basis) for y in outcomes), strict=True)
    by_feature = {name: np.array([each[name] for each in statistics]) for name in _FEATURES}
    return _Measured(rows.size, by_feature, np.array(spread), np.array(shares))


def _judge(arm: _Measured | None) -> ArmShape | None:
    if arm is None:
        return None
    observed, replicated = arm.shares[0], arm.shares[1:]
    lower, upper = np.quantile(replicated, [0.025, 0.975], 0).tolist()
    return ArmShape(
        survivors=arm.survivors,
        statistics={
            name: _compare(name, float(each[0]), each[1:]) for name, each in arm.statistics.items()
        },
        histogram=Histogram(
            edges=_EDGES.tolist(),
            observed=observed.tolist(),
            expected=replicated.mean(axis=0).tolist(),
            lower=lower,
            upper=upper,
        ),
    )


def _measure(y: Floats, basis: Floats) -> tuple[dict[str, float], float, Floats]:
    """The statistics, the spread and the histogram, with covariates and periods regressed out."""
    ordered = np.sort(y)
    cut = math.ceil(_WINSORISED * y.size)
    tamed = np.clip(y, ordered[cut], ordered[-1 - cut])
    fitted = basis @ (basis.T @ tamed)
    spread = max((tamed - fitted).std(), 1e-9)
    residual = (tamed - fitted) / spread
    squares = residual * residual
    # A narrow window and not exact ties, which a continuous model never draws.
    ends = np.searchsorted(ordered, ordered + _HEAPING_WIDTH * tamed.std(), side="right")
    statistics = {
        "skew": float(squares @ residual) / y.size,
        "tails": max(float(squares @ squares) / y.size, 1.0),
        "heaping": float(np.max(ends - np.arange(y.size))) / y.size,
    }
    counts = np.histogram(np.clip((y - fitted) / spread, _EDGES[0], _EDGES[-1]), _EDGES)[0]
    return statistics, spread, counts / y.size


def _compare(feature: str, observed: float, replicated: Floats) -> ShapeStatistic:
    # A kurtosis, a largest share or a ratio is skewed; its logarithm is nearer to normal.
    values = np.append(replicated, observed)
    values = values if feature == "skew" else np.log(values)
    z = float((values[-1] - values[:-1].mean()) / max(values[:-1].std(ddof=1), 1e-9))
    expected = float(replicated.mean())
    lower, upper = percentile_interval(replicated)

    excess = z if feature == "heaping" else abs(z)
    can_fail = feature != "heaping" or observed - expected > _FAIL_HEAPING_EXCESS
    status: Status = "pass"
    if excess > _WARN_Z and not lower <= observed <= upper:
        status = "fail" if excess > _FAIL_Z and can_fail else "warn"
    return ShapeStatistic(
        observed=observed, expected=expected, lower=lower, upper=upper, z=z, status=status
    )


def _describe(flagged: list[tuple[str, str]], status: Status, scale: str) -> str:
    places = []
    for feature, words in _FEATURES.items():
        if arms := [arm for each, arm in flagged if each == feature]:
            places.append(f"{words} ({'both arms' if len(arms) == 2 else arms[0] + ' arm'})")
    unequal = ("spread", "active") in flagged
    places += ["difference in spread between the arms"] * unequal
    verb = "does not" if status == "fail" else "may not"
    finding = (
        f"The model {verb} reproduce the survivors' outcomes: it misses the {_listed(places)}."
    )
    if unequal:
        finding += " Both error models give the arms one spread"
        finding += ", and the ratio of means is biased when they differ." if scale == "log" else "."
    return (
        f"{finding} Such a misfit can invent or hide an effect. The weighting estimate does not "
        "rest on the outcome's shape."
    )


def _listed(items: list[str]) -> str:
    return " and the ".join(filter(None, [", the ".join(items[:-1]), items[-1]]))
