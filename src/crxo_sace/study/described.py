"""Patients described in a trialist's terms, and the scenario that matches them."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from crxo_sace.config.section import Section
from crxo_sace.contrasts import ROM
from crxo_sace.simulate.scenario import (
    MOST_BINARY_COVARIATES,
    Correlations,
    Layout,
    OutcomeNoise,
    Predictor,
    Scenario,
    SimulatedCovariate,
    StrataNoise,
)
from crxo_sace.simulate.truth import strata_shares, true_values

LARGEST_LOG_VALUE = 5.0
# Stands for a share of zero, whose log odds are infinite.
NO_SHARE = 1e-12
LogOdds = Annotated[float, Field(ge=-3, le=3)]


class PlannedStrata(Section):
    """The shares of the principal strata, which sum to 1."""

    never: float = Field(ge=0, lt=1, description="Die on either arm: the active arm's mortality.")
    protected: float = Field(ge=0, lt=1, description="Survive on the active arm only.")
    always: float = Field(gt=0, le=1, description="Survive on either arm.")
    icc: float = Field(0.0, ge=0, le=0.5, description="Of membership, on the latent logit scale.")

    @model_validator(mode="after")
    def _sum_to_one(self) -> Self:
        total = self.never + self.protected + self.always
        if abs(total - 1) > 1e-6:
            raise ValueError(f"never, protected and always sum to {total:g}; make them sum to 1")
        return self


class PlannedOutcome(Correlations):
    """The survivors' outcome. On the log scale, every figure describes its log."""

    scale: Literal["log", "identity"] = "log"
    sd: float = Field(gt=0, le=1e9, description="Given stratum, arm and covariates.")
    bpc: float = Field(ge=0, lt=1, description="Between-period correlation.")
    wpc: float = Field(ge=0, lt=1, description="Within-period correlation.")
    skewness: float = Field(0.0, ge=-4, le=4, description="Of the errors; 0 is normal.")
    protected_shift: float = Field(
        0.0, description="A protected patient's mean less a like always-survivor's, when treated."
    )


class PlannedEffect(Section):
    """The true effect among always-survivors, as exactly one of these."""

    rom: float | None = Field(None, gt=0, description="Ratio of means, active to control.")
    ldiff: float | None = Field(None, description="Difference in mean log outcome.")
    diff: float | None = Field(None, description="Difference in means, or in risks.")
    odds_ratio: float | None = Field(None, gt=0, description="Of a pilot's binary outcome.")

    @model_validator(mode="after")
    def _just_one(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError("give exactly one of `rom`, `ldiff`, `diff` and `odds_ratio`")
        return self

    @property
    def quantity(self) -> str:
        return next(name for name, value in self if value is not None)

    def linear(self, value: float) -> float:
        """A value of `quantity` on the scale of the model's predictor."""
        return math.log(value) if self.quantity == ROM.key else value

    @property
    def value(self) -> float:
        return float(getattr(self, self.quantity))

    @property
    def size(self) -> float:
        return self.linear(self.value)


class PlannedCovariate(Section):
    """A baseline covariate. Its slopes are per standard deviation or, with a `share`, for 1."""

    name: str
    share: float | None = Field(None, gt=0, lt=1, description="Makes it 0/1, with this mean.")
    outcome: float = Field(0.0, description="Slope of the outcome.")
    effect: float = Field(0.0, description="Slope of the treatment effect.")
    always: LogOdds = Field(0.0, description="Log odds ratio, always- against never-survivor.")
    protected: LogOdds = Field(0.0, description="Log odds ratio, protected against never-survivor.")


@dataclass(frozen=True)
class Description:
    strata: PlannedStrata
    outcome: PlannedOutcome
    covariates: tuple[PlannedCovariate, ...]
    effect: PlannedEffect

    def check(self) -> None:
        """Raises ValueError for what cannot be simulated."""
        if self.outcome.scale == "log":
            self._check_log_values()
        names = [covariate.name for covariate in self.covariates]
        if len(set(names)) < len(names):
            raise ValueError("two covariates have one name; rename one")
        if sum(each.share is not None for each in self.covariates) > MOST_BINARY_COVARIATES:
            raise ValueError(f"at most {MOST_BINARY_COVARIATES} covariates may have a `share`")

    def _check_log_values(self) -> None:
        values = {
            "outcome.sd": self.outcome.sd,
            "outcome.protected_shift": self.outcome.protected_shift,
            f"effect.{self.effect.quantity}": self.effect.size,
        }
        for each in self.covariates:
            values[f"`outcome` of the covariate {each.name}"] = each.outcome
            values[f"`effect` of the covariate {each.name}"] = each.effect
        for key, value in values.items():
            if abs(value) > LARGEST_LOG_VALUE:
                raise ValueError(
                    f"{key} is {value:g} on the log scale, and the limit is "
                    f"{LARGEST_LOG_VALUE:g}; describe the log of the outcome, not the outcome"
                )

    def scenario(self, layout: Layout) -> Scenario:
        return _with_effect(_with_shares(self._unsolved(layout), self.strata), self.effect)

    def _unsolved(self, layout: Layout) -> Scenario:
        """Before the intercepts are set that give its shares and its effect."""
        strata, outcome, covariates = self.strata, self.outcome, self.covariates
        noise = OutcomeNoise(
            error_variance=outcome.sd**2 * (1 - outcome.wpc),
            bpc=outcome.bpc,
            wpc=outcome.wpc,
            skewness=outcome.skewness,
        )
        active = tuple(each.outcome + each.effect for each in covariates)
        return Scenario(
            **dict(layout),
            covariates=tuple(
                SimulatedCovariate(name=each.name, share=each.share) for each in covariates
            ),
            scale=outcome.scale,
            z=Predictor(intercept=0, slopes=tuple(each.always for each in covariates)),
            w=Predictor(intercept=0, slopes=tuple(each.protected for each in covariates)),
            always_active=Predictor(intercept=0, slopes=active),
            always_control=Predictor(intercept=0, slopes=tuple(c.outcome for c in covariates)),
            protected=Predictor(intercept=outcome.protected_shift, slopes=active),
            strata_noise=StrataNoise(bpc=strata.icc, wpc=strata.icc),
            always_noise=noise,
            protected_noise=noise,
        )


def _with_shares(scenario: Scenario, strata: PlannedStrata) -> Scenario:
    """Set the intercepts of Z and W by iterative proportional fitting."""
    wanted = [max(share, NO_SHARE) for share in (strata.never, strata.protected, strata.always)]
    for _ in range(1000):
        shares = strata_shares(scenario).values()
        never, protected, always = (math.log(a / b) for a, b in zip(wanted, shares, strict=True))
        if max(abs(always - never), abs(protected - never)) < 1e-9:
            return scenario
        scenario = scenario.changed(
            z={"intercept": scenario.z.intercept + always - never},
            w={"intercept": scenario.w.intercept + protected - never},
        )
    raise ValueError("no intercepts give these strata shares; lessen the covariates' odds ratios")


def _with_effect(scenario: Scenario, effect: PlannedEffect) -> Scenario:
    shift = effect.size - effect.linear(true_values(scenario)[effect.quantity])
    return scenario.changed(
        always_active={"intercept": shift},
        protected={"intercept": scenario.protected.intercept + shift},
    )
