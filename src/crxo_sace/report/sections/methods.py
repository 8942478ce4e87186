"""The methods for a manuscript, written from what was really run."""

from crxo_sace.report.blocks import Block, Paragraph, References, Section
from crxo_sace.report.digits import counted, fixed
from crxo_sace.report.references import Bibliography
from crxo_sace.report.sections import model
from crxo_sace.report.sections.all_patients import all_patients_methods
from crxo_sace.report.sections.estimand import reported_contrasts
from crxo_sace.report.sections.missing import missing_methods
from crxo_sace.report.sections.priors import (
    coefficient_prior,
    error_floor,
    special_priors,
    standardisation,
    variance_prior,
)
from crxo_sace.report.sections.provenance import Json
from crxo_sace.report.sections.subgroups import subgroup_methods
from crxo_sace.report.view import DESIGN_NAMES, View, listed, sentences
from crxo_sace.results.bayes import BayesResults
from crxo_sace.results.sensitivity import Alternatives, HarmedShares, OtherFit, Placebo
from crxo_sace.results.weighting import Weighting

_STATUSES = {"pass": "passed", "warn": "gave a warning", "fail": "failed"}
_IGNORABILITY = (
    "given the covariates, patients who survive on one arm only have the same expected outcome on "
    "that arm as always-survivors"
)
_NAMES = {"bayes": "the Bayesian model", "weighting": "weighting"}


def methods_section(view: View, provenance: Json) -> Section:
    summary, works = view.summary, Bibliography()
    blinded = "This was a blinded run, under a dummy allocation." * summary.blind
    paragraphs = [
        sentences(blinded, "The data were simulated." * summary.simulated, _estimand(view, works))
    ]
    # The primary analysis comes first, and so do its references.
    for name in sorted(_NAMES, key=lambda name: name != summary.settings.primary):
        if name == "bayes" and view.bayes:
            paragraphs.append(_bayes(view, view.bayes, works))
        if name == "weighting" and summary.weighting:
            paragraphs.append(_weighting(view, summary.weighting, works))
    further = missing_methods(view), all_patients_methods(view), subgroup_methods(view)
    paragraphs += filter(None, [sentences(*further)])
    rest = _beside(view, works), _sensitivity(view), _choice(view), _software(provenance, works)
    paragraphs.append(sentences(*rest))
    guidance = (
        "This text is written from the settings and results of this run. The report covers the "
        f"analysis items of the CONSORT extension for this design {works.cite(summary.design.kind)}"
    )
    if view.bayes:
        guidance += (
            f" and draws on the Bayesian analysis reporting guidelines {works.cite('kruschke')}"
        )
    guidance += (
        "; the trial's conduct, and whether this analysis was planned in advance, are for its "
        "authors to add."
    )
    blocks: list[Block] = [Paragraph(text, "manuscript") for text in paragraphs]
    blocks += [Paragraph(guidance, "aside"), References(works.entries)]
    return Section("methods", "Methods for a manuscript", blocks)


def _estimand(view: View, works: Bibliography) -> str:
    cases = "patients with a known survival" if view.summary.missing else "complete cases"
    schedule, washout = view.summary.settings.schedule, ""
    if schedule and schedule.washout_days:
        washout = (
            f"Patients admitted in the first {counted(schedule.washout_days, 'day')} of each of a "
            "cluster's later periods were excluded."
        )
    return sentences(
        f"We estimated the survivor average causal effect of {view.active} against {view.control} "
        f"on {view.variable}. This is the effect among patients who would survive under either "
        f"treatment (always-survivors), with {view.death} handled by the principal stratum "
        f"strategy {works.cite('frangakis', 'ich')}. It is expressed as "
        f"{reported_contrasts(view)}. The analysis used the {cases} of a "
        f"{DESIGN_NAMES[view.summary.design.kind]}: {view.size}.",
        washout,
        f"The primary analysis was {_NAMES[view.summary.settings.primary]}.",
    )


