"""The top of the report: the summary's answer, what it rests on, and every estimator in a plot."""

import math

from crxo_sace.report.blocks import Block, Callout, Paragraph, Picture, Section, Verdict
from crxo_sace.report.digits import Rounded, is_known, p_value, percent
from crxo_sace.report.figures.forest import Line, forest_picture
from crxo_sace.report.sections.checks import check_headings
from crxo_sace.report.sections.weighting import explaining_gap, ignorability, tipping_gap
from crxo_sace.report.view import View, capitalised, sentences
from crxo_sace.results.base import Status, worst
from crxo_sace.results.comparators import Range
from crxo_sace.results.sensitivity import Alternatives, HarmedShares, OtherFit, Placebo
from crxo_sace.results.weighting import Weighting

RULE = (
    "The rule is fixed in advance. The report leads with the primary analysis, unless that fails a "
    "check or cannot serve the trial. It then leads with the other of the Bayesian model and "
    "weighting, if that fails none and has no warning in the check that failed. If weighting's "
    "only failure is that the data contradict monotonicity, it leads with the range of the harm "
    "analysis. Otherwise, or if an arm has fewer than five survivors, no estimate holds."
)
_AMONG = "Among patients who would survive under either treatment"


def answer_section(view: View) -> Section:
    answer = view.answer
    if answer.estimator is None:
        text = "No estimate of the survivor average causal effect holds for this trial."
        blocks: list[Block] = [Paragraph(text, "lead")]
    elif answer.basis == "harm_range":
        blocks = _harm_range(view)
    else:
        blocks = _estimate(view, answer.estimator)
    blocks.append(_verdict(view))
    weighting = view.summary.weighting
    if weighting and answer.estimator == "weighting":
        equally = "Clusters count equally, whatever their size." * (weighting.average == "cluster")
        blocks.append(Paragraph(sentences(equally, _what_weighting_assumes(view, weighting))))
    if weighting and answer.explaining_gap is not None and answer.basis == "estimate":
        blocks.append(Paragraph(explaining_gap(view, weighting.gap, answer.explaining_gap)))
    blocks += [_estimates_picture(view), *_cautions(view), Paragraph(RULE, "aside")]
    return Section("answer", "The answer", blocks)


def _span(view: View) -> Rounded:
    return Rounded.of(view.answer.interval)


def _harm_range(view: View) -> list[Block]:
    span, steps = _span(view), view.summary.weighting.harm if view.summary.weighting else ()
    harmed = max((step.pi_01 for step in steps), default=math.nan)
    return [
        Paragraph(
            f"The data contradict monotonicity, so there is a range and no single estimate. "
            f"{_AMONG}, the {view.average} is from {view.changes(span)} with {view.active} than "
            f"with {view.control}.",
            "lead",
        ),
        Paragraph(
            f"{view.axis(view.main)}: {span.limits_text}. This spans the 95% intervals of the "
            f"weighting estimator's harm analysis, in which up to {percent(harmed)} of patients "
            f"would die with {view.active} but survive with {view.control}. {_truth(view, span)}"
        ),
    ]


def _estimate(view: View, estimator: str) -> list[Block]:
    effect = view.estimate(estimator, view.main)
    kind = "credible" if estimator == "bayes" else "confidence"
    lead = (
        f"{_AMONG}, the {view.average} is estimated to be "
        f"{view.change(effect.point, effect.decimals)} with {view.active} than with "
        f"{view.control} (95% {kind} interval {view.changes(effect)})."
    )
    numbers = [_numbers(view, estimator), _evidence(view, estimator), _truth(view, effect)]
    return [Paragraph(lead, "lead"), Paragraph(sentences(*numbers))]


def _numbers(view: View, estimator: str) -> str:
    """Each contrast of the estimator that leads."""
    parts = [
        f"{view.axis(each)}: {view.estimate(estimator, each)}"
        for each in view.contrasts_of(estimator)
        if each == view.main or is_known(view.estimate(estimator, each).point)
    ]
    if estimator == "weighting" and view.summary.weighting:
        p = p_value(view.summary.weighting.contrasts[view.main.key].p)
        parts[0] += f", p = {p}".replace("= <", "< ")
    return ". ".join(parts) + "."


