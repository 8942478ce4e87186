"""Each compiled kernel against its twin."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sampler import twins
from sampler.joint import HALF_CAUCHY, PRIORS, predictors
from scipy import linalg

from crxo_sace.config.priors import VariancePrior
from crxo_sace.estimators.bayes.kernels import arrow, likelihood, patients, posterior
from crxo_sace.estimators.bayes.kernels.exponential import exponential_sum, relative_weight
from crxo_sace.estimators.bayes.sampler.approximation import Window, whitening_at
from crxo_sace.estimators.bayes.sampler.state import evaluate_likelihood, likelihood_data


def slope(function, position, direction):
    return (function(position + 1e-6 * direction) - function(position - 1e-6 * direction)) / 2e-6


def test_the_exponential_is_exact_to_rounding():
    arguments = -np.linspace(0, 49.9, 2001)
    assert_allclose([relative_weight(x) for x in arguments], np.exp(arguments), rtol=2e-14)
    assert relative_weight(-60.0) == relative_weight(-np.inf) == 0


def test_exponential_sum(rng):
    for centre in (-690, 0, 690):
        exponents, weight = centre + rng.uniform(-9, 9, 1001), rng.random(1001)
        assert_allclose(exponential_sum(exponents, weight), np.exp(exponents) @ weight, rtol=1e-12)


@pytest.mark.parametrize("exponent", [710.0, 1e5, np.inf, np.nan])
def test_an_exponential_that_overflows_spoils_its_sum(exponent):
    exponents = np.zeros(100)
    exponents[37] = exponent
    assert not np.isfinite(exponential_sum(exponents, np.ones(100)))


@pytest.mark.parametrize("exponent", [-750.0, -1e5, -np.inf])
def test_an_exponential_that_underflows_adds_nothing(exponent):
    exponents = np.zeros(100)
    exponents[37] = exponent
    assert exponential_sum(exponents, np.ones(100)) == 99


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
def test_likelihood_and_its_derivatives(drawn, rng, size):
    people, _, components, harmed = likelihood_data(drawn.layout, drawn.state.mixture)
    rows, scores = drawn.layout.rows(drawn.state.position), np.zeros((6, len(people.y)))
    rows[:4] *= size
    value, gradient, chance = likelihood.summed_out_likelihood(
        people, rows, components, harmed, scores
    )

    def by_patient(at):
        return twins.summed_out_likelihood(people, at, components, harmed)[0]

    assert value == pytest.approx(by_patient(rows).sum(), rel=1e-12)
    assert_allclose(
        chance, twins.summed_out_likelihood(people, rows, components, harmed)[1], atol=1e-9
    )
    for row in range(likelihood.ROWS):
        direction = np.zeros_like(rows)
        direction[row] = rng.standard_normal(rows.shape[1])
        expected = slope(by_patient, rows, direction).sum()
        assert (gradient * direction).sum() == pytest.approx(expected, rel=1e-5, abs=1e-4 * size**2)
        direction[row] = np.arange(rows.shape[1]) < people.cells
        assert_allclose(scores[row], slope(by_patient, rows, direction), 1e-5, 1e-6 * size**2)


def test_gradient_in_the_position(drawn, rng):
    layout, state = drawn.layout, drawn.state
    direction = rng.standard_normal(layout.size)
    expected = slope(
        lambda at: evaluate_likelihood(layout, at, state.mixture).value, state.position, direction
    )
    found = evaluate_likelihood(layout, state.position, state.mixture).gradient
    assert found @ direction == pytest.approx(expected, rel=1e-6)


def test_choose_components(rng):
    components = np.array([[0.2, 0.5, 0.3], [-1, 0, 2], [0.1, 1, 3]])
    arguments = 3 * rng.standard_normal(700), components, rng.random(700)
    assert (likelihood.choose_components(*arguments) == twins.choose_components(*arguments)).all()


@pytest.mark.parametrize("prior", [{}, PRIORS["variances"], HALF_CAUCHY])
def test_log_variance_density(prior):
    prior = VariancePrior(**prior)
    numbers, points = posterior.prior_numbers(prior), np.array([-1.5, -0.4, 0.3])
    values, slopes = np.transpose([posterior.log_variance_density(numbers, x) for x in points])
    twin = np.vectorize(lambda x: twins.log_variance_density(prior, x))
    assert_allclose(np.diff(values), np.diff(twin(points)))
    assert_allclose(slopes, slope(twin, points, 1), atol=1e-7)
    for outside in (np.log(prior.upper) + 0.01, np.log(prior.lower or 1e-200) - 0.01):
        assert posterior.log_variance_density(numbers, outside)[0] == -np.inf


def test_log_prior(drawn, rng):
    layout, position = drawn.layout, drawn.state.position
    precision, direction = layout.prior_precision(drawn.state.variances), rng.random(layout.size)
    value, gradient = posterior.log_prior(layout.prior, precision, position)

    def twin(at):
        return twins.log_prior(layout, precision, at)

    other = position.copy()
    other[precision > 0] += 1
    assert value - posterior.log_prior(layout.prior, precision, other)[0] == pytest.approx(
        twin(position) - twin(other)
    )
    assert gradient @ direction == pytest.approx(slope(twin, position, direction), rel=1e-6)


@pytest.fixture
def approximation(drawn, rng):
    window = Window(drawn.layout)
    window.add(rng, drawn.state)
    return window.approximation(np.ones(drawn.layout.size, bool))


def test_arrow_kernels(drawn, approximation, rng):
    whitening = whitening_at(drawn.layout, approximation, drawn.state.variances)
    matrix = twins.dense_lower(approximation.information) + np.diag(whitening.prior_precision)
    factor, vector = linalg.cholesky(matrix, lower=True), rng.standard_normal(len(matrix))
    assert_allclose(twins.dense_lower(whitening.factor), factor, atol=1e-9)
    assert whitening.log_determinant == pytest.approx(np.log(np.diag(factor)).sum())
    for kernel, expected in (
        (arrow.solve, linalg.solve(factor, vector)),
        (arrow.solve_transposed, linalg.solve(factor.T, vector)),
        (arrow.multiply_transposed, factor.T @ vector),
    ):
        assert_allclose(kernel(whitening.factor, vector), expected, atol=1e-9)
    assert np.isnan(arrow.cholesky(approximation.information, np.full(len(matrix), -1e6))[3])


def test_trajectory(drawn, approximation, rng):
    layout, state = drawn.layout, drawn.state
    whitening = whitening_at(layout, approximation, state.variances)
    momentum = rng.standard_normal(layout.size) / 4

    def log_density(at):
        data = evaluate_likelihood(layout, at, state.mixture)
        value, gradient = posterior.log_prior(layout.prior, whitening.prior_precision, at)
        return data.value + value, data.gradient + gradient

    start = evaluate_likelihood(layout, state.position, state.mixture)[:]
    data, moving = likelihood_data(layout, state.mixture), np.ones(layout.size, bool)
    position, _, loss = posterior.trajectory(
        data, layout.prior, whitening[:3], state.position, start, momentum, moving, 0.05, 3
    )
    factor = twins.dense_lower(whitening.factor)
    expected = twins.trajectory(
        log_density, factor, whitening.centre, state.position, momentum, 0.05, 3
    )
    assert_allclose(position, expected[0], atol=1e-9)
    assert loss == pytest.approx(expected[1], abs=1e-8)
    assert abs(loss) < 0.1


def test_warming_up_compiles_all_that_a_chain_calls():
    """Or chains that start at once would each compile the rest, outside the cache's lock."""
    script = """
import gc, numba, numpy as np
from sampler.invariance import UPDATES, Experiment
from sampler.joint import MODELS
from crxo_sace.estimators.bayes.kernels.precompile import compile_kernels
def loaded():
    kernels = [k for k in gc.get_objects() if isinstance(k, numba.core.dispatcher.Dispatcher)]
    return {(k.__name__, len(k.signatures)) for k in kernels if "crxo_sace" in k.__module__}
compile_kernels()
before = loaded()
for model in ("variant_1", "variant_4", "mixture"):
    trial = Experiment(MODELS[model], replicates=2)
    draw, rng = trial.draws[0], np.random.default_rng(1)
    for update in UPDATES.values():
        update(rng, draw.layout, draw.copy_state(), trial.tuning)
assert before and loaded() == before, loaded() - before
"""
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[1], check=True)
