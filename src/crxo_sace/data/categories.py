"""Reading a column as names: clusters, periods, and the levels of a covariate."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from crxo_sace.arrays import Bools, Ints
from crxo_sace.config.limits import MAX_LEVELS, MAX_PERIODS
from crxo_sace.data.codes import NO_MATCH, match_codes, values_seen
from crxo_sace.data.findings import Findings
from crxo_sace.data.periods import AmbiguousOrderError, Ordering, order_periods
from crxo_sace.data.problems import counted, quoted, quoted_list
from crxo_sace.data.spelling import is_number, likeness, natural_key, strict_key
from crxo_sace.data.table import Column, Value

_FEWEST_IN_A_SITE = 4
_MERGE_OR_PART = "Use `recode` to give them the same name, or clearly different ones."
_ORDER_REMEDY = "List the periods, first to last, in columns.period_order."


@dataclass(frozen=True)
class Categories:
    labels: tuple[str, ...]
    index: Ints  # by row, into labels; -1 is missing

    @classmethod
    def of(cls, column: Column, names: Sequence[str], order: Sequence[str] = ()) -> Self:
        """From a name for each of a column's values, of which "" is missing."""
        labels = tuple(order or sorted(set(names) - {""}, key=natural_key))
        places = {label: place for place, label in enumerate(labels)}
        index = np.array([places.get(name, -1) for name in names], dtype=np.int64)
        return cls(labels, index[column.index])

    @property
    def missing(self) -> Bools:
        return self.index < 0

    def only(self, rows: Bools) -> Self:
        """With every other row missing, and only the labels that are left."""
        index = np.where(rows, self.index, -1)
        present = np.unique(index[index >= 0])
        index = np.where(index < 0, -1, np.searchsorted(present, index))
        return type(self)(tuple(self.labels[place] for place in present), index)

    def filled(self, rows: Bools, label: str) -> Self:
        """With `label` for those of `rows` that are missing. It is listed even if none is."""
        labels = tuple(dict.fromkeys((*self.labels, label)))
        return type(self)(labels, np.where(rows & self.missing, labels.index(label), self.index))

    def texts(self) -> list[str]:
        labels = (*self.labels, "")
        return [labels[place] for place in self.index]


def read_names(column: Column, noun: str, findings: Findings) -> Categories:
    """A column in which every value is a name, even `NA`."""
    names = _distinct_names(column)
    _object_to_lookalikes(column, names, noun, findings, "Spell each one way, and no two alike.")
    return Categories.of(column, names)


