"""The closed schema of an analysis's configuration."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from crxo_sace.config.analyses import AnalysisName, require_one_plan
from crxo_sace.config.columns import Columns, column_key
from crxo_sace.config.fitting import Mcmc, Model
from crxo_sace.config.keep import Rule
from crxo_sace.config.limits import (
    MAX_BOOTSTRAP_REPLICATES,
    MAX_PLACEBO_REPLICATES,
    MAX_SUBGROUPS,
    MIN_KEPT_DRAWS,
)
from crxo_sace.config.schedule import DateOrder, Schedule, ScheduleFile
from crxo_sace.config.section import Encoding, Name, Names, Section, Share, Text, as_list
from crxo_sace.config.weighting import Weighting
from crxo_sace.contrasts import CONTRASTS, RISK_DIFFERENCE
from crxo_sace.estimators import ESTIMATORS
from crxo_sace.sensitivity import SENSITIVITIES

if TYPE_CHECKING:
    EstimatorName = str
    SensitivityName = str
else:
    EstimatorName, SensitivityName = Literal[*ESTIMATORS], Literal[*SENSITIVITIES]

LEADING_ESTIMATORS = ("bayes", "weighting")
"""Those that estimate the SACE and check their assumptions, so that a report can lead with them."""

COHORT_KEYS = (
    "data",
    "sheet",
    "encoding",
    "decimal",
    "date_order",
    "columns",
    "schedule",
    "recode",
    "keep",
    "duplicates",
    "blind",
    "missing",
    "subgroups",
)
"""The keys on which the cleaned table and the cohort depend."""


class Bootstrap(Section):
    """The cluster bootstrap of the survivors' mixed model and of the bounds."""

    replicates: int = Field(
        default=1000,
        ge=1,
        le=MAX_BOOTSTRAP_REPLICATES,
        description="Number of cluster bootstrap samples.",
    )


class Monotonicity(Section):
    """The `monotonicity` sensitivity analysis."""

    harmed_shares: tuple[Share, ...] = Field(
        default=(0.0, 0.1, 0.2, 0.3, 0.4, 0.5),
        min_length=1,
        description="The grid of `harmed_share`.",
    )


class Placebo(Section):
    """The `placebo` sensitivity analysis."""

    replicates: int = Field(
        default=20,
        ge=1,
        le=MAX_PLACEBO_REPLICATES,
        description="Number of dummy assignments that are fitted.",
    )


