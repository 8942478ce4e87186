"""The shared model's sampler: its calibration, its agreement with NumPyro's NUTS, and its speed.

docs/shared-model.md gives the results.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from scipy import stats

from crxo_sace.arrays import Floats
from crxo_sace.config.fitting import Model
from crxo_sace.config.load import load_config
from crxo_sace.config.priors import VariancePrior
from crxo_sace.data.clean import clean_file
from crxo_sace.estimators.bayes.chains import Chains
from crxo_sace.estimators.bayes.fits import primary_fit
from crxo_sace.estimators.bayes.model.regressions import list_regressions
from crxo_sace.estimators.bayes.posterior import stack_draws, summarise_draws
from crxo_sace.estimators.bayes.shared.mixed import Parameters
from crxo_sace.estimators.bayes.shared.sampler import SharedSampler
from crxo_sace.pipeline.cohort import analysable_cohort
from crxo_sace.stats.design import Design

CHECKOUT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(CHECKOUT / "tests"))
from sampler.joint import empty_trial  # noqa: E402
from shared_model.joint import CASES, Joint, draw_joint, true_quantities  # noqa: E402

DRAWS, BINS = 19, 10
# These come from the residuals, and not from the normal errors under which the trials are drawn.
BOOTSTRAPPED = ("ldiff", "rom", "diff")


def run(
    design: Design, model: Model, seed: list[int], burn_in: int, kept: int, thin: int = 1
) -> dict[str, Floats]:
    sampler = SharedSampler(design, model, np.random.SeedSequence(seed))
    sampler.burn_in(burn_in)
    return sampler.sample(kept * thin, thin).draws


def calibrate(options: argparse.Namespace) -> None:
    """Simulation-based calibration (Talts and others, 2018) of whole chains, tuning included."""
    exact, empty = {}, empty_trial(clusters=6, size=25)
    for number, (name, case) in enumerate(CASES.items()):
        ranks: dict[str, list[int]] = {}
        for replicate in range(options.replicates):
            joint = draw_joint(np.random.default_rng([number, replicate]), empty, case)
            draws = run(joint.design, case.model, [1, number, replicate], 60, DRAWS, thin=10)
            for quantity, true in true_quantities(joint, case.model).items():
                rank = int((draws[quantity] < true).sum())
                ranks.setdefault(quantity, []).append(rank * BINS // (DRAWS + 1))
        for quantity, bins in ranks.items():
            p = stats.chisquare(np.bincount(bins, minlength=BINS)).pvalue
            if quantity in BOOTSTRAPPED and case.scale != "binary":
                inside = np.isin(bins, range(1, BINS - 1)).mean()
                print(f"{name} {quantity}: p = {p:.2g}; {inside:.0%} in the central 80%")
            else:
                exact[f"{name} {quantity}"] = p
    worst = min(exact, key=exact.__getitem__)
    print(f"{sum(p < 0.05 for p in exact.values())} of {len(exact)} tests have p below 0.05")
    print(f"the smallest is {exact[worst]:.2g}, for {worst}")
    if exact[worst] * len(exact) < 0.01:
        sys.exit("The ranks are not uniform (Bonferroni-corrected p below 0.01).")


def nuts_draws(design: Design, model: Model, kept: int) -> dict[str, Floats]:
    """The same posterior, from its density alone. Censored outcomes are integrated out."""
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions
    from numpyro.infer import MCMC, NUTS

    numpyro.enable_x64()
    regressions = list_regressions(design, model)
    units = {"cluster": design.cell_cluster, "cluster_period": np.arange(design.cells)}

    def variance(name: str, prior: VariancePrior) -> jax.Array:
        value = numpyro.sample(name, distributions.Uniform(prior.lower, prior.upper))
        density = distributions.InverseGamma(prior.shape, prior.rate).log_prob(value)
        if prior.family == "half_cauchy":
            density = (
                distributions.HalfCauchy(prior.scale).log_prob(value**0.5) - jnp.log(value) / 2
            )
        numpyro.factor(f"{name}_prior", density)
        return value

    def density() -> None:
        predictors = {}
        for each in regressions:
            mean = np.eye(each.term_variances.size)[0] * each.coefficient_prior.intercept_mean
            theta = numpyro.sample(each.name, distributions.Normal(mean, each.term_variances**0.5))
            by_cell = jnp.zeros(design.cells)
            for level, prior in each.effect_priors.items():
                standard = distributions.Normal(jnp.zeros(units[level][-1] + 1))
                effects = numpyro.sample(f"{level}_{each.name}", standard)[units[level]]
                by_cell += variance(f"var_{level}_{each.name}", prior) ** 0.5 * effects
            numpyro.deterministic(f"by_cell_{each.name}", by_cell)
            predictors[each.name] = design.outcome_matrix @ theta + by_cell[design.cell]
        if error_prior := regressions[0].error_prior:
            control, active = (variance(f"error_{arm}", error_prior) for arm in range(2))
            sd = jnp.where(design.treated, active, control) ** 0.5
            outcome = jnp.where(
                design.censored,
                jax.scipy.special.log_ndtr((predictors["11"] - design.y) / sd),
                distributions.Normal(predictors["11"], sd).log_prob(design.y),
            )
        else:
            outcome = distributions.BernoulliLogits(predictors["11"]).log_prob(design.y)
        survival = distributions.BernoulliLogits(predictors["s"]).log_prob(1.0 * design.survived)
        numpyro.factor("likelihood", survival.sum() + outcome @ (1.0 * design.survived))

    sampler = MCMC(NUTS(density), num_warmup=500, num_samples=kept, progress_bar=False)
    sampler.run(jax.random.key(1))
    found = {name: np.asarray(values) for name, values in sampler.get_samples().items()}

    def quantities(draw: int) -> dict[str, float]:
        parameters, unused = {}, np.zeros(0)
        for each in regressions:
            name = each.name
            variances = np.array(
                [found[f"var_{level}_{name}"][draw] for level in each.effect_priors]
            )
            by_cell = found[f"by_cell_{name}"][draw]
            parameters[name] = Parameters(found[name][draw], unused, unused, by_cell, variances)
        errors = np.array([found[name][draw] for name in ("error_0", "error_1") if name in found])
        return true_quantities(Joint(design, parameters, errors, design.y), model)

    rows = [quantities(draw) for draw in range(kept)]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def compare_with_nuts(options: argparse.Namespace) -> None:
    """Means in Monte Carlo errors, and the ratio of the standard deviations."""
    largest = 0.0
    for number, (name, case) in enumerate(CASES.items()):
        design = draw_joint(np.random.default_rng(number), empty_trial(4, size=40), case).design
        theirs = summarise_draws(stack_draws([nuts_draws(design, case.model, options.draws)]))
        ours = run(design, case.model, [2, number], 500, options.draws)
        exact = {}
        for quantity, own in summarise_draws(stack_draws([{q: ours[q] for q in theirs}])).items():
            other = theirs[quantity]
            z, ratio = (own.mean - other.mean) / np.hypot(own.mcse, other.mcse), own.sd / other.sd
            if quantity in BOOTSTRAPPED and case.scale != "binary":
                shift = (own.mean - other.mean) / other.sd
                print(f"{name} {quantity}: means {shift:+.2f} SDs apart; SD ratio {ratio:.2f}")
            else:
                exact[quantity] = abs(z), ratio
        scores, ratios = np.array(list(exact.values())).T
        print(
            f"{name}: {len(exact)} quantities, largest |z| {scores.max():.1f}, "
            f"SD ratios {ratios.min():.2f} to {ratios.max():.2f}"
        )
        largest = max(largest, scores.max())
    if largest > 4:
        sys.exit("The two samplers disagree.")


def time_chains(options: argparse.Namespace) -> None:
    """The configuration's chains, in one process, once the kernels are loaded."""
    config = load_config(options.config)
    config = config.model_copy(update={"model": Model(protected="shared")})
    chains = Chains(analysable_cohort(clean_file(config), config)[0])
    case = CASES["continuous"]
    run(draw_joint(np.random.default_rng(0), empty_trial(), case).design, case.model, [0], 1, 1)
    began = time.process_time()
    found = chains.of(primary_fit(config))
    print(
        f"{chains.cohort.survived.size:,} patients: {time.process_time() - began:.1f} CPU seconds"
    )
    posterior = summarise_draws(stack_draws([chain.draws for chain in found]))
    slowest = min(posterior, key=lambda name: posterior[name].ess_bulk)
    for name in (next(iter(posterior)), "pi_10", slowest):
        print(f"{name}: ESS {posterior[name].ess_bulk:,.0f}, R-hat {posterior[name].rhat:.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = {"calibration": calibrate, "nuts": compare_with_nuts, "speed": time_chains}
    parser.add_argument("command", choices=commands)
    parser.add_argument("--replicates", type=int, default=100, help="of calibration")
    parser.add_argument("--draws", type=int, default=2000, help="of nuts")
    parser.add_argument("--config", type=Path, default=CHECKOUT / "config/peptic_like.yaml")
    options = parser.parse_args()
    commands[options.command](options)


if __name__ == "__main__":
    main()
