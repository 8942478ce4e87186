"""A fit's chains, reduced to its posterior summaries and its checks."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from crxo_sace.contrasts import main_contrast
from crxo_sace.data.cohort import Cohort
from crxo_sace.data.description import describe_baseline
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators.bayes.chains import Chains
from crxo_sace.estimators.bayes.checks.convergence import check_convergence
from crxo_sace.estimators.bayes.checks.identification import failed_identification, without_mean
from crxo_sace.estimators.bayes.checks.outcome_shape import check_outcome_shape
from crxo_sace.estimators.bayes.checks.survival import check_survival
from crxo_sace.estimators.bayes.fits import Fit
from crxo_sace.estimators.bayes.model.regressions import list_regressions
from crxo_sace.estimators.bayes.notes import quantity_notes
from crxo_sace.estimators.bayes.posterior import stack_draws, summarise_draws
from crxo_sace.estimators.bayes.records import STRATA, Chain
from crxo_sace.estimators.bayes.shared.checks import check_censoring, check_monotonicity
from crxo_sace.results.base import Conclusion, Interval, conclusion
from crxo_sace.results.bayes import (
    BayesResults,
    FitChecks,
    Marginal,
    ModeSearch,
    Sampling,
    supplementary,
)
from crxo_sace.results.trial import Group
from crxo_sace.stats.design import Design, build_design
from crxo_sace.stats.survival import observed_benefit


@dataclass(frozen=True)
class Fitted:
    fit: Fit
    effect: Marginal  # the main contrast
    posterior: dict[str, Marginal]
    checks: FitChecks
    mode_searches: tuple[ModeSearch, ...] = ()

    @property
    def conclusion(self) -> Conclusion:
        return conclusion(self.effect.lower, self.effect.upper)


def summarise_fit(fit: Fit, chains: Sequence[Chain], design: Design) -> Fitted:
    """`design` is the real trial's, so a dummy trial is not checked against it."""
    contrast, is_real = main_contrast(design.scale).key, fit.placebo is None
    draws = stack_draws([chain.draws for chain in chains])
    if not is_real:
        draws = {contrast: draws[contrast]}
    withheld = without_mean(draws, design)
    posterior = summarise_draws(draws, withheld)
    survival = shape = censoring = None
    if is_real and fit.model.protected == "shared":
        survival = check_monotonicity(observed_benefit(design), draws["pi_10"])
        censoring = check_censoring(design, chains)
    elif is_real:
        survival = check_survival(observed_benefit(design), draws, fit.model)
    if fit.replicates:
        replicated = [replicate for chain in chains for replicate in chain.replicated]
        shape = check_outcome_shape(design, replicated)
    unjudged = {*withheld, *supplementary(posterior)}
    checks = FitChecks(
        convergence=check_convergence(
            {name: each for name, each in posterior.items() if name not in unjudged}, len(chains)
        ),
        survival=survival,
        outcome_shape=shape,
        censoring=censoring,
        identification=failed_identification(draws, design) if "rom" in withheld else None,
    )
    searches = tuple(
        search.model_copy(update={"chain": number})
        for number, chain in enumerate(chains, 1)
        for search in chain.mode_searches
    )
    return Fitted(fit, posterior[contrast], posterior, checks, searches)


def primary_results(fit: Fit, source: Chains) -> BayesResults:
    chains, design = source.of(fit), build_design(source.cohort)
    fitted = summarise_fit(fit, chains, design)
    contrast, mcmc = main_contrast(design.scale).key, fit.mcmc
    effect = stack_draws([{contrast: chain.draws[contrast]} for chain in chains])[contrast]
    least = fitted.checks.convergence.ess
    reached = bool(least and least.value >= mcmc.target_ess) if mcmc.target_ess else None
    return BayesResults(
        posterior=fitted.posterior,
        sampling=Sampling(
            chains=len(chains),
            draws=effect.size,
            iterations=tuple(
                min(mcmc.burn_in + chain.draws[contrast].size * mcmc.thin, mcmc.iterations)
                for chain in chains
            ),
            reached_target_ess=reached,
            probability_lower=float(np.mean(effect < 0)),
            starting_variances=asdict(start) if (start := source.start_of(fit)) else {},
            statistics=tuple(chain.statistics for chain in chains),
            mode_searches=fitted.mode_searches,
        ),
        notes=quantity_notes(fitted.posterior, design),
        checks=fitted.checks,
        strata=_strata(fitted, chains, source.cohort, design),
    )


def level_posterior(chains: Sequence[Chain], level: int) -> Interval:
    """The main contrast in one level, from the chains of a subgroup's fit."""
    key = str(level)
    if any(key not in chain.draws for chain in chains):
        raise EstimatorError("A chain broke in this level.")
    posterior = summarise_draws(stack_draws([{key: chain.draws[key]} for chain in chains]))
    if check_convergence(posterior, len(chains)).status == "fail":
        raise EstimatorError("The chains did not converge. Raise `mcmc.iterations`.")
    return posterior[key].interval


def error_floors(design: Design, fits: Sequence[Fit]) -> dict[str, dict[str, float]]:
    """Lower limits on the discordant strata's error variances, in each error model's first fit."""
    floors: dict[str, dict[str, float]] = {}
    for fit in fits:
        if fit.model.protected == "separate" and fit.model.errors not in floors:
            floors[fit.model.errors] = {
                f"var_error_{each.name}": (each.error_prior.lower or 0.0) * design.y_spread**2
                for each in list_regressions(design, fit.model)
                if each.is_discordant and each.error_prior
            }
    return floors


def _strata(
    fitted: Fitted, chains: Sequence[Chain], cohort: Cohort, design: Design
) -> dict[str, Group]:
    """The baseline of each stratum that the model has."""
    membership = np.empty((design.patients, len(STRATA)))
    membership[design.cohort_row] = np.mean([chain.membership for chain in chains], axis=0)
    return {
        name: describe_baseline(cohort, membership[:, STRATA.index(name)])
        for name in ("11", "10", "01", "00")
        if f"pi_{name}" in fitted.posterior
    }
