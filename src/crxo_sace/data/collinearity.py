"""Finding the columns of a regression that follow from the others."""

from collections.abc import Iterable, Iterator

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints

# A column is redundant if the others leave less than this share of its length unexplained.
_TOLERANCE = 1e-4


def is_constant(values: Floats) -> Bools:
    """For each column. Values that differ only by rounding error are constant too."""
    return np.ptp(values, axis=0) <= 1e-12 * np.abs(values).max(axis=0)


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


def identified_columns(x: Floats, period: Ints, groups: Iterable[Bools]) -> list[int]:
    """The columns of `x` that, in every group, add to the periods and the columns kept before."""
    periods = period[:, None] == np.unique(period)
    spread = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), np.inf)
    matrix, first = np.column_stack([periods, (x - x.mean(axis=0)) / spread]), periods.shape[1]
    products = np.array([matrix[rows].T @ matrix[rows] for rows in groups])

    def ranks(columns: list[int]) -> Ints:
        return np.asarray(np.linalg.matrix_rank(products[:, columns][:, :, columns], rtol=1e-10))

    kept = list(range(first))
    for column in range(first, matrix.shape[1]):
        if (ranks([*kept, column]) > ranks(kept)).all():
            kept.append(column)
    return [column - first for column in kept[first:]]
