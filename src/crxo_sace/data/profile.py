"""A survey of one column, from which `init` guesses its role."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crxo_sace.arrays import Floats, Ints
from crxo_sace.data.dates import is_date
from crxo_sace.data.spelling import loose_key, natural_key, read_number, strict_key
from crxo_sace.data.table import Column

_NAMES = {
    "cluster": r"clust|site|cent(re|er)|hosp|icu|ward|clinic|practice|facilit|school|unit",
    "period": r"period|phase|epoch|wave|year|quarter|month",
    "treatment": r"arm|treat|trt|rx|tx|alloc|group|interv|assign|random",
    "survival": r"dead|death|died|surv|status|alive|mort|vital|expired|deceased",
    "outcome": r"los(?![a-z])|length|stay|days|outcome|duration|hours|qol|eq.?5d|home",
    "admitted": r"adm|entry|enrol|random|start|arriv|^doa$",
    "died_on": r"death|died|dead|^dod$",
    "discharged": r"dis(ch|c?_)|^dc|exit|leav|end",
    "start": r"start|first|from|begin",
    "end": r"end|last|to$|until|stop",
    "patient": r"patient|record|subj|particip|mrn|(?<![a-z])p?id$",
    "baseline": r"^age|^sex|^gender|^male|^female|apache|^baseline",
}
_DATES_TRIED = 200


@dataclass(frozen=True)
class Profile:
    """A column's distinct values, apart from letter case and missing values."""

    column: Column

    @property
    def name(self) -> str:
        return self.column.name

    @cached_property
    def codes(self) -> list[str]:
        shown = {strict_key(value.shown) for value in self.column.values if not value.missing}
        return sorted(shown, key=natural_key)

    @cached_property
    def index(self) -> Ints:
        """By row, a number for the value; 0 is missing."""
        return self.column.numbered(lambda text: strict_key(text).casefold()) + 1

    @cached_property
    def distinct(self) -> int:
        return int(self.index.max())

    @cached_property
    def numbers(self) -> Floats:
        """By row, the number or NaN. A comma is taken as a decimal mark: this is only a survey."""
        read = (read_number(value.text.replace(",", "."), ".") for value in self.column.values)
        return np.array(list(read), dtype=float)[self.column.index]

    @property
    def finite(self) -> Floats:
        return self.numbers[np.isfinite(self.numbers)]

    @cached_property
    def numeric(self) -> bool:
        labelled = all(value.label for value in self.column.values if not value.missing)
        return not labelled and self.finite.size > (self.index > 0).sum() / 2

    @property
    def fractional(self) -> bool:
        return bool((self.finite % 1).any())

    @property
    def complete(self) -> bool:
        return bool(np.mean(self.index > 0) > 0.99)

    @cached_property
    def dated(self) -> bool:
        present = [value for value in self.column.values[:_DATES_TRIED] if not value.missing]
        return sum(map(is_date, present)) > len(present) / 2

    def shared_codes(self, other: "Profile") -> int:
        return len(set(map(loose_key, self.codes)) & set(map(loose_key, other.codes)))

    def named_as(self, role: str) -> bool:
        return re.search(_NAMES[role], self.name.casefold()) is not None
