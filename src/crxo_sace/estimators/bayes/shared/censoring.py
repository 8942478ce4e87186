"""Censored residuals, completed from the same arm's larger ones (Buckley and James, 1979)."""

import numpy as np

from crxo_sace.arrays import Bools, Floats

FEWEST_AT_RISK = 20


class Redistribution:
    """The weighted Kaplan-Meier distribution of one arm's residuals.

    It says too little beyond the largest `FEWEST_AT_RISK`, so those of them that are censored take
    their `imputed` values, which come from normal errors. Their mass is `extrapolated`.
    """

    def __init__(self, residual: Floats, censored: Bools, imputed: Floats, weight: Floats) -> None:
        self._order = order = np.argsort(residual)
        censored, weight = censored[order], weight[order].astype(float)
        is_last = np.arange(order.size) >= order.size - FEWEST_AT_RISK
        self._passed_on = passed_on = censored & ~is_last
        self.residual = np.where(censored & is_last, imputed[order], residual[order])

        at_risk, growth = _from_the_right(weight), np.ones(order.size)
        growth[passed_on] = at_risk[passed_on] / (at_risk - weight)[passed_on]
        self._mass = weight * ~passed_on * np.cumprod(growth)
        self.extrapolated = float(self._mass[censored].sum() / at_risk[0])

    def expected(self, values: Floats) -> Floats:
        """Each patient's expectation of a function whose `values` at `self.residual` are given."""
        beyond = _from_the_right(self._mass * values) / _from_the_right(self._mass)
        found = np.empty(values.size)
        found[self._order] = np.where(self._passed_on, beyond, values)
        return found


def _from_the_right(values: Floats) -> Floats:
    return np.cumsum(values[::-1])[::-1]
