"""Print a commented configuration, drafted from a data file's columns."""

import argparse
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", type=Path, metavar="DATAFILE", help="the trial's export")
    parser.add_argument("--sheet", help="a workbook's sheet: its name, or its number from 1")
    parser.add_argument("--encoding", help="the encoding, if it is not Unicode or cp1252")
    parser.add_argument(
        "--schedule", type=Path, metavar="FILE", help="each cluster-period's dates and arm"
    )
    parser.add_argument("--schedule-sheet", metavar="SHEET", help="the schedule's sheet")


def execute(arguments: argparse.Namespace) -> int:
    from crxo_sace.config.section import known_encoding
    from crxo_sace.data.draft import draft_config
    from crxo_sace.errors import InputError

    try:
        encoding = known_encoding(arguments.encoding)
    except ValueError as error:
        raise InputError(f"--encoding: {error}.") from None
    draft = draft_config(
        arguments.data, arguments.sheet, encoding, arguments.schedule, arguments.schedule_sheet
    )
    # The draft is a file, so it is UTF-8 whatever the terminal's encoding is.
    sys.stdout.flush()
    sys.stdout.buffer.write(draft.encode())
    return 0
