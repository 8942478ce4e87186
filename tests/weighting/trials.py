"""Small trials with a known effect, and ways to spoil them."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit

from crxo_sace.data.cohort import Cohort, Covariate
from crxo_sace.estimators import weighting

EFFECT = -0.2
COLUMNS = {
    "cluster": "unit",
    "period": "period",
    "treatment": {"column": "arm", "active": 1, "control": 0},
    "survival": {"column": "alive", "alive": 1, "dead": 0},
    "outcome": {"column": "stay"},
    "covariates": ["x"],
}
CROSSOVER, PARALLEL, STEPPED = (
    [[0, 1], [1, 0]],
    [[0], [1]],
    [[0, 1, 1, 1], [0, 0, 1, 1], [0, 0, 0, 1]],
)


def draw(seed=1, patients=1200, clusters=8, sequences=CROSSOVER, benefit=0.5, gap=0.0):
    """Treatment adds EFFECT to the log stay, and `benefit` to the log odds of surviving.

    Those who survive on one arm only have a log stay `gap` above that of like always-survivors.
    """
    rng, sequences = np.random.default_rng(seed), np.array(sequences, dtype=bool)
    cluster = rng.integers(clusters, size=patients)
    period = rng.integers(sequences.shape[1], size=patients)
    treated = sequences[cluster % len(sequences), period]
    x, luck = rng.normal(size=patients), rng.random(patients)
    control, active = luck < expit(1 - x), luck < expit(1 - x + benefit)
    log_stay = 2 + 0.4 * x + 0.1 * period + EFFECT * treated + gap * (control != active)
    log_stay += rng.normal(0, 0.2, clusters)[cluster] + rng.normal(0, 0.5, patients)
    return cohort_of(
        cluster, period, treated, np.where(treated, active, control), np.exp(log_stay), x
    )


def cohort_of(cluster, period, treated, survived, outcome, x, scale="log"):
    return Cohort(
        cluster=cluster,
        period=period,
        treated=treated,
        survived=survived,
        outcome=np.where(survived, outcome, np.nan),
        x=x[:, None],
        covariates=(Covariate("x"),),
        cluster_labels=tuple(f"unit {n}" for n in range(cluster.max() + 1)),
        period_labels=tuple(str(n + 1) for n in range(period.max() + 1)),
        scale=scale,
    )


def with_outcome(cohort, outcome, scale):
    return replace(cohort, outcome=np.where(cohort.survived, outcome, np.nan), scale=scale)


def with_survival(cohort, survived):
    outcome = np.where(survived, np.nan_to_num(cohort.outcome, nan=9.0), np.nan)
    return replace(cohort, survived=survived, outcome=outcome)


def with_category(cohort, members):
    covariates = (*cohort.covariates, Covariate("ward", ("a", "b")))
    return replace(cohort, x=np.column_stack([cohort.x, members]), covariates=covariates)


def censored_at(cohort, times):
    censored = cohort.outcome > times
    return replace(cohort, outcome=np.where(censored, times, cohort.outcome), censored=censored)


def frame_of(cohort):
    columns = {"unit": cohort.cluster, "period": cohort.period, "arm": cohort.treated * 1}
    columns |= {"alive": cohort.survived * 1, "stay": cohort.outcome, "x": cohort.x[:, 0]}
    return pd.DataFrame(columns)


def estimate(cohort, **settings):
    assert weighting.obstacles(cohort, weighting.Settings(**settings)) == []
    return weighting.estimate(cohort, weighting.Settings(**settings))


def statuses(found):
    """Those of its own checks that did not pass."""
    return {name: check.status for name, check in found.checks.items() if check.status != "pass"}
