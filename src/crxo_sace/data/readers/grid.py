"""Finding the table in a grid of cells, as a text file or a sheet gives it."""

from array import array
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from crxo_sace.config.columns import column_key
from crxo_sace.data.table import Column, Request, Table, require_within_limits, value_of
from crxo_sace.errors import InputError

Row = tuple[int, Sequence[Hashable]]  # its number in the file, and its cells

HEAD_ROWS = 100  # the header is among this many rows that are not empty


def names_in(cells: Sequence[Hashable]) -> list[str]:
    return [value_of(cell).text for cell in cells]


def wanted_names_in(cells: Sequence[Hashable], request: Request) -> int:
    """How many of the requested columns a row names."""
    if not request.columns:
        return 0
    names = names_in(cells)
    return len({column_key(names[place]) for place in request.places(names)})


def find_header(source: str, head: Sequence[Row], request: Request) -> int:
    """The row that names the most requested columns, or else the first well-filled one."""
    if not head:
        raise InputError(f"{source}: the file is empty. Export the data again.")
    require_within_limits(source, columns=max(len(cells) for _, cells in head))
    named = [wanted_names_in(cells, request) for _, cells in head]
    if max(named) > 1:
        return named.index(max(named))
    filled = [sum(map(bool, names_in(cells))) for _, cells in head]
    typical = sorted(filled)[len(filled) * 3 // 4]
    return next(place for place, count in enumerate(filled) if count >= 0.75 * typical)


def table_of(source: str, names: Sequence[str], rows: Iterable[Row], request: Request) -> Table:
    """Keep the requested columns, holding each distinct cell once as the rows go by."""
    places = request.places(names)
    gathered: list[tuple[int, dict[Hashable, int], array]] = [(p, {}, array("q")) for p in places]
    numbers = array("q")
    for number, cells in rows:
        numbers.append(number)
        for place, seen, index in gathered:
            index.append(seen.setdefault(cells[place], len(seen)))
    columns = (
        Column(names[place], (), np.asarray(index)).with_values(list(map(value_of, seen)))
        for place, seen, index in gathered
    )
    return Table(source, tuple(names), tuple(columns), np.asarray(numbers))
