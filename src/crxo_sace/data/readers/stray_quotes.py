"""Telling a quoted value that runs over several lines from rows caught between two stray quotes."""

import re
from collections.abc import Iterator
from itertools import pairwise

from crxo_sace.data.spelling import is_number

_LINE_END = re.compile(r"\r\n?|\n")


def swallowed_rows(cells: list[str], delimiter: str) -> bool:
    """Whether, with its quotes ignored, a record's lines would be rows of the table.

    A note may have as many commas as a row by chance. Its pieces will not also line up with the
    record's own values.
    """
    rows = [line for line in _unquoted_lines(cells, delimiter) if len(line) == len(cells)]
    return any(any(map(_alike, above, below)) for above, below in pairwise(rows))


def has_room_for_a_row(cells: list[str], delimiter: str) -> bool:
    """A wider test, for a file whose quoting is already known to be irregular."""
    spanning = (cell for cell in cells if _LINE_END.search(cell))
    return any(cell.count(delimiter) >= len(cells) - 1 for cell in spanning)


def _unquoted_lines(cells: list[str], delimiter: str) -> Iterator[list[str]]:
    line: list[str] = []
    for cell in cells:
        first, *others = _LINE_END.split(cell)
        line += _fields(first, delimiter) if others else [first]
        for piece in others:
            yield line
            line = _fields(piece, delimiter)
    yield line


def _fields(text: str, delimiter: str) -> list[str]:
    return re.split(" +", text.lstrip(" ")) if delimiter == " " else text.split(delimiter)


def _alike(above: str, below: str) -> bool:
    above, below = above.strip(), below.strip()
    return bool(above) and (above == below or (is_number(above) and is_number(below)))