def _weighting(view: View, weighting: Weighting, works: Bibliography) -> str:
    cited = works.cite("jiang", "isenberg_weighting")
    periods = (
        " As an extension of those methods, the chance of each arm was its share of the period's "
        "patients, and any period with one arm was left out."
    )
    censored = weighting.sample and weighting.sample.censored
    censoring = " Censored outcomes were handled by censoring weights." * bool(censored)
    gaps = [step.gap for step in weighting.gap.grid]
    return (
        f"We used a doubly robust weighting estimator {cited}, assuming that {view.monotonicity} "
        f"(monotonicity) and that, {_IGNORABILITY} (principal ignorability). It "
        f"combined a logistic regression of survival on {view.adjustment}, with "
        f"{view.treatment_terms}, and a linear regression of the survivors' outcome on the same "
        f"terms and a shrunken effect for each cluster."
        f"{periods * view.has_periods}{censoring} All {weighting.average}s counted equally. "
        "Confidence intervals and p-values came from a jackknife of clusters, which refitted both "
        f"regressions, with a t distribution on {weighting.df} degrees of freedom. We varied the "
        f"difference in expected outcome between the two groups from {fixed(min(gaps), 1)} to "
        f"{fixed(max(gaps), 1)} residual standard deviations, and relaxed monotonicity by the odds "
        f"ratio between the two potential survivals {works.cite('tong')}, down to independence. "
        f"{sentences(*weighting.notes, _checks(view, 'weighting'))}"
    )


def _bayes(view: View, bayes: BayesResults, works: Bibliography) -> str:
    return sentences(
        _model(view, works),
        _priors(view),
        error_floor(view),
        _sampling(view, bayes, works),
        _checks(view, "bayes"),
    )


def _model(view: View, works: Bibliography) -> str:
    settings, paper = view.model, f"Isenberg et al. {works.cite('isenberg')}"
    assumed = model.harm_assumption(view)
    if settings.protected == "shared":
        gap = f", up to a gap whose prior was {model.gap_prior(view)}" * bool(settings.gap_sd)
        opening = (
            f"We fitted a Bayesian model that departs from that of {paper} by assuming principal "
            f"ignorability: {_IGNORABILITY}{gap}. It also assumed that {assumed}."
        )
    else:
        opening = (
            f"We fitted {'an extension of ' * (0 < settings.harmed_share < 1)}the Bayesian "
            f"principal stratification model of {paper} (their Model {settings.variant}), assuming "
            f"that {assumed}."
        )
    shares = ""
    if "pi_11_population" in (view.summary.posterior or {}):
        shares = (
            f"Population shares of the strata used the Bayesian bootstrap {works.cite('rubin')}."
        )
    return sentences(opening, model.regressions(view), model.averaging(view), shares)


def _priors(view: View) -> str:
    priors = view.model.priors
    text = (
        f"Priors{' were weakly informative, and' * (priors.preset == 'weak')} applied to "
        f"{standardisation(view)}: for each coefficient, "
        f"{coefficient_prior(priors.coefficients)}, and for each variance, "
        f"{variance_prior(priors.variances)}"
    )
    if special := special_priors(view):
        exceptions = "; ".join(f"{name}, {prior}" for name, prior in special)
        text += f", with these exceptions ({exceptions})"
    if view.model.errors == "mixture":
        mixture = priors.mixture
        text += (
            f"; the mixture had Dirichlet({mixture.concentration:g}) weights, normal(0, "
            f"{mixture.mean_variance:g}) means and inverse gamma({mixture.shape:g}, "
            f"{mixture.rate:g}) variances, in units of the survivors' standard deviation"
        )
    return f"{text}."


