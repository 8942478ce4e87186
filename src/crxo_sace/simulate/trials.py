"""Trials drawn from the paper's model, with their truth."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.data.cohort import Cohort, Covariate, counting_labels
from crxo_sace.simulate.scenario import (
    DesignName,
    Layout,
    OutcomeNoise,
    Predictor,
    Scenario,
    paper_scenario,
)
from crxo_sace.simulate.truth import strata_probabilities, true_values

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Scenario", "SimulatedTrial", "paper_scenario", "simulate_trial"]


@dataclass(frozen=True)
class SimulatedTrial:
    """A cohort, and what no real trial shows: each patient's stratum and potential outcomes."""

    scenario: Scenario
    cohort: Cohort
    always_survivor: Bools
    protected: Bools
    outcome_if_active: Floats  # NaN for never-survivors
    outcome_if_control: Floats  # NaN for all but always-survivors

    @cached_property
    def truth(self) -> dict[str, float]:
        """The population's true values, under the names that a posterior gives them."""
        return true_values(self.scenario)

    def frame(self) -> "pd.DataFrame":
        """The observed data, one row for each patient; `columns` describes it."""
        import pandas as pd  # here, so that a study's fits do not pay for the import

        cohort = self.cohort
        observed = {
            "cluster": cohort.cluster + 1,
            "period": cohort.period + 1,
            "treated": cohort.treated.astype(int),
            "survived": cohort.survived.astype(int),
            "outcome": cohort.outcome,
        }
        return pd.DataFrame(observed | dict(zip(cohort.covariate_columns, cohort.x.T, strict=True)))

    def columns(self) -> dict[str, Any]:
        """The `columns` section of a configuration that analyses `frame`."""
        return columns_of(self.cohort) | {"covariates": list(self.cohort.covariate_columns)}


def columns_of(cohort: Cohort) -> dict[str, Any]:
    """The `columns` section for a simulated cohort, but for its covariates."""
    binary = {"type": "binary", "event": "1", "no_event": "0"}
    outcome = binary if cohort.scale == "binary" else {"scale": cohort.scale}
    return {
        "cluster": "cluster",
        "period": "period",
        "treatment": {"column": "treated", "active": "1", "control": "0"},
        "survival": {"column": "survived", "alive": "1", "dead": "0"},
        "outcome": {"column": "outcome", **outcome},
    }


def simulate_trial(scenario: Scenario, rng: np.random.Generator) -> SimulatedTrial:
    """Draw one trial. Patients come in the order of cluster and period."""
    cluster, period, treated = allocate(scenario, rng)
    shape, patients = (scenario.clusters, scenario.periods), cluster.size
    x = _draw_covariates(scenario, patients, rng)

    def fixed(predictor: Predictor) -> Floats:
        return np.array(scenario.intercepts(predictor))[period] + x @ scenario.slopes(predictor)

    def random_effects(variances: tuple[float, float]) -> Floats:
        of_cluster = rng.normal(0, np.sqrt(variances[0]), scenario.clusters)
        return of_cluster[cluster] + rng.normal(0, np.sqrt(variances[1]), shape)[cluster, period]

    def unexplained(noise: OutcomeNoise) -> Floats:
        return random_effects(noise.variances) + _draw_errors(noise, patients, rng)

    z = fixed(scenario.z) + random_effects(scenario.strata_noise.variances)
    w = fixed(scenario.w) + random_effects(scenario.strata_noise.variances)
    _, chance_protected, chance_always = strata_probabilities(z, w)
    uniform = rng.random(patients)
    always = uniform < chance_always
    protected = ~always & (uniform < chance_always + chance_protected)

    shared = unexplained(scenario.always_noise)
    if_protected = fixed(scenario.protected) + unexplained(scenario.protected_noise)
    if_active = np.select(
        [always, protected], [fixed(scenario.always_active) + shared, if_protected], np.nan
    )
    if_control = np.where(always, fixed(scenario.always_control) + shared, np.nan)
    if scenario.scale == "log":
        if_active, if_control = np.exp(if_active), np.exp(if_control)

    cohort = Cohort(
        cluster=cluster,
        period=period,
        treated=treated,
        survived=always | (protected & treated),
        outcome=np.where(treated, if_active, if_control),
        x=x,
        covariates=tuple(Covariate(each.name) for each in scenario.covariates),
        cluster_labels=counting_labels(scenario.clusters),
        period_labels=counting_labels(scenario.periods),
        scale=scenario.scale,
    )
    return SimulatedTrial(scenario, cohort, always, protected, if_active, if_control)


def allocate(layout: Layout, rng: np.random.Generator) -> tuple[Ints, Ints, Bools]:
    """Each patient's cluster, period and arm."""
    sizes = _draw_sizes(layout, rng)
    cluster, period = np.divmod(np.repeat(np.arange(sizes.size), sizes.ravel()), layout.periods)
    sequence = _draw_sequences(layout, rng)[cluster]
    return cluster, period, on_active_arm(layout.design, sequence, period)


def count_sequences(design: DesignName, periods: int) -> int:
    return periods - 1 if design == "stepped_wedge" else 2


def on_active_arm(design: DesignName, sequence: Ints, period: Ints) -> Bools:
    if design == "stepped_wedge":
        return period > sequence
    return sequence == (period % 2 if design == "crossover" else 0)


def _draw_sizes(layout: Layout, rng: np.random.Generator) -> Ints:
    sizes, shape = layout.sizes, (layout.clusters, layout.periods)
    if sizes.smallest is not None and sizes.largest is not None:
        return rng.integers(sizes.smallest, sizes.largest, shape, endpoint=True)
    if sizes.mean is None:
        return np.array(sizes.table)
    expected = np.full(layout.clusters, sizes.mean)
    if sizes.cv:
        expected *= rng.gamma(sizes.cv**-2, sizes.cv**2, layout.clusters)
    # Rounding at random keeps the mean where it was asked to be.
    return np.floor(expected[:, None] + rng.random(shape)).astype(np.int64).clip(1)


def _draw_sequences(layout: Layout, rng: np.random.Generator) -> Ints:
    count = count_sequences(layout.design, layout.periods)
    if layout.sequences == "balanced":
        return (rng.permutation(layout.clusters) + rng.integers(count)) % count
    while True:
        sequence = (rng.random(layout.clusters) * count).astype(np.int64)
        # With one sequence only, treatment is the period, and nobody would run the trial.
        if np.ptp(sequence):
            return sequence


def _draw_covariates(scenario: Scenario, patients: int, rng: np.random.Generator) -> Floats:
    x = np.empty((patients, len(scenario.covariates)))
    for column, covariate in zip(x.T, scenario.covariates, strict=True):
        if covariate.share is None:
            column[:] = rng.normal(covariate.mean, np.sqrt(covariate.variance), patients)
        else:
            column[:] = rng.random(patients) < covariate.share
    return x


def _draw_errors(noise: OutcomeNoise, patients: int, rng: np.random.Generator) -> Floats:
    if noise.skewness == 0:
        return rng.normal(0, np.sqrt(noise.error_variance), patients)
    shape = 4 / noise.skewness**2
    standard = (rng.standard_gamma(shape, patients) - shape) / np.sqrt(shape)
    return np.sign(noise.skewness) * np.sqrt(noise.error_variance) * standard
