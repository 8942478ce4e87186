"""Designs that can be fitted but deserve care. The sentences go into the report."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from crxo_sace.data.cohort import Cohort
from crxo_sace.data.design_kind import design_kind
from crxo_sace.data.flow import Flow
from crxo_sace.data.outcome_kind import MANY_ZEROS
from crxo_sace.data.problems import counted, listed, quoted, quoted_list
from crxo_sace.results.trial import DesignKind

FEW_CLUSTERS = 12  # the smallest trial in the paper's simulations
FEW_DEATHS = 10
FEW_SURVIVORS = 5
TINY_CLUSTER = 0.15  # of the median cluster-period
TINY_PERIOD = 0.15  # of the median patient's period
MANY_EXCLUDED = 0.10
UNEQUAL_EXCLUSION = 0.05


def cautions(cohort: Cohort, flow: Flow, eligible: int) -> Iterator[str]:
    """`eligible` counts the rows that passed `keep` and the schedule."""
    yield from _clusters(flow)
    yield from _design(flow, design_kind(cohort))
    yield from _tiny_periods(flow)
    yield from _deaths(flow)
    yield from _exclusions(flow, eligible)
    yield from _lacking_outcomes(flow)
    yield from _sparse_categories(cohort)
    yield from _abbreviations(cohort)


def _clusters(flow: Flow) -> Iterator[str]:
    if flow.clusters < FEW_CLUSTERS:
        yield (
            f"The trial has few clusters ({flow.clusters}; the paper's model was studied with "
            f"{FEW_CLUSTERS} or more). Bootstrap intervals will be too narrow. A Bayesian fit's "
            "variances between clusters will lean on their priors: add `priors` to `sensitivity`."
        )
    if flow.lost_clusters:
        yield (
            f"No patient can be analysed in {counted(len(flow.lost_clusters), 'cluster')} "
            f"({quoted_list(flow.lost_clusters)}), which the analysis therefore loses."
        )
    periods = Counter(cell.cluster for cell in flow.cells)
    tiny = TINY_CLUSTER * np.median([cell.eligible for cell in flow.cells])
    strays = [c.cluster for c in flow.cells if periods[c.cluster] == 1 and c.eligible < tiny]
    if strays and len(flow.periods) > 1:
        yield (
            f"{quoted_list(strays)}: a cluster with very few patients, all in one period, may be "
            "another cluster misspelt. If so, `recode` it."
        )


def _design(flow: Flow, kind: DesignKind) -> Iterator[str]:
    arms_of_cluster, arms_of_period = defaultdict(set), defaultdict(set)
    for cell in flow.cells:
        if cell.patients:
            arms_of_cluster[cell.cluster].add(cell.arm)
            arms_of_period[cell.period].add(cell.arm)
    crossing = sum(len(arms) == 2 for arms in arms_of_cluster.values())
    if kind == "parallel":
        unfollowed = len(flow.periods) > 1 and flow.cluster_periods == flow.clusters
        doubtful = unfollowed or 0 < crossing < flow.clusters / 4
    else:
        doubtful = crossing < flow.clusters / 2
    if doubtful:
        yield (
            f"Only {crossing} of {flow.clusters} clusters have patients in both arms, so the "
            "effect rests mostly on comparing different clusters. Check the cluster and period "
            "columns."
        )
    sizes = [len(s.clusters) - len(s.lost_clusters) for s in flow.sequences if None not in s.arms]
    if len(sizes) == 2 and min(sizes) == 1:
        yield (
            f"One {'arm' if kind == 'parallel' else 'sequence'} has a single cluster, and the "
            "effect of treatment cannot be told from what else sets that cluster apart."
        )
    # The other designs have such periods by plan.
    one_arm = [period for period in flow.periods if len(arms_of_period[period]) == 1]
    if one_arm and kind == "crossover":
        yield (
            f"Only one arm has patients in period {quoted_list(one_arm)}. Such a period carries "
            "no comparison, and a Bayesian fit's strata may not converge. Leave it out with `keep`."
        )


def _tiny_periods(flow: Flow) -> Iterator[str]:
    sizes = Counter[str]()
    for cell in flow.cells:
        sizes[cell.period] += cell.eligible
    # By patient, since several slips could outnumber the true periods.
    usual = int(np.median(np.repeat(list(sizes.values()), list(sizes.values()))))
    for period in flow.periods:
        if 0 < sizes[period] < TINY_PERIOD * usual:
            yield (
                f"Period {quoted(period)} has only {counted(sizes[period], 'eligible patient')}, "
                f"against {counted(usual, 'patient')} in a typical period. If it is another "
                "period mistyped, or a code for missing, `recode` it."
            )


def _deaths(flow: Flow) -> Iterator[str]:
    if not flow.deaths:
        yield (
            "There are no deaths in the cohort, so death truncates nothing and an ordinary mixed "
            "model answers the question. Check the survival codes."
        )
        return
    for name, arm in flow.arms.items():
        if arm.deaths < FEW_DEATHS:
            yield (
                f"The {name} arm has {counted(arm.deaths, 'death') if arm.deaths else 'no deaths'}"
                ", so the data say little about the principal strata."
            )
    if flow.deaths > flow.patients / 2:
        yield (
            f"{flow.deaths / flow.patients:.0%} of the cohort died. "
            "Check that the codes for alive and dead are the right way round."
        )


def _exclusions(flow: Flow, eligible: int) -> Iterator[str]:
    lost = eligible - flow.patients
    if lost > MANY_EXCLUDED * eligible:
        yield (
            f"Many eligible patients are excluded for missing or unusable values: "
            f"{counted(lost, 'patient')} ({lost / eligible:.0%}). A complete-case analysis is "
            "biased if they differ from the rest."
        )
    reasons = sum((Counter(cell.excluded) for cell in flow.cells), Counter[str]())
    survivors_lost = sum(n for reason, n in reasons.items() if reason.startswith("survivor with"))
    survivors = flow.patients - flow.deaths + survivors_lost
    if flow.deaths and survivors_lost > MANY_EXCLUDED * survivors:
        yield (
            f"{survivors_lost / survivors:.0%} of survivors are excluded for their outcome, while "
            "no death is. The cohort's mortality is therefore higher than the trial's, and so are "
            "the shares of the strata that die. `missing: keep` keeps those with no outcome."
        )
    if reasons["survivor with a nonpositive outcome"] > MANY_ZEROS * survivors:
        yield (
            "Many survivors are excluded for an outcome of zero or less. If those values are real, "
            "that biases the comparison: set `scale: identity` under columns.outcome to keep them."
        )
    offered = {arm: sum(c.eligible for c in flow.cells if c.arm == arm) for arm in flow.arms}
    if all(offered.values()):
        active, control = (1 - flow.arms[arm].patients / offered[arm] for arm in flow.arms)
        if differ_by_arm((active, control), list(offered.values())):
            yield (
                f"Exclusions differ by arm: {active:.1%} of eligible patients in the active arm, "
                f"and {control:.1%} in the control arm. That can bias the comparison."
            )


def _lacking_outcomes(flow: Flow) -> Iterator[str]:
    survivors = [max(arm.patients - arm.deaths, 1) for arm in flow.arms.values()]
    shares = [arm.lacking_outcome / n for arm, n in zip(flow.arms.values(), survivors, strict=True)]
    if max(shares) > MANY_EXCLUDED or differ_by_arm(shares, survivors):
        yield (
            f"The outcome is missing for {shares[0]:.1%} of the active arm's survivors, and "
            f"{shares[1]:.1%} of the control arm's. The estimates assume that, given the "
            "covariates, this is unrelated to its value. That is false if it is missing because "
            "a stay had not ended: mark such stays with `columns.outcome.censored`."
        )


def differ_by_arm(shares: Sequence[float], sizes: Sequence[int]) -> bool:
    """Whether the shares that two arms of these sizes lose are far enough apart to matter."""
    variance = sum(share * (1 - share) / size for share, size in zip(shares, sizes, strict=True))
    gap = abs(shares[0] - shares[1])
    return bool(gap > UNEQUAL_EXCLUSION or (gap > 0.01 and gap > 3 * np.sqrt(variance)))


def _sparse_categories(cohort: Cohort) -> Iterator[str]:
    sparse = []
    arms = cohort.measured_by_arm
    for covariate, x in cohort.by_covariate():
        if covariate.levels:
            fewest = np.min([covariate.count_levels(x[arm]) for arm in arms], axis=0)
            few = np.flatnonzero(fewest < FEW_SURVIVORS)
            sparse += [f"{covariate.name}={covariate.levels[place]}" for place in few]
    if sparse:
        yield (
            f"Fewer than five survivors of one arm have {quoted_list(sparse)}, which "
            "makes the effect unstable. Consider merging categories with `recode`."
        )


def _abbreviations(cohort: Cohort) -> Iterator[str]:
    for covariate in cohort.covariates:
        words = [level for level in covariate.levels if level.isalpha()]
        pairs = [
            f"{quoted(short)} and {quoted(full)}"
            for short, full in permutations(words, 2)
            if len(full) > len(short) + 1 and full.casefold().startswith(short.casefold())
        ]
        if pairs:
            yield (
                f"{quoted(covariate.name)} has {listed(pairs)} as separate categories. "
                "If one is short for the other, merge them with `recode`."
            )