def _sampling(view: View, bayes: BayesResults, works: Bibliography) -> str:
    check = bayes.checks.convergence
    sampler = f"a Gibbs sampler with Pólya-Gamma augmentation {works.cite('polson')}"
    if model.uses_gradients(view):
        sampler += (
            f" and blocked updates, combined with Hamiltonian {works.cite('duane')} and Metropolis "
            "moves with the strata summed out"
        )
    elif view.model.protected == "shared":
        sampler += " and Metropolis-Hastings steps"
    text = (
        f"The posterior was sampled by {sampler}. {model.chains(view, bayes.sampling)} We report "
        "posterior means with 95% highest posterior density intervals."
    )
    if check.rhat and check.ess:
        text += (
            f" The largest rank-normalised R-hat {works.cite('vehtari')} was "
            f"{fixed(check.rhat.value, 3)}, and the smallest effective sample size was "
            f"{fixed(check.ess.value)}."
        )
    return text


def _checks(view: View, estimator: str) -> str:
    checks = view.summary.checks_of(estimator)
    clauses = []
    for status, outcome in _STATUSES.items():
        if names := [key.replace("_", " ") for key in checks if checks[key].status == status]:
            clauses.append(f"the check{'s' * (len(names) > 1)} of {listed(names)} {outcome}")
    return f"For this analysis, {'; '.join(clauses)}."


def _beside(view: View, works: Bibliography) -> str:
    lmm, bounds, done = view.summary.survivor_lmm, view.summary.bounds, []
    if lmm:
        done.append(
            f"fitted a linear mixed model to the observed survivors, on {view.adjustment}, with "
            f"{view.treatment_terms} and random effects for cluster"
            f"{' and cluster-period' * view.has_periods}"
        )
    if bounds:
        done.append(
            f"computed large-sample bounds under monotonicity alone {works.cite('zhang')}"
            f"{', weighting the arms to the same mix of periods' * view.has_periods}"
        )
    runs = [each.bootstrap for each in (lmm, bounds) if each]
    if not runs:
        return ""
    failed = f" ({listed(f'{each.failed:,}' for each in runs)} of which failed)"
    return (
        f"For comparison we {', and '.join(done)}. These intervals came from "
        f"{counted(runs[0].replicates, 'cluster bootstrap sample')} {works.cite('field')}"
        f"{failed * any(each.failed for each in runs)}."
    )


def _sensitivity(view: View) -> str:
    phrases = []
    for name, finding in view.summary.sensitivity.items():
        subject = finding.subject or name.replace("_", " ")
        match finding:
            case OtherFit():
                phrases.append(f"varied {subject} in the Bayesian model ({finding.label})")
            case Alternatives():
                labels = listed(fit.label for fit in finding.fits)
                phrases.append(f"varied {subject} in the Bayesian model ({labels})")
            case HarmedShares():
                shares = [100 * fit.harmed_share for fit in finding.fits]
                phrases.append(
                    "varied the Bayesian model's harmed share of the patients who would survive "
                    f"under one treatment only from {min(shares):g}% to {max(shares):g}%"
                )
            case Placebo():
                rerun = ["bayes"] * bool(finding.models) + ["weighting"] * bool(finding.weighting)
                phrases.append(
                    f"repeated {listed(_NAMES[each] for each in rerun)} within one arm under "
                    f"{counted(finding.replicates, 'dummy assignment')} with no true effect"
                )
            case _:
                phrases.append(f"examined {subject}")
    return f"In sensitivity analyses we {'; we '.join(phrases)}." if phrases else ""


def _choice(view: View) -> str:
    answer, summary = view.answer, view.summary
    if answer.is_primary:
        return ""
    ran = summary.settings.primary in summary.estimates
    if answer.estimator is None:
        chosen = "no estimate"
    elif answer.basis == "harm_range":
        chosen = "the range of the weighting estimator's intervals as monotonicity is relaxed"
    else:
        chosen = f"the estimate from {_NAMES[answer.estimator]}"
    return (
        f"The primary analysis {'failed a check' if ran else 'could not be run'}, so by the "
        f"software's fixed rule we report {chosen} as the main result."
    )


def _software(provenance: Json, works: Bibliography) -> str:
    if not provenance:
        return "The analysis used crxo-sace."
    return (
        f"The analysis used crxo-sace {provenance['package']['version']}, with Python "
        f"{provenance['platform']['python']} and Snakemake {works.cite('snakemake')}."
    )
