"""Suggesting which column plays which role, from its name and from the shape of a trial."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from crxo_sace.arrays import Ints
from crxo_sace.config.limits import MAX_PERIODS, MIN_CLUSTERS
from crxo_sace.data.profile import Profile
from crxo_sace.data.table import Table

_SURVIVAL_WORDS = {"alive", "dead", "died", "expired", "survived", "deceased"}
_MOST_CANDIDATES = 10
_MOST_SPELLINGS = 8  # of two arms, or of alive and dead
_SAMPLE = 20_000


@dataclass(frozen=True)
class ScheduleRoles:
    cluster: Profile | None
    start: Profile | None
    end: Profile | None
    treatment: Profile | None
    period: Profile | None


@dataclass(frozen=True)
class Roles:
    """None where nothing suggests a column."""

    cluster: Profile | None
    period: Profile | None
    treatment: Profile | None
    survival: Profile | None
    outcome: Profile | None
    patient: Profile | None
    admitted: Profile | None
    died_on: Profile | None  # only where no column has survival
    discharged: Profile | None  # only where no column has the outcome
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


def suggest_schedule_roles(schedule: Table, export: Table) -> ScheduleRoles:
    """The cluster is the column that shares the most values with one of the export's."""
    profiles = [Profile(column) for column in schedule.columns]
    dated, others = ([p for p in profiles if p.dated == kind] for kind in (True, False))
    start = _first(p for p in dated if p.named_as("start")) or _first(dated)
    later = [p for p in dated if p is not start]
    end = _first(p for p in later if p.named_as("end")) or _first(later)
    period = _first(p for p in others if p.named_as("period"))
    others = [p for p in others if p is not period]
    in_export = [Profile(column) for column in export.columns]
    cluster = max(
        (p for p in others if p.distinct > 2),
        key=lambda p: (max(map(p.shared_codes, in_export)), p.named_as("cluster")),
        default=None,
    )
    arms = [p for p in others if p is not cluster]
    named = (p for p in arms if p.named_as("treatment"))
    treatment = _first(named) or _first(p for p in arms if p.distinct == 2)
    return ScheduleRoles(cluster, start, end, treatment, period)


def suggest_roles(table: Table, schedule: ScheduleRoles | None = None) -> Roles:
    free = [Profile(column) for column in table.columns]

    def take(choice: Profile | None) -> Profile | None:
        free[:] = [profile for profile in free if profile is not choice]
        return choice

    rows = table.rows.size
    patient = take(_first(p for p in free if p.named_as("patient") and _identifies(p, rows)))
    design = _scheduled(free, schedule) if schedule else _design(free, rows)
    cluster, period, treatment = map(take, design)
    dated = [p for p in free if p.dated]
    died_on = _first(p for p in dated if p.named_as("died_on"))
    discharged = _first(p for p in dated if p.named_as("discharged") and p is not died_on)
    dated = [p for p in dated if p is not died_on and p is not discharged]
    admitted = _first(p for p in dated if p.named_as("admitted")) or _first(dated)
    states = [p for p in free if 2 <= p.distinct <= _MOST_SPELLINGS and not p.dated]
    measures = [p for p in free if p.numeric and not p.dated and p.distinct > _MOST_SPELLINGS]
    survival = take(
        _first(p for p in states if _SURVIVAL_WORDS & set(map(str.casefold, p.codes)))
        or _first(p for p in states if p.named_as("survival"))
        or _first(p for p in states if any(_truncates(p, m) for m in measures))
    )
    outcome = _outcome(measures, survival)
    discharged = take(discharged if admitted and not outcome else None)
    if not (outcome or discharged):
        outcome = _outcome([p for p in states if p is not survival], survival)
    outcome = take(outcome)
    died_on = take(died_on if admitted and not survival else None)
    admitted = take(admitted if schedule or died_on or discharged else None)
    parallel = bool(cluster and treatment and _keeps_one_arm(cluster, treatment))
    return Roles(
        cluster, period, treatment, survival, outcome, patient, admitted, died_on, discharged,
        tuple(free), parallel,
    )  # fmt: skip


def _scheduled(profiles: list[Profile], schedule: ScheduleRoles) -> tuple[Profile | None, ...]:
    """The export's cluster, no period, and its own record of the arm if it has one."""

    def like(model: Profile | None, role: str, among: list[Profile]) -> Profile | None:
        def likeness(p: Profile) -> tuple[bool, float]:
            shared = p.shared_codes(model) if model else 0
            return shared > 0 and p.named_as(role), shared / max(p.distinct, 1) * shared

        best = max(among, key=likeness, default=None)
        return best if best and likeness(best)[1] else None

    # Codes such as 0 and 1 say nothing by themselves.
    arms = [p for p in profiles if p.named_as("treatment") or not p.numeric]
    cluster = like(schedule.cluster, "cluster", profiles)
    return cluster, None, like(schedule.treatment, "treatment", arms)


def _outcome(candidates: list[Profile], survival: Profile | None) -> Profile | None:
    truncated = [p for p in candidates if survival and _truncates(survival, p)]
    named = (p for p in (*truncated, *candidates) if p.named_as("outcome"))
    # What only a few have is more likely to be known of the dead, as the day of death is.
    return _first(named) or _first(p for p in truncated if np.mean(p.index > 0) > 1 / 3)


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
    best = max(crossovers, key=lambda trio: sum(map(Profile.named_as, trio, roles)), default=None)
    # Columns that follow from one another, as outcomes do, can mimic a crossover.
    if best and (any(map(Profile.named_as, best, roles)) or best[0].complete):
        return best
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
