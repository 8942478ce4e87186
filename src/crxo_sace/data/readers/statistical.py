"""Stata, SPSS and SAS files, through ReadStat. Every kind of missing value arrives as None."""

import codecs
import io
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from crxo_sace.config.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_ROWS
from crxo_sace.data.problems import quoted
from crxo_sace.data.readers.sheets import choose_sheet
from crxo_sace.data.readers.time_formats import value_reader
from crxo_sace.data.spelling import tidy
from crxo_sace.data.table import Column, Request, Table, Value, as_entered, require_within_limits
from crxo_sace.errors import InputError

_READERS = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
_TRANSPORT_RECORD = 80
_DATA_SET = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8) ")
_WESTERN = "cp1252"


def read_statistical(path: Path, kind: str, request: Request) -> Table:
    if kind != "SAS transport":
        return _decoded(str(path), path, kind, request)
    data_sets = _data_sets(path.read_bytes())
    if len(data_sets) == 1:
        return _decoded(str(path), path, kind, request)

    def fit(name: str) -> int:
        _, header = _read(data_sets[name], kind, "iso8859-1", metadataonly=True)
        return 1 + (2 * len(request.places(header.column_names)) > len(request.columns))

    chosen = choose_sheet(path, list(data_sets), request.sheet, fit, "data set")
    table = _decoded(f"{path}, data set {quoted(chosen)}", data_sets[chosen], kind, request)
    return replace(table, sheet=chosen)


def _data_sets(transport: bytes) -> dict[str, bytes]:
    """Each as a file of its own, by name. ReadStat would read the later ones as more rows."""
    found = [m for m in _DATA_SET.finditer(transport) if not m.start() % _TRANSPORT_RECORD]
    if not found or len(transport) % _TRANSPORT_RECORD:
        raise EOFError("its last record is incomplete")
    library, width = transport[: found[0].start()], 8 if found[0][1] == b"ER" else 32
    data_sets: dict[str, bytes] = {}
    for start, end in pairwise([*(match.start() for match in found), len(transport)]):
        named_at = start + 2 * _TRANSPORT_RECORD + 8
        name = transport[named_at : named_at + width].decode("latin-1").strip(" \0")
        unique = f"{name} ({len(data_sets) + 1})" if name in data_sets else name
        data_sets[unique] = library + transport[start:end]
    return data_sets


def _decoded(source: str, file: Path | bytes, kind: str, request: Request) -> Table:
    """Files often declare the wrong encoding, and a transport file declares none."""
    from pyreadstat import ReadstatError

    if request.encoding:
        return _table(source, file, kind, request)
    try:
        table = _table(source, file, kind, request)
    except (UnicodeDecodeError, ReadstatError) as error:
        if isinstance(error, ReadstatError) and "convert string" not in str(error):
            raise
        table = _table(source, file, kind, replace(request, encoding=_WESTERN))
        note = (
            "The file's text is not in the encoding that it declares, if any, and was read as "
            "Western European text (cp1252). If labels look wrong, set `encoding`."
        )
        return table if _texts(table).isascii() else replace(table, notes=(note,))
    if _is_misread_utf8(_texts(table)):
        return _table(source, file, kind, replace(request, encoding="utf-8"))
    return table


def _texts(table: Table) -> str:
    values = (value for column in table.columns for value in column.values)
    return " ".join((*table.names, *(f"{value.text} {value.label}" for value in values)))


def _is_misread_utf8(text: str) -> bool:
    """As in `DÃ©cÃ©dÃ©`. Real Western European text is almost never valid UTF-8 as well."""
    try:
        return not text.isascii() and bool(text.encode(_WESTERN).decode())
    except UnicodeError:
        return False


def _table(source: str, file: Path | bytes, kind: str, request: Request) -> Table:
    _, header = _read(file, kind, request.encoding, metadataonly=True)
    names, rows = header.column_names, header.number_rows or 0  # some formats do not say
    wanted = [names[place] for place in request.places(names)]
    require_within_limits(source, rows, len(names), len(wanted))
    if not wanted:
        return Table(source, tuple(names), (), np.arange(1, (rows or 1) + 1))

    row_bytes = sum(header.variable_storage_width[name] for name in wanted)
    most_rows = min(MAX_ROWS, MAX_CELLS // len(wanted), MAX_FILE_BYTES // max(row_bytes, 1))
    if rows <= most_rows:
        limit = 0 if rows else most_rows + 1
        cells, _ = _read(file, kind, request.encoding, usecols=wanted, row_limit=limit)
        if len(cells[wanted[0]]) < rows:
            raise EOFError(f"it holds {len(cells[wanted[0]]):,} of its {rows:,} rows")
        rows = len(cells[wanted[0]])
    require_within_limits(source, rows, read=len(wanted))
    if rows > most_rows:
        raise InputError(
            f"{source}: once expanded, the columns are past the limit of {MAX_FILE_BYTES:,} bytes. "
            "Shorten wide text variables, or save the file as CSV."
        )
    columns = (_column(name, cells[name], header, kind.split()[0]) for name in wanted)
    return Table(source, tuple(names), tuple(columns), np.arange(1, rows + 1))


def _column(name: str, cells: list[Any], header: Any, program: str) -> Column:
    read = value_reader(program, header.original_variable_types[name] or "")
    labels = header.variable_value_labels.get(name, {})
    is_single = header.readstat_variable_types[name] == "float"

    def labelled(cell: Any) -> Value:
        value = read(as_entered(cell) if is_single else cell)
        return value._replace(label=tidy(labels[cell])) if cell in labels else value

    return Column.of(name, cells, labelled)


def _read(file: Path | bytes, kind: str, encoding: str | None, **options: object) -> Any:
    import pyreadstat

    if encoding and kind != "SPSS portable":  # which carries its own table of characters
        # iconv knows fewer spellings than Python does.
        options["encoding"] = codecs.lookup(encoding).name.removesuffix("-sig").replace("_", "-")
    return getattr(pyreadstat, _READERS[kind])(
        str(file) if isinstance(file, Path) else io.BytesIO(file),
        output_format="dict",
        disable_datetime_conversion=True,
        **options,
    )
