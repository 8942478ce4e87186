"""The effect in each level of a subgroup, by each leading estimator, and the interaction test."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from crxo_sace.config.schema import LEADING_ESTIMATORS, Config
from crxo_sace.data.cohort import Cohort
from crxo_sace.data.problems import quoted_list
from crxo_sace.data.subgroups import level_trial, unadjusted_for
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators import ESTIMATORS
from crxo_sace.estimators.bayes.fits import subgroup_fit
from crxo_sace.estimators.bayes.fitted import level_posterior
from crxo_sace.estimators.weighting.subgroups import LevelEffect, level_effect
from crxo_sace.pipeline.stages import Stages
from crxo_sace.results.base import Interval
from crxo_sace.results.subgroups import Interaction, Subgroup
from crxo_sace.stats.interaction import equal_effects

_NONE = Interval(estimate=math.nan, lower=math.nan, upper=math.nan)


def analyse_subgroup(config: Config, stages: Stages, name: str) -> Subgroup:
    cohort, weighted = stages.cohort, list[LevelEffect]()
    chains = cache(lambda: stages.chains.of(subgroup_fit(config, name)))

    def by_weighting(level: int, trial: Cohort) -> Interval:
        weighted.append(level_effect(cohort, trial, config.weighting.average))
        return weighted[-1].interval

    def by_bayes(level: int, trial: Cohort) -> Interval:
        return level_posterior(chains(), level)

    methods: dict[str, Callable[[int, Cohort], Interval]] = {
        "bayes": by_bayes,
        "weighting": by_weighting,
    }
    asked = [each for each in config.estimators if each in LEADING_ESTIMATORS]
    labels = cohort.subgroups[name]
    levels = {label: dict.fromkeys(asked, _NONE) for label in labels}
    left_out: dict[str, dict[str, str]] = {}
    notes = {}
    for level, label in enumerate(labels):
        for each in asked:
            try:
                trial, estimator = level_trial(cohort, name, level), ESTIMATORS[each]
                if found := estimator.obstacles(trial, estimator.settings(config)):
                    raise EstimatorError.because(found)
                levels[label][each] = methods[each](level, trial)
            except (EstimatorError, np.linalg.LinAlgError) as error:
                left_out.setdefault(label, {})[each] = str(error)
        if len(left_out.get(label, ())) < len(asked) and (
            columns := unadjusted_for(cohort, name, level)
        ):
            notes[label] = (
                f"Not adjusted for {quoted_list(columns)}, whose effect an arm's survivors in "
                "this level do not identify."
            )

    interaction = _interaction(weighted, len(levels), "weighting" in asked)
    sizes = np.bincount(cohort.level_in(name) + 1, minlength=len(levels) + 1).tolist()
    return Subgroup(
        levels=levels,
        interaction_p=interaction.p,
        interaction=interaction,
        patients=dict(zip(labels, sizes[1:], strict=True)),
        patients_left_out=sizes[0],
        left_out=left_out,
        notes=notes,
    )


def _interaction(effects: list[LevelEffect], levels: int, weighting_ran: bool) -> Interaction:
    if not weighting_ran:
        return Interaction(message="The test needs `weighting` among the `estimators`.")
    if len(effects) < 2:
        return Interaction(message="The test needs an estimate by weighting in two levels.")
    try:
        test = equal_effects(
            np.array([each.estimate for each in effects]),
            np.array([each.changes for each in effects]),
            np.array([each.sizes for each in effects]),
        )
    except EstimatorError as error:
        return Interaction(message=str(error))
    partial = f"The test compares the {len(effects)} levels that weighting could estimate."
    return Interaction(p=test.p, f=test.f, df=test.df, message=partial * (len(effects) < levels))
