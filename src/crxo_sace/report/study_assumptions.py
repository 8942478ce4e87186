"""What a plan assumed, in words."""

from crxo_sace.report.blocks import Definitions
from crxo_sace.report.digits import percent
from crxo_sace.study.fits import SHARES
from crxo_sace.study.plan import Plan

_DESIGNS = {
    "crossover": "arms alternate, in two balanced sequences",
    "parallel": "half of the clusters stay on each arm",
    "stepped_wedge": "an equal share of the clusters turns active at each step",
}


def assumptions(plan: Plan) -> Definitions:
    sizes = plan.sizes
    size = f"{sizes.smallest} to {sizes.largest}"
    if sizes.mean:
        size = f"{sizes.mean:g} on average (coefficient of variation {sizes.cv:g})"
    kind = f"{plan.model.errors} errors"
    if plan.model.protected == "shared":
        kind = f"a shared outcome regression and a gap of prior SD {plan.model.gap_sd:g}"
    analyses = {
        "bayes": f"SACE model {plan.model.variant} with {kind}: one chain, run to an effective "
        f"sample size of {plan.chain.ess:,}.",
        "survivor_lmm": f"Survivor LMM: {plan.bootstrap:,} cluster bootstrap samples.",
        "weighting": "Weighting: doubly robust, with a jackknife of clusters.",
    }
    methods = " ".join(analyses[name] for name in plan.estimators)
    periods = f"{plan.periods} period{'s' * (plan.periods > 1)}"
    return Definitions(
        [
            ("Design", f"{periods}; {_DESIGNS[plan.design]}."),
            ("Patients in a cluster-period", f"{size}."),
            *(_pilot(plan) if plan.pilot else _described(plan)),
            ("Analyses", f"{methods} Seed {plan.seed}; plan_settings.json has the rest."),
        ]
    )


def _strata(never: float, protected: float, always: float, more: str) -> tuple[str, str]:
    return (
        "Strata",
        f"{percent(never)} never-survivors, {percent(protected)} protected and "
        f"{percent(always)} always-survivors{more}. Treatment causes no death.",
    )


def _described(plan: Plan) -> list[tuple[str, str]]:
    strata, outcome = plan.described.strata, plan.described.outcome
    covariates = "; ".join(
        f"{each.name} (outcome {each.outcome:g}, effect {each.effect:g}, "
        f"always-survivor {each.always:g}, protected {each.protected:g})"
        for each in plan.covariates
    )
    return [
        _strata(strata.never, strata.protected, strata.always, f"; ICC {strata.icc:g}"),
        (
            f"Outcome, on the {outcome.scale} scale",
            f"Standard deviation {outcome.sd:g}, skewness {outcome.skewness:g}, BPC "
            f"{outcome.bpc:g}, WPC {outcome.wpc:g}. Protected patients differ from "
            f"always-survivors by {outcome.protected_shift:g}.",
        ),
        ("Covariates' slopes", f"{covariates or 'No covariates'}."),
    ]


def _pilot(plan: Plan) -> list[tuple[str, str]]:
    population = plan.pilot_scenario().population
    pilot, flow = population.scenario.pilot, population.flow
    excluded = "; ".join(f"{reason}: {count:,}" for reason, count in flow.excluded.items())
    never, protected, always = (population.truth[share] for share in SHARES)
    chosen = f"by {pilot.severity}" if pilot.severity else "at random"
    return [
        (
            "Pilot",
            f"Drawn with replacement from {flow.patients:,} patients of {pilot.data.name}. "
            f"Rows left out: {excluded or 'none'}.",
        ),
        _strata(never, protected, always, f". The protected are real survivors, chosen {chosen}"),
        (
            "Outcome",
            f"The pilot's own, with BPC {pilot.bpc:g} and WPC "
            f"{pilot.wpc:g}. Treatment moves every survivor's normal score by the same amount.",
        ),
        ("Covariates", f"{', '.join(pilot.columns.covariates) or 'None'}."),
    ]
