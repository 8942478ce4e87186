"""The regressions that make up a model, and which random effects each variant gives them."""

from dataclasses import dataclass
from typing import Literal

from crxo_sace.config.fitting import CoefficientPrior, Model, RegressionName, VariancePrior, Variant
from crxo_sace.estimators.bayes.model.error_floor import narrowest_error
from crxo_sace.stats.design import Design

Level = Literal["cluster", "cluster_period"]

_BOTH: tuple[Level, ...] = ("cluster", "cluster_period")
_CLUSTER: tuple[Level, ...] = ("cluster",)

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
    """

    name: RegressionName
    arms: tuple[bool, ...]  # where it is observed: True is the active arm
    coefficient_prior: CoefficientPrior
    effect_priors: dict[Level, VariancePrior]
    error_prior: VariancePrior | None  # None for a logit, and for a mixture error

    @property
    def is_outcome(self) -> bool:
        return self.name not in ("z", "w")

    @property
    def is_discordant(self) -> bool:
        """Whether the data say nothing of it once no patient is protected or harmed."""
        return self.name not in ("11", "z")

    @property
    def has_treatment(self) -> bool:
        return self.name == "11"


def list_regressions(design: Design, model: Model) -> tuple[Regression, ...]:
    """The outcome regressions that have possible members, then Z and W."""
    priors = model.priors
    overrides = {str(name): prior for name, prior in priors.variance_of.items()}
    outcome_levels, strata_levels = VARIANT_LEVELS[model.variant]

    def regression(
        name: RegressionName, arms: tuple[bool, ...], levels: tuple[Level, ...], has_error: bool
    ) -> Regression:
        error = overrides.get(f"var_error_{name}", priors.variances) if has_error else None
        if error and error.lower is None and name != "11":
            lower = min(narrowest_error(design, model), error.upper / 4)
            error = error.model_copy(update={"lower": lower})
        return Regression(
            name,
            arms,
            priors.coefficients_of.get(name, priors.coefficients),
            {level: overrides.get(f"var_{level}_{name}", priors.variances) for level in levels},
            error,
        )

    both = (False, True)
    found = [regression("11", both, outcome_levels, model.errors == "normal")]
    if model.harmed_share < 1:
        found.append(regression("10", (True,), outcome_levels, True))
    if model.harmed_share > 0:
        found.append(regression("01", (False,), outcome_levels, True))
    found.append(regression("z", both, strata_levels, False))
    found.append(regression("w", both, strata_levels, False))
    return tuple(found)
