"""Simulating one trial of a cell, and giving it to the pipeline."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from crxo_sace.config.schema import Config
from crxo_sace.contrasts import CONTRAST_KEYS, CONTRASTS, ROM, main_contrast
from crxo_sace.data.adequacy import trial_problems
from crxo_sace.data.cohort import Cohort
from crxo_sace.errors import ChainError, EstimatorError
from crxo_sace.estimators import ESTIMATORS
from crxo_sace.estimators.bayes.chains import Chains
from crxo_sace.estimators.bayes.fits import Fit
from crxo_sace.estimators.bayes.records import Chain, StartingVariances
from crxo_sace.estimators.bayes.stopping import draw_enough, effective_size
from crxo_sace.pipeline.stages import Stages
from crxo_sace.results.base import Interval
from crxo_sace.results.bayes import BayesResults
from crxo_sace.results.comparators import SurvivorLmm
from crxo_sace.simulate.scenario import Scenario
from crxo_sace.simulate.trials import columns_of
from crxo_sace.stats.design import Design, build_design
from crxo_sace.study.cell import StudyCell
from crxo_sace.study.fits import METHODS, SHARES, TrialEstimate

# A variance that is truly zero is no place to start a chain.
_SMALLEST_START = 1e-3


class StudyChains(Chains):
    """A chain that starts at the true variances, if there are any, and runs to an ESS."""

    def __init__(self, cohort: Cohort, cell: StudyCell, replicate: int) -> None:
        super().__init__(cohort)
        self.cell, self.seed = cell, cell.seed_of(replicate, "chain")
        self.ess = 0.0

    def one(self, fit: Fit, number: int, progress: Callable[[int], None] | None = None) -> Chain:
        from crxo_sace.estimators.bayes.sampler.chain import new_sampler  # numba

        design, length = build_design(self.cohort), self.cell.chain
        if isinstance(self.cell.scenario, Scenario):
            self.start = true_variances(self.cell.scenario, design)
        sampler = new_sampler(design, fit.model, self.start_of(fit), self.seed)
        sampler.burn_in(length.burn_in)
        effect = main_contrast(design.scale).key
        chain, self.ess = draw_enough(
            sampler.sample,
            lambda own: effective_size(own.draws[effect]),
            length.ess,
            length.most_draws,
        )
        # Summarising every coefficient would take as long as the chain.
        kept = [name for name in chain.draws if name in CONTRAST_KEYS or name.startswith("pi_")]
        return replace(chain, draws={name: chain.draws[name] for name in kept})


def true_variances(scenario: Scenario, design: Design) -> StartingVariances:
    """The generator's variances, on the design's scale."""
    noise = scenario.always_noise
    outcome = np.array([noise.error_variance, *noise.variances]) / design.y_spread**2
    variances = np.append(outcome, scenario.strata_noise.variances)
    return StartingVariances(*variances.clip(_SMALLEST_START).tolist())


def estimator_settings(name: str, cohort: Cohort, **keys: Any) -> Any:
    """An estimator's settings, as a configuration with these keys would give them."""
    config = Config.model_validate({"data": "simulated", "columns": columns_of(cohort), **keys})
    settings = ESTIMATORS[name].settings(config)
    # The fit from cross-products agrees with statsmodels', and takes a fraction of the time.
    return replace(settings, statsmodels=False) if name == "survivor_lmm" else settings


def fit_trial(cell: StudyCell, replicate: int) -> list[TrialEstimate]:
    """Every estimator's estimates. One that fails gives the same rows, with the reason."""
    cohort = cell.draw(replicate)
    chains = StudyChains(cohort, cell, replicate)
    seed = int(cell.seed_of(replicate, "bootstrap").generate_state(1, np.uint64)[0])
    keys = {
        "model": cell.model,
        "mcmc": {"chains": 1, "seed": seed},
        "bootstrap": {"replicates": cell.bootstrap},
    }
    # A trial that `crxo-sace run` would refuse is a failure here too.
    problems = trial_problems(cohort)
    rows = []
    for name in cell.estimators:
        quantities = _quantities(name, cell, cohort)
        try:
            if problems:
                raise EstimatorError.because(problems)
            settings = estimator_settings(name, cohort, **keys)
            intervals, effort = _read(Stages(cohort, chains).estimate(name, settings), chains)
            found = [_limits(intervals[each], each) | effort for each in quantities]
        except (EstimatorError, ChainError) as error:
            found = [{"failure": str(error)}] * len(quantities)
        rows += [
            TrialEstimate(cell.name, replicate, METHODS[name], quantity, **values)
            for quantity, values in zip(quantities, found, strict=True)
        ]
    return rows


def _quantities(name: str, cell: StudyCell, cohort: Cohort) -> list[str]:
    contrasts = CONTRASTS[cohort.scale]
    if name != "weighting":
        contrasts = tuple(each for each in contrasts if each in (contrasts[0], ROM))
    keys = [each.key for each in contrasts if each.key in cell.truth]
    return keys if name == "survivor_lmm" else [*keys, *SHARES]


def _read(results: Any, chains: StudyChains) -> tuple[dict[str, Interval], dict[str, Any]]:
    """An estimator's intervals by quantity, and how many draws or samples stand behind them."""
    if isinstance(results, BayesResults):
        # Under `harmed_share: 1` the model holds that nobody is protected.
        intervals = {"pi_10": Interval(estimate=0, lower=0, upper=0)}
        intervals |= {name: each.interval for name, each in results.posterior.items()}
        short = chains.ess < chains.cell.chain.ess
        return intervals, {"draws": results.sampling.draws, "ess": chains.ess, "short": short}
    if isinstance(results, SurvivorLmm):
        lost = results.bootstrap.failed
        return results.contrasts, {"draws": results.bootstrap.replicates - lost, "short": lost > 0}
    # An analysis would not offer a weighting estimate that fails its own checks.
    if failed := [each.message for each in results.checks.values() if each.status == "fail"]:
        raise EstimatorError(" ".join(failed))
    return results.contrasts | {name: getattr(results, name) for name in SHARES}, {}


def _limits(interval: Interval, quantity: str) -> dict[str, Any]:
    limits = {name: getattr(interval, name) for name in Interval.model_fields}
    if not np.isfinite([*limits.values()]).all():
        raise EstimatorError(f"There is no estimate or no interval for {quantity}.")
    return limits
