"""Whether the data hold the means of a log-scale outcome, or leave them to the prior.

If a category has very few survivors in an arm, some draws count none of them as an always-survivor.
The category's coefficients then come from their prior, and the exponential of those is enormous.
"""

from collections.abc import Mapping

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.data.problems import quoted
from crxo_sace.results.base import Check
from crxo_sace.stats.design import Design

_EXPONENTIATED = ("rom", "rom_residual", "diff")


def without_mean(draws: Mapping[str, Floats], design: Design) -> list[str]:
    """The quantities whose posterior mean is set by a few wild draws, if it is finite at all."""
    if design.scale != "log":
        return []
    return [name for name in _EXPONENTIATED if name in draws and _is_wild(draws[name])]


def _is_wild(values: Floats) -> bool:
    """Whether the outermost 5% of draws move the mean by over half the interquartile range."""
    if not np.isfinite(values).all():
        return True
    lowest, lower, upper, highest = np.quantile(values, [0.025, 0.25, 0.75, 0.975])
    return bool(abs(np.mean(values - values.clip(lowest, highest))) > (upper - lower) / 2)


def failed_identification(draws: Mapping[str, Floats], design: Design) -> Check:
    """For a fit whose `rom` has no mean. It names the covariate that the data hold least."""
    spreads = {
        column: float(draws[key].std() * spread)
        for column, spread in zip(design.covariate_columns, design.x_spread, strict=True)
        if (key := f"coef_11[treatment:{column}]") in draws
    }
    cause = "Too few survivors are sure to be always-survivors."
    if spreads:
        cause = (
            "The usual cause is a category with very few survivors in one arm, and the data say "
            f"least about {quoted(max(spreads, key=spreads.__getitem__))}. Merge categories with "
            "`recode`, or remove the covariate."
        )
    return Check(
        status="fail",
        message="The ratio of means is withheld: in some draws it comes from the prior and not "
        f"from the data, and is absurdly large. The other estimates lean on the prior too. {cause}",
    )
