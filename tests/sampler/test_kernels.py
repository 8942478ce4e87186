"""Each compiled kernel against its twin."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sampler import twins
from sampler.joint import HALF_CAUCHY, PRIORS, predictors, prior_state
from scipy import linalg, stats

from crxo_sace.config.priors import VariancePrior
from crxo_sace.estimators.bayes.kernels import arrow, patients, prior
from crxo_sace.estimators.bayes.kernels.components import choose_components
from crxo_sace.estimators.bayes.kernels.exponential import (
    exponential,
    relative_weight,
    single_exponential,
)
from crxo_sace.estimators.bayes.kernels.gradient import likelihood_gradient
from crxo_sace.estimators.bayes.kernels.whitening import trajectory, whitening_at
from crxo_sace.estimators.bayes.sampler.approximation import approximate, observed_information
from crxo_sace.estimators.bayes.sampler.state import evaluate_likelihood, gradient_data
from crxo_sace.estimators.bayes.sampler.variance_proposal import learn_variances, propose_variances


def slope(function, position, direction):
    return (function(position + 1e-6 * direction) - function(position - 1e-6 * direction)) / 2e-6


def test_the_exponential_is_exact_to_rounding():
    arguments = -np.linspace(0, 49.9, 2001)
    assert_allclose([relative_weight(x) for x in arguments], np.exp(arguments), rtol=2e-14)
    assert relative_weight(-60.0) == relative_weight(-np.inf) == 0


def test_the_exponential_over_its_whole_range(rng):
    arguments = rng.uniform(-699, 699, 1000)
    assert_allclose([exponential(x) for x in arguments], np.exp(arguments), rtol=1e-12)
    assert [exponential(x) for x in (710.0, 1e5, np.inf, np.nan)] == [np.inf] * 4
    assert [1 + exponential(x) for x in (-750.0, -1e5, -np.inf)] == [1] * 3


def test_the_exponential_in_single_precision():
    arguments = np.linspace(-40, 40, 2001, dtype=np.float32)
    found = [single_exponential(x) for x in arguments]
    assert_allclose(found, np.exp(arguments.clip(-35, 35)), rtol=1e-5)


def test_predictors_are_those_of_the_design_matrices(drawn):
    layout, position = drawn.layout, drawn.state.position
    roster, rows = layout.roster, layout.rows(position)
    assert_allclose(rows, twins.predictor_rows(layout.predictor_map, position))
    for name, expected in predictors(layout, position).items():
        block, chunks = layout.blocks[name], len(roster.patients.chunk_arm)
        found = patients.predict(roster.patients, rows[block.row], chunks)
        assert_allclose(found, twins.predict(roster.patients, rows[block.row]), atol=1e-12)
        seen = np.isin(roster.treated, block.regression.arms)
        assert_allclose(found[seen], expected[roster.design_row][seen], atol=1e-12)


def test_cell_moments(drawn, rng):
    roster = drawn.layout.roster
    for size in (roster.survivors, roster.size):
        weight = rng.random(size) * (roster.cluster[:size] != 1)
        arguments = roster.patients, weight, rng.standard_normal(size)
        assert_allclose(
            patients.cell_moments(*arguments), twins.cell_moments(*arguments), atol=1e-9
        )


@pytest.mark.parametrize("size", [1, 500], ids=["ordinary", "predictors in the hundreds"])
def test_likelihood(drawn, size):
    layout, state = drawn.layout, drawn.state.copy()
    state.position[~np.isin(np.arange(layout.size), layout.prior.error_places)] *= size
    found, (each, chance) = (
        evaluate_likelihood(layout, state),
        twins.by_patient(layout, state, state.position),
    )
    assert found.value == pytest.approx(each.sum(), rel=1e-12)
    cell = layout.design.cell[layout.roster.design_row]
    assert_allclose(found.by_cell, np.bincount(cell, each), rtol=1e-11)
    assert_allclose(found.discordant_chance, chance, atol=1e-9)


def exact_gradient(layout, state, position):
    def value(at):
        return evaluate_likelihood(layout, state.moved(at, state.variances)).value

    return np.array([slope(value, position, direction) for direction in np.eye(layout.size)])


def test_gradient(drawn):
    layout, state = drawn.layout, drawn.state
    found = likelihood_gradient(*gradient_data(layout, state), state.position)
    # Five digits for each of 1,600 patients.
    assert_allclose(found, exact_gradient(layout, state, state.position), atol=2e-3)


def test_one_difference_serves_every_cluster(drawn):
    layout, state = drawn.layout, drawn.state
    data = gradient_data(layout, state)
    one_by_one = [
        likelihood_gradient(*data, state.position - step)
        - likelihood_gradient(*data, state.position + step)
        for step in 0.01 * np.eye(layout.size)
    ]
    found = twins.dense_lower(observed_information(layout, state, np.ones(layout.size, bool)))
    assert_allclose(found, np.tril(one_by_one) / 0.02, atol=2e-3 * found.max())


def test_choose_components(rng):
    components = np.array([[0.2, 0.5, 0.3], [-1, 0, 2], [0.1, 1, 3]])
    residual, member, uniform = 3 * rng.standard_normal(700), rng.random(700) < 0.8, rng.random(700)
    label, sums = choose_components(residual, member, components, uniform)
    assert (label == twins.choose_components(residual, components, uniform)).all()
    assert_allclose(sums, [np.bincount(label, member * residual**power) for power in range(3)])


@pytest.mark.parametrize("keys", [{}, PRIORS["variances"], HALF_CAUCHY])
def test_log_variance_density(keys):
    own = VariancePrior(**keys)
    numbers, points = prior.prior_numbers(own), np.array([-1.5, -0.4, 0.3])
    values, slopes = np.transpose([prior.log_variance_density(numbers, x) for x in points])
    twin = np.vectorize(lambda x: twins.log_variance_density(own, x))
    assert_allclose(np.diff(values), np.diff(twin(points)))
    assert_allclose(slopes, slope(twin, points, 1), atol=1e-7)
    for outside in (np.log(own.upper) + 0.01, np.log(own.lower or 1e-200) - 0.01):
        assert prior.log_variance_density(numbers, outside)[0] == -np.inf


def test_log_prior(drawn, rng):
    layout, here = drawn.layout, (drawn.state.variances, drawn.state.position)
    other = prior_state(rng, layout)
    there, direction = (other.variances, other.position), rng.random(layout.size)
    value, gradient = prior.log_prior(layout.prior, *here)
    assert value - prior.log_prior(layout.prior, *there)[0] == pytest.approx(
        twins.log_prior(layout, *here) - twins.log_prior(layout, *there)
    )
    expected = slope(lambda at: twins.log_prior(layout, here[0], at), here[1], direction)
    assert gradient @ direction == pytest.approx(expected, rel=1e-6)


@pytest.fixture
def approximation(drawn):
    return approximate(drawn.layout, [drawn.state], np.ones(drawn.layout.size, bool))


def test_arrow_kernels(drawn, approximation, rng):
    precision = prior.prior_precision(drawn.layout.prior, drawn.state.variances)
    found, log_determinant = arrow.cholesky(approximation.information, precision)
    matrix = twins.dense_lower(approximation.information) + np.diag(precision)
    factor, vector = linalg.cholesky(matrix, lower=True), rng.standard_normal(len(matrix))
    assert_allclose(twins.dense_lower(found), factor, atol=1e-9)
    assert log_determinant == pytest.approx(np.log(np.diag(factor)).sum())
    for kernel, expected in (
        (arrow.solve, linalg.solve(factor, vector)),
        (arrow.solve_transposed, linalg.solve(factor.T, vector)),
        (arrow.multiply_transposed, factor.T @ vector),
    ):
        assert_allclose(kernel(found, vector), expected, atol=1e-9)
    assert np.isnan(arrow.cholesky(approximation.information, np.full(len(matrix), -1e6))[1])


def test_whitening(drawn, approximation, rng):
    layout, state, size = drawn.layout, drawn.state, len(approximation.correction)
    correction = np.tril(rng.random((size, size)))
    found = whitening_at(
        approximation._replace(correction=correction), layout.prior, state.variances
    )
    matrix = twins.dense_lower(approximation.information)
    matrix += np.diag(prior.prior_precision(layout.prior, state.variances))
    factor = linalg.cholesky(matrix, lower=True)
    gradient = (
        approximation.gradient + prior.log_prior(layout.prior, state.variances, state.position)[1]
    )
    assert_allclose(
        found.mode, state.position + linalg.cho_solve((factor, True), gradient), atol=1e-9
    )
    factor[:, -size:] = factor[:, -size:] @ correction
    assert_allclose(twins.dense_lower(found.factor), factor, atol=1e-9)


def test_there_is_a_whitening_where_the_likelihood_is_not_concave(drawn, rng):
    layout = drawn.layout
    for state in (prior_state(rng, layout) for _ in range(5)):
        far_from_the_data = approximate(layout, [state], np.ones(layout.size, bool))
        assert np.isfinite(
            whitening_at(far_from_the_data, layout.prior, state.variances).mode
        ).all()


def test_trajectory(drawn, approximation, rng):
    layout, state, data = drawn.layout, drawn.state, gradient_data(drawn.layout, drawn.state)
    whitening = whitening_at(approximation, layout.prior, state.variances)
    momentum, moving = rng.standard_normal(layout.size) / 4, approximation.moving

    def gradient(at):
        return (
            likelihood_gradient(*data, at) + prior.log_prior(layout.prior, state.variances, at)[1]
        )

    def energy(at):
        value = evaluate_likelihood(layout, state.moved(at, state.variances)).value
        return momentum @ momentum / 2 - value - twins.log_prior(layout, state.variances, at)

    factor, before = twins.dense_lower(whitening.factor), energy(state.position)
    expected = twins.trajectory(gradient, factor, whitening.mode, state.position, momentum, 0.05, 3)
    fixed = data, layout.prior, state.variances, whitening, moving
    position = trajectory(*fixed, state.position, momentum, 0.05, 3)
    assert_allclose((position, momentum), expected, atol=1e-9)
    assert abs(energy(position) - before) < 0.1
    assert_allclose(trajectory(*fixed, position, -momentum, 0.05, 3), state.position, atol=1e-9)


def test_the_variances_proposal_has_the_density_that_it_claims(drawn, rng):
    """Then a Metropolis chain with it reaches any target: here, a normal on the log scale."""
    layout = drawn.layout
    states = [prior_state(rng, layout) for _ in range(30)]
    proposal = learn_variances(layout, states, np.ones(layout.size, bool))
    starts = rng.normal(-0.5, 0.5, (3000, len(layout.all_effects)))
    ends = starts.copy()
    for now in [*ends] * 3:
        proposed, log_factor = propose_variances(rng, proposal, np.exp(now))
        with np.errstate(divide="ignore"):
            new = np.log(proposed)
        if log_factor + 2 * ((now + 0.5) ** 2 - (new + 0.5) ** 2).sum() > -rng.exponential():
            now[:] = new
    assert (ends != starts).mean() > 0.3
    for change in (ends - starts, ends**2 - starts**2):
        assert np.abs(stats.ttest_1samp(change, 0).statistic).max() < 4


def test_only_the_needed_kernels_are_loaded_and_a_chain_calls_no_other():
    """Or chains that start at once would each compile the rest, outside the cache's lock."""
    script = """
import gc, numba, numpy as np
from sampler.test_chain import run, simulate
from crxo_sace.estimators.bayes.sampler.precompile import compile_kernels
def loaded():
    kernels = [k for k in gc.get_objects() if isinstance(k, numba.core.dispatcher.Dispatcher)]
    return {(k.__name__, len(k.signatures)) for k in kernels if "crxo_sace" in k.__module__}
compile_kernels(mixture=False, rescue=False)
assert {("choose_components", 0), ("_random_scan", 0)} < loaded()
compile_kernels(mixture=True, rescue=True)
before = {name for name, count in loaded() if count}
for changes in ({}, {"w": {"intercept": -30}}, {"covariates": ()}):
    for model in ({}, {"variant": 4}, {"errors": "mixture", "standardise": "population"}):
        run(simulate(**changes).cohort, 110, 100, replicates=1, **model)
after = {name for name, count in loaded() if count}
# These are compiled with the kernels that call them.
assert after - before <= {"solve"}, after - before
assert {name for name, count in loaded() if count > 1} <= {"predict_chunk", "within_chunk"}
"""
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[1], check=True)
