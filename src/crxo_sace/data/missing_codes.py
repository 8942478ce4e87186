"""Recognising numbers such as 999 and -88 that stand for a missing value."""

import numpy as np

from crxo_sace.arrays import Floats

_REPEATED_DIGITS = [
    int(digit * length) for digit in "56789" for length in range(2, 9) if digit * length != "55"
]
_NEARLY_ALL_NINES = [97, 98, *(10**n - less for n in range(3, 9) for less in range(2, 6))]
_LONG_CODES = np.array([*_REPEATED_DIGITS, *_NEARLY_ALL_NINES, 99.9, 99.99, 999.9, 999.99, 9999.9])
_CODES = np.concatenate([_LONG_CODES, -_LONG_CODES, np.arange(-9, 0)])
_DIGIT_CODES = (8, 9)  # only beside a few small values, such as 1 and 2 for sex
_FEW_VALUES = 3
_MOST_SMALL_NEGATIVES = 4  # more of -1 to -9 than this, running on to 0, are a scale
_HEAP = 3


def stray_codes(values: Floats) -> list[str]:
    """Customary codes for a missing value that stand well outside the other values.

    Each is judged against the values that are no such code, so that one cannot hide another.
    """
    distinct, counts = np.unique(values, return_counts=True)
    suspect = np.isin(distinct, _CODES)
    digit = np.isin(distinct, _DIGIT_CODES)
    if 2 <= (~suspect & ~digit).sum() <= _FEW_VALUES:
        suspect |= digit
    small_negative = suspect & (distinct < 0) & (distinct > -10)
    if small_negative.sum() > _MOST_SMALL_NEGATIVES and (distinct[~suspect] <= 1).any():
        suspect &= ~small_negative
    ordinary = distinct[~suspect]
    if ordinary.size < 2:
        return []
    low, high = ordinary[0], ordinary[-1]
    at_highest = counts[~suspect][-1]
    found = []
    for code, count in zip(distinct[suspect], counts[suspect], strict=True):
        if high < code <= high + 1:  # the scale goes on, as from 96 to 99
            high = code
            continue
        only_negative = code < 0 <= low and (code < -6 or high - low > 10)
        far = code > 2 * high - low or (code < 2 * low - high and not (low == 0 and code > -7))
        # A long tail, as stays have, comes close to 999 but does not heap there.
        heaped = code > max(high, 100) and count >= max(_HEAP, 2 * at_highest)
        if only_negative or far or heaped:
            found.append(f"{code:.10g}")
    return found