def _evidence(view: View, estimator: str) -> str:
    effect = view.estimate(estimator, view.main)
    decided = effect.excludes(view.main.null)
    reading = "lies wholly on one side of no effect" if decided else "allows either direction"
    text = f"The interval {reading}."
    for contrast in view.contrasts_of(estimator):
        other = view.estimate(estimator, contrast)
        if other.has_width and other.excludes(contrast.null) != decided:
            text = (
                "The contrasts differ on whether there is an effect. The first decides: its "
                f"interval {reading}."
            )
    if effect.touches(view.main.null):
        text += " A limit rounds to no effect, so which side it falls on means little."
    return text


def _truth(view: View, effect: Rounded) -> str:
    truth = view.truth(view.main.key)
    if truth is None or not is_known(truth):
        return ""
    return f"The true {view.average} is {view.change(truth, effect.decimals)}."


def _what_weighting_assumes(view: View, weighting: Weighting) -> str:
    if view.answer.basis == "estimate":
        return (
            f"Weighting assumes that {view.monotonicity}, and that {ignorability(view)}. "
            f"{tipping_gap(view, weighting.gap)}"
        )
    return (
        "The range assumes that survivors who would have died on the other arm have the same "
        f"{view.average} as always-survivors with the same covariates. The harm table, under "
        "Sensitivity analyses, shows how much wider it is if they do not."
    )


def _verdict(view: View) -> Verdict:
    summary, answer = view.summary, view.answer
    checks = check_headings(view)
    status: Status = "warn"
    text = answer.reason
    if answer.estimator is None:
        status, title = "fail", "Do not rely on the estimates below."
    elif answer.is_primary:
        label = summary.estimates[answer.estimator].label
        status = worst(check.status for check in summary.checks_of(answer.estimator).values())
        title = f"{label}, the primary analysis: "
        if status == "pass":
            title += "every check passed."
            text = "The assumptions that no data can test still apply."
        else:
            title += "a check gave a warning."
            text = "Read it before you use this estimate."
    else:
        ran = summary.settings.primary in summary.estimates
        source = "the Bayesian model" if answer.estimator == "bayes" else "weighting"
        title = f"The primary analysis {'failed a check' if ran else 'could not be run'}"
        title += f", so this estimate is from {source}." if answer.basis == "estimate" else "."
    if summary.warnings:
        text += " See also the cautions about this trial, under Checks."
    return Verdict(status, title, text, checks)


def _cautions(view: View) -> list[Callout]:
    """What a reader who stops at the top must not miss of the notes and sensitivity analyses."""
    cautions = []
    if view.answer.estimator == "bayes":
        notes = view.summary.notes
        cautions = [
            Callout("warn", f"{each.name}.", notes[each.key])
            for each in view.contrasts
            if each.key in notes
        ]
    for name, finding in view.summary.sensitivity.items():
        if isinstance(finding, Placebo):
            if finding.status != "pass":
                cautions.append(Callout("warn", "Placebo reruns raise doubt.", finding.message))
        elif view.answer.estimator == "bayes" and (
            (isinstance(finding, OtherFit | Alternatives) and finding.disagrees)
            or (isinstance(finding, HarmedShares) and finding.tipping_point)
        ):
            subject = finding.subject or f"the {name} analysis"
            cautions.append(Callout("warn", f"The result depends on {subject}.", finding.message))
    return cautions


def _estimates_picture(view: View) -> Picture:
    answer, bounds, lines = view.answer, view.summary.bounds, []
    for name, estimates in view.summary.estimates.items():
        found = estimates.contrasts.get(view.main.key)
        if found is None:
            continue
        details = [capitalised("; ".join(view.standing(name))), f"Assumes {estimates.assumption}"]
        leads = name == answer.estimator and answer.basis == "estimate"
        band = view.bounds(found)[0] if isinstance(found, Range) else None
        lines.append(Line(estimates.label, details, view.estimate(name, view.main), leads, band))
        if name == answer.estimator and answer.basis == "harm_range":
            details = ["Assumes principal ignorability"]
            lines.append(Line("Weighting, harm analysis", details, _span(view), leads=True))
    if bounds and bounds.mirror:
        band, outer = view.bounds(bounds.mirror)
        lines.append(Line("Mirror bounds", ["Assumes that nobody is protected"], outer, band=band))
    caption = sentences(
        f"Values above zero mean a higher {view.average} with {view.active}.",
        "On this scale 0.05 is about 5%." * view.main.of_logs,
        "Lines are 95% intervals.",
        "The answer is in bold." * bool(answer.estimator),
        "A thick bar spans the effects that the data allow." * bool(bounds),
    )
    title = "The survivor average causal effect by each estimator"
    return forest_picture(
        "estimates", title, caption, lines, view.axis(view.main), view.truth(view.main.key)
    )
