"""A data file's columns as text, whatever its format. Each distinct value is held once."""

import datetime
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, NamedTuple, Self

import numpy as np

from crxo_sace.arrays import Bools, Ints
from crxo_sace.config.columns import column_key
from crxo_sace.config.limits import MAX_CELLS, MAX_FILE_COLUMNS, MAX_ROWS
from crxo_sace.data.spelling import is_missing, tidy
from crxo_sace.errors import InputError

Temporal = datetime.date | datetime.time | datetime.timedelta  # a datetime is a date too


class Value(NamedTuple):
    """A stored value and its label, if it has one.

    A `literal` value came from a typed cell or from `recode`: its decimal mark is a point, and it
    is missing only if it is empty. A cell that is stored as a date, a time or a duration is kept
    as one in `temporal`.
    """

    text: str
    label: str = ""
    literal: bool = False
    temporal: Temporal | None = None

    @property
    def shown(self) -> str:
        return self.label or self.text

    @property
    def missing(self) -> bool:
        return not self.text if self.literal else is_missing(self.text)


MISSING = Value("")


@dataclass(frozen=True)
class Column:
    name: str
    values: tuple[Value, ...]
    index: Ints  # by row, into values

    @classmethod
    def of(
        cls, name: str, cells: Iterable[Hashable], read: Callable[[Any], Value] | None = None
    ) -> Self:
        """From cells that `read`, by default `value_of`, makes into values."""
        places: dict[Hashable, int] = {}
        index = np.fromiter((places.setdefault(cell, len(places)) for cell in cells), np.int64)
        return cls(name, (), index).with_values(list(map(read or value_of, places)))

    def with_values(self, values: Sequence[Value]) -> Self:
        """Put a new value in the place of each old one, merging those that are now the same."""
        places: dict[Value, int] = {}
        merged = np.fromiter((places.setdefault(v, len(places)) for v in values), np.int64)
        return replace(self, values=tuple(places), index=merged[self.index])

    def only(self, rows: Bools) -> Self:
        """The same column with every other row missing, so that their values raise no objection."""
        index = np.where(rows, self.index, len(self.values))
        present, index = np.unique(index, return_inverse=True)
        values = (*self.values, MISSING)
        return replace(self, index=index).with_values([values[place] for place in present])

    def where(self, flags: Iterable[bool]) -> Bools:
        """By row, a flag that was given for each distinct value."""
        return np.fromiter(flags, bool)[self.index]

    def numbered(self, key: Callable[[str], str]) -> Ints:
        """By row, a number from 0 that values with the same `key` share. -1 is missing."""
        numbers: dict[str, int] = {}
        known = [
            -1 if value.missing else numbers.setdefault(key(value.text), len(numbers))
            for value in self.values
        ]
        return np.array(known, dtype=np.int64)[self.index]

    @property
    def missing(self) -> Bools:
        return self.where(value.missing for value in self.values)

    @property
    def counts(self) -> Ints:
        return np.bincount(self.index, minlength=len(self.values))


@dataclass(frozen=True)
class Table:
    """`names` lists every column of the file; `columns` holds those that were asked for."""

    source: str
    names: tuple[str, ...]
    columns: tuple[Column, ...]
    rows: Ints  # the number by which the user finds each row in the file
    delimiter: str = ""
    sheet: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Request:
    """What to read from a file. With no `columns`, all are read."""

    columns: tuple[str, ...] = ()
    sheet: str | None = None
    encoding: str | None = None

    def places(self, names: Sequence[str]) -> list[int]:
        """Which of a file's columns are wanted."""
        wanted = {column_key(tidy(name)) for name in self.columns}
        keys = (column_key(tidy(name)) for name in names)
        return [place for place, key in enumerate(keys) if key and (key in wanted or not wanted)]


def value_of(cell: object) -> Value:
    if isinstance(cell, str):
        return Value(tidy(cell))
    if cell is None or cell != cell:
        return MISSING
    if isinstance(cell, bool | np.bool_):
        return Value(str(int(cell)), str(cell).upper(), literal=True)
    if isinstance(cell, Integral):
        return Value(str(cell), literal=True)
    if isinstance(cell, Real):
        return Value(repr(float(cell) + 0.0).removesuffix(".0"), literal=True)
    if isinstance(cell, datetime.date) and not datetime.MINYEAR <= cell.year <= datetime.MAXYEAR:
        return Value(f"impossible date (year {cell.year})")  # pandas allows one
    if isinstance(cell, Temporal):
        return Value(_temporal_text(cell), literal=True, temporal=cell)
    if isinstance(cell, bytes):
        return Value(tidy(cell.decode(errors="replace")))
    return Value(tidy(str(cell)), literal=True)


def _temporal_text(cell: Temporal) -> str:
    text = str(cell)
    at_midnight = isinstance(cell, datetime.datetime) and cell.time() == datetime.time()
    return text.partition(" ")[0] if at_midnight else text


def as_entered(single: float | None) -> float | None:
    """A single-precision number as it was entered: 1.822, and not 1.8220000267."""
    return None if single is None else float(str(np.float32(single)))


def require_within_limits(source: str, rows: int = 0, columns: int = 0, read: int = 0) -> None:
    """`read` is how many of the file's `columns` would be loaded."""
    if rows > MAX_ROWS:
        raise InputError(
            f"{source}: past the limit of {MAX_ROWS:,} rows. Export one row for each patient."
        )
    if columns > MAX_FILE_COLUMNS:
        raise InputError(
            f"{source}: past the limit of {MAX_FILE_COLUMNS:,} columns. "
            "Export the columns that the analysis uses."
        )
    if rows * read > MAX_CELLS:
        raise InputError(
            f"{source}: {rows:,} rows of {read:,} columns are past the limit of {MAX_CELLS:,} "
            "cells. Export only the trial's patients and the columns that the analysis uses."
        )
