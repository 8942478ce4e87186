from dataclasses import replace

import numpy as np
import pytest

from crxo_sace.simulate.planted import Planting, Population, read_support


@pytest.fixture(scope="module")
def support(shared):
    return read_support(shared / "data/support2.csv")


@pytest.mark.parametrize(
    ("effect", "outcome", "expected"),
    [
        ("late", "stay", {"ldiff": 0.048}),
        ("tail", "stay", {"ldiff": -0.108, "rom": 0.793}),
        ("ratio", "binary", {"diff": 0.066}),
        ("tail", "zero_heavy", {"diff": -3.69}),
        ("ratio", "ceiling", {"diff": 0.044}),
    ],
)
def test_the_truths_are_those_of_an_independent_prototype(support, effect, outcome, expected):
    truth = Population(support, Planting(effect=effect, outcome=outcome)).truth
    assert {key: truth[key] for key in expected} == pytest.approx(expected, rel=0.015)


def test_a_large_trial_shows_its_truth_among_the_always_survivors(support):
    """The same seed makes the same patients discordant, so swapping their fate unmasks them."""
    planting = Planting(patients=600_000, clusters=6000, effect="tail", stay_weight=0.7)
    swapped = planting.model_copy(update={"protected": 0, "harmed": 0.06})
    population = Population(support, planting)
    trial = population.draw(np.random.default_rng(1))
    always = trial.survived & Population(support, swapped).draw(np.random.default_rng(1)).survived
    active, control = (np.log(trial.outcome[always & arm]) for arm in trial.arms.values())
    assert active.mean() - control.mean() == pytest.approx(population.truth["ldiff"], abs=0.008)
    assert always.mean() == pytest.approx(population.truth["pi_11"], abs=0.002)
    benefit = trial.survived[trial.treated].mean() - trial.survived[~trial.treated].mean()
    assert benefit == pytest.approx(0.06, abs=0.004)
    assert np.log(trial.outcome[trial.survived & ~always]).mean() > active.mean() + 0.4


@pytest.mark.parametrize("whole_days", [True, False])
def test_censoring_cuts_off_its_share_of_the_same_trial(support, whole_days):
    pilot = support if whole_days else replace(support, outcome=support.outcome - 0.5)
    full, cut = (
        Population(pilot, Planting(patients=40_000, censored=share)).draw(np.random.default_rng(1))
        for share in (0, 0.15)
    )
    assert cut.censored.sum() / cut.survived.sum() == pytest.approx(0.15, abs=0.015)
    assert np.array_equal(cut.outcome < full.outcome, cut.censored)
    assert np.any(full.outcome[full.survived] % 1) != whole_days
