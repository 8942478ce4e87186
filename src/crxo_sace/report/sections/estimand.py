"""The estimand by the attributes of ICH E9(R1), and the assumptions in plain words."""

from crxo_sace.report.blocks import Block, Definitions, Heading, Paragraph, Section
from crxo_sace.report.sections.model import gap_prior, harm_assumption
from crxo_sace.report.sections.weighting import ignorability
from crxo_sace.report.view import View, capitalised, listed, sentences

Entries = list[tuple[str, str]]


def estimand_section(view: View) -> Section:
    blocks: list[Block] = [
        Paragraph(
            "A patient who dies has no outcome, so the treatments can be compared fairly only in "
            "patients who would have lived under both. Their effect is the survivor average causal "
            "effect. It says nothing of survival itself, and must be read beside mortality."
        ),
        Heading("The estimand, by the attributes of ICH E9(R1)"),
        Definitions(_attributes(view)),
        Heading("What every estimator assumes"),
        Definitions(_common_assumptions(view)),
    ]
    if view.bayes:
        blocks += [Heading("What the Bayesian model assumes"), Definitions(_of_the_model(view))]
    if view.summary.weighting:
        blocks += [Heading("What weighting assumes"), Definitions(_of_weighting(view))]
    return Section("estimand", "Estimand and assumptions", blocks)


def reported_contrasts(view: View) -> str:
    """Those that some estimator gives, as in "the risk difference and the risk ratio"."""
    given = {each for name in view.summary.estimates for each in view.contrasts_of(name)}
    names = [each.name for each in view.contrasts if each in given] or [view.main.name]
    return listed(f"the {name[0].lower()}{name[1:]}" for name in names)


def _attributes(view: View) -> Entries:
    weights = "Patients, not clusters, carry equal weight."
    if view.summary.weighting and view.summary.weighting.average == "cluster":
        weights = "Weighting counts clusters equally, and any other estimator counts patients."
    geometric = "The exponential of LDiff is the ratio of geometric means." * view.main.of_logs
    return [
        (
            "Treatment",
            f"Assignment of the patient's cluster{'-period' * view.has_periods} to {view.active}, "
            f"against assignment to {view.control}.",
        ),
        (
            "Population",
            "Eligible patients who would survive under either treatment: the always-survivors.",
        ),
        ("Variable", f"The patient's {view.variable}."),
        (
            "Intercurrent event",
            f"{capitalised(view.death)}, handled by the principal stratum "
            "strategy. Any other event, such as a change of treatment, is not modelled: the "
            "outcome is used as recorded (treatment policy).",
        ),
        (
            "Population-level summary",
            sentences(f"{capitalised(reported_contrasts(view))}.", geometric, weights),
        ),
    ]


def _common_assumptions(view: View) -> Entries:
    assigned = "Treatments" if view.summary.design.kind == "parallel" else "Sequences"
    censored = any(arm.censored for arm in view.summary.outcome.values())
    censoring = "Independent censoring", "Whether an outcome is censored says nothing of its size."
    complete = (
        "Complete cases",
        "Patients with missing values are left out. That is harmless only if, given the "
        "covariates, being left out is unrelated to survival and to the outcome.",
    )
    missing = (
        "Missing at random",
        f"Given the covariates{', period' * view.has_periods} and arm, whether a survivor's "
        "outcome is known says nothing of its value. Treatment does not affect which covariates "
        "are missing. Patients whose survival is unknown are left out, and are like the rest.",
    )
    where = "cluster and period" if view.has_periods else "cluster"
    return [
        (
            "Randomisation",
            f"{assigned} were assigned to independent clusters at random, and neither the "
            "treatment in force nor a cluster's size bears on which patients were enrolled or how "
            "they fared otherwise.",
        ),
        (
            "No carry-over" if view.has_periods else "No interference",
            f"A patient is affected only by the treatment of their own {where}, and is in the "
            "trial once.",
        ),
        (
            "One version of each treatment",
            f"A treatment means the same in every {where}, and the outcome recorded is the one "
            "under the treatment assigned.",
        ),
        missing if view.summary.missing else complete,
        *[censoring] * censored,
    ]


def _monotonicity(assumption: str) -> tuple[str, str]:
    return (
        "Survival monotonicity",
        f"{capitalised(assumption)}. The data can contradict this, which a check looks for, but "
        "can never confirm it.",
    )


def _of_the_model(view: View) -> Entries:
    survival = _monotonicity(harm_assumption(view))
    if 0 < view.model.harmed_share < 1:
        fixed = f"{harm_assumption(view)}. This share is set in advance, not estimated."
        survival = "A fixed share is harmed", fixed
    if view.model.protected == "shared":
        gap = f", up to a gap whose prior is {gap_prior(view)}" * bool(view.model.gap_sd)
        return [
            survival,
            ("Principal ignorability", f"{capitalised(ignorability(view))}{gap}."),
            (
                "The model's form",
                "The regressions for survival and for the survivors' outcome have the right form, "
                "with normal random effects.",
            ),
        ]
    shape = (
        "The always-survivors' errors follow one mixture of normals in both arms, and other "
        "survivors' errors are normal"
        if view.model.errors == "mixture"
        else "Its errors are normal, with the same spread in both arms among always-survivors"
    )
    return [
        survival,
        (
            "The model's form",
            f"Within each stratum the {'log ' * view.main.of_logs}outcome is linear in the "
            f"covariates, with normal random effects. {shape}. This matters more than in an "
            "ordinary regression, as the shape is what tells always-survivors from other "
            "survivors. The outcome shape check tests the shape and the spread, but not linearity.",
        ),
    ]


def _of_weighting(view: View) -> Entries:
    return [
        _monotonicity(view.monotonicity),
        (
            "Principal ignorability",
            f"{capitalised(ignorability(view))}. No data can test this, so the gap analysis varies "
            "it.",
        ),
        (
            "One of two regressions",
            "The regression for survival or that for the survivors' outcome has the right form. "
            "Nothing is assumed about the shape of the outcome's distribution.",
        ),
    ]
