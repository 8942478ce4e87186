"""The whole analysis: measure the trial and each refit in the same way, then gather the results."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crxo_sace.config.weighting import Weighting as Settings
from crxo_sace.contrasts import main_contrast
from crxo_sace.data.cohort import Cohort
from crxo_sace.data.problems import counted, quoted_list
from crxo_sace.estimators.weighting import checks, effects
from crxo_sace.estimators.weighting.assumptions import (
    ODDS_RATIOS,
    Shifts,
    gap_analysis,
    harm_analysis,
)
from crxo_sace.estimators.weighting.fit import Fit, fit_trial
from crxo_sace.estimators.weighting.jackknife import jackknife
from crxo_sace.estimators.weighting.trial import Trial
from crxo_sace.results.base import ByContrast, Interval
from crxo_sace.results.weighting import Sample, Weighting
from crxo_sace.stats.design import build_design
from crxo_sace.stats.survival import observed_benefit


def measure(fit: Fit) -> dict[str, ArrayLike]:
    """All that is kept of a fit. Whatever is added here can be given a jackknife interval."""
    strata = [fit.always_survivors(odds_ratio) for odds_ratio in ODDS_RATIOS]
    return {
        "means": [each.means for each in strata],
        "exposure": [each.exposure for each in strata],
        "share": [each.share for each in strata],
        "survival": fit.survival,
        "survival_score": fit.by_survival_score(),
        "principal_score": fit.by_principal_score(),
    }


def analyse(cohort: Cohort, settings: Settings) -> Weighting:
    trial, scale = Trial.of(cohort, settings.average), cohort.scale
    whole = fit_trial(trial)
    refits = jackknife(whole, measure)
    by_fit, residual_sd = refits.measures, whole.outcome_model.residual_sd
    steps = [
        Shifts(by_fit["means"][:, step], by_fit["exposure"][:, step], residual_sd, scale)
        for step in range(len(ODDS_RATIOS))
    ]
    monotone, survival = steps[0], by_fit["survival"]
    contrasts = effects.tested_contrasts(monotone.means, scale)
    effect = effects.difference(monotone.means, main_contrast(scale))
    benefit = effects.survival_benefit(survival)
    sample = _sample(cohort, trial, refits.failed.size)

    fields: dict[str, Any] = contrasts | effects.strata_shares(survival, trial.on_arm.sum(axis=1))
    for name in ("survival_score", "principal_score"):
        fields[name] = ByContrast[Interval](**effects.contrast_intervals(by_fit[name], scale))
    return Weighting(
        **fields,
        average=settings.average,
        means=effects.arm_means(monotone.means, scale, trial.survivors),
        survival_benefit=benefit.tested(),
        df=effect.df,
        sample=sample,
        notes=tuple(_notes(sample, benefit.estimate)),
        gap=gap_analysis(monotone, settings.gap),
        harm=tuple(harm_analysis(steps, by_fit["share"][0], settings.gap)),
        monotonicity=observed_benefit(build_design(cohort)).check_monotonicity(),
        checks=checks.own_checks(whole, refits, effect, contrasts),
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
