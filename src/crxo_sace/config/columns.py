"""Which column of the data plays which role."""

from typing import Literal, Self

from pydantic import (
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_core import InitErrorDetails

from crxo_sace.config.limits import MAX_COVARIATE_COLUMNS
from crxo_sace.config.section import Name, Names, Section, Text
from crxo_sace.contrasts import Scale

MAX_SPLINE_DF = 10


def column_key(name: str) -> str:
    """Column names match whatever their letter case and spacing."""
    return " ".join(name.split()).casefold()


def _require_one_form(section: Section, usual: tuple[str, ...], second: tuple[str, ...]) -> None:
    """A role is given by all the keys of one form, and none of the other's."""
    given = section.model_dump(exclude_none=True)
    form, other = (second, usual) if given.keys() & second else (usual, second)
    if given.keys() & other:
        raise ValueError(f"give either {', '.join(usual)} or {', '.join(second)}, not both")
    if absent := [key for key in form if key not in given]:
        errors = [InitErrorDetails(type="missing", loc=(key,), input=given) for key in absent]
        raise ValidationError.from_exception_data(type(section).__name__, errors)


class Treatment(Section):
    """The arms' codes, and the column that holds each patient's."""

    column: Name | None = Field(
        default=None,
        description="The assigned arm's column. With a `schedule`, optional and only compared.",
    )
    active: Name = Field(description="Code of the arm assumed not to harm survival.")
    control: Name = Field(description="Code of the other arm.")

    @model_validator(mode="after")
    def _codes_differ(self) -> Self:
        if self.active == self.control:
            raise ValueError("active and control have the same code; give each arm its own")
        return self


class Survival(Section):
    """Who survived: a column with its two codes, or the date of death and a horizon."""

    column: Name | None = Field(default=None, description="The column of survival status.")
    alive: Name | None = Field(default=None, description="Code of a patient who survived.")
    dead: Name | None = Field(default=None, description="Code of a patient who died.")
    died_on: Name | None = Field(
        default=None, description="Instead of those, the date of death. Empty means alive."
    )
    horizon_days: int | None = Field(
        default=None, ge=0, description="Dead if death is at most this long after `admitted`."
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        _require_one_form(self, ("column", "alive", "dead"), ("died_on", "horizon_days"))
        if self.column and self.alive == self.dead:
            raise ValueError("alive and dead have the same code; give each its own")
        return self


class Censored(Section):
    """The column that marks outcomes which are only known to be at least their value."""

    column: Name = Field(description="The column that marks an outcome as a lower limit.")
    code: Names = Field(min_length=1, description="The codes of such an outcome.")


class Outcome(Section):
    """The outcome that only survivors have."""

    model_config = ConfigDict(serialize_by_alias=True)

    column: Name | None = Field(
        default=None, description="The outcome's column. It is ignored for those who died."
    )
    from_: Name | None = Field(
        default=None, alias="from", description="Instead, the time from this date..."
    )
    to: Name | None = Field(default=None, description="...to this one, in `unit`.")
    same_day: float = Field(default=0, ge=0, description="What that time counts as if it is zero.")
    label: Text = Field(default="", description="The outcome in words, for the report's sentences.")
    unit: Text = Field(default="", description="The outcome's unit, for the report.")
    type: Literal["continuous", "binary"] = Field(
        default="continuous", description="`binary` gives a risk difference, and two ratios."
    )
    event: Names = Field(default=(), description="Codes of a binary outcome's event.")
    no_event: Names = Field(default=(), description="Its other codes.")
    scale: Literal["log", "identity"] = Field(
        default="log",
        validate_default=True,
        description="For a continuous outcome: `log` gives `ldiff` and `rom`; `identity`, `diff`.",
    )
    nonpositive: Literal["error", "exclude"] = Field(
        default="error",
        description="What a survivor's outcome of zero or less does on the log scale.",
    )
    at_most: float | None = Field(default=None, description="Larger outcomes count as this.")
    censored: Censored | None = None

    @property
    def name(self) -> str:
        return self.column or f"time from {self.from_} to {self.to}"

    @property
    def contrast_scale(self) -> Scale:
        """`type` and `scale` together: what decides the contrasts."""
        return "binary" if self.type == "binary" else self.scale

    @field_validator("scale")
    @classmethod
    def _no_log_of_events(cls, scale: str, info: ValidationInfo) -> str:
        return "identity" if info.data.get("type") == "binary" else scale

    @model_validator(mode="after")
    def _keys_suit_the_type(self) -> Self:
        _require_one_form(self, ("column",), ("from", "to"))
        if self.column and self.same_day:
            raise ValueError("same_day is for an outcome that is given by from and to; remove it")
        if self.type == "continuous":
            if self.event or self.no_event:
                raise ValueError("event and no_event are for a binary outcome; add `type: binary`")
            if self.scale == "log" and self.at_most is not None and self.at_most <= 0:
                raise ValueError("at_most must be positive on the log scale")
        elif not (self.event and self.no_event):
            raise ValueError("a binary outcome needs the codes of both event and no_event")
        elif shared := sorted(set(self.event) & set(self.no_event)):
            raise ValueError(f"'{shared[0]}' is under both event and no_event; choose one")
        elif self.to or self.censored or self.at_most is not None:
            raise ValueError(
                "dates, censored and at_most are for a continuous outcome; remove them"
            )
        return self


class Spline(Section):
    """A natural cubic spline: by its degrees of freedom, or by all its knots."""

    df: int | None = Field(default=None, ge=2, le=MAX_SPLINE_DF)
    knots: tuple[float, ...] | None = Field(
        default=None, min_length=3, max_length=MAX_SPLINE_DF + 1
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        _require_one_form(self, ("df",), ("knots",))
        if self.knots and list(self.knots) != sorted(set(self.knots)):
            raise ValueError("knots must rise; list each once, the lowest first")
        return self


class Columns(Section):
    """Which column plays which role."""

    cluster: Name = Field(description="The column of the unit that was randomised.")
    period: Name | None = Field(
        default=None,
        description="The column of the period: numbers, words or dates. A parallel trial has none.",
    )
    period_order: Names = Field(
        default=(), description="The periods, first to last, if that is unclear."
    )
    admitted: Name | None = Field(
        default=None, description="The date of admission, for a `schedule` or a horizon."
    )
    treatment: Treatment
    survival: Survival
    outcome: Outcome
    covariates: Names = Field(
        default=(), description="Baseline covariates. Text becomes categories."
    )
    categorical: Names = Field(
        default=(), description="Covariates whose numeric codes are categories."
    )
    splines: dict[Name, Spline] = Field(
        default_factory=dict,
        description="By covariate, a natural spline: `{df: 3}`, or `{knots: [40, 60, 80]}`.",
    )
    reference: dict[Name, Name] = Field(
        default_factory=dict, description="By covariate, the category that others are set against."
    )
    patient: Name | None = Field(
        default=None, description="An identifier. A repeated value is an error."
    )

    @property
    def roles(self) -> dict[str, str]:
        """Each configured column, by the key that names it."""
        censored = self.outcome.censored
        roles = {
            "cluster": self.cluster,
            "period": self.period,
            "admitted": self.admitted,
            "treatment.column": self.treatment.column,
            "survival.column": self.survival.column,
            "survival.died_on": self.survival.died_on,
            "outcome.column": self.outcome.column,
            "outcome.from": self.outcome.from_ if self.outcome.from_ != self.admitted else None,
            "outcome.to": self.outcome.to,
            "outcome.censored.column": censored.column if censored else None,
            **{f"covariates[{place}]": name for place, name in enumerate(self.covariates, 1)},
            "patient": self.patient,
        }
        return {key: name for key, name in roles.items() if name}

    @field_validator("covariates")
    @classmethod
    def _within_limit(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if len(names) > MAX_COVARIATE_COLUMNS:
            raise ValueError(
                f"{len(names):,} covariates are past the limit of {MAX_COVARIATE_COLUMNS}; "
                "keep those that the analysis plan names"
            )
        return names

    @model_validator(mode="after")
    def _one_role_each(self) -> Self:
        problems = []
        first_role: dict[str, str] = {}
        for role, name in self.roles.items():
            if first_role.setdefault(name, role) != role:
                problems.append(
                    f"column '{name}' is repeated, as {first_role[name]} and as {role}; "
                    "give each column one role"
                )
        covariates = {column_key(name) for name in self.covariates}
        problems += [
            f"'{name}' is under {key} but not under covariates; list it under both"
            for key in ("categorical", "splines", "reference")
            for name in getattr(self, key)
            if column_key(name) not in covariates
        ]
        if self.period_order and not self.period:
            problems.append("period_order needs the column of the periods; name it in period")
        if self.survival.died_on and not self.admitted:
            problems.append(
                "survival.horizon_days counts from admission; name that date in admitted"
            )
        if problems:
            raise ValueError(". Also, ".join(problems))
        return self
