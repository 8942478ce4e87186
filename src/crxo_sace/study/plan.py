"""A planning file, and the cells that it asks for."""

from pathlib import Path
from typing import Annotated, Self, get_args

from pydantic import Field, ValidationInfo, field_validator, model_validator

from crxo_sace.config.fitting import Model
from crxo_sace.config.load import load_settings
from crxo_sace.config.schema import LEADING_ESTIMATORS
from crxo_sace.config.section import Section
from crxo_sace.contrasts import CONTRASTS, DIFF, Scale
from crxo_sace.simulate.pilot import Pilot, PilotScenario
from crxo_sace.simulate.scenario import DesignName, Layout, Sizes, require_periods
from crxo_sace.study.cell import ChainLength, Replicates, StudiedEstimator, StudyCell
from crxo_sace.study.described import (
    Description,
    PlannedCovariate,
    PlannedEffect,
    PlannedOutcome,
    PlannedStrata,
)

MOST_PATIENTS = 1_000_000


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
            self.described.check()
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
        patients = self._largest.expected_patients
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
        return self.described.outcome.scale

    @property
    def described(self) -> Description:
        """The patients of a plan without a pilot."""
        if self.strata and self.outcome:
            return Description(self.strata, self.outcome, self.covariates, self.effect)
        lacking = "outcome" if self.strata else "strata"
        raise ValueError(f"'{lacking}' is required, unless there is a `pilot`; fill it in")

    def cells(self) -> list[tuple[StudyCell, int]]:
        """A cell for each number of clusters, with its number of trials."""
        scenario = self.pilot_scenario() if self.pilot else self.described.scenario(self._largest)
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

    def pilot_scenario(self) -> PilotScenario:
        """The largest trial of a plan that has a pilot."""
        assert self.pilot
        return PilotScenario(
            **dict(self._largest),
            pilot=self.pilot,
            quantity=self.effect.quantity,
            effect=self.effect.value,
        )

    @property
    def _largest(self) -> Layout:
        shared = {key: getattr(self, key) for key in ("design", "periods", "sizes")}
        return Layout(clusters=self.clusters[-1], **shared)


def load_plan(path: Path) -> Plan:
    """Read a planning file. Its pilot is read too, so that a mistake is named before any job."""
    plan = load_settings(path, Plan)
    if plan.pilot:
        data = (path.parent / plan.pilot.data.expanduser()).resolve()
        plan = plan.model_copy(update={"pilot": plan.pilot.model_copy(update={"data": data})})
        _ = plan.pilot_scenario().population.truth
    return plan
