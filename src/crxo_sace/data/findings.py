"""What cleaning finds wrong or doubtful, gathered so that all of it is reported at once."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from crxo_sace.arrays import Bools, Ints
from crxo_sace.data.problems import Problem, listed, quoted
from crxo_sace.data.table import Column, Table
from crxo_sace.errors import InputError


@dataclass
class Findings:
    """Problems stop the analysis. Notes become warnings in the report, so they quote no row."""

    source: str
    rows: Ints
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, table: Table) -> Self:
        if not table.rows.size:
            raise InputError(
                f"{table.source}: there are no rows below the header. Export it again."
            )
        return cls(table.source, table.rows, notes=list(table.notes))

    def object_to(self, column: Column, fault: str, evidence: str, remedy: str) -> None:
        place = f"{self.source}: column {quoted(column.name)}"
        self.problems.append(Problem(f"{place} {fault}", evidence, remedy))

    def object_to_rows(self, column: Column, rows: Bools, fault: str, remedy: str) -> None:
        """Record a problem if any of `rows` is set, showing the first of each distinct value."""
        if rows.any():
            self.object_to(column, fault, self.examples(column, rows), remedy)

    def examples(self, column: Column, rows: Bools) -> str:
        offending = np.flatnonzero(rows)
        firsts = np.sort(np.unique(column.index[offending], return_index=True)[1])
        shown = []
        for first in firsts[:5]:
            place = column.index[offending[first]]
            same = offending[column.index[offending] == place]
            shown.append(f"{quoted(column.values[place].shown)} in {self.rows_named(same)}")
        others = firsts.size - len(shown)
        return "; ".join(shown) + (f"; and {others:,} other values" if others else "")

    def rows_named(self, places: Ints) -> str:
        numbers = [str(number) for number in self.rows[places[:3]]]
        return f"{'row' if places.size == 1 else 'rows'} {listed(numbers, total=places.size)}"

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*self.problems)
