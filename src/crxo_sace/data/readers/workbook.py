"""Excel workbooks, through calamine."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from crxo_sace.config.columns import column_key
from crxo_sace.config.limits import MAX_FILE_BYTES, MAX_SHEET_CELLS
from crxo_sace.data.problems import quoted, quoted_list
from crxo_sace.data.readers.grid import (
    HEAD_ROWS,
    Row,
    find_header,
    names_in,
    table_of,
    wanted_names_in,
)
from crxo_sace.data.table import Request, Table
from crxo_sace.errors import InputError

_BLOCK = 1_000_000
_CELL = re.compile(rb"""\sr=["']([A-Za-z]{1,7})(\d{1,10})["'][^>]*(?<!/)>""")
_SHARED_STRING = re.compile(rb"<(?:\w+:)?si[\s>/]")
_STRING_USE = re.compile(rb"""\st=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d{1,10})<""")


def read_workbook(path: Path, request: Request) -> Table:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with path.open("rb") as file:
        if file.read(2) == b"PK":
            _require_modest(path)
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
    names = [s.name for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]

    def rows_of(name: str) -> list[Row]:
        sheet = workbook.get_sheet_by_name(name)
        first = sheet.start[0] + 1 if sheet.start else 1
        rows = enumerate(sheet.to_python(), first)
        return [(number, cells) for number, cells in rows if any(map(_is_filled, cells))]

    if request.sheet is not None:
        chosen = _named_sheet(path, names, request.sheet)
    elif len(names) == 1:
        chosen = names[0]
    else:
        chosen = _evident_sheet(path, {name: _fit(rows_of(name), request) for name in names})
    rows = rows_of(chosen)
    source = f"{path}, sheet {quoted(chosen)}"
    header = find_header(source, rows[:HEAD_ROWS], request)
    table = table_of(source, names_in(rows[header][1]), rows[header + 1 :], request)
    return replace(table, sheet=chosen)


def _is_filled(cell: object) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def _named_sheet(path: Path, names: list[str], wanted: str) -> str:
    for name in names:
        if column_key(name) == column_key(wanted):
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(
        f"{path}: there is no sheet {quoted(wanted)}. Set `sheet` to one of "
        f"{quoted_list(names, 12)}."
    )


def _fit(rows: list[Row], request: Request) -> int:
    """0 for an empty sheet, 1 for a line of notes, 2 for a table, 3 if it has wanted columns."""
    head = [cells for _, cells in rows[:HEAD_ROWS]]
    if any(2 * wanted_names_in(cells, request) > len(request.columns) for cells in head):
        return 3
    return 0 if not head else 2 if len(head) > 1 and len(head[0]) > 2 else 1


def _evident_sheet(path: Path, fits: dict[str, int]) -> str:
    best = [name for name, fit in fits.items() if fit == max(fits.values())]
    if len(best) > 1 and fits[best[0]]:
        raise InputError(
            f"{path}: the data could be on any of the sheets {quoted_list(best, 12)}. "
            "Choose one with `sheet` in the configuration, or with `--sheet` for `init`."
        )
    return best[0]


def _require_modest(path: Path) -> None:
    """Refuse a workbook that is small on disk and huge in memory, without expanding it there.

    Calamine holds a sheet as a full rectangle, and copies a shared string into each of its cells.
    """
    too_large = InputError(
        f"{path}: once expanded, the workbook is past the limit of {MAX_FILE_BYTES:,} bytes. "
        "Save the trial's sheet as CSV."
    )
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > MAX_FILE_BYTES:
            raise too_large
        if not any(member.filename.lower().endswith("workbook.xml") for member in members):
            raise InputError(
                f"{path}: this is a zip archive, or a spreadsheet that is not .xlsx or .xls. "
                "Unpack it, or save it as .xlsx or CSV."
            )
        lengths = [0]
        for member in members:
            if member.filename.lower().endswith("sharedstrings.xml"):
                lengths = _string_lengths(_blocks(archive, member))
        text = 0
        for member in members:
            rectangle = _Rectangle()
            for block in _blocks(archive, member):
                uses = map(int, _STRING_USE.findall(block))
                text += sum(lengths[use] for use in uses if use < len(lengths))
                rectangle.cover(_CELL.findall(block))
                if text > MAX_FILE_BYTES:
                    raise too_large
                if rectangle.rows * rectangle.columns > MAX_SHEET_CELLS:
                    raise InputError(
                        f"{path}: a sheet reaches row {rectangle.rows:,} and column "
                        f"{rectangle.columns:,}, past the limit of {MAX_SHEET_CELLS:,} cells. "
                        "Delete stray cells far from the table, or save the sheet as CSV."
                    )


class _Rectangle:
    """The extent of a sheet's filled cells."""

    rows = 0
    columns = 0

    def cover(self, references: list[tuple[bytes, bytes]]) -> None:
        for letters in {letters.upper() for letters, _ in references}:
            column = sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))
            self.columns = max(self.columns, column)
        self.rows = max([self.rows, *(int(row) for _, row in references)])


def _blocks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """A member's bytes in pieces, cut before a cell or a string where there is one."""
    with archive.open(member) as stream:
        rest = b""
        while block := stream.read(_BLOCK):
            block = rest + block
            cut = max(block.rfind(b"<c "), block.rfind(b"<si>"))
            cut = cut if cut > 0 else len(block)
            yield block[:cut]
            rest = block[cut:]
        yield rest


def _string_lengths(blocks: Iterator[bytes]) -> list[int]:
    lengths = [0]
    for block in blocks:
        continued, *begun = map(len, _SHARED_STRING.split(block))
        lengths[-1] += continued
        lengths += begun
    return lengths[1:]
