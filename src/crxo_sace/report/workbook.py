"""Every table in one workbook, for Excel, which guesses wrongly at a CSV file's encoding.

A byte order mark would tell it, but would change the first column's name for other programs.
"""

import io
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import xlsxwriter

from crxo_sace.report.table import Table, rectangle

_LONGEST_SHEET_NAME = 31


def write_workbook(
    tables: Sequence[Table], path: Path, *, simulated: bool, blind: bool = False
) -> None:
    """A sheet for each table, as in its CSV file. The same arguments give the same bytes."""
    # In memory, XlsxWriter puts no time in the archive, and needs no temporary folder.
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": datetime(1980, 1, 1)})
        bold = workbook.add_format({"bold": True})
        for table in tables:
            fits = len(table.name) <= _LONGEST_SHEET_NAME
            sheet = workbook.add_worksheet(table.name if fits else None)
            for row, values in enumerate(rectangle(table, simulated=simulated, blind=blind)):
                for column, value in enumerate(values):
                    # `write` would take some text for a formula or a link.
                    if isinstance(value, str):
                        sheet.write_string(row, column, value, None if row else bold)
                    elif value is not None:
                        sheet.write_number(row, column, value)
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    # XlsxWriter would hide a full disk behind an error of its own.
    path.write_bytes(buffer.getvalue())
