"""The trials on which the sampler is measured. It was tuned on draw 0 of the simulated ones."""

from functools import cache
from pathlib import Path

import numpy as np

from crxo_sace.config.load import load_config
from crxo_sace.data.clean import clean_file
from crxo_sace.data.cohort import Cohort
from crxo_sace.pipeline.cohort import analysable_cohort
from crxo_sace.simulate.peptic_like import simulate_peptic_like
from crxo_sace.simulate.scenario import Scenario, paper_scenario
from crxo_sace.simulate.trials import SimulatedTrial, simulate_trial
from crxo_sace.stats.seeds import stream

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

_NOISE = {"error_variance": 0.95, "bpc": 0.105, "wpc": 0.114}
_OF_STAY = {"slopes": [0.06, 0.03, 0.22], "periods": [-0.01]}
# PEPTIC's size. 6% are protected, with the others' spread and a mean log stay 0.6 above theirs.
_WEAK = Scenario(
    clusters=50,
    sizes={"mean": 267, "cv": 0.76},
    covariates=[{"name": "age"}, {"name": "male", "share": 0.64}, {"name": "severity"}],
    z={"intercept": 1.95, "slopes": [-0.27, 0.03, -0.9]},
    w={"intercept": -0.8, "slopes": [-0.1, 0.0, -0.28]},
    always_control={"intercept": 2.48, **_OF_STAY},
    always_active={"intercept": 2.55, **_OF_STAY},
    protected={"intercept": 3.07, **_OF_STAY},
    strata_noise={"bpc": 0.035, "wpc": 0.035},
    always_noise=_NOISE,
    protected_noise=_NOISE,
)
_VARIED = {"error_variance": 0.3, "bpc": 0.1, "wpc": 0.5}
SCENARIOS = {
    "weakly_separated": _WEAK,
    "large_strata": paper_scenario(2),
    "small_weakly_separated": _WEAK.changed(clusters=20, sizes={"mean": 75, "cv": 0.4}),
    "empty_stratum": _WEAK.changed(clusters=20, sizes={"mean": 75}, w={"intercept": -30}),
    "four_clusters": paper_scenario(3, clusters=4, periods=4, sequences="balanced"),
    "varied_cells": paper_scenario(
        2, always_noise=_VARIED, protected_noise=_VARIED, protected={"intercept": 2.0}
    ),
}
REAL = ("ist_crossover", "ist_placebo", "eicu_placebo")  # the first two have tied days
TRIALS = ("peptic_like", *SCENARIOS, *REAL)


def simulated(trial: str, draw: int) -> SimulatedTrial:
    return simulate_trial(SCENARIOS[trial], np.random.default_rng(stream(draw, f"suite/{trial}")))


@cache
def cohort_of(trial: str, draw: int = 1) -> Cohort:
    if trial == "peptic_like":
        return simulate_peptic_like()[0]
    if trial in SCENARIOS:
        return simulated(trial, draw).cohort
    config = load_config(DATA / f"{trial}.yaml")
    return analysable_cohort(clean_file(config), config)[0]
