import csv
from functools import partial

import numpy as np
import pytest
import yaml
from workflow.runs import COMMAND, SNAKEMAKE, call, quickly


@pytest.fixture
def drawn_truth():
    """A drawn trial's own estimands, each with its standard error over clusters."""

    def of(trial):
        cluster, always = trial.cohort.cluster, trial.always_survivor

        def ratio(above, below):
            above, below = (np.bincount(cluster, np.nan_to_num(each)) for each in (above, below))
            value = above.sum() / below.sum()
            return value, np.sqrt(np.sum((above - value * below) ** 2)) / below.sum()

        active, control = trial.outcome_if_active, trial.outcome_if_control
        everyone = np.ones(cluster.size)
        shares = {
            "pi_00": ratio(~always & ~trial.protected, everyone),
            "pi_10": ratio(trial.protected, everyone),
            "pi_11": ratio(always, everyone),
        }
        if trial.cohort.scale == "identity":
            return shares | {"diff": ratio(active - control, always)}
        return shares | {
            "ldiff": ratio(np.log(active / control), always),
            "rom": ratio(active * always, control),
        }

    return of


@pytest.fixture
def small_plan():
    return {
        "clusters": [6, 8],
        "sizes": {"mean": 30},
        "strata": {"never": 0.2, "protected": 0.2, "always": 0.6, "icc": 0.02},
        "outcome": {"sd": 0.5, "bpc": 0.02, "wpc": 0.03, "protected_shift": 2},
        "effect": {"rom": 0.5},
        "covariates": [{"name": "severity", "outcome": 0.2, "always": -0.5}],
        "replicates": 3,
        "bootstrap": 40,
        "chain": {"burn_in": 40, "ess": 20, "most_draws": 60},
    }


@pytest.fixture
def small_study(checkout):
    study = yaml.safe_load((checkout / "config/simulation_study.yaml").read_text())
    study["trial"] |= {"clusters": 6, "sizes": {"mean": 30}}
    return study | {
        "replicates": 2,
        "chain": {"burn_in": 40, "ess": 20, "most_draws": 60},
        "scenarios": {2: study["scenarios"][2]},
        "experiments": [{"effects_table": 2, "shares_table": "S1", "models": [1, 4]}],
    }


@pytest.fixture
def save_yaml(tmp_path):
    def save(name, content):
        (tmp_path / name).write_text(yaml.safe_dump(content), encoding="utf-8")
        return tmp_path / name

    return save


@pytest.fixture
def read_csv():
    return lambda path: list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


@pytest.fixture
def run(tmp_path):
    """Run a command in the test's folder. `snakemake` and `crxo-sace` are this environment's."""
    programs = {"snakemake": SNAKEMAKE[:3], "crxo-sace": COMMAND}

    def run(*words, status=0):
        command = [part for word in words for part in programs.get(word, [word])]
        start = quickly if words[0] in programs else partial(call, timeout=1800)
        done = start(*command, cwd=tmp_path, succeed=not status)
        assert done.returncode == status, done.stdout
        return done.stdout

    return run
