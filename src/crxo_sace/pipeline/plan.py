"""Which fits and random streams an analysis has, worked out from its configuration alone."""

from typing import TYPE_CHECKING, Any

from crxo_sace.estimators.bayes.fits import PRIMARY, Fit, primary_fit, subgroup_fit
from crxo_sace.sensitivity import SENSITIVITIES
from crxo_sace.stats import seeds

if TYPE_CHECKING:
    from crxo_sace.config.schema import Config


def plan_fits(config: "Config") -> tuple[Fit, ...]:
    """Every Bayesian fit to run, each once, the primary first."""
    if "bayes" not in config.estimators:
        return ()
    fits = {PRIMARY: primary_fit(config)}
    for name in config.sensitivity:
        fits |= {fit.name: fit for fit in SENSITIVITIES[name].fits(config) if fit.name != PRIMARY}
    return (*fits.values(), *(subgroup_fit(config, name) for name in config.subgroups))


def seed_record(config: "Config") -> dict[str, dict[str, Any]]:
    """The arguments of `numpy.random.SeedSequence` for every stream that the analysis uses."""
    names = [seeds.BOOTSTRAP]
    if "placebo" in config.sensitivity:
        names += map(seeds.placebo_stream, range(1, config.placebo.replicates + 1))
    for fit in plan_fits(config):
        names += [seeds.chain_stream(fit.name, chain + 1) for chain in range(fit.mcmc.chains)]
    streams = {name: seeds.stream(config.mcmc.seed, name) for name in names}
    return {
        name: {"entropy": stream.entropy, "spawn_key": list(stream.spawn_key)}
        for name, stream in streams.items()
    }
