"""The zip archive that an .xlsx workbook is, looked into without loading its sheets."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from crxo_sace.config.limits import MAX_FILE_BYTES, MAX_SHEET_CELLS
from crxo_sace.errors import InputError

_BLOCK = 1_000_000
_CELL = re.compile(rb"""\sr=["']([A-Za-z]{1,7})(\d{1,10})["'][^>]*(?<!/)>""")
_SHARED_STRING = re.compile(rb"<(?:\w+:)?si[\s>/]")
_STRING_USE = re.compile(rb"""\st=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d{1,10})<""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")


def require_modest(path: Path) -> None:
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
            rows = columns = 0
            for block in _blocks(archive, member):
                uses = map(int, _STRING_USE.findall(block))
                text += sum(lengths[use] for use in uses if use < len(lengths))
                cells = _CELL.findall(block)
                letters = {letters.decode() for letters, _ in cells}
                columns = max([columns, *map(column_number, letters)])
                rows = max([rows, *(int(row) for _, row in cells)])
                if text > MAX_FILE_BYTES:
                    raise too_large
                if rows * columns > MAX_SHEET_CELLS:
                    raise InputError(
                        f"{path}: a sheet reaches row {rows:,} and column "
                        f"{columns:,}, past the limit of {MAX_SHEET_CELLS:,} cells. "
                        "Delete stray cells far from the table, or save the sheet as CSV."
                    )


def column_number(letters: str) -> int:
    """1 for A, 27 for AA, and 0 for no letters."""
    return sum((ord(each) - 64) * 26**power for power, each in enumerate(letters.upper()[::-1]))


def has_formulas(archive: zipfile.ZipFile, part: str) -> bool:
    return any(map(_FORMULA.search, _blocks(archive, archive.getinfo(part))))


def repacked(path: Path) -> io.BytesIO:
    """The same files in a regular archive. Calamine refuses irregularities that Excel accepts."""
    packed = io.BytesIO()
    with zipfile.ZipFile(path) as archive, zipfile.ZipFile(packed, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, archive.read(name))
    packed.seek(0)
    return packed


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
