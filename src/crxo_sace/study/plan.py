"""A trial being planned, in a trialist's terms, and the scenarios that match it."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, ValidationInfo, field_validator, model_validator

from crxo_sace.config.fitting import Model
from crxo_sace.config.load import load_settings
from crxo_sace.config.schema import LEADING_ESTIMATORS
from crxo_sace.config.section import Section
from crxo_sace.contrasts import CONTRASTS, DIFF, ROM, Scale
from crxo_sace.simulate.pilot import Pilot, PilotScenario
from crxo_sace.simulate.scenario import (
    MOST_BINARY_COVARIATES,
    Correlations,
    DesignName,
    Layout,
    OutcomeNoise,
    Predictor,
    Scenario,
    SimulatedCovariate,
    Sizes,
    StrataNoise,
    require_periods,
)
from crxo_sace.simulate.truth import strata_shares, true_values
from crxo_sace.study.cell import ChainLength, Replicates, StudiedEstimator, StudyCell

MOST_PATIENTS = 1_000_000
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


class Plan(Section):
    """A planning file. Its patients are a `pilot`'s, or follow `strata` and `outcome`."""

    title: str = Field("A planned trial", max_length=200)
    clusters: tuple[Annotated[int, Field(ge=4, le=2000)], ...] = Field(
        min_length=1, max_length=50, description="The numbers of clusters to compare."
    )
    design: DesignName = "crossover"
    periods: int = Field(2, ge=1, le=24)
    sizes: Sizes
    pilot: Pilot | None = None
    strata: PlannedStrata | None = None
    outcome: PlannedOutcome | None = None
    effect: PlannedEffect
    covariates: tuple[PlannedCovariate, ...] = Field((), max_length=20)
    estimators: tuple[StudiedEstimator, ...] = get_args(StudiedEstimator)
    model: Model = Field(Model(), validate_default=True)
    replicates: Replicates = Field(200, description="Trials for each number of clusters.")
    bootstrap: int = Field(400, ge=40, le=100_000, description="Samples for the survivor LMM.")
    seed: int = Field(1, ge=0)
    trials_per_job: int = Field(50, ge=1)
    chain: ChainLength = ChainLength()

    @field_validator("clusters", "estimators", mode="before")
    @classmethod
    def _one_value_is_a_list(cls, value: object) -> object:
        return [value] if isinstance(value, int | str) else value

    @field_validator("clusters")
    @classmethod
    def _in_order(cls, value: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(value)))

    @field_validator("estimators")
    @classmethod
    def _each_once(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if not set(names) & set(LEADING_ESTIMATORS):
            raise ValueError("none of these estimates the SACE; add bayes or weighting")
        return tuple(sorted(set(names)))

    @field_validator("model")
    @classmethod
    def _shared_if_binary(cls, model: Model, info: ValidationInfo) -> Model:
        pilot = info.data.get("pilot")
        if pilot and pilot.columns.outcome.type == "binary":
            return Model.model_validate(dict(model) | {"protected": "shared"})
        return model

    @model_validator(mode="after")
    def _can_be_simulated(self) -> Self:
        if self.sizes.table is not None:
            raise ValueError("sizes.table fixes the clusters, which a plan varies; give `mean`")
        require_periods(self.design, self.periods)
        if not self.pilot:
            self._check_description()
        elif self.strata or self.outcome or self.covariates:
            raise ValueError(
                "the patients are the pilot's, so remove `strata`, `outcome` and `covariates`; "
                "`protected`, `bpc` and `wpc` go under `pilot`"
            )
        keys = [each.key for each in CONTRASTS[self.scale]]
        if self.scale == "log" and not self.pilot:
            keys.remove(DIFF.key)  # a described outcome has no unit
        if self.effect.quantity not in keys:
            raise ValueError(
                f"effect.{self.effect.quantity} does not go with outcome.scale {self.scale}; "
                f"give one of: {', '.join(keys)}"
            )
        patients = Layout(**self._largest_layout()).expected_patients
        if patients > MOST_PATIENTS:
            raise ValueError(
                f"the largest trial has {patients:,.0f} patients and the limit is "
                f"{MOST_PATIENTS:,}; `sizes` is for one cluster in one period"
            )
        return self

    @property
    def scale(self) -> Scale:
        if self.pilot:
            return self.pilot.columns.outcome.contrast_scale
        return self.described[1].scale

    @property
    def described(self) -> tuple[PlannedStrata, PlannedOutcome]:
        """The patients of a plan without a pilot."""
        if self.strata and self.outcome:
            return self.strata, self.outcome
        lacking = "outcome" if self.strata else "strata"
        raise ValueError(f"'{lacking}' is required, unless there is a `pilot`; fill it in")

    def _check_description(self) -> None:
        if self.scale == "log":
            self._check_log_values(self.described[1])
        names = [covariate.name for covariate in self.covariates]
        if len(set(names)) < len(names):
            raise ValueError("two covariates have one name; rename one")
        if sum(each.share is not None for each in self.covariates) > MOST_BINARY_COVARIATES:
            raise ValueError(f"at most {MOST_BINARY_COVARIATES} covariates may have a `share`")

    def _check_log_values(self, outcome: PlannedOutcome) -> None:
        values = {
            "outcome.sd": outcome.sd,
            "outcome.protected_shift": outcome.protected_shift,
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

    def cells(self) -> list[tuple[StudyCell, int]]:
        """A cell for each number of clusters, with its number of trials."""
        scenario = self.pilot_scenario() if self.pilot else self._solved()
        return [
            (
                StudyCell(
                    scenario_name=f"clusters_{clusters}",
                    scenario=scenario.model_copy(update={"clusters": clusters}),
                    model=self.model,
                    chain=self.chain,
                    seed=self.seed,
                    estimators=self.estimators,
                    bootstrap=self.bootstrap,
                ),
                self.replicates,
            )
            for clusters in self.clusters
        ]

    def _solved(self) -> Scenario:
        return _with_effect(_with_shares(self._unsolved(), self.described[0]), self.effect)

    def pilot_scenario(self) -> PilotScenario:
        """The largest trial of a plan that has a pilot."""
        assert self.pilot
        return PilotScenario(
            **self._largest_layout(),
            pilot=self.pilot,
            quantity=self.effect.quantity,
            effect=self.effect.value,
        )

    def _largest_layout(self) -> dict[str, Any]:
        shared = {key: getattr(self, key) for key in ("design", "periods", "sizes")}
        return {"clusters": self.clusters[-1], **shared}

    def _unsolved(self) -> Scenario:
        """The largest trial, before the intercepts are set that give its shares and its effect."""
        (strata, outcome), covariates = self.described, self.covariates
        noise = OutcomeNoise(
            error_variance=outcome.sd**2 * (1 - outcome.wpc),
            bpc=outcome.bpc,
            wpc=outcome.wpc,
            skewness=outcome.skewness,
        )
        active = tuple(each.outcome + each.effect for each in covariates)
        return Scenario(
            **self._largest_layout(),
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


def load_plan(path: Path) -> Plan:
    """Read a planning file. Its pilot is read too, so that a mistake is named before any job."""
    plan = load_settings(path, Plan)
    if plan.pilot:
        data = (path.parent / plan.pilot.data.expanduser()).resolve()
        plan = plan.model_copy(update={"pilot": plan.pilot.model_copy(update={"data": data})})
        _ = plan.pilot_scenario().population.truth
    return plan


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
