"""The regressions that make up a model, and which random effects each variant gives them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.config.fitting import Model, Variant
from crxo_sace.config.priors import (
    FLOORED_VARIANCES,
    CoefficientPrior,
    RegressionName,
    VariancePrior,
)
from crxo_sace.estimators.bayes.model.error_floor import error_floor
from crxo_sace.stats.design import Design

Level = Literal["cluster", "cluster_period"]

_BOTH: tuple[Level, ...] = ("cluster", "cluster_period")
_CLUSTER: tuple[Level, ...] = ("cluster",)
_WITH_TREATMENT = ("11", "s")

# Variant: (levels of the outcome regressions, levels of the strata regressions).
VARIANT_LEVELS: dict[Variant, tuple[tuple[Level, ...], tuple[Level, ...]]] = {
    "1": (_BOTH, _CLUSTER),
    "2": (_BOTH, ()),
    "3": (_CLUSTER, _CLUSTER),
    "4": (_CLUSTER, ()),
    "A": (_BOTH, _BOTH),
}


@dataclass(frozen=True)
class Regression:
    """One linear predictor with its priors.

    `11`, `10` and `01` are the outcomes of always-survivors, protected and harmed patients. `z` and
    `w` are the log odds of an always-survivor and of a discordant patient against a never-survivor.
    The shared model has only `11`, fitted to all survivors, and `s`, the log odds of survival.
    """

    name: RegressionName
    arms: tuple[bool, ...]  # where it is observed: True is the active arm
    coefficient_prior: CoefficientPrior
    term_variances: Floats  # the prior variance of each coefficient
    effect_priors: dict[Level, VariancePrior]
    error_prior: VariancePrior | None  # None for a logit, and for a mixture error
    is_logit: bool

    @property
    def is_outcome(self) -> bool:
        return self.name not in ("z", "w", "s")

    @property
    def is_discordant(self) -> bool:
        """Whether the data say nothing of it once no patient is protected or harmed."""
        return self.name not in ("11", "z", "s")

    @property
    def has_treatment(self) -> bool:
        return self.name in _WITH_TREATMENT


def list_regressions(design: Design, model: Model) -> tuple[Regression, ...]:
    """The outcome regressions that have possible members, then those of the strata."""
    priors = model.priors
    outcome_levels, strata_levels = VARIANT_LEVELS[model.variant]

    def regression(
        name: RegressionName, arms: tuple[bool, ...], levels: tuple[Level, ...], has_error: bool
    ) -> Regression:
        coefficients = priors.of_coefficients(name)
        return Regression(
            name,
            arms,
            coefficients,
            term_variances(coefficients, design, has_treatment=name in _WITH_TREATMENT),
            {level: priors.of_variance(f"var_{level}_{name}") for level in levels},
            _error_prior(design, model, f"var_error_{name}") if has_error else None,
            is_logit=name in ("z", "w", "s") or design.scale == "binary",
        )

    both = (False, True)
    if model.protected == "shared":
        # Where each cluster has one period, the two levels are the same thing.
        most = 1 if design.cells == design.clusters else 2
        return (
            regression("11", both, outcome_levels[:most], design.scale != "binary"),
            regression("s", both, strata_levels[:most], False),
        )
    found = [regression("11", both, outcome_levels, model.errors == "normal")]
    if model.harmed_share < 1:
        found.append(regression("10", (True,), outcome_levels, True))
    if model.harmed_share > 0:
        found.append(regression("01", (False,), outcome_levels, True))
    found.append(regression("z", both, strata_levels, False))
    found.append(regression("w", both, strata_levels, False))
    return tuple(found)


def term_variances(prior: CoefficientPrior, design: Design, has_treatment: bool) -> Floats:
    """For `Design.outcome_terms` if the regression has treatment, or else `baseline_terms`.

    Covariates have variance 1, so a shared variance is about that of their sum in the predictor,
    however many they are. A patient has only one period.
    """
    covariates, periods = len(design.x), len(design.period_labels) - 1
    slope = period = prior.variance
    if prior.covariates_variance is not None:
        slope, period = prior.covariates_variance / max(covariates, 1), prior.covariates_variance
    plain = [prior.variance, *[slope] * covariates]
    return np.array([*plain, *[period] * periods, *(plain if has_treatment else [])])


def _error_prior(design: Design, model: Model, name: str) -> VariancePrior:
    prior, own = model.priors.of_variance(name), name in model.priors.variance_of
    if name not in FLOORED_VARIANCES or (own and prior.lower is not None):
        return prior
    floor = min(error_floor(design, model), prior.upper / 4)
    general = model.priors.variances.lower or 0.0
    lower = general if floor < general < prior.upper else floor
    return prior.model_copy(update={"lower": lower})
