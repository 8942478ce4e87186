"""summary.json. `python -m crxo_sace.results.summary` prints its JSON schema."""

import json
from typing import Any, Literal

from pydantic import ConfigDict, Field

from crxo_sace.config.schema import Settings
from crxo_sace.contrasts import Scale
from crxo_sace.results.all_patients import AllPatients
from crxo_sace.results.base import Check, Conclusion, Estimates, Interval, Number, Result, Status
from crxo_sace.results.bayes import FitChecks, Marginal, Rescaled, Sampling, posterior_estimates
from crxo_sace.results.comparators import Bounds, SurvivorLmm
from crxo_sace.results.margin import Margin
from crxo_sace.results.sensitivity import AnyFinding, Placebo
from crxo_sace.results.subgroups import Subgroup
from crxo_sace.results.trial import (
    Baseline,
    CohortCounts,
    Missing,
    Mortality,
    SurvivorOutcome,
    TrialDesign,
)
from crxo_sace.results.weighting import Weighting


class Answer(Result):
    """What the report leads with."""

    estimator: str | None
    """Null if no estimate holds."""
    is_primary: bool
    basis: Literal["estimate", "harm_range", "none"]
    """Under `harm_range` the limits span the harm analysis, and there is no one estimate."""
    quantity: str
    estimate: Number
    lower: Number
    upper: Number
    reason: str
    explaining_gap: float | None = None
    """If the Bayesian model and weighting differ, the gap that reconciles them, in residual SDs."""

    @property
    def interval(self) -> Interval:
        return Interval(estimate=self.estimate, lower=self.lower, upper=self.upper)


class Overview(Result):
    """One analysis of a plan, in brief."""

    title: str
    outcome: str
    scale: Scale
    unit: str
    arms: tuple[str, str]
    """The codes of the active and the control arm."""
    patients: int
    verdict: Status
    answer: Answer
    mcse: Number
    """The Monte Carlo error of the answer's estimate. Zero unless it is the Bayesian model's."""


class Summary(Result):
    """Every shareable number of one analysis. An estimator that was left out has null results.

    An estimator that has no field here stands under its own name.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Estimates[Interval] | None] = Field(init=False)

    format: Literal[1] = 1
    title: str
    simulated: bool
    blind: bool = False
    """If so, the arms are dummies, and no comparison of them is a result."""
    effect: str
    """The key of the main contrast."""
    conclusion: Conclusion
    """Where the primary analysis's interval for the main contrast lies against zero."""
    verdict: Status
    """The worst status among the primary analysis's checks."""
    answer: Answer | None = None
    """Absent from the first release's files."""
    truth: dict[str, Number] | None
    """The true values of a simulated trial."""
    warnings: tuple[str, ...]
    settings: Settings
    left_out: dict[str, str] = Field(default_factory=dict)
    """Why each estimator that was asked for and has no results could not serve this trial."""

    cohort: CohortCounts
    design: TrialDesign
    baseline: Baseline
    mortality: dict[str, Mortality]
    outcome: dict[str, SurvivorOutcome]
    missing: dict[str, Missing] | None = None
    """By arm, under `missing: keep`. Otherwise `design.excluded_by_arm` counts such patients."""

    posterior: dict[str, Marginal] | None = None
    sampling: Sampling | None = None
    checks: FitChecks | None = None
    notes: dict[str, str] = Field(default_factory=dict)
    """Cautions to print beside a quantity of the posterior."""
    error_floors: dict[str, dict[str, float]] = Field(default_factory=dict)
    """By error model, the lower limits on the protected and harmed strata's error variances."""
    control_mean_times_rom: Rescaled | None = None

    weighting: Weighting | None = None
    survivor_lmm: SurvivorLmm | None = None
    bounds: Bounds | None = None

    all_patients: AllPatients | None = None
    margin: dict[str, Margin] = Field(default_factory=dict)
    """By contrast."""
    subgroups: dict[str, Subgroup] = Field(default_factory=dict)

    sensitivity: dict[str, AnyFinding] = Field(default_factory=dict)
    sensitivity_left_out: dict[str, str] = Field(default_factory=dict)
    """Why each sensitivity analysis that was asked for and has no finding could not be run."""

    analyses: dict[str, Overview] = Field(default_factory=dict)
    """Each entry of the configuration's `analyses`. Its whole results are in analyses/NAME/."""

    @property
    def overview(self) -> Overview:
        assert self.answer, "the first release had no `analyses`"
        outcome, arms = self.settings.columns.outcome, self.settings.columns.treatment
        posterior = self.posterior if self.answer.estimator == "bayes" else None
        return Overview(
            title=self.title,
            outcome=outcome.label or self.settings.labels.get(outcome.name, outcome.name),
            scale=outcome.contrast_scale,
            unit=outcome.unit,
            arms=(arms.active, arms.control),
            patients=self.cohort.patients,
            verdict=self.verdict,
            answer=self.answer,
            mcse=posterior[self.effect].mcse if posterior else 0.0,
        )

    @property
    def estimates(self) -> dict[str, Estimates[Any]]:
        """The results of each estimator that has any, in the configuration's order."""
        found = dict(self)
        if self.posterior:
            found["bayes"] = posterior_estimates(self.posterior, self.settings.model)
        return {name: found[name] for name in self.settings.estimators if found.get(name)}

    def checks_of(self, estimator: str) -> dict[str, Check]:
        if estimator == "bayes" and self.checks:
            return self.checks.by_name
        if estimator == "weighting" and self.weighting:
            return self.weighting.checks | {"monotonicity": self.weighting.monotonicity}
        return {}

    def failed_checks(self, estimator: str) -> list[str]:
        """In words. Placebo reruns, if they were run, count as a check."""
        checks = self.checks_of(estimator)
        failed = [key.replace("_", " ") for key in checks if checks[key].status == "fail"]
        placebo = self.sensitivity.get("placebo")
        if isinstance(placebo, Placebo):
            model = placebo.models.get(self.settings.model.errors)
            dummies = {"bayes": model, "weighting": placebo.weighting}.get(estimator)
            failed += ["placebo reruns"] * bool(dummies and dummies.status == "fail")
        return failed


def schema_text() -> str:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    schema = Summary.model_json_schema(mode="serialization")
    return json.dumps(dialect | schema, indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    print(schema_text(), end="")
