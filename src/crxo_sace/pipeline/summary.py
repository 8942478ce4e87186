"""Gathering the stages of an analysis into its summary."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from crxo_sace.arrays import Floats
from crxo_sace.config.schema import Config
from crxo_sace.contrasts import main_contrast
from crxo_sace.data import description
from crxo_sace.data.cohort import Cohort
from crxo_sace.data.flow import Flow
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators import ESTIMATORS
from crxo_sace.estimators.bayes.fits import PRIMARY, Fit, primary_fit
from crxo_sace.estimators.bayes.fitted import Fitted, error_floors, summarise_fit
from crxo_sace.estimators.bayes.posterior import stack_draws
from crxo_sace.estimators.weighting.all_patients import all_patients
from crxo_sace.pipeline.answer import choose_answer, judge_primary
from crxo_sace.pipeline.cohort import disclosure_gate
from crxo_sace.pipeline.margin import against_margin
from crxo_sace.pipeline.plan import plan_fits
from crxo_sace.pipeline.stages import Stages
from crxo_sace.pipeline.subgroups import analyse_subgroup
from crxo_sace.results.base import Result
from crxo_sace.results.bayes import BayesResults, Rescaled
from crxo_sace.results.summary import Summary
from crxo_sace.results.trial import Baseline, SurvivorOutcome
from crxo_sace.sensitivity import SENSITIVITIES
from crxo_sace.stats.design import Design, build_design

Found = TypeVar("Found")


def summarise(
    config: Config, flow: Flow, stages: Stages, truth: Mapping[str, float] | None = None
) -> tuple[Summary, dict[str, Floats]]:
    """Every shareable number, and the primary fit's draws by chain."""
    cohort = stages.cohort
    results, left_out = _attempt(
        config.estimators, lambda name: stages.estimate(name, ESTIMATORS[name].settings(config))
    )
    bayes = results.pop("bayes", None)
    assert isinstance(bayes, BayesResults | None)
    fitter = _Fitter(cohort, stages, bayes)
    findings, not_run = _attempt(
        config.sensitivity, lambda name: SENSITIVITIES[name].compare(config, fitter)
    )

    outcome = description.describe_outcomes(cohort)
    fields: dict[str, Any] = {"sensitivity": findings, "sensitivity_left_out": not_run}
    fields |= {name: results.get(name) for name in config.estimators if name != "bayes"}
    draws = {}
    if bayes:
        fields |= {name: value for name, value in bayes if name != "strata"}
        fields["error_floors"] = error_floors(fitter.design, plan_fits(config))
        fields["control_mean_times_rom"] = _rescaled(outcome["control"], bayes)
        draws = stack_draws([chain.draws for chain in stages.chains.of(primary_fit(config))])
    summary = Summary(
        title=config.title,
        simulated=config.simulated,
        blind=config.blind,
        effect=main_contrast(cohort.scale).key,
        conclusion="inconclusive",
        verdict="fail",
        truth=dict(truth) if truth and not config.blind else None,
        warnings=flow.warnings,
        settings=config.shareable,
        left_out=left_out,
        cohort=description.describe_cohort(flow),
        design=description.describe_design(cohort, flow, by_cluster=not config.blind),
        baseline=Baseline(
            arms=description.describe_arms(cohort), strata=bayes.strata if bayes else {}
        ),
        mortality=description.describe_mortality(cohort),
        outcome=outcome,
        missing=description.describe_missing(cohort) if config.missing == "keep" else None,
        all_patients=all_patients(cohort, config.columns, config.weighting.average),
        subgroups={name: analyse_subgroup(config, stages, name) for name in config.subgroups},
        **fields,
    )
    conclusion, verdict = judge_primary(summary)
    judged: dict[str, Any] = {
        "conclusion": conclusion,
        "verdict": verdict,
        "answer": choose_answer(summary),
    }
    judged["margin"] = {key: against_margin(summary, draws, key) for key in config.margin}
    gate = disclosure_gate(flow, config)
    return gate.shareable(summary.model_copy(update=judged)), gate.quantities(draws)


def _attempt(
    names: Iterable[str], run: Callable[[str], Found]
) -> tuple[dict[str, Found], dict[str, str]]:
    """What each name gave, and the reason for each that gave nothing."""
    found, reasons = {}, {}
    for name in names:
        try:
            found[name] = run(name)
        except EstimatorError as error:
            reasons[name] = str(error)
    return found, reasons


@dataclass
class _Fitter:
    """The sensitivity analyses' way to the stages."""

    cohort: Cohort
    stages: Stages
    primary: BayesResults | None

    @cached_property
    def design(self) -> Design:
        return build_design(self.cohort)

    def fitted(self, fit: Fit) -> Fitted:
        if self.primary is None:
            raise EstimatorError("It varies the Bayesian model, which was not fitted.")
        if fit.name == PRIMARY:
            posterior, effect = self.primary.posterior, main_contrast(self.cohort.scale).key
            return Fitted(fit, posterior[effect], posterior, self.primary.checks)
        return summarise_fit(fit, self.stages.chains.of(fit), self.design)

    def estimate_on(self, cohort: Cohort, name: str, settings: object) -> Result:
        return Stages(cohort).estimate(name, settings)


def _rescaled(control: SurvivorOutcome, bayes: BayesResults) -> Rescaled | None:
    ratio = bayes.posterior.get("rom")
    if ratio is None or not control.mean > 0:
        return None
    return Rescaled(**{key: control.mean * getattr(ratio, key) for key in Rescaled.model_fields})
