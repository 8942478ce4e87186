"""Suggesting which column plays which role, from its name and from the shape of a trial."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from crxo_sace.arrays import Floats, Ints
from crxo_sace.config.limits import MAX_PERIODS, MIN_CLUSTERS
from crxo_sace.data.spelling import natural_key, read_number, strict_key
from crxo_sace.data.table import Column, Table

_NAMES = {
    "cluster": r"clust|site|cent(re|er)|hosp|icu|ward|clinic|practice|facilit|school|unit",
    "period": r"period|phase|epoch|wave|year|quarter|month",
    "treatment": r"arm|treat|trt|rx|tx|alloc|group|interv|assign|random",
    "survival": r"dead|death|died|surv|status|alive|mort|vital|expired|deceased",
    "outcome": r"los(?![a-z])|length|stay|days|outcome|duration|hours|qol|eq.?5d|home",
    "patient": r"patient|record|subj|particip|mrn|(?<![a-z])p?id$",
    "baseline": r"^age|^sex|^gender|^male|^female|apache|^baseline",
}
_SURVIVAL_WORDS = {"alive", "dead", "died", "expired", "survived", "deceased"}
_MOST_CANDIDATES = 10
_MOST_SPELLINGS = 8  # of two arms, or of alive and dead
_SAMPLE = 20_000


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
        places = {"": 0}
        keys = ("" if v.missing else strict_key(v.text).casefold() for v in self.column.values)
        return np.array([places.setdefault(key, len(places)) for key in keys])[self.column.index]

    @cached_property
    def distinct(self) -> int:
        return int(self.index.max())

    @cached_property
    def numbers(self) -> Floats:
        """By row, the number or NaN. A comma is taken as a decimal mark: this is only a survey."""
        read = (read_number(value.text.replace(",", "."), ".") for value in self.column.values)
        return np.array(list(read), dtype=float)[self.column.index]

    @cached_property
    def numeric(self) -> bool:
        labelled = all(value.label for value in self.column.values if not value.missing)
        return not labelled and np.isfinite(self.numbers).sum() > (self.index > 0).sum() / 2

    @property
    def fractional(self) -> bool:
        return bool((self.numbers[np.isfinite(self.numbers)] % 1).any())

    @property
    def complete(self) -> bool:
        return bool(np.mean(self.index > 0) > 0.99)

    def named_as(self, role: str) -> bool:
        return re.search(_NAMES[role], self.name.casefold()) is not None


@dataclass(frozen=True)
class Roles:
    """None where nothing suggests a column."""

    cluster: Profile | None
    period: Profile | None
    treatment: Profile | None
    survival: Profile | None
    outcome: Profile | None
    patient: Profile | None
    others: tuple[Profile, ...]
    parallel: bool  # whether each cluster keeps one arm

    @cached_property
    def survivors_outcome(self) -> Profile | None:
        """The codes are not known yet: survivors are those whose outcome varies the most."""
        if not (self.outcome and self.survival):
            return self.outcome
        states = (self.survival.index == state + 1 for state in range(self.survival.distinct))
        found = [Profile(self.outcome.column.only(rows)) for rows in states]
        return max(found, key=lambda profile: (profile.distinct, np.count_nonzero(profile.index)))


def suggest_roles(table: Table) -> Roles:
    free = [Profile(column) for column in table.columns]

    def take(choice: Profile | None) -> Profile | None:
        free[:] = [profile for profile in free if profile is not choice]
        return choice

    rows = table.rows.size
    patient = take(_first(p for p in free if p.named_as("patient") and _identifies(p, rows)))
    cluster, period, treatment = map(take, _design(free, rows))
    states = [p for p in free if 2 <= p.distinct <= _MOST_SPELLINGS]
    measures = [p for p in free if p.numeric and p.distinct > _MOST_SPELLINGS]
    survival = take(
        _first(p for p in states if _SURVIVAL_WORDS & set(map(str.casefold, p.codes)))
        or _first(p for p in states if p.named_as("survival"))
        or _first(p for p in states if any(_truncates(p, m) for m in measures))
    )
    outcome = take(
        _outcome(measures, survival) or _outcome([p for p in states if p is not survival], survival)
    )
    parallel = bool(cluster and treatment and _keeps_one_arm(cluster, treatment))
    return Roles(cluster, period, treatment, survival, outcome, patient, tuple(free), parallel)


def _outcome(candidates: list[Profile], survival: Profile | None) -> Profile | None:
    truncated = [p for p in candidates if survival and _truncates(survival, p)]
    named = (p for p in (*truncated, *candidates) if p.named_as("outcome"))
    return _first(named) or _first(truncated)


def _first(profiles: Iterable[Profile]) -> Profile | None:
    return next(iter(profiles), None)


def _identifies(profile: Profile, rows: int) -> bool:
    return profile.distinct > rows / 3 and not profile.fractional


def _design(profiles: list[Profile], rows: int) -> tuple[Profile | None, ...]:
    """The cluster, period and arm that have one arm in each cluster-period, if any do."""

    def candidates(role: str, fewest: int, most: int) -> list[Profile]:
        fitting = (p for p in profiles if fewest <= p.distinct <= most)
        return sorted(fitting, key=lambda p: not p.named_as(role))[:_MOST_CANDIDATES]

    roles = {
        "cluster": candidates("cluster", MIN_CLUSTERS, rows // 2),
        "period": candidates("period", 2, MAX_PERIODS),
        "treatment": candidates("treatment", 2, _MOST_SPELLINGS),
    }
    crossovers = [
        trio for trio in product(*roles.values()) if trio[1] is not trio[2] and _crosses(*trio)
    ]
    if crossovers:
        return max(crossovers, key=lambda trio: sum(map(Profile.named_as, trio, roles)))
    chosen: list[Profile | None] = []
    for role, options in roles.items():
        unused = (p for p in options if not any(p is other for other in chosen))
        chosen.append(_first(p for p in unused if p.named_as(role)))
    cluster, period, arm = chosen
    pairs = product(
        [cluster] if cluster else [p for p in roles["cluster"] if not p.fractional and p.complete],
        [arm] if arm else [p for p in roles["treatment"] if p.distinct == 2 and p is not period],
    )
    cluster, arm = next((pair for pair in pairs if _keeps_one_arm(*pair)), (cluster, arm))
    return cluster, period, arm


def _keeps_one_arm(cluster: Profile, arm: Profile) -> bool:
    at_random = _mixing(np.zeros_like(arm.index), arm.index)
    return cluster is not arm and _mixing(cluster.index, arm.index) < 0.05 * at_random


def _crosses(cluster: Profile, period: Profile, arm: Profile) -> bool:
    """Whether the arm is nearly fixed in a cluster-period, but not in a cluster or a period."""
    every = slice(None, None, max(1, cluster.index.size // _SAMPLE))
    at, during, given = cluster.index[every], period.index[every], arm.index[every]
    within_cell = _mixing(at * (period.distinct + 1) + during, given)
    return within_cell < 0.4 * min(_mixing(at, given), _mixing(during, given))


def _mixing(group: Ints, value: Ints) -> float:
    """The chance that two rows of one group have different values."""

    def pairs(keys: Ints) -> int:
        counts = np.unique(keys, return_counts=True)[1]
        return int((counts * (counts - 1)).sum())

    return 1 - pairs(group * (value.max() + 1) + value) / max(pairs(group), 1)


def _truncates(state: Profile, measure: Profile) -> bool:
    """Whether the measure is nearly always absent in one common state, as after death."""
    sizes = np.bincount(state.index)[1:]
    present = np.bincount(state.index, weights=measure.index > 0)[1:]
    shares = (present / sizes)[sizes >= 5]
    return shares.size > 1 and shares.min() < 0.05 and shares.max() > 0.3
