"""A table that is written twice: rounded on the page, and at full precision as CSV."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from crxo_sace.report.digits import EXPLANATIONS, Rounded, fixed

Value = str | int | float | None

# Where the list separator is a semicolon or a tab, a spreadsheet also starts a cell after one.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")


@dataclass(frozen=True)
class Column:
    """One column on the page and one for each of `fields` in the CSV. No heading: CSV only."""

    heading: str
    fields: tuple[str, ...]
    numeric: bool = True


@dataclass(frozen=True)
class Cell:
    text: str
    values: tuple[Value, ...]
    flagged: bool = False


@dataclass(frozen=True)
class Row:
    cells: Sequence[Cell]
    group: str = ""
    note: str = ""
    csv_only: bool = False


@dataclass(frozen=True)
class Table:
    """`folded` hides a long table on screen until it is asked for."""

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    legend: str = ""
    folded: bool = False

    @property
    def shown_rows(self) -> list[Row]:
        return [row for row in self.rows if not row.csv_only]

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(row.note for row in self.shown_rows if row.note))

    @property
    def full_legend(self) -> str:
        """`legend`, and the meaning of any word that stands in for an interval or qualifies one."""
        numbers = [
            cell.text
            for row in self.shown_rows
            for column, cell in zip(self.columns, row.cells, strict=True)
            if column.numeric and column.heading
        ]
        used = [
            text for word, text in EXPLANATIONS.items() if any(word in each for each in numbers)
        ]
        return " ".join([self.legend, *used]).strip()


ESTIMATE_COLUMNS = (Column("Estimate", ("estimate",)), Column("95% interval", ("lower", "upper")))


def estimate_cells(interval: Rounded) -> tuple[Cell, Cell]:
    return (
        Cell(interval.point_text, (interval.point,)),
        Cell(interval.limits_text, (interval.lower, interval.upper)),
    )


def text_column(heading: str, *fields: str) -> Column:
    return Column(heading, fields, numeric=False)


def text_cell(text: str) -> Cell:
    return Cell(text, (text,))


def number_cell(value: float | None, decimals: int = 0) -> Cell:
    return Cell(fixed(value, decimals), (value,))


def interval_cell(interval: Rounded) -> Cell:
    return Cell(str(interval), (interval.point, interval.lower, interval.upper))


def interval_column(heading: str, prefix: str) -> Column:
    return Column(heading, (f"{prefix}_mean", f"{prefix}_lower", f"{prefix}_upper"))


def note_mark(index: int) -> str:
    return chr(ord("a") + index)


def rectangle(table: Table, *, simulated: bool, blind: bool = False) -> list[list[Value]]:
    """A header and the values. Groups, notes and the report's marks are columns too."""
    grouped, noted = any(row.group for row in table.rows), any(row.note for row in table.rows)
    fields = [field for column in table.columns for field in column.fields]
    marks = {"data": "simulated"} if simulated else {}
    marks |= {"allocation": "dummy (blinded run)"} if blind else {}
    lines: list[list[Value]] = [[*["group"] * grouped, *fields, *["note"] * noted, *marks]]
    for row in table.rows:
        values = (_or_blank(value) for cell in row.cells for value in cell.values)
        lines.append([*[row.group] * grouped, *values, *[row.note] * noted, *marks.values()])
    return lines


def _or_blank(value: Value) -> Value:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _inert(value: Value) -> Value:
    """Text with an apostrophe before anything that a spreadsheet would run as a formula."""
    return _FORMULA_START.sub(r"\1'", value) if isinstance(value, str) else value


def write_csv(table: Table, path: Path, *, simulated: bool, blind: bool = False) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        lines = rectangle(table, simulated=simulated, blind=blind)
        csv.writer(file).writerows(map(_inert, line) for line in lines)
