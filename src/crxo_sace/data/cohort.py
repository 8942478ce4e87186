"""The analysed patients, as the arrays that every later stage reads."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.contrasts import Scale
from crxo_sace.data.archive import read_archive, write_archive


@dataclass(frozen=True)
class Covariate:
    """A baseline covariate. A categorical one has `levels`, of which the first is the reference."""

    name: str
    levels: tuple[str, ...] = ()
    curves: int = 0  # a spline's columns after the number itself

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of its columns in `Cohort.x`: itself and any curves, or each later level."""
        if not self.levels:
            return (self.name, *(f"{self.name} (curve {n + 1})" for n in range(self.curves)))
        return tuple(f"{self.name}={level}" for level in self.levels[1:])

    def count_levels(self, indicators: Floats) -> Ints:
        """How many patients have each level, given their rows of this covariate's columns."""
        later = indicators.sum(axis=0).astype(np.int64)
        return np.concatenate([[len(indicators) - later.sum()], later])


@dataclass(frozen=True)
class Cohort:
    """One array element or row for each patient, in the user's units."""

    cluster: Ints  # indexes cluster_labels
    period: Ints  # indexes period_labels, which are in the order of time
    treated: Bools
    survived: Bools
    outcome: Floats  # NaN for those who died, and where it is missing; 1 or 0 if it is binary
    x: Floats  # one column for each of covariate_columns
    covariates: tuple[Covariate, ...]
    cluster_labels: tuple[str, ...]
    period_labels: tuple[str, ...]
    scale: Scale = "log"
    # Survivors whose outcome is only known to be at least its value. Nobody, if left out.
    censored: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))
    subgroups: dict[str, tuple[str, ...]] = field(default_factory=dict)  # each one's levels
    # Patient by subgroup: an index into its levels, or -1 if missing.
    level: Ints = field(default_factory=lambda: np.zeros((0, 0), dtype=np.int64))
    incomplete: tuple[str, ...] = ()  # the covariates that some patients lack
    # Patient by incomplete covariate: whether `x` only has a stand-in for its value.
    filled: Bools = field(default_factory=lambda: np.zeros((0, 0), dtype=bool))

    def __post_init__(self) -> None:
        if not self.censored.any():
            object.__setattr__(self, "censored", np.zeros(self.survived.size, dtype=bool))
        if not self.subgroups:
            object.__setattr__(self, "level", np.zeros((self.survived.size, 0), dtype=np.int64))
        if not self.incomplete:
            object.__setattr__(self, "filled", np.zeros((self.survived.size, 0), dtype=bool))

    @property
    def lacking(self) -> Bools:
        """Survivors with no outcome. Only `missing: keep` leaves any."""
        return self.survived & np.isnan(self.outcome)

    @property
    def measured(self) -> Bools:
        """Survivors with an outcome."""
        return self.survived & ~self.lacking

    @property
    def arms(self) -> dict[str, Bools]:
        return {"active": self.treated, "control": ~self.treated}

    @property
    def measured_by_arm(self) -> list[Bools]:
        return [arm & self.measured for arm in self.arms.values()]

    @property
    def covariate_columns(self) -> tuple[str, ...]:
        return tuple(name for covariate in self.covariates for name in covariate.columns)

    def by_covariate(self) -> Iterator[tuple[Covariate, Floats]]:
        """Each covariate with its columns of `x`."""
        start = 0
        for covariate in self.covariates:
            yield covariate, self.x[:, start : start + len(covariate.columns)]
            start += len(covariate.columns)

    def knows(self, covariate: str) -> Bools:
        return np.asarray(self.filled @ [name == covariate for name in self.incomplete] == 0)

    def level_in(self, subgroup: str) -> Ints:
        return self.level[:, list(self.subgroups).index(subgroup)]

    @property
    def arrays(self) -> dict[str, Any]:
        """The fields that have an element or a row for each patient."""
        return {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}

    def take(self, rows: Ints | Bools) -> Self:
        """Some of the patients, or all in another order. The labels stay as they are."""
        return replace(self, **{name: array[rows] for name, array in self.arrays.items()})

    def with_columns(self, columns: list[int]) -> Self:
        """Only these columns of `x`, each as a covariate of its own."""
        covariates = tuple(Covariate(self.covariate_columns[column]) for column in columns)
        return replace(self, x=self.x[:, columns], covariates=covariates)


def counting_labels(count: int) -> tuple[str, ...]:
    """For clusters or periods that have no names."""
    return tuple(str(number) for number in range(1, count + 1))


def in_canonical_order(cohort: Cohort) -> Cohort:
    """Number the clusters, and sort the patients, by what was observed on them.

    Random numbers are dealt out in this order. It rests on ranks alone, so the order of the file's
    rows, the clusters' names and the variables' units cannot change it. What it leaves tied is
    identical, and so can be swapped without effect. Subgroups only break ties between patients, so
    naming one changes no other result.
    """
    outcome = np.where(cohort.measured, cohort.outcome, 0.0)
    observed = np.column_stack(
        [
            cohort.period,
            cohort.treated,
            cohort.survived,
            outcome,
            cohort.x,
            cohort.censored,
            cohort.lacking,
            cohort.filled,
        ]
    )
    rank = np.unique(observed, axis=0, return_inverse=True)[1].ravel()

    by_cluster = np.lexsort((rank, cohort.cluster))
    present, starts = np.unique(cohort.cluster[by_cluster], return_index=True)
    signatures = [ranks.tolist() for ranks in np.split(rank[by_cluster], starts[1:])]
    clusters = present[sorted(range(present.size), key=signatures.__getitem__)]
    number = np.zeros(len(cohort.cluster_labels), dtype=np.int64)
    number[clusters] = np.arange(clusters.size)

    renumbered = replace(
        cohort,
        cluster=number[cohort.cluster],
        cluster_labels=tuple(cohort.cluster_labels[index] for index in clusters),
    )
    return renumbered.take(np.lexsort((*cohort.level.T, rank, renumbered.cluster)))


def save_cohort(cohort: Cohort, path: Path | str) -> None:
    """Write a patient-level NumPy archive. The same cohort always gives the same bytes."""
    description = {
        "format": 1,
        "covariates": list(map(astuple, cohort.covariates)),
        "cluster_labels": cohort.cluster_labels,
        "period_labels": cohort.period_labels,
        "scale": cohort.scale,
        "incomplete": cohort.incomplete,
        "subgroups": list(cohort.subgroups.items()),
    }
    write_archive(path, cohort.arrays, description)


def load_cohort(path: Path | str) -> Cohort:
    arrays, description = read_archive(path)
    return Cohort(
        **arrays,
        covariates=tuple(
            Covariate(name, tuple(levels), curves)
            for name, levels, curves in description["covariates"]
        ),
        cluster_labels=tuple(description["cluster_labels"]),
        period_labels=tuple(description["period_labels"]),
        scale=description["scale"],
        incomplete=tuple(description["incomplete"]),
        subgroups={name: tuple(levels) for name, levels in description["subgroups"]},
    )
