"""Exponentials of plain arithmetic. A call to the C library's would stop a loop vectorising."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from crxo_sace.estimators.bayes.kernels.compiling import inlined

_TAYLOR = tuple(1 / math.factorial(power) for power in range(12))
_LOG_2 = math.log(2)
_NEGLIGIBLE = -50.0
_LARGEST = 700.0

_SINGLE_TAYLOR = tuple(np.float32(each) for each in _TAYLOR[:6])
_SINGLE_LOG_2, _SINGLE_LARGEST = np.float32(_LOG_2), np.float32(35)
_SINGLE_BIAS = np.float32(2**23 + 127)


@intrinsic
def _shifted_into_exponent(typing_context: Any, value: Any) -> Any:
    """A float whose exponent is the last bits of `value`."""
    integer, mantissa = (types.int64, 52) if value == types.float64 else (types.int32, 23)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], context.get_value_type(integer))
        return builder.bitcast(builder.shl(bits, bits.type(mantissa)), arguments[0].type)

    return value(value), generate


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
def exponential(x: float) -> float:
    """exp(x). It is infinite if it nearly overflows, or if x is NaN."""
    value = _exponential(-_LARGEST if x < -_LARGEST else x)
    return value if x < _LARGEST else math.inf


@inlined
def relative_weight(log_weight: float) -> float:
    """exp(x) for x <= 0, as a weight beside one of 1. Below 2e-22, where it is lost, it is 0."""
    counts = log_weight > _NEGLIGIBLE
    weight = _exponential(log_weight if counts else _NEGLIGIBLE)
    return weight if counts else 0.0


@inlined
def single_exponential(x: Any) -> Any:
    """In single precision, to five digits. Past 35 either way it stays put."""
    x = x if x < _SINGLE_LARGEST else _SINGLE_LARGEST
    x = x if x > -_SINGLE_LARGEST else -_SINGLE_LARGEST
    doublings = np.rint(x / _SINGLE_LOG_2)
    r, c = x - doublings * _SINGLE_LOG_2, _SINGLE_TAYLOR
    series = (c[0] + c[1] * r) + ((c[2] + c[3] * r) + (c[4] + c[5] * r) * (r * r)) * (r * r)
    return series * _shifted_into_exponent(doublings + _SINGLE_BIAS)  # type: ignore[call-arg]
