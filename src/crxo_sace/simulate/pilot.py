"""Trials of a user's own pilot patients, with an effect of a chosen size planted in them.

Treatment and clusters move a survivor's normal score, and the pilot's own quantiles turn it back
into an outcome. So zeros, ceilings, whole days and binary outcomes all stay what they are.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.config.columns import Outcome, Survival
from crxo_sace.config.keep import Rule
from crxo_sace.config.section import Name, Names, Section, Text
from crxo_sace.contrasts import CONTRASTS, Scale, main_contrast
from crxo_sace.data.cohort import Cohort
from crxo_sace.data.flow import Flow
from crxo_sace.errors import InputError
from crxo_sace.simulate.planted import Planting, Population, contrast_between
from crxo_sace.simulate.scenario import Correlations, Layout
from crxo_sace.simulate.trials import allocate

FEWEST_SURVIVORS = 30
_LARGEST_SHIFT = 3.0  # in standard deviations of the normal score
_LARGEST_CORRELATION = 0.5


class PilotColumns(Section):
    """As in an analysis's configuration, without cluster, period and treatment."""

    admitted: Name | None = None
    survival: Survival
    outcome: Outcome
    covariates: Names = ()
    categorical: Names = ()


class PilotFile(Section):
    """The keys of an analysis's configuration that say how to read patients from a file."""

    data: Path
    sheet: Name | None = None
    encoding: Name | None = None
    decimal: Literal[".", ","] | None = None
    columns: PilotColumns
    recode: dict[Name, dict[Text, Text | None]] = Field(default_factory=dict)
    keep: dict[Name, Rule] = Field(default_factory=dict)


class Pilot(PilotFile, Correlations):
    """Real patients, and what they cannot show of the trial."""

    bpc: float = Field(ge=0, lt=1, description="Between-period correlation.")
    wpc: float = Field(ge=0, lt=1, description="Within-period correlation.")
    protected: float = Field(0.0, ge=0, le=0.5, description="Share who die under control only.")
    severity: Name | None = Field(None, description="The covariate that makes that likelier.")

    @field_validator("columns")
    @classmethod
    def _not_censored(cls, columns: PilotColumns) -> PilotColumns:
        if columns.outcome.censored:
            raise ValueError("no effect can be planted in a censored outcome; remove `censored`")
        return columns

    @model_validator(mode="after")
    def _severity_is_a_covariate(self) -> Self:
        if self.severity and self.severity not in self.columns.covariates:
            raise ValueError(f"severity '{self.severity}' is not among columns.covariates; add it")
        return self


class PilotScenario(Layout):
    """A trial of the pilot's patients, in which the contrast `quantity` is truly `effect`."""

    pilot: Pilot
    quantity: str
    effect: float

    @property
    def population(self) -> "PilotPopulation":
        """Raises InputError if the pilot cannot be read, or is too little for the plan."""
        return _population(self.model_dump_json())


@dataclass(frozen=True)
class PilotPopulation(Population):
    scenario: PilotScenario
    flow: Flow

    @property
    def scale(self) -> Scale:
        return self.pilot.scale

    def _deal(self, rng: np.random.Generator) -> tuple[Ints, Ints, Ints, Bools]:
        cluster, period, treated = allocate(self.scenario, rng)
        return rng.integers(self.pilot.survived.size, size=cluster.size), cluster, period, treated

    def _outcomes(self, real: Floats, fraction: Floats, noise: Floats) -> tuple[Floats, Floats]:
        score = self._score(real, fraction, noise)
        return self._outcome_at(score + self._shift), self._outcome_at(score)

    @cached_property
    def _ordered(self) -> Floats:
        return np.sort(self.pilot.outcome[self.pilot.survived])

    def _score(self, real: Floats, fraction: Floats, noise: Floats) -> Floats:
        """Standard normal, with `noise` in it. `fraction` breaks ties."""
        from scipy.special import ndtri

        below, up_to = (np.searchsorted(self._ordered, real, side) for side in ("left", "right"))
        own = ndtri((below + fraction * (up_to - below)) / self._ordered.size)
        return np.sqrt(1 - self.planting.noise_sd**2) * own + noise

    def _outcome_at(self, score: Floats) -> Floats:
        from scipy.special import ndtr

        return self._ordered.take((ndtr(score) * self._ordered.size).astype(int), mode="clip")

    @cached_property
    def _shift(self) -> float:
        """Of the normal score, to give the scenario's effect."""
        from scipy.optimize import brentq

        wanted, score = self.scenario.effect, self._score(*self._always_survivors())
        contrast = next(c for c in CONTRASTS[self.scale] if c.key == self.scenario.quantity)
        control = self._outcome_at(score)

        def effect(shift: float) -> float:
            return contrast_between(contrast, self._outcome_at(score + shift), control)

        furthest = _LARGEST_SHIFT * np.sign(wanted - contrast.null)
        if (wanted - effect(furthest)) * furthest > 0:
            raise InputError(
                f"effect.{contrast.key} is {wanted:g}, and the pilot's outcomes allow "
                f"no more than {effect(furthest):.3g}. Give a smaller effect."
            )
        return float(brentq(lambda shift: effect(shift) - wanted, 0, furthest, xtol=1e-6))


