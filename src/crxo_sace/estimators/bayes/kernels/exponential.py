"""An exponential of plain arithmetic. A call to the C library's would stop a loop vectorising."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.kernels.compiling import inlined, kernel

_TAYLOR = tuple(1 / math.factorial(power) for power in range(12))
_LOG_2 = math.log(2)
_NEGLIGIBLE = -50.0
_LARGEST = 700.0


@intrinsic
def _shifted_into_exponent(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], context.get_value_type(types.int64))
        return builder.bitcast(builder.shl(bits, bits.type(52)), arguments[0].type)

    return types.float64(types.float64), generate


@inlined
def _exponential(x: float) -> float:
    """exp(x), for x within _LARGEST of zero."""
    doublings = np.rint(x * (1 / _LOG_2))
    r, c = x - doublings * _LOG_2, _TAYLOR
    # Estrin's scheme: the three parts do not wait for each other, as the steps of Horner's do.
    r2 = r * r
    r4 = r2 * r2
    low = (c[0] + c[1] * r) + (c[2] + c[3] * r) * r2
    middle = (c[4] + c[5] * r) + (c[6] + c[7] * r) * r2
    high = (c[8] + c[9] * r) + (c[10] + c[11] * r) * r2
    # A whole number added to 2^52 lands in the last bits; 1023 is the exponent's bias.
    power_of_two: float = _shifted_into_exponent(doublings + (2.0**52 + 1023))  # type: ignore[call-arg]
    return (low + (middle + high * r4) * r4) * power_of_two


@inlined
def relative_weight(log_weight: float) -> float:
    """exp(x) for x <= 0, as a weight beside one of 1. Below 2e-22, where it is lost, it is 0."""
    counts = log_weight > _NEGLIGIBLE
    weight = _exponential(log_weight if counts else _NEGLIGIBLE)
    return weight if counts else 0.0


@kernel
def exponential_sum(exponents: Floats, weight: Floats) -> float:
    """The weighted sum of exponentials. It is not finite if one of them overflows or is NaN."""
    total = 0.0
    for i in range(len(weight)):
        value = _exponential(-_LARGEST if exponents[i] < -_LARGEST else exponents[i])
        total += weight[i] * (value if exponents[i] < _LARGEST else math.inf)
    return total
