"""Formulas in an .xlsx sheet that no spreadsheet has calculated. Calamine gives them as 0 or ""."""

import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO
from xml.etree import ElementTree

from crxo_sace.data.readers.xlsx import column_number, has_formulas


@dataclass(frozen=True)
class Formulas:
    """By column, counted from 0, the numbers of rows."""

    uncalculated: dict[int, list[int]]
    all_zero: dict[int, list[int]]  # perhaps placeholders, though the file does not say so


def doubtful_formulas(archive: zipfile.ZipFile, sheet: int) -> Formulas:
    """`sheet` counts from 0, in the workbook's order."""
    parts = {name.lower().rpartition("xl/")[2]: name for name in archive.namelist()}
    workbook = ElementTree.fromstring(archive.read(parts["workbook.xml"]))
    links = ElementTree.fromstring(archive.read(parts["_rels/workbook.xml.rels"]))
    entry = workbook.findall("{*}sheets/{*}sheet")[sheet]
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    target = next(each.get("Target", "") for each in links if each.get("Id") == link)
    part = parts[target.lower().rpartition("xl/")[2]]

    results: dict[int, dict[int, str | None]] = defaultdict(dict)
    if has_formulas(archive, part):
        with archive.open(part) as stream:
            for row, column, result in _saved_results(stream):
                results[column][row] = result
    # A program that cannot calculate saves a placeholder, and asks for a calculation on opening.
    asks = any(
        each.get("fullCalcOnLoad") in ("1", "true") for each in workbook.iterfind("{*}calcPr")
    )
    found = Formulas({}, {})
    for column, by_row in results.items():
        saved = set(by_row.values())
        if asks and saved <= {None, "", "0"}:
            found.uncalculated[column] = list(by_row)
        elif None in saved:
            found.uncalculated[column] = [row for row in by_row if by_row[row] is None]
        elif saved == {"0"}:
            found.all_zero[column] = list(by_row)
    return found


def _saved_results(stream: IO[bytes]) -> Iterator[tuple[int, int, str | None]]:
    """The row, column and result of each formula. Rows and cells need not say where they are."""
    row = 0
    for _, element in ElementTree.iterparse(stream):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(element.get("r", row + 1)), 0
        for cell in element:
            column = column_number(cell.get("r", "").rstrip("0123456789")) or column + 1
            inside = {child.tag.rpartition("}")[2]: child.text for child in cell}
            if "f" in inside and "is" not in inside:
                empty = "" if cell.get("t") == "str" and "v" in inside else None
                yield row, column - 1, inside.get("v") or empty
        element.clear()
