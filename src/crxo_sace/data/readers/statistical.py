"""Stata, SPSS and SAS files, through ReadStat. Every kind of missing value arrives as None."""

from pathlib import Path
from typing import Any

import numpy as np

from crxo_sace.config.limits import MAX_FILE_BYTES, MAX_ROWS
from crxo_sace.data.readers.time_formats import value_reader
from crxo_sace.data.spelling import tidy
from crxo_sace.data.table import Column, Request, Table, Value, as_entered, require_within_limits
from crxo_sace.errors import InputError

_READERS = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
_TRANSPORT_RECORD = 80


def read_statistical(path: Path, kind: str, request: Request) -> Table:
    if kind == "SAS transport" and path.stat().st_size % _TRANSPORT_RECORD:
        raise ValueError("its last record is incomplete")
    _, header = _read(path, kind, request, metadataonly=True)
    names, declared = header.column_names, header.number_rows
    require_within_limits(str(path), rows=declared or 0, columns=len(names))
    wanted = [names[place] for place in request.places(names)]
    if not wanted:
        return Table(str(path), tuple(names), (), np.arange(1, (declared or 1) + 1))

    row_bytes = sum(header.variable_storage_width[name] for name in wanted)
    most_rows = min(MAX_ROWS, MAX_FILE_BYTES // max(row_bytes, 1))
    rows = declared or 0
    if rows <= most_rows:
        limit = 0 if declared else most_rows + 1
        cells, _ = _read(path, kind, request, usecols=wanted, row_limit=limit)
        rows = len(cells[wanted[0]])
    require_within_limits(str(path), rows=rows)
    if rows > most_rows:
        raise InputError(
            f"{path}: once expanded, the columns are past the limit of {MAX_FILE_BYTES:,} bytes. "
            "Shorten wide text variables, or save the file as CSV."
        )
    if declared and rows != declared:
        raise ValueError(f"it holds {rows:,} of its {declared:,} rows")

    columns = (_column(name, cells[name], header, kind.split()[0]) for name in wanted)
    return Table(str(path), tuple(names), tuple(columns), np.arange(1, rows + 1))


def _column(name: str, cells: list[Any], header: Any, program: str) -> Column:
    read = value_reader(program, header.original_variable_types[name] or "")
    labels = header.variable_value_labels.get(name, {})
    is_single = header.readstat_variable_types[name] == "float"

    def labelled(cell: Any) -> Value:
        value = read(as_entered(cell) if is_single else cell)
        return value._replace(label=tidy(labels[cell])) if cell in labels else value

    return Column.of(name, cells, labelled)


def _read(path: Path, kind: str, request: Request, **options: object) -> tuple[Any, Any]:
    import pyreadstat

    options["disable_datetime_conversion"] = True
    read = getattr(pyreadstat, _READERS[kind])
    try:
        return read(str(path), output_format="dict", encoding=request.encoding, **options)
    except UnicodeDecodeError:
        # A transport file does not say what its encoding is.
        return read(str(path), output_format="dict", encoding="WINDOWS-1252", **options)
