import numpy as np
import pytest

from crxo_sace.config.load import load_config
from crxo_sace.config.schema import Config
from crxo_sace.data.clean import clean_file
from crxo_sace.pipeline.cohort import analysable_cohort
from crxo_sace.simulate.trials import paper_scenario, simulate_trial


@pytest.fixture(scope="session")
def small_trial():
    """Draws a simulated trial of 8 small clusters, with any changes to its scenario."""

    def draw(seed=1, **changes):
        defaults = {
            "clusters": 8,
            "sizes": {"smallest": 20, "largest": 40},
            "sequences": "balanced",
        }
        return simulate_trial(paper_scenario(2, **defaults | changes), np.random.default_rng(seed))

    return draw


@pytest.fixture(scope="session")
def configure(small_trial):
    """Makes a configuration from its optional keys."""
    return lambda **keys: Config(data="trial.csv", columns=small_trial().columns(), **keys)


@pytest.fixture(scope="session")
def reference_cohort(shared):
    config = load_config(shared / "reference" / "trial.yaml")
    return analysable_cohort(clean_file(config), config)[0]
