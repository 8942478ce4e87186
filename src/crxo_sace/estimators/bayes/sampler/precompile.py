"""Loading the kernels that a model needs, or compiling them the first time."""

from functools import cache

import numpy as np

from crxo_sace.config.fitting import Model
from crxo_sace.estimators.bayes.kernels.compiling import compilation
from crxo_sace.estimators.bayes.records import StartingVariances
from crxo_sace.estimators.bayes.rescue.sweep import RescueSweep
from crxo_sace.estimators.bayes.sampler.fast_sweep import FastSweep
from crxo_sace.estimators.bayes.sampler.layout import build_layout
from crxo_sace.estimators.bayes.sampler.recorder import Recorder
from crxo_sace.estimators.bayes.sampler.state import starting_state
from crxo_sace.estimators.bayes.sampler.threads import chain_arithmetic
from crxo_sace.stats.design import Design


@cache
def compile_kernels(mixture: bool, rescue: bool) -> None:
    """By a few iterations on a toy trial."""
    rng, patient, cell = np.random.default_rng(0), np.arange(16), np.arange(4)
    survived, nobody = patient % 4 < 3, patient < 0
    design = Design(
        x=rng.standard_normal((1, patient.size)),
        y=rng.standard_normal(patient.size) * survived,
        survived=survived,
        censored=nobody,
        lacking=nobody,
        cell=patient // 4,
        cohort_row=patient,
        cell_cluster=cell // 2,
        cell_period=cell % 2,
        cell_treated=cell % 3 == 0,
        x_centre=np.zeros(1),
        x_spread=np.ones(1),
        y_centre=0.0,
        y_spread=1.0,
        scale="log",
        covariate_columns=("x",),
        period_labels=("1", "2"),
    )
    layout = build_layout(design, Model(errors="mixture" if mixture else "normal"))
    state = starting_state(rng, layout, StartingVariances(1, 1, 1, 1, 1))
    sweep = (RescueSweep if rescue else FastSweep)(layout)
    with compilation(), chain_arithmetic():
        for _ in range(24):
            sweep(rng, state)
            sweep.adapt(state, burn_in=5)
        Recorder(rng, layout, 1, 1).add(state)
