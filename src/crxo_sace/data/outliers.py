"""Numbers that stand apart from their column: slips in typing, and codes such as 999 and -95."""

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.data.findings import Findings
from crxo_sace.data.problems import Caution, Problem, counted, quoted

_REPEATED_DIGITS = [
    int(digit * length) for digit in "56789" for length in range(2, 9) if digit * length != "55"
]
_NEARLY_ALL_NINES = [97, 98, *(10**n - less for n in range(3, 9) for less in range(2, 10))]
_LONG_CODES = np.array([*_REPEATED_DIGITS, *_NEARLY_ALL_NINES, 99.9, 99.99, 999.9, 999.99, 9999.9])
_CODES = np.concatenate([_LONG_CODES, -_LONG_CODES, np.arange(-9, 0), np.arange(-96, -90)])
_DIGIT_CODES = (8, 9)  # only beside a few small values, such as 1 and 2 for sex
_FEW_VALUES = 3
_MOST_SMALL_NEGATIVES = 4  # more of -1 to -9 than this, running on to 0, are a scale
_FEWEST_TIES = 3

# How many times further from the median than the one before it a value must be.
_FAR = 10
_IMPOSSIBLE = 300  # as a spreadsheet's day number is among ages, which breaks the chains
_MANY_VALUES = 10
_MOST_TIES = 10  # times the usual count, so that a spike at zero is not the whole of a column


def review_numbers(name: str, values: Floats, findings: Findings, *, log: bool = False) -> None:
    """Warn of the values that stand apart, and object to those that no model can fit.

    `values` are by row, and NaN where missing. With `log`, one near zero can be far too.
    """
    known = values[np.isfinite(values)]
    distinct, counts = np.unique(known, return_counts=True)
    distance = _distances(distinct, counts)
    far = distance > 0
    far |= _lone_negatives(distinct, counts, far)
    if log:
        positive = distinct > 0
        far[positive] |= _distances(np.log(distinct[positive]), counts[positive]) > 0
    codes = stray_codes(known)
    is_code = np.isin(distinct, np.array(codes, dtype=float))
    ordinary = distinct[~far & ~is_code] if (~far & ~is_code).any() else distinct[~far]

    def evidence(flagged: Bools) -> str:
        shown = [
            f"{value:.10g} in {findings.rows_named(np.flatnonzero(values == value))}"
            for value in distinct[flagged][:6]
        ]
        rest = f"the rest run from {ordinary[0]:.6g} to {ordinary[-1]:.6g}"
        others = flagged.sum() - len(shown)
        return "; ".join([*shown, *([counted(others, "other value")] if others else []), rest])

    if (impossible := ~is_code & (distance > _IMPOSSIBLE)).any():
        findings.problems.append(
            Problem(
                f"{findings.source}: column {quoted(name)} has values hundreds of times further "
                "out than the rest, as a date typed for a number is",
                evidence(impossible),
                "Correct them, or `recode` them to null. If they are real, export logarithms.",
            )
        )
    if (slips := far & ~is_code).any():
        rows = counted(counts[slips].sum(), "row")
        findings.notes.append(
            Caution(
                f"{quoted(name)} is far from its other values in {rows}",
                evidence(slips),
                "One such value can decide the result. Correct a slip, and `recode` to null a "
                "code for missing.",
            )
        )
    # A customary code says nothing about its patient, so the report may quote it.
    findings.notes += (
        f"{quoted(name)} has the value {code}, apart from its ordinary values. "
        "If that is a code for missing, `recode` it to null."
        for code in codes
    )


def _distances(distinct: Floats, counts: Ints) -> Floats:
    """How far out each of the sorted values is, if it lies beyond a wide gap; else 0."""
    if distinct.size < 3:
        return np.zeros(distinct.size)
    weights = np.minimum(counts, _MOST_TIES * np.median(counts))
    above = _beyond_a_gap(distinct, weights)
    below = _beyond_a_gap(-distinct[::-1], weights[::-1])[::-1]
    return above + below


def _beyond_a_gap(distinct: Floats, weights: Floats) -> Floats:
    """Walk up from the upper quartile to the first wide gap, so that far values hide no others.

    Each value beyond it gets its distance from the median, as a multiple of the previous
    value's. The others get 0. The longer the tail before a gap, the wider the gap must be.
    """
    share = np.cumsum(weights) / weights.sum()
    lower, middle, upper = np.searchsorted(share, (0.25, 0.5, 0.75))
    centre, spread = distinct[middle], distinct[upper] - distinct[lower]
    reach = distinct - centre
    reach[middle] = centre - distinct[max(middle - 1, 0)]
    needed = np.full(distinct.size, float(_FAR))
    if distinct.size >= _MANY_VALUES and spread:
        reach = np.maximum(reach, spread / 2)
        needed = np.minimum(needed, 2 + reach / spread)
    wide = (reach[:-1] > 0) & (distinct[1:] - centre > (needed * reach)[:-1])
    distance = np.zeros(distinct.size)
    if wide[upper:].any():
        last = upper + wide[upper:].argmax()
        distance[last + 1 :] = (distinct[last + 1 :] - centre) / reach[last:-1]
    return distance


def _lone_negatives(distinct: Floats, counts: Ints, far: Bools) -> Bools:
    """A few negative values, well below a column that is otherwise positive."""
    negative = distinct < 0
    rest = distinct[~negative & ~far]
    if not 0 < counts[negative].sum() < counts.sum() / 4 or rest.size < _MANY_VALUES:
        return np.zeros_like(negative)
    gap = rest[0] - distinct[negative][-1]
    return negative & (gap > np.median(rest) - rest[0])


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
        # A long tail, as stays have, comes close to 999 but has no ties there.
        tied = code > max(high, 100) and count >= max(_FEWEST_TIES, 2 * at_highest)
        if only_negative or far or tied:
            found.append(f"{code:.10g}")
    return found
