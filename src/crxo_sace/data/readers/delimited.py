"""Delimited text, in the encodings and dialects that people's software writes."""

import codecs
import csv
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, TextIO

from crxo_sace.config.decoding import OR_CP1252
from crxo_sace.data.problems import listed
from crxo_sace.data.readers.grid import HEAD_ROWS, find_header, names_in, table_of, wanted_names_in
from crxo_sace.data.readers.stray_quotes import has_room_for_a_row, swallowed_rows
from crxo_sace.data.table import Request, Table, require_within_limits
from crxo_sace.errors import InputError

TextRow = tuple[int, list[str]]

_DELIMITERS = "\t;|, "  # a tie goes to the one that is least likely inside a value
_BLOCK = 1_000_000  # characters, and so the longest line and the longest cell
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class _Decoding(NamedTuple):
    encoding: str
    errors: str = "strict"

    def open(self, path: Path, newline: str | None = "") -> TextIO:
        return path.open(encoding=self.encoding, errors=self.errors, newline=newline)


_UTF8 = _Decoding("utf-8-sig")
_ASSUMED = _Decoding("utf-8-sig", OR_CP1252)


class _SpaceAfterQuoteError(Exception):
    """Something follows a closing quote, which strict parsing does not allow."""


def read_delimited(path: Path, request: Request) -> Table:
    # The default of 131,072 characters is less than a pasted discharge letter.
    csv.field_size_limit(max(csv.field_size_limit(), _BLOCK))
    decoding, line_count = _decoding(path, request)
    with decoding.open(path) as file:
        lines = file.readlines(_BLOCK // 4)
    delimiter = max(_DELIMITERS, key=lambda candidate: _fit(lines, candidate, request))
    try:
        table = _read(path, decoding, delimiter, request, line_count, strict=True)
    except _SpaceAfterQuoteError:
        table = _read(path, decoding, delimiter, request, line_count, strict=False)
    return replace(table, delimiter=delimiter, notes=tuple(_doubts(path, table, decoding)))


def _doubts(path: Path, table: Table, decoding: _Decoding) -> Iterator[str]:
    texts = (value.text for column in table.columns for value in column.values)
    if decoding == _ASSUMED and not all(map(str.isascii, texts)):
        yield (
            "The file is not all Unicode, and the rest was read as Western European text "
            "(cp1252). If labels look wrong, set `encoding`."
        )
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 8, 0))
        ended = file.read().rstrip(b"\0\x1a ").endswith((b"\n", b"\r"))
    if not ended:
        yield (
            "The file's last line has no ending, as happens when a file is cut off. "
            f"Check that {table.rows.size:,} rows is all of them."
        )


def _decoding(path: Path, request: Request) -> tuple[_Decoding, int]:
    """The first likely encoding that reads the whole file, and the number of its lines."""
    with path.open("rb") as file:
        start = file.read(1000)
    marked = [encoding for mark, encoding in _MARKS.items() if start.startswith(mark)]
    if marked:
        candidates = [_Decoding(marked[0])]
    elif request.encoding and not start.startswith(codecs.BOM_UTF8):
        candidates = [_Decoding(request.encoding)]
    elif start.count(0) > len(start) // 4:
        little_endian = start[1::2].count(0) > start[::2].count(0)
        candidates = [_Decoding("utf-16-le" if little_endian else "utf-16-be")]
    else:
        candidates = [_UTF8, _ASSUMED]
    for decoding in candidates:
        try:
            return decoding, _survey(path, decoding)
        except UnicodeError:
            continue
    raise InputError(
        f"{path}: cut off, or not text in the encoding {candidates[0].encoding}. "
        "Export it again as UTF-8, or name its encoding in `encoding`."
    )


def _survey(path: Path, decoding: _Decoding) -> int:
    """Count the lines. Refuse too many, or what is not text, before any of it is kept."""
    lines = 0
    with decoding.open(path, newline=None) as file:
        while block := file.read(_BLOCK):
            if "\0" in block:
                raise InputError(
                    f"{path}: it holds NUL characters, so it is damaged, or is in a format that is "
                    "not read. Save it as delimited text, Excel, Stata, SPSS, SAS or Parquet."
                )
            ends = block.count("\n")
            if not ends and len(block) == _BLOCK:
                raise InputError(
                    f"{path}: a line is past the limit of {_BLOCK:,} characters. "
                    "Export a table with one row for each patient."
                )
            lines += ends
            require_within_limits(str(path), rows=lines - 1)
    return lines


