"""A summary as the report shows it: the trial's own words, and rounded estimates."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from crxo_sace.config.columns import Columns
from crxo_sace.config.fitting import Model
from crxo_sace.contrasts import CONTRASTS, Contrast, Scale
from crxo_sace.report.digits import (
    Rounded,
    bootstrap_error,
    fixed,
    percent,
    supported_decimals,
)
from crxo_sace.report.table import Cell
from crxo_sace.results.bayes import BayesResults, Marginal
from crxo_sace.results.comparators import Range, SurvivorLmm
from crxo_sace.results.disclosure import ROUNDING
from crxo_sace.results.summary import Answer, Summary
from crxo_sace.results.trial import ArmName, DesignKind

ARMS: tuple[ArmName, ...] = ("active", "control")
DESIGN_NAMES: dict[DesignKind, str] = {
    "crossover": "cluster-randomised crossover trial",
    "parallel": "parallel cluster-randomised trial",
    "stepped_wedge": "stepped-wedge cluster-randomised trial",
}
STRATUM_NAMES = {
    "11": "Always-survivors",
    "10": "Protected patients",
    "01": "Harmed patients",
    "00": "Never-survivors",
}
_REGRESSION_NAMES = {
    "11": "Outcome of always-survivors",
    "10": "Outcome of protected patients",
    "01": "Outcome of harmed patients",
    "z": "Odds of always against never surviving (Z)",
    "w": "Odds of surviving under one treatment only against never (W)",
    "s": "Odds of surviving",
}
SHARES = "Shares of the principal strata"
POPULATION_SHARES = f"{SHARES} in the population"
OTHER_QUANTITIES = "Other quantities"
_PARAMETER_NAMES = {
    "var_error": "Error variance",
    "var_cluster": "Cluster variance",
    "var_cluster_period": "Cluster-period variance",
    "bpc": "Between-period correlation (BPC)",
    "wpc": "Within-period correlation (WPC)",
    "icc": "Intracluster correlation (ICC)",
}
_COEFFICIENT = re.compile(r"coef_(\w+)\[(.*)\]", re.DOTALL)
_HOLDING_A_NAME = (
    r"(|treatment:|missing covariate \(|not eligible \(){}(|\)|=.*| \(curve \d+\)| missing(?:=.*)?)"
)
_LARGEST_RATIO = 1000


def listed(words: Iterable[str]) -> str:
    """Words joined as in a sentence: "a, b and c"."""
    *most, last = words
    return f"{', '.join(most)} and {last}" if most else last


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this leaves names such as Bayesian and ROM alone."""
    return text[:1].upper() + text[1:]


def share_key(posterior: Mapping[str, Marginal], stratum: str) -> str:
    """The population's share, whose interval is the honest one, if the summary has it."""
    population = f"pi_{stratum}_population"
    return population if population in posterior else f"pi_{stratum}"


def as_title(key: str) -> str:
    return capitalised(key.replace("_", " "))


