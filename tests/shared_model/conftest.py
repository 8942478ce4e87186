import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import crxo_sace

COLUMNS = {
    "cluster": "cluster",
    "period": "period",
    "treatment": {"column": "treated", "active": "1", "control": "0"},
    "survival": {"column": "survived", "alive": "1", "dead": "0"},
    "outcome": {"column": "stay"},
    "covariates": ["x"],
}


@pytest.fixture(scope="session")
def patients():
    """A crossover with both potential outcomes, far from the paper's model.

    Treatment saves many patients with a high `x`, which also changes its effect, and it skews the
    log stay to the right.
    """
    rng, size = np.random.default_rng(1), 6000
    cluster, period, x = (
        rng.integers(12, size=size),
        rng.integers(2, size=size),
        rng.normal(size=size),
    )
    frailty, treated = rng.random(size), (cluster + period) % 2 == 0
    always = frailty < expit(0.5 - 1.5 * x)
    level = 2 + rng.normal(0, 0.1, 12)[cluster] + 0.1 * x
    if_control = np.exp(level + 0.5 - rng.exponential(0.5, size))
    if_active = np.exp(
        level + 0.4 * x - 0.3 + 1.5 * (rng.random(size) < 0.1) + rng.normal(0, 0.1, size)
    )
    survived = np.where(treated, frailty < expit(2.5 - 1.5 * x), always)
    stay = np.where(survived, np.where(treated, if_active, if_control), np.nan)
    return pd.DataFrame(
        {"cluster": cluster, "period": period, "x": x, "stay": stay, "always": always}
        | {"treated": treated.astype(int), "survived": survived.astype(int)}
        | {"if_control": if_control, "if_active": if_active}
    )


@pytest.fixture(scope="session")
def fit():
    """A short analysis by the shared model alone, with any changes to its columns and settings."""

    def run(frame, columns=None, model=None, **settings):
        defaults = {
            "estimators": ["bayes"],
            "model": {"protected": "shared", "gap_sd": 0} | (model or {}),
            "mcmc": {"chains": 1, "iterations": 260, "burn_in": 60},
        }
        return crxo_sace.fit(frame, COLUMNS | (columns or {}), **defaults | settings)

    return run
