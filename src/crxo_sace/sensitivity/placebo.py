"""How often each analysis finds an effect in dummy crossovers, where the true effect is zero."""

import math
from collections.abc import Sequence
from contextlib import suppress

from crxo_sace.config.schema import Config
from crxo_sace.contrasts import main_contrast
from crxo_sace.data.problems import counted
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators import ESTIMATORS
from crxo_sace.estimators.bayes.fits import Fit
from crxo_sace.results.base import Interval, Status, conclusion, worst
from crxo_sace.results.sensitivity import DummyEstimate, FalseFindings, Placebo
from crxo_sace.results.weighting import Weighting
from crxo_sace.sensitivity import Fitter, errors
from crxo_sace.stats.dummy_trials import dummy_arm, dummy_trial

_CHAINS, _BURN_IN, _KEPT = 2, 1_000, 2_000
_NOMINAL_SHARE = 0.05
_ADVICE = {
    "fail": "The primary analysis invents effects in these data: do not rely on it.",
    "warn": "That leaves doubt: raise `placebo.replicates` to settle it.",
    "pass": "The primary analysis shows no sign of inventing effects.",
}


def fits(config: Config) -> tuple[Fit, ...]:
    """Short chains: of each dummy trial only the main contrast's interval is wanted."""
    burn_in = min(config.mcmc.burn_in, _BURN_IN)
    kept = min(config.mcmc.iterations - config.mcmc.burn_in, _KEPT)
    chains = min(config.mcmc.chains, _CHAINS)
    mcmc = config.mcmc.model_copy(
        update={"chains": chains, "iterations": burn_in + kept, "burn_in": burn_in, "thin": 1}
    )
    others = errors.fits(config) if "errors" in config.sensitivity else ()
    return tuple(
        Fit(f"placebo_{n:03d}_{model.errors}", f"Dummy assignment {n}", model, mcmc, placebo=n)
        for n in range(1, config.placebo.replicates + 1)
        for model in (config.model, *(fit.model for fit in others))
    )


def compare(config: Config, fitter: Fitter) -> Placebo:
    arm, replicates = dummy_arm(config.model), config.placebo.replicates
    dummies: dict[str, list[DummyEstimate]] = {}
    for fit in fits(config):
        dummies.setdefault(fit.model.errors, []).append(_by_bayes(fit, fitter))
    if "weighting" in config.estimators:
        dummies["weighting"] = [_by_weighting(config, fitter, n + 1) for n in range(replicates)]
    found = {
        name: _false_findings(each)
        for name, each in dummies.items()
        if any(math.isfinite(dummy.mean) for dummy in each)
    }
    if not found:
        raise EstimatorError(f"No dummy crossover within the {arm} arm could be analysed.")
    primary = config.model.errors if config.primary == "bayes" else config.primary
    status = (found.get(primary) or next(iter(found.values()))).status or "warn"
    names = {"weighting": "weighting"}
    if config.model.protected == "shared":
        names[config.model.errors] = "the Bayesian model"
    counts = ", and ".join(
        f"{each.false_findings} times with {names.get(name, f'{name} errors')}"
        for name, each in found.items()
    ).replace(" 1 times", " once")
    message = (
        f"In {counted(replicates, 'dummy crossover')} within the {arm} arm, where the true effect "
        f"is zero, the interval excluded zero {counts}. Chance gives about one in twenty. "
        f"{_ADVICE[status]}"
    )
    if doubtful := sum(each.not_converged for each in found.values()):
        message += (
            f" {doubtful} of the {replicates * len(found)} fits did not converge or gave no sound "
            "estimate, so this finding is uncertain."
        )
    weighting = found.pop("weighting", None)
    return Placebo(
        subject="whether the analysis invents effects",
        message=message,
        arm=arm,
        patients=int((fitter.cohort.treated == (arm == "active")).sum()),
        replicates=replicates,
        status=status,
        models=found,
        weighting=weighting,
    )


def _by_bayes(fit: Fit, fitter: Fitter) -> DummyEstimate:
    with suppress(EstimatorError):
        fitted = fitter.fitted(fit)
        return _dummy(fit.placebo or 0, fitted.effect.interval, fitted.checks.convergence.status)
    return _dummy(fit.placebo or 0)


def _by_weighting(config: Config, fitter: Fitter, replicate: int) -> DummyEstimate:
    with suppress(EstimatorError):
        cohort = dummy_trial(fitter.cohort, dummy_arm(config.model), config.mcmc.seed, replicate)
        found = fitter.estimate_on(cohort, "weighting", ESTIMATORS["weighting"].settings(config))
        assert isinstance(found, Weighting)
        status = worst(check.status for check in found.checks.values())
        return _dummy(replicate, found.contrasts[main_contrast(cohort.scale).key], status)
    return _dummy(replicate)


def _dummy(
    replicate: int, effect: Interval | None = None, status: Status = "fail"
) -> DummyEstimate:
    """A dummy trial that gave no estimate is kept, and counted among the failures."""
    effect = effect or Interval(estimate=math.nan, lower=math.nan, upper=math.nan)
    return DummyEstimate(
        replicate=replicate,
        mean=effect.estimate,
        lower=effect.lower,
        upper=effect.upper,
        false_finding=conclusion(effect.lower, effect.upper) != "inconclusive",
        convergence=status,
    )


def _false_findings(dummies: Sequence[DummyEstimate]) -> FalseFindings:
    from scipy.special import betaincinv  # planning the fits needs no SciPy

    estimates = [each.mean for each in dummies if math.isfinite(each.mean)]
    total, found = len(estimates), sum(each.false_finding for each in dummies)
    not_converged = sum(each.convergence == "fail" for each in dummies)
    # Clopper and Pearson's exact interval.
    lower = betaincinv(found, total - found + 1, 0.025) if found else 0.0
    upper = betaincinv(found + 1, total - found, 0.975) if found < total else 1.0
    doubtful = found / total > 2 * _NOMINAL_SHARE or not_converged > len(dummies) / 2
    return FalseFindings(
        false_findings=found,
        share=found / total,
        share_lower=lower,
        share_upper=upper,
        mean_estimate=sum(estimates) / total,
        not_converged=not_converged,
        fits=tuple(dummies),
        status="fail" if lower > _NOMINAL_SHARE else "warn" if doubtful else "pass",
    )
