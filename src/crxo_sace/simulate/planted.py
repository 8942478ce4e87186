"""Trials of real patients, with a known effect planted in their real stays.

A dummy trial tests only an effect of zero, and a simulated outcome has the shape that its author
thought of. Here the shape is real and the truth is known. docs/choosing.md has the recipe.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.config.section import Positive, Section
from crxo_sace.contrasts import CONTRASTS, Contrast, Scale
from crxo_sace.data.cohort import Cohort, Covariate, counting_labels
from crxo_sace.simulate.scenario import DesignName
from crxo_sace.simulate.trials import count_sequences, on_active_arm

_SCALES: dict[str, Scale] = {
    "stay": "log",
    "binary": "binary",
    "zero_heavy": "identity",
    "ceiling": "identity",
}


class Planting(Section):
    """The trial into which the patients are dealt, and what its treatment does to them."""

    patients: int = 4000
    clusters: int = 20
    periods: int = 2
    design: DesignName = "crossover"
    size_cv: Positive = 0.4
    cluster_sd: float = Field(0.15, description="Of a cluster's effect on the log stay.")
    cluster_period_sd: float = 0.046
    effect: Literal["none", "ratio", "tail", "late"] = "none"
    ratio: Positive = Field(0.85, description="Of the `ratio` effect.")
    outcome: Literal["stay", "binary", "zero_heavy", "ceiling"] = "stay"
    protected: float = Field(0.06, description="Share of all patients who die under control only.")
    harmed: float = Field(0.0, description="The same on the active arm: breaks monotonicity.")
    severity: str | None = Field("aps", description="The covariate that makes either likelier.")
    stay_weight: float = Field(0.0, description="Not 0: so does the stay, against ignorability.")
    censored: float = Field(0.0, description="About this share of the survivors' stays is cut off.")

    @property
    def noise_sd(self) -> float:
        return float(np.hypot(self.cluster_sd, self.cluster_period_sd))


@dataclass(frozen=True)
class Population:
    """The patients of `pilot`, whose clusters, periods and arms are ignored, under a planting."""

    pilot: Cohort
    planting: Planting

    @property
    def scale(self) -> Scale:
        return _SCALES[self.planting.outcome]

    def draw(self, rng: np.random.Generator) -> Cohort:
        """One trial, of patients drawn with replacement."""
        planting = self.planting
        rows, cluster, period, treated = self._deal(rng)
        drawn = self.pilot.take(rows)

        shape = (planting.clusters, planting.periods)
        noise = rng.normal(0, planting.cluster_sd, planting.clusters)[cluster]
        noise += rng.normal(0, planting.cluster_period_sd, shape)[cluster, period]
        if_active, if_control = self._outcomes(drawn.outcome, rng.random(rows.size), noise)

        discordant = rng.random(rows.size) < self._chance_discordant[rows]
        harmed = rng.random(rows.size) * (planting.protected + planting.harmed) < planting.harmed
        survived = drawn.survived & ~(discordant & (treated == harmed))
        outcome = np.where(survived, np.where(treated, if_active, if_control), np.nan)
        followed = self._follow_up(rows.size, rng)
        return replace(
            drawn,
            cluster=cluster,
            period=period,
            treated=treated,
            survived=survived,
            outcome=np.minimum(outcome, followed),
            censored=followed < outcome,
            cluster_labels=counting_labels(planting.clusters),
            period_labels=counting_labels(planting.periods),
            scale=self.scale,
        )

    @cached_property
    def truth(self) -> dict[str, float]:
        """Every contrast among the always-survivors, and the strata's shares."""
        planting, alive = self.planting, float(self.pilot.survived.mean())
        outcomes = self._outcomes(*self._always_survivors())
        return {each.key: contrast_between(each, *outcomes) for each in CONTRASTS[self.scale]} | {
            "pi_11": alive - planting.protected - planting.harmed,
            "pi_10": planting.protected,
            "pi_01": planting.harmed,
            "pi_00": 1 - alive,
        }

    def _deal(self, rng: np.random.Generator) -> tuple[Ints, Ints, Ints, Bools]:
        """Each patient's row of the pilot, cluster, period and arm, in balanced sequences."""
        planting = self.planting
        rows = rng.integers(self.pilot.survived.size, size=planting.patients)
        shares = rng.dirichlet(np.full(planting.clusters, planting.size_cv**-2))
        cluster = rng.choice(planting.clusters, rows.size, p=shares)
        period = rng.integers(planting.periods, size=rows.size)
        count = count_sequences(planting.design, planting.periods)
        sequence = (cluster + rng.integers(count)) % count
        return rows, cluster, period, on_active_arm(planting.design, sequence, period)

    def _follow_up(self, patients: int, rng: np.random.Generator) -> Floats:
        """Exponential and independent of all else, so that a stay of any length may be seen."""
        if not self.planting.censored:
            return np.full(patients, np.inf)
        stays = self.pilot.outcome[self.pilot.survived] - self._in_whole_days
        times = rng.exponential(1 / _rate_for(self.planting.censored, stays), patients)
        return np.ceil(times) if self._in_whole_days else times

    def _always_survivors(self) -> tuple[Floats, Floats, Floats]:
        """A quarter of a million quasi-random ones, as the arguments of `_outcomes`."""
        from scipy.stats import norm, qmc

        by_outcome = np.argsort(self.pilot.outcome)
        shares = (self.pilot.survived * (1 - self._chance_discordant))[by_outcome].cumsum()
        rank, fraction, quantile = qmc.Sobol(3, bits=52, seed=0).random_base2(18).T
        rows = by_outcome[np.searchsorted(shares, rank * shares[-1])]
        return self.pilot.outcome[rows], fraction, norm.ppf(quantile) * self.planting.noise_sd

    def _outcomes(self, real: Floats, fraction: Floats, noise: Floats) -> tuple[Floats, Floats]:
        """The outcome on the active arm and under control."""
        # Whole days are spread over their last day, and rounded up again after the effect.
        control = (real - fraction * self._in_whole_days) * np.exp(noise)
        stays = np.array([_active_stay(self.planting, control), control])
        active, control = _measured(self.planting, np.ceil(stays) if self._in_whole_days else stays)
        return active, control

    @cached_property
    def _in_whole_days(self) -> bool:
        return not np.any(self.pilot.outcome[self.pilot.survived] % 1)

    @cached_property
    def _chance_discordant(self) -> Floats:
        """Of being protected or harmed: as if survivors were picked one by one, by weight."""
        pilot, planting = self.pilot, self.planting
        score = np.zeros(pilot.survived.size)
        if planting.severity:
            score += 0.6 * _standard(pilot.x[:, pilot.covariate_columns.index(planting.severity)])
        if planting.stay_weight:
            score += planting.stay_weight * _standard(np.log(pilot.outcome))
        weight = np.where(pilot.survived, np.exp(score), 0)
        return -np.expm1(-weight * _rate_for(planting.protected + planting.harmed, weight))


