"""Whole chains: against an independent sampler, against each other, and in awkward trials."""

import json
from dataclasses import replace

import numpy as np
import pytest
from arviz_stats.base import array_stats

from crxo_sace.config.fitting import Mcmc, Model
from crxo_sace.config.load import load_config
from crxo_sace.config.priors import Priors
from crxo_sace.data.clean import clean_file
from crxo_sace.errors import ChainError
from crxo_sace.estimators.bayes.records import STRATA, StartingVariances
from crxo_sace.estimators.bayes.sampler import gibbs
from crxo_sace.estimators.bayes.sampler.chain import Sampler, run_chain
from crxo_sace.estimators.bayes.sampler.recorder import Recorder
from crxo_sace.pipeline.cohort import analysable_cohort
from crxo_sace.simulate.trials import paper_scenario, simulate_trial
from crxo_sace.stats.design import build_design

START = StartingVariances(1.0, 0.05, 0.02, 0.1, 0.05)
# In a smaller trial the paper's priors make a second mode, with nobody protected.
ONE_MODE = {"smallest": 70, "largest": 90}


def simulate(seed=1, **changes):
    small = {"clusters": 10, "sizes": {"smallest": 40, "largest": 60}, "sequences": "balanced"}
    return simulate_trial(paper_scenario(2, **small | changes), np.random.default_rng(seed))


def run(cohort, iterations=120, burn_in=60, seed=1, sweep="fast", replicates=0, **model):
    mcmc = Mcmc(iterations=iterations, burn_in=burn_in, sweep=sweep)
    seed = np.random.SeedSequence(seed)
    return run_chain(build_design(cohort), Model(**model), mcmc, START, seed, replicates=replicates)


def mcse(draws):
    return float(array_stats.mcse(np.atleast_2d(draws), method="mean"))


def assert_same_mean(first, second, name=""):
    assert abs(first.mean() - second.mean()) < 4 * np.hypot(mcse(first), mcse(second)), name


def test_the_reference_posterior_is_met(shared):
    config = load_config(shared / "reference" / "trial.yaml")
    cohort, _ = analysable_cohort(clean_file(config), config)
    chains = [run(cohort, 4500, 500, seed).draws for seed in range(4)]
    reference = json.loads((shared / "reference" / "posterior.json").read_text())
    assert len(reference) == 13
    for name, expected in reference.items():
        draws = np.array([chain[name] for chain in chains])
        error = np.hypot(mcse(draws), expected["mcse"])
        assert abs(draws.mean() - expected["mean"]) < 4 * error, name
        assert array_stats.rhat(draws) < 1.01, name
        if "sd" in expected:
            assert draws.std() == pytest.approx(expected["sd"], rel=0.06)


def test_the_plain_and_the_fast_sweep_agree():
    cohort = simulate(sizes=ONE_MODE).cohort
    plain, fast = run(cohort, 5500, 500, sweep="plain").draws, run(cohort, 3500, 500).draws
    assert plain.keys() == fast.keys()
    for name in plain:
        assert_same_mean(plain[name], fast[name], name)


def test_the_weak_preset_reaches_its_posterior_without_the_moves_for_diffuse_priors(monkeypatch):
    cohort, weak = simulate(w={"intercept": -2}).cohort, {"preset": "weak"}
    with monkeypatch.context() as patch:
        patch.setattr("crxo_sace.estimators.bayes.sampler.chain.RescueSweep", None)
        without = run(cohort, 1300, 300, priors=weak).draws
    monkeypatch.setattr(Priors, "needs_rescue", True)
    rescued = run(cohort, 1300, 300, priors=weak).draws
    assert without["pi_10"].mean() > 0.02
    for name in ("ldiff", "pi_10", "var_error_10", "coef_w[intercept]", "coef_10[intercept]"):
        assert_same_mean(without[name], rescued[name], name)


