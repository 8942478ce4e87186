"""The settings of the model, its priors and the sampler."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from crxo_sace.config.section import Positive, Section, Share

Variant = Literal["1", "2", "3", "4", "A"]
RegressionName = Literal["11", "10", "01", "z", "w"]
VarianceName = Literal[
    "var_error_11", "var_cluster_11", "var_cluster_period_11",
    "var_error_10", "var_cluster_10", "var_cluster_period_10",
    "var_error_01", "var_cluster_01", "var_cluster_period_01",
    "var_cluster_z", "var_cluster_period_z", "var_cluster_w", "var_cluster_period_w",
]  # fmt: skip


class CoefficientPrior(Section):
    """Independent normal priors on the coefficients of the standardised variables."""

    intercept_mean: float = Field(0.0, description="Prior mean of the intercept; slopes have 0.")
    variance: Positive = Field(1000.0, description="Prior variance of each coefficient.")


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
        description="The smallest variance that the prior allows. Unset, it is 0, but for a "
        "protected or harmed stratum's error, where it is set from the outcomes.",
    )
    upper: Positive = Field(25.0, description="The largest variance that the prior allows.")

    @model_validator(mode="after")
    def _has_room(self) -> Self:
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

    coefficients: CoefficientPrior = CoefficientPrior()
    variances: VariancePrior = VariancePrior()
    mixture: MixturePrior = MixturePrior()
    coefficients_of: dict[RegressionName, CoefficientPrior] = Field(
        default_factory=dict, description="Replaces `coefficients` for one regression."
    )
    variance_of: dict[VarianceName, VariancePrior] = Field(
        default_factory=dict, description="Replaces `variances` for one variance."
    )


class Model(Section):
    """Which model is fitted."""

    variant: Variant = Field("1", description="Which random effects are present.")
    errors: Literal["normal", "mixture"] = Field(
        "normal", description="The always-survivors' error distribution."
    )
    harmed_share: Share = Field(
        0.0, description="Share of the discordant patients who survive only under control."
    )
    standardise: Literal["sample", "population"] = Field(
        "sample", description="`population` reweights clusters and patients by Bayesian bootstrap."
    )
    priors: Priors = Priors()

    @field_validator("variant", mode="before")
    @classmethod
    def _variant_as_text(cls, value: object) -> str:
        return str(value).upper()


class Mcmc(Section):
    """How long the chains run, and with which sweep."""

    chains: int = Field(4, ge=1, description="Number of chains.")
    iterations: int = Field(10_000, ge=1, description="Iterations a chain, burn-in included.")
    burn_in: int = Field(2_500, ge=0, description="Iterations dropped from the start.")
    thin: int = Field(1, ge=1, description="Keep every `thin`-th iteration after burn-in.")
    seed: int = Field(1, ge=0, description="Seeds every random step of the analysis.")
    sweep: Literal["fast", "plain"] = Field("fast", description="`plain` is the paper's sweep.")

    @model_validator(mode="after")
    def _leaves_draws(self) -> Self:
        if self.burn_in >= self.iterations:
            raise ValueError(
                f"burn_in ({self.burn_in}) must be below iterations ({self.iterations}), "
                "which include it"
            )
        return self