@dataclass(frozen=True)
class View:
    summary: Summary

    @property
    def model(self) -> Model:
        return self.summary.settings.model

    @property
    def columns(self) -> Columns:
        return self.summary.settings.columns

    @cached_property
    def bayes(self) -> BayesResults | None:
        summary = self.summary
        if not (summary.posterior and summary.sampling and summary.checks):
            return None
        return BayesResults(
            posterior=summary.posterior,
            sampling=summary.sampling,
            notes=summary.notes,
            checks=summary.checks,
            strata=summary.baseline.strata,
        )

    @cached_property
    def answer(self) -> Answer:
        """The first release's summaries have none, and only the Bayesian model to offer."""
        if self.summary.answer:
            return self.summary.answer
        failed = self.summary.failed_checks("bayes")
        return Answer(
            estimator=None if failed else "bayes",
            is_primary=not failed,
            basis="none" if failed else "estimate",
            quantity=self.main.key,
            reason=(
                f"The Bayesian model fails the check of {listed(failed)}. Run the analysis again "
                "with `weighting` among the `estimators`."
                if failed
                else ""
            ),
            **dict(self.summary.estimates["bayes"].contrasts[self.main.key]),
        )

    # The trial

    def arm(self, arm: ArmName) -> str:
        """An arm's name. A bare code such as 1 or Y would not read as a treatment in a sentence."""
        return self._named(arm, "active treatment" if arm == "active" else "control")

    def arm_heading(self, arm: ArmName) -> str:
        return self._named(arm, arm.capitalize())

    def _named(self, arm: ArmName, role: str) -> str:
        codes = {"active": self.columns.treatment.active, "control": self.columns.treatment.control}
        return codes[arm] if all(map(_is_name, codes.values())) else f"{role} ({codes[arm]})"

    @property
    def active(self) -> str:
        return self.arm("active")

    @property
    def control(self) -> str:
        return self.arm("control")

    @property
    def periods(self) -> tuple[str, ...]:
        return self.summary.design.periods

    @property
    def has_periods(self) -> bool:
        return len(self.periods) > 1

    def label(self, text: str) -> str:
        """A column's name, or a term or a reason for exclusion that holds one, under `labels`."""
        labels = self.summary.settings.labels
        for name in sorted(labels, key=len, reverse=True):
            spelt = r"\s+".join(map(re.escape, name.split()))
            if found := re.fullmatch(_HOLDING_A_NAME.format(spelt), text, re.I | re.S):
                return f"{found[1]}{labels[name]}{found[2]}"
        return text

    def count(self, patients: float | None) -> str:
        """Under `confidential` the smallest count stands for a range."""
        rounded = self.summary.settings.confidential
        return "1–7" if rounded and patients == ROUNDING else fixed(patients)

    def count_cell(self, patients: int | None) -> Cell:
        return Cell(self.count(patients), (patients,))

    def counted(self, patients: int, noun: str = "patient") -> str:
        return f"{self.count(patients)} {noun}{'s' * (patients != 1)}"

    @property
    def size(self) -> str:
        cohort, about = self.summary.cohort, "about " * self.summary.settings.confidential
        over = f" over {len(self.periods)} periods" * self.has_periods
        return f"{about}{self.counted(cohort.patients)} in {cohort.clusters:,} clusters{over}"

    @property
    def adjustment(self) -> str:
        """The terms of a regression, other than treatment."""
        terms = {name: self.label(name) for name in self.columns.covariates}
        for name, spline in self.columns.splines.items():
            knots = listed(f"{knot:g}" for knot in spline.knots) if spline.knots else ""
            form = f"knots at {knots}" if knots else f"{spline.df} degrees of freedom"
            terms[name] = f"{self.label(name)} (a natural cubic spline with {form})"
        return listed([*terms.values(), *["period"] * self.has_periods] or ["a constant"])

    @property
    def treatment_terms(self) -> str:
        return "treatment" + " and its interaction with each covariate" * bool(
            self.columns.covariates
        )

    @property
    def death(self) -> str:
        survival = self.columns.survival
        if survival.died_on:
            return f"death within {survival.horizon_days} days of admission"
        return f"death ({self.label(survival.column or '')} = {survival.dead})"

    @property
    def monotonicity(self) -> str:
        return f"no patient who would survive with {self.control} would die with {self.active}"

    # The outcome

    @property
    def scale(self) -> Scale:
        return self.columns.outcome.contrast_scale

    @property
    def contrasts(self) -> tuple[Contrast, ...]:
        return CONTRASTS[self.scale]

    @property
    def main(self) -> Contrast:
        return self.contrasts[0]

    @property
    def unit(self) -> str:
        return "" if self.scale == "binary" else self.columns.outcome.unit

    @property
    def outcome(self) -> str:
        return self.columns.outcome.label or self.label(self.columns.outcome.name)

    @property
    def outcome_with_unit(self) -> str:
        return f"{self.outcome} ({self.unit})" if self.unit else self.outcome

    @property
    def variable(self) -> str:
        """The outcome as it was analysed."""
        outcome = self.columns.outcome
        if self.scale == "binary":
            return f"{self.outcome} ({outcome.name} = {' or '.join(outcome.event)})"
        cap = "" if outcome.at_most is None else f", capped at {outcome.at_most:g}"
        return self.outcome_with_unit + cap

    @property
    def average(self) -> str:
        """What the main contrast compares, as in "geometric mean stay"."""
        return f"{self.main.average} {self.outcome}"

    def axis(self, contrast: Contrast) -> str:
        """A contrast's name, with the outcome's unit if it is in that unit."""
        in_unit = self.unit and not (contrast.is_ratio or contrast.of_logs)
        return f"{contrast.name} ({self.unit})" if in_unit else contrast.name

    def change(self, value: float, decimals: int) -> str:
        """A value of the main contrast in words, such as "6.3% higher" or "2.1 points lower"."""
        direction = "lower" if value < 0 else "higher"
        if self.main.of_logs and abs(value) > math.log(10):
            ratio = math.exp(min(abs(value), math.log(2 * _LARGEST_RATIO)))
            times = f"over {_LARGEST_RATIO:,}" if ratio > _LARGEST_RATIO else fixed(ratio)
            return f"{times} times {direction}"
        if self.main.of_logs or self.scale == "binary":
            decimals = max(decimals, 2)  # "10% higher" would not be read as rounded to tens
        size = abs(math.expm1(value) if self.main.of_logs else value)
        if vanishes := round(size, decimals) == 0:
            size = 10.0**-decimals
        if self.main.of_logs:
            amount = percent(size, decimals - 2)
        elif self.scale == "binary":
            amount = f"{fixed(100 * size, decimals - 2)} percentage points"
        else:
            amount = f"{fixed(size, decimals)} {self.unit}".rstrip()
        return f"{'under ' * vanishes}{amount} {direction}"

    def changes(self, interval: Rounded) -> str:
        """The limits of an interval for the main contrast, in words."""
        if not interval.has_width:
            return "not available"
        limits = (self.change(each, interval.decimals) for each in (interval.lower, interval.upper))
        return " to ".join(limits) + ", skewed" * interval.is_skewed

    # The estimates

    def truth(self, quantity: str) -> float | None:
        estimand = quantity.removesuffix("_population").removesuffix("_residual")
        return (self.summary.truth or {}).get(estimand)

    def describe(self, quantity: str) -> tuple[str, str]:
        """The heading that a quantity of the posterior is listed under, and its name there."""
        names = {each.key: each.name for each in self.contrasts}
        names["rom_residual"] = "Ratio of means, from each arm's own residuals"
        if quantity in names:
            return "Survivor average causal effect", names[quantity]
        if coefficient := _COEFFICIENT.fullmatch(quantity):
            return self.regressions[coefficient[1]], self.label(coefficient[2])
        kind, _, owner = quantity.removesuffix("_population").rpartition("_")
        if kind == "pi":
            return POPULATION_SHARES if "population" in quantity else SHARES, STRATUM_NAMES[owner]
        if kind == "var_error" and owner in ARMS:
            return self.regressions["11"], f"Error variance, {owner} arm"
        if kind in _PARAMETER_NAMES and owner in self.regressions:
            return self.regressions[owner], _PARAMETER_NAMES[kind]
        return OTHER_QUANTITIES, quantity

    @property
    def regressions(self) -> dict[str, str]:
        shared = {"11": "Outcome of survivors"} if self.model.protected == "shared" else {}
        return _REGRESSION_NAMES | shared

    def contrasts_of(self, estimator: str) -> list[Contrast]:
        found = self.summary.estimates[estimator].contrasts
        return [each for each in self.contrasts if each.key in found]

    def estimate(self, estimator: str, contrast: Contrast) -> Rounded:
        """An estimator's result. Bounds have no point, and `bounds` gives them."""
        estimates = self.summary.estimates[estimator]
        found = estimates.contrasts[contrast.key]
        if isinstance(found, Range):
            return self.bounds(found)[1]
        mcse = 0.0
        if estimator == "bayes" and self.bayes:
            mcse = self.bayes.posterior[contrast.key].mcse
        elif isinstance(estimates, SurvivorLmm):
            mcse = bootstrap_error(found.upper - found.lower, estimates.bootstrap)
        rounded = Rounded.of(found, mcse)
        # A ratio's lower limit must not round to zero because its upper limit is large.
        return replace(rounded, decimals=max(rounded.decimals, 1)) if contrast.is_ratio else rounded

    def bounds(self, limits: Range) -> tuple[Rounded, Rounded]:
        """A pair of bounds, and their bootstrap interval."""
        margins = limits.interval_upper - limits.interval_lower - (limits.upper - limits.lower)
        bounds = self.summary.bounds
        mcse = bootstrap_error(margins, bounds.bootstrap) if bounds else 0.0
        decimals = supported_decimals(max(abs(limits.lower), abs(limits.upper)), margins, mcse)
        return (
            Rounded(math.nan, limits.lower, limits.upper, decimals),
            Rounded(math.nan, limits.interval_lower, limits.interval_upper, decimals),
        )

    def standing(self, estimator: str) -> list[str]:
        """What must go with an estimator's name, wherever its numbers travel."""
        primary = estimator == self.summary.settings.primary
        failed = bool(self.summary.failed_checks(estimator))
        return ["primary analysis"] * primary + ["fails a check"] * failed


def _is_name(code: str) -> bool:
    is_answer = code.lower() in {"yes", "no", "true", "false"}
    return len(code) > 1 and any(map(str.isalpha, code)) and not is_answer