def test_a_seed_fixes_every_bit_wherever_the_arrays_lie():
    cohort, clutter, found = simulate(clusters=6).cohort, [], set()
    for turn in range(6):
        clutter.append([np.empty(3 * size + turn) for size in range(50 * turn)])
        found.add(np.array([*run(cohort, errors="mixture").draws.values()]).tobytes())
    assert len(found) == 1
    assert run(cohort, seed=2).draws["ldiff"][0] != run(cohort).draws["ldiff"][0]


def test_burn_in_is_dropped_from_the_start_and_thinning_keeps_every_nth():
    design, seed = build_design(simulate().cohort), np.random.SeedSequence(1)

    def ldiff(**settings):
        mcmc = Mcmc(iterations=30, sweep="plain", **settings)
        return run_chain(design, Model(), mcmc, START, seed).draws["ldiff"]

    assert ldiff(burn_in=10, thin=3).tolist() == ldiff(burn_in=0)[10::3].tolist()


def test_nothing_adapts_after_burn_in():
    sampler = Sampler(build_design(simulate().cohort), Model(), START, np.random.SeedSequence(1))
    sampler.burn_in(100)
    first, second = sampler.sample(100).statistics, sampler.sample(100).statistics
    steps = [name for name in first if name.startswith("step_")]
    assert steps
    assert [first[name] for name in steps] == [second[name] for name in steps]


@pytest.mark.parametrize(
    ("variant", "expected"),
    [
        ("1", {"cluster_period_11", "cluster_period_10", "cluster_z", "cluster_w"}),
        ("2", {"cluster_period_11", "cluster_period_10"}),
        ("3", {"cluster_z", "cluster_w"}),
        ("4", set()),
        ("A", {f"cluster_period_{n}" for n in ("11", "10", "z", "w")} | {"cluster_z", "cluster_w"}),
    ],
)
def test_a_variant_reports_only_the_variances_it_has(variant, expected):
    draws = run(simulate().cohort, variant=variant).draws
    found = {name.removeprefix("var_") for name in draws if name.startswith("var_")}
    assert found == expected | {"error_11", "error_10", "cluster_11", "cluster_10"}
    assert ("icc_z" in draws) == ("cluster_z" in expected)


@pytest.mark.parametrize(
    "changes",
    [
        {"periods": 4},
        {"clusters": 6, "sizes": {"table": [[90, 0], [0, 80], *[[70, 90]] * 4]}},
        {"covariates": ()},
        {"scale": "identity"},
        {"w": {"intercept": -30}},
        {"w": {"intercept": -30}, "z": {"intercept": 30}},
    ],
    ids=[
        "four periods",
        "missed periods",
        "no covariates",
        "identity",
        "none protected",
        "no deaths",
    ],
)
@pytest.mark.parametrize("errors", ["normal", "mixture"])
def test_the_effect_is_recovered(changes, errors):
    trial = simulate(**changes)
    draws = run(trial.cohort, 450, 200, errors=errors).draws
    effect = "diff" if "scale" in changes else "ldiff"
    assert abs(draws[effect].mean() - trial.truth[effect]) < 3.5 * draws[effect].std()
    assert draws[effect].std() < 0.5


def test_an_empty_protected_stratum_echoes_the_prior():
    cohort = simulate(w={"intercept": -30}).cohort
    draws = run(cohort, 1500, 500).draws
    empty = draws["pi_10"] == 0
    assert empty.mean() > 0.5
    # Between its limits, IG(0.001, 0.001) is nearly flat on the log scale.
    assert draws["var_error_10"][empty].min() < 0.01
    assert 10 < draws["var_error_10"][empty].max() <= 25
    assert np.isfinite(run(cohort, 600, 100, sweep="plain").draws["ldiff"]).all()