class Settings(Section):
    """The part of the configuration that summary.json repeats."""

    title: Text = Field(default="Survivor average causal effect", description="The report's title.")
    sheet: Name | None = Field(
        default=None, description="A workbook's sheet: its name, or number from 1."
    )
    encoding: Encoding = Field(default=None, description="The file's encoding, such as `cp1250`.")
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark, where the values leave it in doubt."
    )
    date_order: DateOrder | None = Field(
        default=None, description="The order of day, month and year, where dates leave it in doubt."
    )
    simulated: bool = Field(
        default=False, description="Makes the outputs say that the data are simulated."
    )
    confidential: bool = Field(
        default=False,
        description="Rounds the shareable counts of patients, and withholds the input's folder.",
    )
    blind: bool = Field(
        default=False, description="Analyses a dummy allocation, as `--blind` does."
    )
    columns: Columns
    schedule: Schedule | None = None
    duplicates: Literal["error", "exclude"] = Field(
        default="error",
        description="What a patient's row does when it repeats an earlier one exactly.",
    )
    missing: Literal["complete_case", "keep"] = Field(
        default="complete_case",
        description="`keep` analyses patients who lack a covariate, and survivors with no outcome.",
    )
    estimators: Annotated[
        tuple[EstimatorName, ...],
        BeforeValidator(as_list, json_schema_input_type=list[EstimatorName] | EstimatorName),
    ] = Field(
        default=("bayes", "weighting", "survivor_lmm", "bounds"),
        description="The estimators to run. One that is left out has null results.",
    )
    primary: Literal["bayes", "weighting"] = Field(
        default="bayes",
        validate_default=True,
        description="The primary analysis. Without `bayes` among the estimators, `weighting`.",
    )
    subgroups: Names = Field(
        default=(),
        max_length=MAX_SUBGROUPS,
        description="Columns of baseline categories. The effect is estimated in each level.",
    )
    margin: dict[Name, float] = Field(
        default_factory=dict,
        description="By contrast, a value to set the effect against, such as `{rom: 0.95}`.",
    )
    labels: dict[Name, Name] = Field(
        default_factory=dict, description="By column, its name in the report."
    )
    model: Model = Field(default=Model(), validate_default=True)
    mcmc: Mcmc = Mcmc()
    weighting: Weighting = Weighting()
    bootstrap: Bootstrap = Bootstrap()
    sensitivity: Annotated[
        tuple[SensitivityName, ...],
        BeforeValidator(as_list, json_schema_input_type=list[SensitivityName] | SensitivityName),
    ] = Field(default=("errors",), description="The sensitivity analyses to run.")
    monotonicity: Monotonicity = Monotonicity()
    placebo: Placebo = Placebo()

    @model_validator(mode="after")
    def _one_source_of_arms(self) -> Self:
        columns = self.columns
        if not self.schedule:
            if not columns.treatment.column:
                raise ValueError("name the arm's column in columns.treatment.column, or a schedule")
        elif not columns.admitted:
            raise ValueError("a schedule needs the date of admission; name it in columns.admitted")
        elif columns.period:
            raise ValueError("the schedule gives the periods; remove columns.period")
        return self

    @field_validator("duplicates")
    @classmethod
    def _needs_patient(cls, choice: str, info: ValidationInfo) -> str:
        columns = info.data.get("columns")
        if choice == "exclude" and columns and columns.patient is None:
            raise ValueError(
                "two patients can have the same values; name an identifier in columns.patient"
            )
        return choice

    @field_validator("subgroups")
    @classmethod
    def _known_at_baseline(cls, names: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        keys = list(map(column_key, names))
        if len(set(keys)) < len(keys):
            raise ValueError("a column is repeated; list each once")
        for role, name in info.data["columns"].roles.items() if "columns" in info.data else ():
            if column_key(name) in keys and not role.startswith(("covariates", "period")):
                raise ValueError(f"'{name}' is columns.{role}; name a baseline characteristic")
        return names

    @field_validator("margin")
    @classmethod
    def _of_a_contrast(cls, margin: dict[str, float], info: ValidationInfo) -> dict[str, float]:
        if "columns" not in info.data:
            return margin
        own = {each.key: each for each in CONTRASTS[info.data["columns"].outcome.contrast_scale]}
        for key, value in margin.items():
            if key not in own:
                raise ValueError(f"this outcome has no contrast '{key}'; use {' or '.join(own)}")
            if own[key].is_ratio and value <= 0:
                raise ValueError(f"{key} is a ratio; give a positive margin, such as 0.95")
            if own[key] is RISK_DIFFERENCE and abs(value) >= 1:
                raise ValueError(f"{key} is a difference in risk; write 5 points as 0.05")
        return margin

    @field_validator("model")
    @classmethod
    def _shared_if_binary(cls, model: Model, info: ValidationInfo) -> Model:
        columns = info.data.get("columns")
        if columns and columns.outcome.type == "binary":
            return Model.model_validate(dict(model) | {"protected": "shared"})
        return model

    @field_validator("mcmc")
    @classmethod
    def _enough_draws(cls, mcmc: Mcmc) -> Mcmc:
        kept = (mcmc.iterations - mcmc.burn_in) // mcmc.thin
        if kept < MIN_KEPT_DRAWS:
            raise ValueError(
                f"a chain would keep {kept} draws, and intervals and R-hat need at least "
                f"{MIN_KEPT_DRAWS}; raise iterations, or lower burn_in or thin"
            )
        return mcmc

    @field_validator("estimators", "sensitivity")
    @classmethod
    def _each_once(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(names))

    @field_validator("estimators")
    @classmethod
    def _estimates_the_effect(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if not set(names) & set(LEADING_ESTIMATORS):
            raise ValueError("none of these can be the primary analysis; add bayes or weighting")
        return names

    @field_validator("primary")
    @classmethod
    def _is_run(cls, primary: str, info: ValidationInfo) -> str:
        estimators = info.data.get("estimators", LEADING_ESTIMATORS)
        if "bayes" not in estimators:
            return "weighting"
        if primary not in estimators:
            raise ValueError(f"{primary} is not among the estimators; add it to them")
        return primary


class Config(Settings):
    """One analysis of one trial."""

    data: Path = Field(description="The data file, relative to the configuration file.")
    schedule: ScheduleFile | None = None
    recode: dict[Name, dict[Text, Text | None]] = Field(
        default_factory=dict, description="By column, values to replace. `null` means missing."
    )
    keep: dict[Name, Rule] = Field(
        default_factory=dict,
        description="By column, a list of the eligible values, or `{at_least, at_most}`.",
    )
    # Loading makes each entry whole. As it is written, it need not have any key.
    analyses: dict[AnalysisName, Annotated["Config", WithJsonSchema({"type": "object"})]] = Field(
        default_factory=dict,
        description="By name, further analyses: this configuration with some keys replaced.",
    )

    @property
    def shareable(self) -> Settings:
        """A path belongs to one machine, and `recode` and `keep` can quote patients' values."""
        stated = {key: getattr(self, key) for key in Settings.model_fields}
        schedule = self.schedule and self.schedule.model_dump(exclude={"data"})
        return Settings(**stated | {"schedule": schedule})

    @property
    def inputs(self) -> dict[str, Path]:
        """The files that cleaning reads."""
        return {"data": self.data} | ({"schedule": self.schedule.data} if self.schedule else {})

    def with_inputs(self, data: Path, schedule: Path | None = None) -> Self:
        moved = self.schedule and self.schedule.model_copy(update={"data": schedule})
        return self.model_copy(update={"data": data, "schedule": moved})

    @model_validator(mode="after")
    def _one_plan(self) -> Self:
        require_one_plan(self)
        return self

    @field_validator("recode", "keep")
    @classmethod
    def _names_no_patient(cls, rules: Mapping[str, object], info: ValidationInfo) -> object:
        columns = info.data.get("columns")
        if columns and columns.patient and column_key(columns.patient) in map(column_key, rules):
            raise ValueError(
                f"'{columns.patient}' identifies patients, and the configuration is copied into "
                "outputs that are shared; select patients by another column"
            )
        return rules