def read_levels(column: Column, findings: Findings) -> Categories:
    """A covariate's categories. `None` can be one, as in None, Mild and Severe."""
    names = ["" if _lacks_level(value) else strict_key(value.shown) for value in column.values]
    names = _in_one_case(column, names)
    levels = Categories.of(column, names)
    patients = int((~levels.missing).sum())
    if len(levels.labels) > min(MAX_LEVELS, max(patients // 2, 2)):
        findings.object_to(
            column,
            f"has {len(levels.labels):,} categories among {counted(patients, 'patient')}; the "
            f"limit is {MAX_LEVELS}, or one for every two patients",
            values_seen(column),
            "An identifier, a date or free text cannot be a covariate. Remove it, or merge its "
            "categories with `recode`.",
        )
        return levels
    _object_to_lookalikes(column, names, "category", findings)
    name = quoted(column.name)
    for value in column.values:
        if value.missing and value.text.casefold() == "none":
            findings.notes.append(
                f"{quoted(value.text)} is analysed as a category of {name}. "
                "If it means missing, `recode` it to null."
            )
        elif value.missing and value.text.casefold() in ("na", "n/a"):
            findings.notes.append(
                f"{quoted(value.text)} in {name} is taken as missing. "
                "If it is a category, `recode` it to a fuller name."
            )
    return levels


def _lacks_level(value: Value) -> bool:
    return value.missing and value.text.casefold() != "none"


def read_periods(column: Column, stated: Sequence[str], findings: Findings) -> Categories:
    """The periods, in the order of time."""
    if stated:
        matched = match_codes(column, stated, findings)
        unlisted = (matched == NO_MATCH) & [not value.missing for value in column.values]
        fault = "has periods that columns.period_order does not list"
        findings.object_to_rows(column, unlisted[column.index], fault, _ORDER_REMEDY)
        names = ["" if place == NO_MATCH else stated[place] for place in matched]
        order = [label for label in dict.fromkeys(stated) if label in names]
    else:
        names = _distinct_names(column)
        names = ["" if v.missing else name for v, name in zip(column.values, names, strict=True)]
        names = _in_one_case(column, names)
        order = list(set(names) - {""})
    if len(order) > MAX_PERIODS:
        findings.object_to(
            column,
            f"has {len(order):,} periods, past the limit of {MAX_PERIODS}",
            values_seen(column),
            "Name the column of the trial's periods, not that of each patient's date.",
        )
        return Categories((), np.full(column.index.size, -1))
    return Categories.of(column, names, order if stated else _in_time(column, names, findings))


def _in_time(column: Column, names: list[str], findings: Findings) -> tuple[str, ...]:
    stored = {name: value.text for name, value in zip(names, column.values, strict=True) if name}
    try:
        ordering = order_periods(list(stored))
    except AmbiguousOrderError as doubt:
        fault = f"has ambiguous periods, as {doubt}"
        remedy = f"{_ORDER_REMEDY} Use `recode` to merge spellings."
        findings.object_to(column, fault, values_seen(column), remedy)
        return ()
    labelled = any(value.label for value in column.values)
    if labelled and not ordering.certain and all(text.isdecimal() for text in stored.values()):
        by_code = sorted(stored, key=lambda name: int(stored[name]))
        # Stata's `encode` numbers labels alphabetically, which says nothing about time.
        if by_code != sorted(stored):
            ordering = Ordering(tuple(by_code), certain=True)
    if not ordering.certain:
        findings.notes.append(
            f"The periods were taken in the order {quoted_list(ordering.labels, 12)}, which their "
            f"names do not settle. {_ORDER_REMEDY}"
        )
    return ordering.labels


def read_clusters(column: Column, period: Ints, treated: Ints, findings: Findings) -> Categories:
    names = _distinct_names(column)
    real = Counter[str]()
    for value, name, count in zip(column.values, names, column.counts, strict=True):
        if not value.missing:
            real[name] += count
    for place, value in enumerate(column.values):
        could_be_name = value.missing and value.text.replace("/", "").isalpha()
        if value.missing and not (
            could_be_name and _is_site(column, place, real, period, treated, findings)
        ):
            names[place] = ""
    _object_to_lookalikes(column, names, "cluster", findings)
    return Categories.of(column, names)


def _is_site(
    column: Column, place: int, others: Counter[str], period: Ints, arm: Ints, findings: Findings
) -> bool:
    """Whether `NA` or `None` is a cluster's name, by whether its rows look like a cluster's."""
    rows = column.index == place
    known = rows & (period >= 0) & (arm >= 0)
    cells = set(zip(period[known], arm[known], strict=True))
    one_arm_a_period = len(cells) == len(set(period[known]))
    sizes = list(others.values()) or [0]
    comparable = min(sizes) if len(set(arm[known])) == 2 else np.median(sizes)
    large_enough = rows.sum() >= max(comparable / 2, _FEWEST_IN_A_SITE)
    text, name = quoted(column.values[place].text), quoted(column.name)
    if one_arm_a_period and large_enough:
        findings.notes.append(
            f"{text} in {name} is analysed as a cluster's name, since its rows look like a "
            "cluster's. If it means missing, `recode` it to null."
        )
        return True
    if one_arm_a_period and not all(map(is_number, others)):
        findings.object_to_rows(
            column,
            rows,
            f"is ambiguous, as {text} may be a small cluster or may mean missing",
            f"Under `recode`, give {{{text}: {text}}} to keep it, or {{{text}: null}}.",
        )
    else:
        findings.notes.append(
            f"{text} in {name} is taken as missing, since its rows do not look like a cluster's. "
            f"If it is one, `recode` it to itself."
        )
    return False


def _distinct_names(column: Column) -> list[str]:
    """Labels where there are any. Two codes that share a label stay two things."""
    codes_of = defaultdict(set)
    for value in column.values:
        codes_of[strict_key(value.shown)].add(strict_key(value.text))
    return [
        f"{value.label} ({value.text})"
        if value.label and len(codes_of[strict_key(value.label)]) > 1
        else strict_key(value.shown)
        for value in column.values
    ]


def _in_one_case(column: Column, names: list[str]) -> list[str]:
    """Give names that differ only in letter case their commonest spelling."""
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for name, count in zip(names, column.counts, strict=True):
        spellings[name.casefold()][name] += count
    usual = {key: max(sorted(seen), key=seen.__getitem__) for key, seen in spellings.items()}
    return [usual[name.casefold()] for name in names]


def _object_to_lookalikes(
    column: Column, names: list[str], noun: str, findings: Findings, remedy: str = _MERGE_OR_PART
) -> None:
    """`01` and `1`, or `Perth` and `PERTH`, could be one thing or two."""
    spellings: dict[Hashable, set[str]] = defaultdict(set)
    for name in names:
        spellings[likeness(name)].add(name)
    alike = {name for group in spellings.values() if len(group) > 1 for name in group}
    findings.object_to_rows(
        column,
        column.where(name in alike for name in names),
        f"is ambiguous, as names that are spelt almost alike may be one {noun} or two",
        remedy,
    )
