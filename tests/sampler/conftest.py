"""Trials and states at which the kernels are held against their twins."""

import numpy as np
import pytest
from sampler.joint import MODELS, PRIORS, draw_joint, empty_trial

from crxo_sace.config.fitting import Model
from crxo_sace.estimators.bayes.sampler.layout import build_layout

CASES = {
    "paper": (MODELS["variant_1"], 2),
    "no covariates": (MODELS["variant_A"], 0),
    "mixture": (MODELS["mixture"], 1),
    "harmed": (MODELS["harmed"], 1),
    "mirror": (Model(harmed_share=1, errors="mixture", priors=PRIORS), 1),
}


@pytest.fixture(params=CASES, scope="module")
def drawn(request):
    """Large enough for a cell to span two chunks."""
    model, covariates = CASES[request.param]
    layout = build_layout(empty_trial(size=200, covariates=covariates), model)
    return draw_joint(np.random.default_rng(3), layout)


@pytest.fixture
def rng():
    return np.random.default_rng(4)
