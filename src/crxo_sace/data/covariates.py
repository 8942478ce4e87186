"""Reading a baseline covariate as numbers or as categories."""

import re

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.config.columns import Columns, column_key
from crxo_sace.data.categories import Categories, read_levels
from crxo_sace.data.codes import values_seen
from crxo_sace.data.findings import Findings
from crxo_sace.data.numbers import DecimalMarks, is_quantity, read_numbers
from crxo_sace.data.outliers import review_numbers
from crxo_sace.data.spelling import tidy
from crxo_sace.data.table import Column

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
