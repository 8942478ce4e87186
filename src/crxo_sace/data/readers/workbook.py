"""Excel workbooks, through calamine."""

import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from crxo_sace.data.problems import Problem, listed, quoted, quoted_list
from crxo_sace.data.readers.formulas import Formulas, doubtful_formulas
from crxo_sace.data.readers.grid import HEAD_ROWS, find_header, names_in, table_of, wanted_names_in
from crxo_sace.data.readers.sheets import choose_sheet
from crxo_sace.data.readers.xlsx import repacked, require_modest
from crxo_sace.data.table import Request, Table
from crxo_sace.errors import InputError

Rows = dict[int, list[Any]]  # those that are not empty, by number, each from column A
Merge = tuple[int, range]  # a merged cell's first column, and the numbers of its rows


def read_workbook(path: Path, request: Request) -> Table:
    from python_calamine import SheetTypeEnum

    with path.open("rb") as file:
        is_xlsx = file.read(2) == b"PK"
    workbook = _open_xlsx(path) if is_xlsx else _open_xls(path)
    sheets = [s.name for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]

    def fit(name: str) -> int:
        return _fit(_rows(workbook.get_sheet_by_name(name)), request)

    chosen = choose_sheet(path, sheets, request.sheet, fit, "sheet")
    formulas = Formulas({}, {})
    if is_xlsx:
        with zipfile.ZipFile(path) as archive:
            formulas = doubtful_formulas(archive, workbook.sheet_names.index(chosen))
    source = f"{path}, sheet {quoted(chosen)}"
    table = _table(source, workbook.get_sheet_by_name(chosen), formulas, request)
    return replace(table, sheet=chosen)


def _open_xlsx(path: Path) -> Any:
    from python_calamine import CalamineError, CalamineWorkbook

    require_modest(path)
    try:
        with path.open("rb") as file:
            return CalamineWorkbook.from_filelike(file)
    except CalamineError:
        return CalamineWorkbook.from_filelike(repacked(path))


def _open_xls(path: Path) -> Any:
    """A locked .xlsx and a Word document come in the same container as an .xls workbook."""
    from python_calamine import CalamineWorkbook

    content = path.read_bytes()
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError(f"{path}: this workbook is locked with a password. Save it without one.")
    if "WordDocument".encode("utf-16-le") in content and b"b\0o\0o\0k\0" not in content:
        raise InputError(f"{path}: this is a Word document. Export the data as CSV.")
    with path.open("rb") as file:
        return CalamineWorkbook.from_filelike(file)


def _rows(sheet: Any) -> Rows:
    rows = enumerate(sheet.to_python(skip_empty_area=False), 1)
    return {number: cells for number, cells in rows if any(map(_is_filled, cells))}


def _is_filled(cell: object) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def _fit(rows: Rows, request: Request) -> int:
    """0 for an empty sheet, 1 for a line of notes, 2 for a table, 3 if it has wanted columns."""
    head = list(rows.values())[:HEAD_ROWS]
    if any(2 * wanted_names_in(cells, request) > len(request.columns) for cells in head):
        return 3
    widest = max((sum(map(_is_filled, cells)) for cells in head), default=0)
    return 0 if not head else 2 if len(head) > 1 and widest > 2 else 1


def _table(source: str, sheet: Any, formulas: Formulas, request: Request) -> Table:
    rows = _rows(sheet)
    if not rows and formulas.uncalculated:
        raise InputError(_uncalculated(source, "the sheet", min(formulas.uncalculated.values())))
    merges = [
        (column, range(top + 1, bottom + 2))
        for (top, column), (bottom, _) in sheet.merged_cell_ranges or ()
        if top < bottom and top + 1 in rows and column < len(rows[top + 1])
    ]
    header, names = _header(source, rows, merges, request)
    body = {number: cells for number, cells in rows.items() if number > header}
    places = request.places(names)
    notes = [*_fill_merged(body, merges, names, places)]
    if request.columns:
        _require_calculated(source, formulas, header, max(body, default=0), names, request)
        notes += (
            f"Every formula in {quoted(names[place])} has the result 0, as when a workbook was "
            "never calculated. If that is wrong, recalculate it in a spreadsheet and save it."
            for place in places
            if place in formulas.all_zero
        )
    return replace(table_of(source, names, body.items(), request), notes=tuple(notes))


def _header(
    source: str, rows: Rows, merges: Sequence[Merge], request: Request
) -> tuple[int, list[str]]:
    """The last row of the header, and the names. Cells merged down join rows into one header."""
    head = list(rows.items())[:HEAD_ROWS]
    found = head[find_header(source, head, request)][0]
    joined = [
        span
        for column, span in merges
        if found in span and request.places(names_in([rows[span[0]][column]]))
    ]
    first = min((span[0] for span in joined), default=found)
    last = max((span[-1] for span in joined), default=found)
    levels = [names_in(cells) for number, cells in reversed(head) if first <= number <= last]
    return last, [_own_name(stack, request) for stack in zip(*levels, strict=True)]


def _own_name(upwards: Sequence[str], request: Request) -> str:
    """The wanted one of a column's headings, or else the lowest: those above name groups."""
    wanted = (upwards[place] for place in request.places(upwards))
    return next(wanted, None) or next(filter(None, upwards), "")


def _fill_merged(
    body: Rows, merges: Sequence[Merge], names: Sequence[str], places: Sequence[int]
) -> Iterator[str]:
    """Give a merged cell's value to each patient beside it, and say so."""
    # A row with nothing of its own in these columns continues the patient above.
    patients = {n for n, cells in body.items() if any(_is_filled(cells[at]) for at in places)}
    filled = set()
    for column, span in merges:
        if column in places and span[0] in body:
            for number in filter(patients.__contains__, span[1:]):
                body[number][column] = body[span[0]][column]
                filled.add(names[column])
    if filled:
        yield (
            f"Merged cells in {quoted_list(sorted(filled))} were read as having their value in "
            "each of their rows."
        )


def _require_calculated(
    source: str, formulas: Formulas, header: int, last: int, names: list[str], request: Request
) -> None:
    """Formulas in unused columns do no harm, nor do those below the `last` filled row."""
    places = request.places(names)
    problems = []
    for column, numbers in sorted(formulas.uncalculated.items()):
        in_body = [number for number in numbers if header < number <= (last or number)]
        if column in places and in_body:
            problems.append(_uncalculated(source, f"column {quoted(names[column])}", in_body))
        elif header in numbers and len(places) < len(request.columns):
            problems.append(_uncalculated(source, "the header", [header]))
    if problems:
        raise InputError(*dict.fromkeys(problems))


def _uncalculated(source: str, place: str, numbers: Sequence[int]) -> Problem:
    return Problem(
        f"{source}: {place} has formulas that were never calculated, so their values are unknown",
        f"see {'row' if len(numbers) == 1 else 'rows'} {listed(list(map(str, numbers)))}",
        "Open the workbook in a spreadsheet, recalculate it (Ctrl+Alt+F9 in Excel) and save it.",
    )