def test_the_protected_stratum_does_not_collapse_onto_whole_days():
    cohort = simulate().cohort
    cohort = replace(cohort, outcome=np.ceil(cohort.outcome))
    free = run(cohort, 400, 300, priors={"variance_of": {"var_error_10": {"lower": 0}}}).draws
    assert free["var_error_10"].mean() < 0.001
    assert run(cohort, 400, 300).draws["var_error_10"].min() > 0.05


def test_a_harmed_share_near_zero_is_the_papers_model():
    cohort = simulate(sizes=ONE_MODE).cohort
    paper, near = run(cohort, 2000, 300).draws, run(cohort, 1500, 300, harmed_share=1e-9).draws
    assert not near["pi_01"].any()
    for name in ("ldiff", "rom", "pi_10", "var_error_11", "var_cluster_z"):
        assert_same_mean(paper[name], near[name], name)


def test_a_harmed_share_of_one_is_the_mirror_image():
    cohort = simulate(sizes=ONE_MODE).cohort
    paper = run(cohort, 2500, 300).draws
    mirror = run(replace(cohort, treated=~cohort.treated), 2500, 300, harmed_share=1).draws
    assert "pi_10" not in mirror
    assert_same_mean(paper["ldiff"], -mirror["ldiff"])
    assert_same_mean(paper["rom"], 1 / mirror["rom"])
    assert_same_mean(paper["pi_10"], mirror["pi_01"])
    assert_same_mean(paper["var_error_10"], mirror["var_error_01"])


def test_relabelling_the_mixture_changes_no_reported_quantity():
    sampler = Sampler(
        build_design(simulate().cohort), Model(errors="mixture"), START, np.random.SeedSequence(1)
    )
    sampler.burn_in(20)
    layout, state = sampler._layout, sampler._state
    old, found = state.mixture, []
    for order in ([0, 1, 2], [2, 0, 1]):
        state.mixture = type(old)(old.weights[order], old.means[order], old.variances[order])
        recorder = Recorder(np.random.default_rng(1), layout, 1, 0)
        recorder.add(state)
        found.append({name: draws[0] for name, draws in recorder.chain({}).draws.items()})
    assert found[0] == pytest.approx(found[1])


def test_the_bayesian_bootstrap_adds_the_uncertainty_of_sampling_patients():
    cohort = simulate().cohort
    sample = run(cohort, 1200, 200).draws
    population = run(cohort, 1200, 200, standardise="population").draws
    assert population["var_error_11"].tolist() == sample["var_error_11"].tolist()
    for name in ("ldiff", "pi_11"):
        extra = population[name] - sample[name]
        assert abs(extra.mean()) < 0.15 * extra.std()
    # At least the binomial error of a share among this many patients.
    share = sample["pi_11"].mean()
    assert extra.std() > np.sqrt(share * (1 - share) / cohort.cluster.size)


def test_memberships_and_replicates_follow_the_design():
    cohort = simulate().cohort
    design, chain = build_design(cohort), run(cohort, 400, 200, replicates=40)
    share = dict(zip(STRATA, chain.membership.T, strict=True))
    assert (share["11"][design.survived & ~design.treated] == 1).all()
    assert (share["00"][~design.survived & design.treated] == 1).all()
    assert share["10"].mean() == pytest.approx(chain.draws["pi_10"].mean())
    observed = design.y[design.survived]
    assert chain.replicated.shape == (40, observed.size)
    assert np.corrcoef(observed, chain.replicated.mean(axis=0))[0, 1] > 0.4
    spreads = chain.replicated.std(axis=1)
    assert abs(observed.std() - spreads.mean()) < 4 * spreads.std()


def test_a_broken_chain_stops_and_says_why(monkeypatch):
    def poison(rng, layout, state, block, blocking):
        state.position[layout.blocks["z"].coefficients] = np.nan

    run(simulate().cohort, 2, 1)  # loading the kernels takes a chain of its own
    monkeypatch.setattr(gibbs, "update_logit", poison)
    with pytest.raises(ChainError, match=r"broke at iteration 1: .* not finite"):
        run(simulate().cohort)
