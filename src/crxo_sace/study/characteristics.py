"""A method's operating characteristics over simulated trials, with their Monte Carlo errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crxo_sace.arrays import Bools, Floats
from crxo_sace.contrasts import CONTRASTS
from crxo_sace.study.fits import TrialEstimate

NO_EFFECT = {each.key: each.null for group in CONTRASTS.values() for each in group}


@dataclass(frozen=True)
class Characteristics:
    """Failed fits count in `replicates` and `failed_percent`, and in nothing else.

    Coverage, width and power are given for effects only. The model's interval for a stratum's
    share describes one trial's patients, and is not meant to cover the population's share.
    """

    truth: float
    bias: float
    rmse: float
    coverage_percent: float
    failed_percent: float
    replicates: int
    bias_mcse: float
    rmse_mcse: float
    coverage_mcse: float
    width: float
    width_mcse: float
    power_percent: float
    power_mcse: float
    short_percent: float


def characterise(estimates: Sequence[TrialEstimate], truth: float) -> Characteristics:
    """Summarise one method's estimates of one quantity, one from each trial."""
    fitted = [each for each in estimates if not each.failure]
    error = np.array([each.estimate for each in fitted]) - truth
    bias, bias_mcse = _mean(error)
    squared, squared_mcse = _mean(error**2)
    rmse = math.sqrt(squared)

    no_effect = NO_EFFECT.get(estimates[0].quantity, math.nan)
    with_interval = [] if math.isnan(no_effect) else fitted
    lower = np.array([each.lower for each in with_interval])
    upper = np.array([each.upper for each in with_interval])
    coverage, coverage_mcse = _percent((lower <= truth) & (truth <= upper))
    power, power_mcse = _percent((no_effect < lower) | (upper < no_effect))
    width, width_mcse = _mean(upper - lower)

    return Characteristics(
        truth=truth,
        bias=bias,
        rmse=rmse,
        coverage_percent=coverage,
        failed_percent=100 * (len(estimates) - len(fitted)) / len(estimates),
        replicates=len(estimates),
        bias_mcse=bias_mcse,
        rmse_mcse=squared_mcse / (2 * rmse) if rmse else 0.0,  # by the delta method
        coverage_mcse=coverage_mcse,
        width=width,
        width_mcse=width_mcse,
        power_percent=power,
        power_mcse=power_mcse,
        short_percent=100 * sum(each.short for each in estimates) / len(estimates),
    )


def _mean(values: Floats) -> tuple[float, float]:
    if values.size < 2:
        return math.nan, math.nan
    return float(values.mean()), float(values.std(ddof=1) / math.sqrt(values.size))


def _percent(events: Bools) -> tuple[float, float]:
    if events.size < 2:
        return math.nan, math.nan
    # Half an event is added each way for the error alone, which would else be 0 at 0% and 100%.
    smoothed = (events.sum() + 0.5) / (events.size + 1)
    return 100 * float(events.mean()), 100 * math.sqrt(smoothed * (1 - smoothed) / events.size)