def _fit(lines: list[str], delimiter: str, request: Request) -> tuple[int, int]:
    """How well a delimiter splits the first lines: the columns found, and rows of equal length."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        head = list(islice(filter(_has_content, reader), HEAD_ROWS))
    except csv.Error:
        head = [line.split(delimiter) for line in lines[:HEAD_ROWS]]
    widths = Counter(len(cells) for cells in head if len(cells) > 1)
    named = max((wanted_names_in(cells, request) for cells in head), default=0)
    return named if named > 1 else 0, max(widths.values(), default=0)


def _has_content(cells: list[str]) -> bool:
    return bool("".join(cells).strip().strip("\x1a"))


def _read(
    path: Path,
    decoding: _Decoding,
    delimiter: str,
    request: Request,
    line_count: int,
    *,
    strict: bool,
) -> Table:
    with decoding.open(path) as file:
        rows = _rows(path, file, delimiter, strict=strict)
        head = list(islice(rows, HEAD_ROWS))
        header = find_header(str(path), head, request)
        first_rows = head[header + 1 :]
        names, width = _aligned(names_in(head[header][1]), [cells for _, cells in first_rows])
        require_within_limits(
            str(path), line_count - head[header][0], read=len(request.places(names))
        )
        body = _of_equal_length(path, chain(first_rows, rows), len(names), width)
        return table_of(str(path), names, body, request)


def _rows(path: Path, lines: Iterable[str], delimiter: str, *, strict: bool) -> Iterator[TextRow]:
    """The rows that are not empty, each with the line on which it starts."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line:
                if swallowed_rows(cells, delimiter):
                    raise InputError(
                        f"{path}: a quotation mark in row {line} is not closed until row "
                        f"{reader.line_num}, so those rows would be read as one. Remove the "
                        "stray marks, or export the file again with its text quoted."
                    )
                if not strict and has_room_for_a_row(cells, delimiter):
                    raise csv.Error
            if _has_content(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if "expected after" in str(error):
            raise _SpaceAfterQuoteError from None
        if "field limit" in str(error):
            quote = "Close its quotation mark, or leave" if reader.line_num > line else "Leave"
            raise InputError(
                f"{path}: a cell in row {line} is past the limit of {_BLOCK:,} characters. "
                f"{quote} its column out of the export."
            ) from None
        raise InputError(
            f"{path}: a quotation mark in row {line} is not closed, as when a file is cut off. "
            "Close or remove the mark, or export the file again."
        ) from None


def _aligned(names: list[str], rows: Sequence[list[str]]) -> tuple[list[str], int]:
    """The names above the cells that they head, and the number of cells in a row."""
    widths = Counter(map(len, rows))
    width = max(widths, key=widths.__getitem__, default=len(names))
    if widths[len(names)] >= widths[width]:
        return names, len(names)
    if width < len(names):
        return (names, len(names)) if any(names[width:]) else (names[:width], width)
    if not any(_has_content(cells[len(names) :]) for cells in rows):
        return names, width
    # R's write.table gives the column of row names no heading.
    has_row_names = width == len(names) + 1 and len({cells[0] for cells in rows}) == len(rows)
    return (["", *names], width) if has_row_names else (names, len(names))


def _of_equal_length(
    path: Path, rows: Iterable[TextRow], named: int, width: int
) -> Iterator[TextRow]:
    """A row of another length has values under the wrong names, so none is ever padded."""
    ragged: list[str] = []
    count, last_is_short = 0, False
    for line, cells in rows:
        last_is_short = len(cells) < width
        if len(cells) == width and (named == width or not _has_content(cells[named:])):
            yield line, cells
            continue
        count += 1
        if len(ragged) < 3:
            ragged.append(f"row {line} has {len(cells)}")
    if count == 1 and last_is_short:
        raise InputError(
            f"{path}: the file seems cut off: the header has {named} fields, but the last "
            f"{ragged[0]}. Export it again, or delete that row if it is a footnote."
        )
    if count:
        raise InputError(
            f"{path}: the header has {named} fields, but {listed(ragged, total=count)}. "
            "Quote values that contain the delimiter, or export the file again."
        )
