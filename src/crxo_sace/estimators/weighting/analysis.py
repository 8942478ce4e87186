"""The whole analysis: measure the trial and each refit in the same way, then gather the results."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.config.weighting import Weighting as Settings
from crxo_sace.contrasts import main_contrast
from crxo_sace.data.cohort import Cohort
from crxo_sace.data.problems import counted, quoted_list
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators.weighting import checks, effects
from crxo_sace.estimators.weighting.assumptions import ODDS_RATIOS, Shifts, gap_analysis, harm_step
from crxo_sace.estimators.weighting.fit import Fit, fit_trial
from crxo_sace.estimators.weighting.jackknife import groups_of_clusters, refits
from crxo_sace.estimators.weighting.trial import Trial
from crxo_sace.results.base import ByContrast, Interval
from crxo_sace.results.weighting import Sample, Weighting

_FEWEST_REFITS = 2


def measure(fit: Fit) -> dict[str, Any]:
    """All that is kept of a fit. Whatever is added here can be given a jackknife interval."""
    strata = [fit.always_survivors(odds_ratio) for odds_ratio in ODDS_RATIOS]
    return {
        "means": [each.means for each in strata],
        "exposure": [each.exposure for each in strata],
        "always_survivors": [each.share for each in strata],
        "survival": fit.survival,
        "survival_score": fit.by_survival_score(),
        "principal_score": fit.by_principal_score(),
    }


def analyse(cohort: Cohort, settings: Settings) -> Weighting:
    trial, scale = Trial.of(cohort, settings.average), cohort.scale
    whole, groups = fit_trial(trial), groups_of_clusters(trial)
    measured = [measure(whole)]
    failed = np.ones(groups.max() + 1, dtype=bool)
    lost = np.zeros((failed.size, len(trial.terms)), dtype=bool)
    for group, refit in enumerate(refits(whole, groups)):
        if refit:
            measured.append(measure(refit))
            failed[group], lost[group] = False, refit.outcome_model.unidentified
    if (~failed).sum() < _FEWEST_REFITS:
        raise EstimatorError("Too few clusters share a period with the other arm for a jackknife.")
    by_fit: dict[str, Floats] = {key: np.array([m[key] for m in measured]) for key in measured[0]}

    means, survival = by_fit["means"][:, 0], by_fit["survival"]
    effect = effects.difference(means, main_contrast(scale))
    contrasts = effects.tested_contrasts(means, scale)
    benefit = effects.survival_benefit(survival)
    shifts = [
        Shifts(
            by_fit["means"][:, n], by_fit["exposure"][:, n], whole.outcome_model.residual_sd, scale
        )
        for n in range(len(ODDS_RATIOS))
    ]
    always_survivors = by_fit["always_survivors"][0]
    harmed = np.maximum(always_survivors[0] - always_survivors, 0)
    findings = {
        "weights": checks.check_weights(whole),
        "separation": checks.check_separation(whole),
        "refits": checks.check_refits(trial, groups, failed, lost),
        "influence": checks.check_influence(trial, groups, failed, effect),
        "contrasts": checks.check_contrasts(trial, contrasts),
    }
    if trial.cohort.censored.any():
        findings["censoring"] = checks.check_censoring(whole)
    sample = _sample(cohort, trial, failed.size)
    survivors = (trial.on_arm & trial.cohort.survived).sum(axis=1)
    fields: dict[str, Any] = contrasts | effects.strata_shares(survival, trial.on_arm.sum(axis=1))
    for name in ("survival_score", "principal_score"):
        fields[name] = ByContrast[Interval](**effects.contrast_intervals(by_fit[name], scale))
    return Weighting(
        **fields,
        average=settings.average,
        means=effects.arm_means(means, scale, survivors),
        survival_benefit=benefit.tested(),
        df=effect.df,
        sample=sample,
        notes=tuple(_notes(sample, benefit.estimate)),
        gap=gap_analysis(shifts[0], settings.gap),
        harm=tuple(
            harm_step(*step, settings.gap) for step in zip(shifts, ODDS_RATIOS, harmed, strict=True)
        ),
        monotonicity=checks.check_monotonicity(cohort),
        checks=findings,
    )


def _sample(cohort: Cohort, trial: Trial, refitted: int) -> Sample:
    periods = (cohort.period_labels[each] for each in np.unique(cohort.period))
    return Sample(
        patients=trial.patients,
        clusters=trial.clusters,
        refits=refitted,
        periods_left_out=tuple(each for each in periods if each not in trial.cohort.period_labels),
        patients_left_out=cohort.cluster.size - trial.patients,
        censored=int(trial.cohort.censored.sum()),
    )


def _notes(sample: Sample, benefit: float) -> Iterator[str]:
    if periods := sample.periods_left_out:
        yield (
            f"A period with one arm carries no comparison, so weighting leaves out "
            f"{counted(len(periods), 'period')} ({quoted_list(periods)}), with "
            f"{counted(sample.patients_left_out, 'patient')}."
        )
    if sample.refits < sample.clusters:
        yield (
            f"The jackknife leaves out the {sample.clusters:,} clusters in {sample.refits:,} "
            "groups, formed at random."
        )
    if benefit < 0:
        yield (
            "Estimated survival is lower on the active arm, so the protected share is given as "
            "zero, and the other shares are from both arms together. The gap is then mostly that "
            "of patients who would survive only under control."
        )
