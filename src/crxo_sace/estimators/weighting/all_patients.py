"""The effects on mortality, and on days alive and free, among all patients."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from crxo_sace.config.columns import Columns
from crxo_sace.contrasts import DIFF
from crxo_sace.data.cohort import Cohort
from crxo_sace.data.dates import SECONDS_A_DAY
from crxo_sace.data.numbers import seconds_in
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators.weighting import checks, effects
from crxo_sace.estimators.weighting.fit import Fit, fit_trial
from crxo_sace.estimators.weighting.jackknife import jackknife
from crxo_sace.estimators.weighting.trial import Trial
from crxo_sace.results.all_patients import AllPatients, DaysAliveAndFree
from crxo_sace.results.base import ByContrast
from crxo_sace.results.weighting import Tested

_FREE = "days_alive_and_free"


def all_patients(cohort: Cohort, columns: Columns, average: str) -> AllPatients:
    horizon, seconds = columns.survival.horizon_days, seconds_in(columns.outcome.unit)
    left_out = {}
    if not (horizon and seconds) or cohort.scale == "binary":
        horizon = None
    else:
        days = cohort.outcome * seconds / SECONDS_A_DAY
        if (days < 0).any():
            left_out[_FREE] = "Some outcomes are negative, so they are not lengths of time."
        elif ((cohort.outcome == columns.outcome.at_most) & (days < horizon)).any():
            left_out[_FREE] = "`columns.outcome.at_most` cuts stays short before the horizon."
        censored = cohort.censored & (days < horizon)
        cohort = replace(
            cohort, outcome=days.clip(max=horizon), scale="identity", censored=censored
        )

    try:
        trial = Trial.of(cohort, average)
        fit = fit_trial(trial)
        refits = jackknife(fit, _measure)
        survival = refits.measures["survival"]
        benefit = effects.survival_benefit(survival[:, 0])
        checks.require(
            [checks.check_refits(trial, refits), checks.check_influence(trial, refits, benefit)]
        )
    except (EstimatorError, np.linalg.LinAlgError) as error:
        return AllPatients(
            left_out=dict.fromkeys(["mortality", *[_FREE] * bool(horizon)], str(error))
        )

    free = None
    if horizon and not left_out:
        try:
            checks.require([checks.check_weights(fit), checks.check_censoring(fit)])
        except EstimatorError as error:
            left_out[_FREE] = str(error)
        else:
            means = horizon * survival - refits.measures["total"]
            free = DaysAliveAndFree(
                horizon_days=horizon,
                means=effects.arm_means(means, "identity", trial.survivors),
                diff=effects.difference(means, DIFF).tested(),
            )
    mortality = ByContrast[Tested](**effects.tested_contrasts(1 - survival, "binary"))
    return AllPatients(
        mortality=mortality,
        days_alive_and_free=free,
        df=benefit.df,
        patients_left_out=cohort.cluster.size - trial.patients,
        left_out=left_out,
    )


def _measure(fit: Fit) -> dict[str, ArrayLike]:
    return {"survival": [fit.survival], "total": fit.with_zero_for_deaths()}
