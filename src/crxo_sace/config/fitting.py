"""The settings of the model and the sampler."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from crxo_sace.config.limits import MAX_CHAINS, MAX_ITERATIONS
from crxo_sace.config.priors import Priors
from crxo_sace.config.section import Section, Share

Variant = Literal["1", "2", "3", "4", "A"]


class Model(Section):
    """Which model is fitted."""

    protected: Literal["separate", "shared"] = Field(
        "separate",
        description="Whether protected patients have their own outcome regression, as in the "
        "paper, or share the always-survivors'. A binary outcome takes `shared`.",
    )
    gap_sd: float = Field(
        0.5,
        ge=0,
        le=10,
        description="Under `shared`, the prior SD of the gap, in residual standard deviations.",
    )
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

    @model_validator(mode="after")
    def _suits_shared(self) -> Self:
        subject = "the shared model (protected: shared, which a binary outcome always takes)"
        if self.protected == "shared" and self.errors == "mixture":
            raise ValueError(
                f"{subject} does not rest on the errors' shape; remove `errors: mixture`"
            )
        if self.protected == "shared" and self.harmed_share:
            raise ValueError(
                f"{subject} assumes that nobody is harmed; remove `harmed_share`, and see the "
                "weighting estimator's harm analysis"
            )
        return self


class Mcmc(Section):
    """How long the chains run, and with which sweep."""

    chains: int = Field(4, ge=1, le=MAX_CHAINS, description="Number of chains.")
    iterations: int = Field(
        10_000, ge=1, le=MAX_ITERATIONS, description="Iterations a chain, burn-in included."
    )
    burn_in: int = Field(
        2_500, ge=0, description="Iterations dropped from the start. With `target_ess`, 1,000."
    )
    target_ess: int | None = Field(
        None,
        ge=100,
        description="Chains stop once every quantity has this effective sample size, or at "
        "`iterations`. Unset, they run all their iterations.",
    )
    thin: int = Field(1, ge=1, description="Keep every `thin`-th iteration after burn-in.")
    seed: int = Field(1, ge=0, description="Seeds every random step of the analysis.")
    sweep: Literal["fast", "plain"] = Field("fast", description="`plain` is the paper's sweep.")

    @model_validator(mode="before")
    @classmethod
    def _shorter_burn_in(cls, given: object) -> object:
        """The paper's 2,500 would often be most of a chain that stops at a target."""
        if isinstance(given, dict) and given.get("target_ess"):
            return {"burn_in": 1_000} | given
        return given

    @model_validator(mode="after")
    def _leaves_draws(self) -> Self:
        if self.burn_in >= self.iterations:
            raise ValueError(
                f"burn_in ({self.burn_in}) must be below iterations ({self.iterations}), "
                "which include it"
            )
        return self