@cache
def _population(description: str) -> PilotPopulation:
    scenario = PilotScenario.model_validate_json(description)
    pilot = scenario.pilot
    cohort, flow = read_pilot(pilot)
    if problem := _problem(pilot, cohort):
        raise InputError(f"{pilot.data}: {problem}")
    kept = _correlation_kept(cohort)
    if pilot.wpc > _LARGEST_CORRELATION * kept:
        raise InputError(
            f"pilot.wpc is {pilot.wpc:g}, and the outcomes of {pilot.data} allow no more than "
            f"{_LARGEST_CORRELATION * kept:.2g}. Give a smaller correlation."
        )
    planting = Planting(
        clusters=scenario.clusters,
        periods=scenario.periods,
        cluster_sd=np.sqrt(pilot.bpc / kept),
        cluster_period_sd=np.sqrt((pilot.wpc - pilot.bpc) / kept),
        protected=pilot.protected,
        severity=pilot.severity,
    )
    return PilotPopulation(cohort, planting, scenario, flow)


def read_pilot(pilot: PilotFile) -> tuple[Cohort, Flow]:
    """Read and clean the file as an analysis would, as one cluster under control."""
    from crxo_sace.config.load import parse_config
    from crxo_sace.data.clean import clean_table, request_of
    from crxo_sace.data.readers.any_file import read_table
    from crxo_sace.data.selection import select_cohort
    from crxo_sace.data.table import Column

    keys = pilot.model_dump(mode="json", by_alias=True, include=set(PilotFile.model_fields))
    added = ("(cluster)", "(arm)")
    keys["columns"] |= {
        "cluster": added[0],
        "treatment": {"column": added[1], "active": "1", "control": "0"},
    }
    config = parse_config(keys, source="pilot")
    table = read_table(config.data, request_of(config))
    constants = tuple(Column.of(name, ["0"] * table.rows.size) for name in added)
    table = replace(table, names=table.names + added, columns=table.columns + constants)
    return select_cohort(clean_table(table, config))


def _problem(pilot: Pilot, cohort: Cohort) -> str:
    outcomes = cohort.outcome[cohort.survived]
    if outcomes.size < FEWEST_SURVIVORS:
        return (
            f"{outcomes.size} survivors have every value, and a plan needs {FEWEST_SURVIVORS}. "
            "Give a larger pilot, or describe the outcome with `strata` and `outcome` instead."
        )
    if np.ptp(outcomes) == 0:
        return "every survivor has the same outcome. Check pilot.columns.outcome."
    if pilot.protected > 0.9 * cohort.survived.mean():
        return (
            f"{cohort.survived.mean():.0%} of its patients survive, which leaves next to no "
            "always-survivors. Lower pilot.protected."
        )
    for covariate, x in cohort.by_covariate():
        if not np.ptp(x, axis=0).any():
            return f"'{covariate.name}' is constant. Remove it from pilot.columns.covariates."
        if covariate.levels and covariate.name == pilot.severity:
            return f"'{pilot.severity}' has categories. Give a number as pilot.severity."
    return ""


def _correlation_kept(cohort: Cohort) -> float:
    """The share of a small correlation between two normal scores that their outcomes keep."""
    from scipy.special import ndtri

    ordered = np.sort(cohort.outcome[cohort.survived])
    modelled = np.log(ordered) if main_contrast(cohort.scale).of_logs else ordered
    scores = ndtri((np.arange(ordered.size) + 0.5) / ordered.size)
    return float(np.corrcoef(modelled, scores)[0, 1] ** 2)
