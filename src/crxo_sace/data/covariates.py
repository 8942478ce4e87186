"""A baseline covariate: reading it as numbers or categories, and its columns in a regression."""

import re

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.config.columns import Columns, Spline, column_key
from crxo_sace.config.limits import MAX_SUBGROUP_LEVELS
from crxo_sace.data.categories import Categories, read_levels
from crxo_sace.data.codes import values_seen
from crxo_sace.data.cohort import Covariate
from crxo_sace.data.findings import Findings
from crxo_sace.data.numbers import DecimalMarks, is_quantity, read_numbers
from crxo_sace.data.outliers import review_numbers
from crxo_sace.data.problems import quoted, quoted_list
from crxo_sace.data.spelling import loose_key, tidy
from crxo_sace.data.table import Column
from crxo_sace.errors import InputError

_NUMBER_WITH_UNIT = re.compile(r"[<>≤≥=~$£€' ]*[+-]?\d[\d.,:]*\D*")
_MOST_BANDS = 8


def read_covariate(
    column: Column, roles: Columns, marks: DecimalMarks, findings: Findings
) -> Floats | Categories:
    if column_key(column.name) in (column_key(tidy(n)) for n in roles.categorical):
        return read_levels(column, findings)
    present = [value for value in column.values if not value.missing]
    if not present or any(map(is_quantity, present)):
        remedy = (
            "Use `recode` to give each a number, or null if it means missing. If all the values "
            "are categories, list the column under columns.categorical."
        )
        numbers = read_numbers(column, marks, findings, remedy)
        review_numbers(column.name, numbers, findings)
        return numbers
    measured = sum(bool(_NUMBER_WITH_UNIT.fullmatch(v.text)) for v in present if not v.label)
    if measured > _MOST_BANDS:
        findings.object_to(
            column,
            "seems to hold numbers written with text",
            values_seen(column),
            "Export plain numbers, or list it under columns.categorical if these are categories.",
        )
        return np.full(column.index.size, np.nan)
    return read_levels(column, findings)


def read_subgroup(column: Column, findings: Findings) -> Categories:
    """Numbers are codes here: where to cut a measurement is for the analysis plan to say."""
    distinct = len({loose_key(value.shown) for value in column.values if not value.missing})
    if 0 < distinct <= MAX_SUBGROUP_LEVELS:
        return read_levels(column, findings)
    findings.object_to(
        column,
        f"has {distinct:,} distinct values, and a subgroup needs 1 to {MAX_SUBGROUP_LEVELS}",
        values_seen(column),
        "Under `subgroups`, name a column of the plan's categories, such as bands of age.",
    )
    return Categories((), np.full(column.index.size, -1))


def model_columns(
    name: str, values: Floats | Categories, roles: Columns
) -> tuple[Covariate, Floats]:
    """A covariate of the cohort, and its columns of `Cohort.x`."""
    spline = next(
        (s for key, s in roles.splines.items() if column_key(key) == column_key(name)), None
    )
    reference = next(
        (r for key, r in roles.reference.items() if column_key(key) == column_key(name)), None
    )
    if not isinstance(values, Categories):
        if reference:
            raise InputError(
                f"columns.reference names {quoted(name)}, which holds numbers. If they are codes, "
                "list it under columns.categorical."
            )
        curves = _curves(name, values, spline) if spline else np.empty((values.size, 0))
        return Covariate(name, curves=curves.shape[1]), np.column_stack([values, curves])
    if spline:
        raise InputError(
            f"columns.splines names {quoted(name)}, which holds categories. Remove it."
        )
    keys = list(map(loose_key, values.labels))
    first = loose_key(tidy(reference)) if reference else keys[0]
    if first not in keys:
        raise InputError(
            f"columns.reference gives {quoted(name)} a category that no analysed patient has. "
            f"Choose one of {quoted_list(values.labels)}."
        )
    order = sorted(range(len(keys)), key=lambda place: keys[place] != first)
    levels = tuple(values.labels[place] for place in order)
    return Covariate(name, levels), (values.index[:, None] == order[1:]).astype(float)


def _curves(name: str, values: Floats, spline: Spline) -> Floats:
    """What a natural spline adds to a straight line, as uncorrelated columns of variance 1.

    A prior that treats the coefficients alike then favours no one shape. The sums run over the
    distinct values, so the order of the rows changes no digit.
    """
    from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

    distinct, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    knots = np.array(spline.knots or np.quantile(values, np.linspace(0, 1, (spline.df or 0) + 1)))
    unfit = InputError(
        f"columns.splines: {quoted(name)} has too few distinct values between the knots of its "
        "spline. Lower `df`, or state `knots` within its range."
    )
    if np.unique(knots).size < knots.size:
        raise unfit
    cardinal = CubicSpline(knots, np.eye(knots.size)[:, 1:-1], bc_type="natural")
    inside = distinct.clip(knots[0], knots[-1])
    basis = cardinal(inside) + cardinal(inside, 1) * (distinct - inside)[:, None]
    line = (distinct - distinct[0]) / (np.ptp(distinct) or 1)
    weight = np.sqrt(counts / values.size)[:, None]
    matrix = np.column_stack([np.ones_like(line), line, basis]) * weight
    if np.linalg.matrix_rank(matrix, rtol=1e-8) < knots.size:
        raise unfit
    q, r = np.linalg.qr(matrix)
    return (q * np.sign(np.diag(r)) / weight)[index, 2:]
