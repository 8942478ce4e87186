"""The priors of the Bayesian model, and the two presets that fill them in.

Validation writes every prior out in full. So a stored configuration states the priors that were
used, and means the same when it is read again.
"""

from typing import Any, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, model_validator

from crxo_sace.config.section import Positive, Section

RegressionName = Literal["11", "10", "01", "z", "w", "s"]
VarianceName = Literal[
    "var_error_11", "var_cluster_11", "var_cluster_period_11",
    "var_error_10", "var_cluster_10", "var_cluster_period_10",
    "var_error_01", "var_cluster_01", "var_cluster_period_01",
    "var_cluster_z", "var_cluster_period_z", "var_cluster_w", "var_cluster_period_w",
    "var_cluster_s", "var_cluster_period_s",
]  # fmt: skip

FLOORED_VARIANCES = ("var_error_10", "var_error_01")
"""Unless its own entry has a `lower`, each of these gets a floor from the outcomes."""

_Keys = dict[str, Any]

# docs/method.md gives the reasons. Changing a value changes the results of every trial that names
# the preset.
_DISCORDANT_OUTCOME = {"variance": 1.0, "covariates_variance": 0.25}
_DISCORDANT_ERROR = {"family": "inverse_gamma", "shape": 2.0, "rate": 1.0}
_PRESETS: dict[str, _Keys] = {
    "paper": {},
    "weak": {
        "coefficients": {"variance": 4.0, "covariates_variance": 2.0},
        "coefficients_of": {
            "10": _DISCORDANT_OUTCOME,
            "01": _DISCORDANT_OUTCOME,
            "w": {"intercept_mean": -1.0, "variance": 2.25, "covariates_variance": 0.1},
        },
        "variances": {"family": "half_cauchy", "scale": 0.3, "upper": 4.0},
        "variance_of": {
            "var_error_11": {"family": "half_cauchy", "scale": 1.0},
            "var_error_10": _DISCORDANT_ERROR,
            "var_error_01": _DISCORDANT_ERROR,
        },
    },
}
_DISTRIBUTION_KEYS = frozenset({"variance", "family", "shape", "rate"})


class CoefficientPrior(Section):
    """Independent normal priors on the coefficients of the standardised variables."""

    intercept_mean: float = Field(0.0, description="Prior mean of the intercept; slopes have 0.")
    variance: Positive = Field(1000.0, description="Prior variance of each coefficient.")
    covariates_variance: Positive | None = Field(
        None,
        description="If set, the covariates' coefficients share this variance equally, and each "
        "period's has it whole. `variance` is then the intercept's and the treatment's.",
    )


class VariancePrior(Section):
    """An inverse gamma on a variance, or a half-Cauchy on its square root, within limits."""

    family: Literal["inverse_gamma", "half_cauchy"] = Field(
        "inverse_gamma", description="`half_cauchy` is a prior on the standard deviation."
    )
    shape: Positive = Field(0.001, description="Shape of the inverse gamma.")
    rate: Positive = Field(0.001, description="Rate of the gamma prior on the precision.")
    scale: Positive = Field(1.0, description="Scale of the half-Cauchy.")
    lower: float | None = Field(
        None,
        ge=0,
        description="The smallest variance that the prior allows. A protected or harmed stratum's "
        "error also has a floor set from the outcomes, which only its own `variance_of` lifts.",
    )
    upper: Positive = Field(25.0, description="The largest variance that the prior allows.")

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.lower is not None and self.lower >= self.upper:
            raise ValueError(f"lower ({self.lower:g}) must be below upper ({self.upper:g})")
        return self


class MixturePrior(Section):
    """The always-survivors' error under `errors: mixture`, in units of the outcome's spread."""

    components: int = Field(3, ge=2, le=10, description="Number of normal components.")
    concentration: float = Field(1.0, ge=0.1, description="Dirichlet prior on the weights.")
    mean_variance: Positive = Field(1.0, description="Prior variance of a component's mean.")
    shape: Positive = Field(2.0, description="Inverse gamma shape for a component's variance.")
    rate: Positive = Field(0.5, description="Inverse gamma rate for a component's variance.")


class Priors(Section):
    """Every prior of the model. The defaults are the paper's."""

    preset: Literal["paper", "weak"] = Field(
        "paper", description="The priors that the keys below override. Their defaults are `paper`."
    )
    coefficients: CoefficientPrior = CoefficientPrior()
    variances: VariancePrior = VariancePrior()
    mixture: MixturePrior = MixturePrior()
    coefficients_of: dict[RegressionName, CoefficientPrior] = Field(
        default_factory=dict, description="Overrides `coefficients` for one regression."
    )
    variance_of: dict[VarianceName, VariancePrior] = Field(
        default_factory=dict, description="Overrides `variances` for one variance."
    )

    @model_validator(mode="wrap")
    @classmethod
    def _in_full(cls, given: object, validate: ModelWrapValidatorHandler[Self]) -> Self:
        checked = validate(given)
        if isinstance(given, Priors):
            return checked
        written, preset = checked.model_dump(exclude_unset=True), _PRESETS[checked.preset]
        return validate(
            written
            | _layered(preset, written, "coefficients", "coefficients_of")
            | _layered(preset, written, "variances", "variance_of")
        )

    @property
    def is_diffuse(self) -> bool:
        """Whether a coefficient of the protected or harmed patients has a prior SD of 5 or more."""
        priors = self.of_coefficients("w"), self.of_coefficients("10"), self.of_coefficients("01")
        return any(max(each.variance, each.covariates_variance or 0) >= 25 for each in priors)

    @property
    def needs_rescue(self) -> bool:
        """Whether chains need the moves for diffuse priors. Only the weak preset does without."""
        return self.preset != "weak" or self.is_diffuse

    def of_coefficients(self, regression: RegressionName) -> CoefficientPrior:
        return self.coefficients_of.get(regression, self.coefficients)

    def of_variance(self, name: str) -> VariancePrior:
        return next((own for key, own in self.variance_of.items() if key == name), self.variances)


def _layered(preset: _Keys, written: _Keys, general: str, specific: str) -> _Keys:
    """The preset, overridden by the user's general prior, and then by the user's single ones."""
    fallback, for_all = preset.get(general, {}), written.get(general, {})
    from_preset, from_user = preset.get(specific, {}), written.get(specific, {})
    entries = {}
    for name in from_preset | from_user:
        inherited = _overridden(from_preset.get(name, fallback), for_all)
        if name in FLOORED_VARIANCES:
            inherited = inherited | {"lower": None}
        entries[name] = _overridden(inherited, from_user.get(name, {}))
    return {general: _overridden(fallback, for_all), specific: entries}


def _overridden(prior: _Keys, changes: _Keys) -> _Keys:
    """Keys that state a distribution replace the prior. Others, such as a limit, amend it."""
    return changes if changes.keys() & _DISTRIBUTION_KEYS else prior | changes
