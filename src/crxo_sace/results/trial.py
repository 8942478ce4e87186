"""The trial in aggregate: its cohort, its design, and its patients at baseline and at the end."""

from operator import not_
from typing import Literal

from pydantic import Field

from crxo_sace.results.base import Number, Result

ArmName = Literal["active", "control"]
DesignKind = Literal["crossover", "parallel", "stepped_wedge"]


class ArmCounts(Result):
    patients: int
    deaths: int | None
    outcome_mean: Number
    """Among survivors, in the outcome's unit. Null if some of their outcomes are censored."""
    lacking_outcome: int = Field(default=0, exclude_if=not_)
    """Survivors who are kept without an outcome. The key is absent if there are none."""


class CohortCounts(Result):
    """Each row read is a patient of the cohort, or is excluded for the first reason it meets."""

    rows_read: int
    patients: int
    deaths: int
    clusters: int
    cluster_periods: int
    excluded: dict[str, int]
    arms: dict[str, ArmCounts]


class SequencePeriod(Result):
    """One box of the CONSORT diagram."""

    clusters: int
    eligible: int
    excluded: dict[str, int]
    patients: int
    deaths: int | None


class ArmSequence(Result):
    """The clusters that had the same arms in the same order."""

    arms: tuple[ArmName | None, ...]
    clusters: int
    lost_clusters: int
    """Those with no patient analysed."""
    patients: int
    periods: tuple[SequencePeriod, ...]


class Cluster(Result):
    label: str
    sequence: int
    """An index into `sequences`."""
    arms: tuple[ArmName | None, ...]
    patients: tuple[int, ...]
    """Empty in a blinded run: exclusions that depend on the arm would give it away."""


class ClusterPeriodSize(Result):
    mean: Number
    cv: Number


class TrialDesign(Result):
    """Who was on which arm when."""

    kind: DesignKind = "crossover"
    periods: tuple[str, ...]
    cluster_period_size: ClusterPeriodSize
    excluded_by_arm: dict[str, dict[str, int]]
    sequences: tuple[ArmSequence, ...]
    clusters: tuple[Cluster, ...]


class NumberRow(Result):
    covariate: str
    level: None = None
    mean: Number
    sd: Number


class LevelRow(Result):
    covariate: str
    level: str
    count: int | Number
    share: Number


class Group(Result):
    """Baseline covariates. A stratum weights each patient by the chance of belonging to it."""

    patients: int | float
    rows: tuple[NumberRow | LevelRow, ...]


class Baseline(Result):
    arms: dict[str, Group]
    strata: dict[str, Group]


class Mortality(Result):
    patients: int
    deaths: int | None
    risk: Number


class SurvivorOutcome(Result):
    """In the outcome's unit."""

    survivors: int
    mean: Number
    sd: Number
    censored: int = 0
    """Survivors whose outcome is only a lower limit. If there are any, the mean is unknown."""
    lacking_outcome: int = Field(default=0, exclude_if=not_)
    """Those whom the mean and SD leave out. The key is absent if there are none."""


class Missing(Result):
    """How many of an arm's analysed patients lack each value."""

    outcome: int
    """Among survivors."""
    covariates: dict[str, int]
    """Each that any patient of either arm lacks."""
