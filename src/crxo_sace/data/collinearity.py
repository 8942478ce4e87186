"""Finding the columns of a regression that follow from the others."""

from collections.abc import Iterator

import numpy as np

from crxo_sace.arrays import Floats

# A column is redundant if the others leave less than this share of its length unexplained.
_TOLERANCE = 1e-4


def redundant_columns(terms: list[str], matrix: Floats) -> Iterator[tuple[str, list[str]]]:
    """Each column that an intercept and earlier columns explain, with the ones that do."""
    centred = matrix - matrix.mean(axis=0)
    length = np.linalg.norm(centred, axis=0)
    varies = length > 1e-12 * np.linalg.norm(matrix, axis=0)
    unit = centred / np.where(varies, length, np.inf)
    correlation = unit.T @ unit
    kept: list[int] = []
    for place, term in enumerate(terms):
        slopes = np.linalg.solve(correlation[np.ix_(kept, kept)], correlation[kept, place])
        if correlation[place, place] - slopes @ correlation[kept, place] > _TOLERANCE**2:
            kept.append(place)
        else:
            yield term, [terms[at] for at, b in zip(kept, slopes, strict=True) if abs(b) > 1e-3]
