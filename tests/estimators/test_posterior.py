import math

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from crxo_sace.errors import EstimatorError
from crxo_sace.estimators.bayes.checks.convergence import check_convergence
from crxo_sace.estimators.bayes.posterior import stack_draws, summarise_draws
from crxo_sace.estimators.bayes.records import Chain
from crxo_sace.results.draws import read_draws, write_draws
from crxo_sace.stats.intervals import hpd_interval


def noise(chains=4, draws=1000, seed=0):
    return np.random.default_rng(seed).normal(size=(chains, draws))


def sticky(correlation, draws):
    return lfilter([math.sqrt(1 - correlation**2)], [1, -correlation], noise(draws=draws))


def convergence(**draws):
    draws = {"ldiff": noise(seed=9)} | draws
    return check_convergence(summarise_draws(draws), len(draws["ldiff"]))


@pytest.mark.parametrize(
    ("draws", "limits"),
    [
        # 40 draws: the ends are 38 places apart, so the one outlier can be left out.
        ([-100, *range(39)], (0, 38)),
        ([*range(39), 100], (0, 38)),
        # Two windows tie, and the first is taken.
        (range(40), (0, 38)),
        # 28.5 rounds to the even 28, as in R.
        (np.arange(30) ** 2, (0, 28**2)),
        # 9.5 rounds to 10, which ten draws cannot span.
        (range(10), (0, 9)),
        ([3], (3, 3)),
    ],
)
def test_hpd_limits_worked_by_hand(draws, limits):
    shuffled = np.random.default_rng(0).permutation(np.array(draws, dtype=float))
    assert hpd_interval(shuffled) == limits


def test_hpd_of_an_exponential_starts_at_zero():
    lower, upper = hpd_interval(np.random.default_rng(0).exponential(size=(4, 25_000)))
    assert lower < 1e-3
    assert upper == pytest.approx(-math.log(0.05), abs=4 * math.sqrt(0.95 / 0.05 / 100_000))


@pytest.mark.parametrize("unit", [1, 1e-20])
def test_diagnostics_of_an_autoregression_match_theory(unit):
    marginal = summarise_draws({"x": unit * sticky(0.8, 10_000)})["x"]
    effective = 40_000 * (1 - 0.8) / (1 + 0.8)
    assert marginal.ess_bulk == pytest.approx(effective, rel=0.15)
    assert marginal.mcse / unit == pytest.approx(effective**-0.5, rel=0.1)
    assert marginal.ess_bulk < marginal.ess_tail < 40_000
    assert marginal.rhat < 1.01


@pytest.mark.parametrize("chains", [1, 4])
@pytest.mark.parametrize("length", [200, 203])
@pytest.mark.parametrize("decimals", [0, 12])
def test_ranking_once_gives_the_diagnostics_of_arviz(chains, length, decimals):
    draws = np.exp(sticky(0.5, length)[:chains]).round(decimals)
    marginal = summarise_draws({"x": draws})["x"]
    compared = draws if chains > 1 else draws[0, length % 2 :].reshape(2, -1)
    assert marginal.rhat == pytest.approx(array_stats.rhat(compared, method="rank"), rel=1e-12)
    assert marginal.ess_bulk == pytest.approx(array_stats.ess(draws, method="bulk"), rel=1e-12)


def test_a_draw_that_is_not_finite_stops_the_summary():
    with pytest.raises(EstimatorError, match="rom"):
        summarise_draws({"rom": np.array([[1.0, np.inf]])})


def test_a_draw_without_always_survivors_is_named_as_the_cause():
    with pytest.raises(EstimatorError, match="no patient is an always-survivor"):
        summarise_draws({"ldiff": np.array([[1.0, np.nan]]), "pi_11": np.array([[0.1, 0.0]])})


def test_an_always_empty_stratum_has_no_diagnostics_and_passes():
    marginal = summarise_draws({"pi_10": np.zeros((4, 1000))})["pi_10"]
    assert (marginal.mean, marginal.sd, marginal.lower, marginal.upper) == (0, 0, 0, 0)
    assert np.isnan([marginal.rhat, marginal.ess_bulk, marginal.ess_tail]).all()
    check = convergence(pi_10=np.zeros((4, 1000)))
    assert (check.status, check.constant) == ("pass", ("pi_10",))


@pytest.mark.parametrize(
    ("name", "draws", "status"),
    [
        ("var_error_11", noise(), "pass"),
        ("var_error_11", noise() + np.array([[0], [0], [0], [0.45]]), "warn"),
        ("var_error_11", noise() + np.array([[0], [0], [0], [2]]), "fail"),
        ("var_error_11", noise() * np.array([[1], [1], [1], [5]]), "fail"),
        ("var_error_11", np.ones((4, 1000)), "fail"),
        ("pi_10", np.ones((4, 1000)) * np.array([[0], [0], [0], [1]]), "fail"),
        ("ldiff", sticky(0.9, 1000), "warn"),
        ("ldiff", noise(draws=15), "fail"),
        ("ldiff", noise(draws=3), "fail"),
        ("ldiff", noise(chains=1) + np.linspace(0, 3, 1000), "fail"),
    ],
)
def test_convergence_status(name, draws, status):
    check = convergence(**{name: draws})
    assert check.status == status
    assert check.flagged == (() if status == "pass" else (name,))


def test_one_settled_chain_only_warns():
    check = convergence(ldiff=noise(chains=1, draws=2001))
    assert (check.status, check.flagged) == ("warn", ())
    assert "mcmc.chains" in check.message


@pytest.fixture
def written(tmp_path):
    terms = ["intercept", "urea (mmol/L)", "ward=A[2]\n", "âge ≥ 65", "treatment:a/b", "1"]
    names = ["ldiff", *(f"coef_11[{term}]" for term in terms), "coef_z[intercept]"]
    draws = {name: noise(2, 30, seed) for seed, name in enumerate(names)}
    secret = np.full((7, 4), 0.25)
    chains = [Chain({name: draws[name][n] for name in names}, secret, secret, {}) for n in (0, 1)]
    write_draws(
        tmp_path / "posterior.nc", stack_draws([each.draws for each in chains]), simulated=True
    )
    return tmp_path / "posterior.nc", draws


def test_draws_survive_their_file_whatever_the_names(written):
    path, draws = written
    np.testing.assert_equal(read_draws(path), draws)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_opens_the_file_and_finds_nothing_by_patient(written):
    import arviz

    path, draws = written
    posterior = arviz.from_netcdf(path).posterior
    assert dict(posterior.sizes) == {"chain": 2, "draw": 30, "term_11": 6, "term_z": 1}
    assert posterior.attrs["simulated"] == 1
    urea = posterior["coef_11"].sel(term_11="urea (mmol/L)")
    np.testing.assert_array_equal(urea, draws["coef_11[urea (mmol/L)]"])
