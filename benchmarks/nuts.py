"""NumPyro's NUTS on Model 1's posterior with the strata summed out."""

import time
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions
from numpyro.infer import MCMC, NUTS, init_to_value
from scipy.special import expit

from crxo_sace.arrays import Floats
from crxo_sace.config.priors import VariancePrior
from crxo_sace.stats.design import Design

numpyro.enable_x64()
PRIOR = VariancePrior()
EFFECTS = {
    "11": ("cluster", "cell"),
    "10": ("cluster", "cell"),
    "z": ("cluster",),
    "w": ("cluster",),
}


def _variance(name: str) -> Any:
    """The truncated inverse gamma, on the log scale. Its mass below e^-14 is under e^-1000."""
    log_variance = numpyro.sample(name, distributions.Uniform(-14, np.log(PRIOR.upper)))
    numpyro.factor(
        f"{name}_prior", -PRIOR.shape * log_variance - PRIOR.rate * jnp.exp(-log_variance)
    )
    return jnp.exp(log_variance)


def _model(design: Design) -> tuple[Any, Any]:
    """Returns the always-survivors' coefficients, and treated survivors' log odds of being one."""
    cluster, alive, treated = design.cell_cluster, design.survived, design.treated
    coefficients, by_cell = {}, {}
    for name, levels in EFFECTS.items():
        terms = len(design.outcome_terms if name == "11" else design.baseline_terms)
        prior = distributions.Normal(jnp.zeros(terms), 1000**0.5)
        coefficients[name], by_cell[name] = numpyro.sample(f"coef_{name}", prior), 0.0
        for level in levels:
            unit = cluster if level == "cluster" else np.arange(design.cells)
            raw = numpyro.sample(f"{level}_{name}", distributions.Normal(jnp.zeros(unit[-1] + 1)))
            by_cell[name] += (jnp.sqrt(_variance(f"var_{level}_{name}")) * raw)[unit]
    spread = {name: jnp.sqrt(_variance(f"var_error_{name}")) for name in ("11", "10")}

    def predictor(name: str, rows: Any) -> Any:
        matrix = design.outcome_matrix if name == "11" else design.baseline_matrix
        return matrix[rows] @ coefficients[name] + by_cell[name][design.cell[rows]]

    def term(name: str, logit: Any, rows: Any) -> Any:
        normal = distributions.Normal(predictor(name, rows), spread[name])
        return logit[rows] + normal.log_prob(design.y[rows])

    z, w = predictor("z", slice(None)), predictor("w", slice(None))
    either, known, dead = (
        np.flatnonzero(r) for r in (alive & treated, alive & ~treated, ~(alive | treated))
    )
    always, protected = term("11", z, either), term("10", w, either)
    numpyro.factor(
        "likelihood",
        jnp.logaddexp(always, protected).sum()
        + term("11", z, known).sum()
        + jax.nn.softplus(w[dead]).sum()
        - jnp.log(1 + jnp.exp(z) + jnp.exp(w)).sum(),
    )
    return coefficients["11"], always - protected


def run_nuts(design: Design, seed: int, warm_up: int, draws: int) -> tuple[Floats, float]:
    """Draws of LDiff, and the CPU seconds that they took after warm-up, compilation left out."""
    survivors = design.survived.mean()
    start = {f"coef_{name}": np.zeros(len(design.baseline_terms)) for name in ("10", "z", "w")}
    start["coef_z"][0], start["coef_w"][0] = np.log(survivors / (1 - survivors)), -1.0
    start |= {
        "coef_11": np.zeros(len(design.outcome_terms)),
        "var_error_11": 0.0,
        "var_error_10": 0.0,
    }
    start |= {f"var_{level}_{name}": -3.0 for name, levels in EFFECTS.items() for level in levels}
    kernel = NUTS(lambda: _model(design), init_strategy=init_to_value(values=start))
    mcmc = MCMC(kernel, num_warmup=warm_up, num_samples=1, progress_bar=False)
    mcmc.warmup(jax.random.key(seed))

    step, state = jax.jit(lambda state: kernel.sample(state, (), {})), mcmc.post_warmup_state
    state, states = jax.block_until_ready(step(step(state))), []
    began = time.process_time()
    for _ in range(draws):
        state = step(state)
        states.append(state.z)
    jax.block_until_ready(state)
    seconds = time.process_time() - began

    constrain = kernel.postprocess_fn((), {})
    replay = jax.jit(lambda z: numpyro.handlers.substitute(_model, constrain(z))(design))
    rng, ldiff = np.random.default_rng(seed), np.empty(draws)
    for index, z in enumerate(states):
        coefficients, log_odds = map(np.asarray, replay(z))
        always = design.survived.astype(float)
        always[design.survived & design.treated] = rng.random(log_odds.size) < expit(log_odds)
        treatment = coefficients[len(design.baseline_terms) :]
        ldiff[index] = treatment[0] + treatment[1:] @ design.x @ always / always.sum()
    return ldiff, seconds