def _rate_for(share: float, exposure: Floats) -> float:
    """The hazard under which this share of the patients has an event within their exposure."""
    from scipy.optimize import brentq

    return float(brentq(lambda rate: -np.expm1(-rate * exposure).mean() - share, 0, 1e9))


def _active_stay(planting: Planting, stay: Floats) -> Floats:
    match planting.effect:
        case "none":
            return stay
        case "ratio":
            return planting.ratio * stay
        case "tail":
            return stay - 0.4 * np.maximum(stay - 10, 0)
        case "late":
            return np.maximum(stay, stay / 2 + 3)


def _measured(planting: Planting, stay: Floats) -> Floats:
    match planting.outcome:
        case "stay":
            return stay
        case "binary":
            return (stay <= 14).astype(float)
        case "zero_heavy":
            return np.maximum(stay - 10, 0)
        case "ceiling":
            return np.minimum(10 / stay, 1)


def contrast_between(contrast: Contrast, active: Floats, control: Floats) -> float:
    means = np.mean(np.log([active, control]) if contrast.of_logs else [active, control], axis=1)
    if contrast.link == "logit":
        means = means / (1 - means)
    return float(means[0] / means[1] if contrast.is_ratio else means[0] - means[1])


def _standard(values: Floats) -> Floats:
    return (values - np.nanmean(values)) / np.nanstd(values)


def read_support(path: Path) -> Cohort:
    """The SUPPORT study's patients (Knaus et al. 1995), from hbiostat.org's `support2.csv`."""
    import pandas as pd

    table = pd.read_csv(path)[["hospdead", "slos", "age", "sex", "aps"]].dropna()
    survived, zeros = table["hospdead"].to_numpy() == 0, np.zeros(len(table), dtype=np.int64)
    return Cohort(
        cluster=zeros,
        period=zeros,
        treated=zeros.astype(bool),
        survived=survived,
        outcome=np.where(survived, table["slos"], np.nan),
        x=np.column_stack([table["age"], table["sex"] == "male", table["aps"]]),
        covariates=(Covariate("age"), Covariate("sex", ("female", "male")), Covariate("aps")),
        cluster_labels=("1",),
        period_labels=("1",),
    )
