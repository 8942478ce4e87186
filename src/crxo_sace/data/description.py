"""The trial in aggregate: its design, its patients at baseline, and their deaths and outcomes.

Every number here is exact. `results.disclosure` decides which of them can be shared.
"""

import math
from dataclasses import asdict

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.data.cohort import Cohort
from crxo_sace.data.design_kind import design_kind
from crxo_sace.data.flow import Flow, Sequence
from crxo_sace.results.trial import (
    ArmCounts,
    ArmSequence,
    Cluster,
    ClusterPeriodSize,
    CohortCounts,
    Group,
    LevelRow,
    Missing,
    Mortality,
    NumberRow,
    SurvivorOutcome,
    TrialDesign,
)


def describe_cohort(flow: Flow) -> CohortCounts:
    return CohortCounts(
        rows_read=flow.rows_read,
        patients=flow.patients,
        deaths=flow.deaths,
        clusters=flow.clusters,
        cluster_periods=flow.cluster_periods,
        excluded=flow.excluded,
        arms={name: ArmCounts(**asdict(arm)) for name, arm in flow.arms.items()},
    )


def describe_design(cohort: Cohort, flow: Flow, *, by_cluster: bool = True) -> TrialDesign:
    """Who was on which arm when: by cluster, and by sequence and period."""
    cells = {(cell.cluster, cell.period): cell for cell in flow.cells if cell.patients}
    sequence_of = {
        cluster: index for index, each in enumerate(flow.sequences) for cluster in each.clusters
    }
    clusters = []
    for label in dict.fromkeys(cluster for cluster, _ in cells):
        own = [cells.get((label, period)) for period in flow.periods]
        clusters.append(
            Cluster(
                label=label,
                sequence=sequence_of[label],
                arms=tuple(cell.arm if cell else None for cell in own),
                patients=tuple(cell.patients if cell else 0 for cell in own if by_cluster),
            )
        )
    sizes = np.array([cell.patients for cell in cells.values()])
    return TrialDesign(
        kind=design_kind(cohort),
        periods=flow.periods,
        cluster_period_size=ClusterPeriodSize(
            mean=sizes.mean(), cv=sizes.std(ddof=1) / sizes.mean()
        ),
        excluded_by_arm=flow.excluded_by_arm,
        sequences=tuple(map(_describe_sequence, flow.sequences)),
        clusters=tuple(clusters),
    )


def _describe_sequence(sequence: Sequence) -> ArmSequence:
    return ArmSequence(
        arms=sequence.arms,
        clusters=len(sequence.clusters) - len(sequence.lost_clusters),
        lost_clusters=len(sequence.lost_clusters),
        patients=sum(box.patients for box in sequence.periods),
        periods=sequence.periods,
    )


def describe_arms(cohort: Cohort) -> dict[str, Group]:
    groups = cohort.arms | {"all": np.ones_like(cohort.treated)}
    return {
        name: describe_baseline(cohort, members.astype(int)) for name, members in groups.items()
    }


def describe_baseline(cohort: Cohort, weights: Floats) -> Group:
    """The covariates of a group to which each patient belongs with probability `weights`."""
    size = weights.sum().item()
    rows: list[NumberRow | LevelRow] = []
    for covariate, x in cohort.by_covariate():
        knows = cohort.knows(covariate.name)
        # A copy would be summed in another order, and change the last digit of stored results.
        known = weights if np.all(knows) else weights * knows
        if not covariate.levels:
            mean, sd = _moments(x[:, 0], known)
            rows.append(NumberRow(covariate=covariate.name, mean=mean, sd=sd))
            continue
        counts = known @ np.column_stack([x.sum(axis=1) == 0, x != 0])
        if not size:
            counts = counts * math.nan
        rows += [
            LevelRow(covariate=covariate.name, level=level, count=count, share=count / max(size, 1))
            for level, count in zip(covariate.levels, counts.tolist(), strict=True)
        ]
    return Group(patients=size, rows=tuple(rows))


def describe_mortality(cohort: Cohort) -> dict[str, Mortality]:
    found = {}
    for arm, members in cohort.arms.items():
        patients, deaths = int(members.sum()), int((members & ~cohort.survived).sum())
        found[arm] = Mortality(patients=patients, deaths=deaths, risk=deaths / patients)
    return found


def describe_outcomes(cohort: Cohort) -> dict[str, SurvivorOutcome]:
    found = {}
    for arm, members in cohort.arms.items():
        outcomes = cohort.outcome[members & cohort.measured]
        censored = int(cohort.censored[members].sum())
        mean, sd = (math.nan, math.nan) if censored else _moments(outcomes, np.ones(outcomes.size))
        lacking = int(cohort.lacking[members].sum())
        found[arm] = SurvivorOutcome(
            survivors=outcomes.size + lacking,
            mean=mean,
            sd=sd,
            censored=censored,
            lacking_outcome=lacking,
        )
    return found


def describe_missing(cohort: Cohort) -> dict[str, Missing]:
    return {
        arm: Missing(
            outcome=int(cohort.lacking[members].sum()),
            covariates=dict(
                zip(cohort.incomplete, cohort.filled[members].sum(axis=0), strict=True)
            ),
        )
        for arm, members in cohort.arms.items()
    }


def _moments(values: Floats, weights: Floats) -> tuple[float, float]:
    size = weights.sum()
    if size <= 1:
        return math.nan, math.nan
    mean = weights @ values / size
    return float(mean), math.sqrt(weights @ (values - mean) ** 2 / (size - 1))
