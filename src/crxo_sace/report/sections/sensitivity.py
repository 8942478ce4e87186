"""The sensitivity analyses. A finding is drawn by its type, whatever its name."""

from collections.abc import Sequence
from functools import partial

from crxo_sace.report.blocks import Block, Callout, Heading, Paragraph, Picture, Section
from crxo_sace.report.digits import Rounded, percent, significant
from crxo_sace.report.figures.forest import Line, describe, forest_picture
from crxo_sace.report.figures.sensitivity import draw_monotonicity, draw_placebo
from crxo_sace.report.sections.checks import outcome_shape_evidence
from crxo_sace.report.sections.model import VARIANTS
from crxo_sace.report.sections.weighting import gap_blocks, harm_blocks
from crxo_sace.report.table import (
    Cell,
    Column,
    Row,
    Table,
    interval_cell,
    interval_column,
    number_cell,
    text_cell,
    text_column,
)
from crxo_sace.report.view import ARMS, View, capitalised, share_key
from crxo_sace.results.sensitivity import (
    Alternatives,
    Finding,
    FitSummary,
    HarmedShares,
    OtherFit,
    Placebo,
)


def sensitivity_section(view: View) -> Section:
    summary = view.summary
    blocks: list[Block] = []
    if summary.weighting:
        blocks += gap_blocks(view, summary.weighting.gap) + harm_blocks(view, summary.weighting)
    for name, finding in summary.sensitivity.items():
        title = finding.subject or name.replace("_", " ")
        of_model = isinstance(finding, OtherFit | Alternatives | HarmedShares)
        status = finding.status if isinstance(finding, Placebo) else ""
        heading = f"Bayesian model: {title}" if of_model else capitalised(title)
        blocks += [Heading(heading, status, f"sensitivity-{name}"), *_finding(view, name, finding)]
    for name, reason in summary.sensitivity_left_out.items():
        # The default analysis is on the list even where nobody asked for a Bayesian fit.
        by_default = name in type(summary.settings).model_fields["sensitivity"].default
        if "bayes" in summary.settings.estimators or not by_default:
            blocks.append(Paragraph(f"The analysis `{name}` was not run. {reason}", "message"))
    return Section("sensitivity", "Sensitivity analyses", blocks)


def _finding(view: View, name: str, finding: Finding) -> list[Block]:
    name, message = f"sensitivity_{name}", Paragraph(finding.message, "message")
    match finding:
        case OtherFit():
            return _other_fit(view, name, finding)
        case Alternatives():
            return _compared(view, name, finding, finding.fits)
        case HarmedShares():
            return _harmed_shares(view, name, finding)
        case Placebo():
            return _placebo(view, name, finding)
    return [message]


def _fits_table(
    view: View, name: str, title: str, heading: str, fits: Sequence[tuple[str, FitSummary]]
) -> Table:
    # A third contrast would not fit the page.
    quantities = {each.key: each.short_name for each in view.contrasts[:2]}
    quantities["pi_11"] = ""
    quantities[share_key(fits[0][1].posterior, "11")] = "Always-survivors"
    shown = [key for key in quantities if all(key in fit.posterior for _, fit in fits)]
    rows = []
    for label, fit in fits:
        statuses = {key: check.status for key, check in fit.checks.by_name.items()}
        doubts = [
            f"{key.replace('_', ' ')}: {each}" for key, each in statuses.items() if each != "pass"
        ]
        recorded = statuses["convergence"], statuses.get("survival")
        estimates = {key: Rounded.of(fit.posterior[key]) for key in shown}
        cells = [
            text_cell(label + " (primary)" * fit.primary),
            *(
                interval_cell(each.as_share() if key.startswith("pi_") else each)
                for key, each in estimates.items()
            ),
            Cell(", ".join(doubts) or "pass", recorded, "fail" in statuses.values()),
        ]
        rows.append(Row(cells))
    columns = [
        text_column(heading, "fit"),
        *(interval_column(quantities[key], key) for key in shown),
        text_column("Checks", "convergence", "survival"),
    ]
    legend = (
        "Posterior means with 95% highest posterior density intervals. The last column gives each "
        "fit's own checks."
    )
    return Table(name, title, columns, rows, legend)


def _line(view: View, label: str, fit: FitSummary) -> Line:
    details = [
        capitalised(VARIANTS[fit.variant]) * (fit.variant != view.model.variant),
        "Did not converge" * (not fit.checks.converged),
    ]
    return Line(label, details, Rounded.of(fit.posterior[view.main.key]), fit.primary)


def _compared(
    view: View, name: str, finding: OtherFit | Alternatives, fits: Sequence[FitSummary]
) -> list[Block]:
    message: Block = Paragraph(finding.message, "message")
    if finding.disagrees:
        message = Callout("warn", "The fits disagree.", finding.message)
    title = f"The effect under each fit{f', varying {finding.subject}' * bool(finding.subject)}"
    caption = "Posterior means with 95% credible intervals. The main Bayesian fit is in bold."
    lines = [_line(view, fit.label, fit) for fit in fits]
    truth = view.truth(view.main.key)
    # A label is its row's key in the CSV file, where a family of priors has its bare name.
    labelled = [(fit.label.removesuffix(" priors"), fit) for fit in fits]
    return [
        message,
        forest_picture(name, title, caption, lines, view.axis(view.main), truth),
        _fits_table(view, name, title, "Fit", labelled),
    ]


def _other_fit(view: View, name: str, other: OtherFit) -> list[Block]:
    model, summary = view.model, view.summary
    same_errors = model.errors == other.model.errors
    primary = other.model_copy(
        update={
            "label": "Bayesian model" if same_errors else f"{model.errors.capitalize()} errors",
            "primary": True,
            "variant": model.variant,
            "posterior": summary.posterior,
            "checks": summary.checks,
        }
    )
    blocks = _compared(view, name, other, [primary, other])
    if shape := other.checks.outcome_shape:
        blocks += [
            Heading(f"{other.label}: outcome shape", shape.status),
            Paragraph(shape.message, "message"),
            *outcome_shape_evidence(view, shape, other.model.errors, f"{name}_shape"),
        ]
    return blocks


def _harmed_shares(view: View, name: str, finding: HarmedShares) -> list[Block]:
    title, axis = (
        "The effect by the share of discordant patients who are harmed",
        view.axis(view.main),
    )
    fits = [(f"{100 * fit.harmed_share:g}%", fit) for fit in finding.fits]
    picture = Picture(
        name=name,
        title=title,
        caption=(
            f"{axis}: posterior means with 95% credible intervals. The table shows which of these "
            "fits fail a check."
        ),
        alt=describe([_line(view, f"{label} harmed", fit) for label, fit in fits], axis),
        draw=partial(draw_monotonicity, finding, view.main, view.truth(view.main.key)),
    )
    return [
        Paragraph(
            "Discordant patients would survive under one treatment only. Here a fixed share of "
            f"them would survive only with {view.control}: 0% is survival monotonicity, 50% is "
            "no net effect on survival, and 100% is monotonicity's mirror image. Where a fit's "
            "survival check fails, the observed survival speaks against that share, or else the "
            "fit has used a stratum to absorb the outcome's shape."
        ),
        Paragraph(finding.message, "message"),
        picture,
        _fits_table(view, name, title, "Harmed", fits),
    ]


def _placebo(view: View, name: str, placebo: Placebo) -> list[Block]:
    shared = view.model.protected == "shared"  # which has no choice of errors
    analyses = {
        "Bayesian model" if shared else f"{errors.capitalize()} errors": each
        for errors, each in placebo.models.items()
    }
    if placebo.weighting:
        analyses["Weighting"] = placebo.weighting
    rows, reruns = [], []
    for label, found in analyses.items():
        shares = found.share, found.share_lower, found.share_upper
        point, lower, upper = (percent(share, 0) for share in shares)
        cells = [
            text_cell(label),
            number_cell(len(found.fits)),
            number_cell(found.false_findings),
            Cell(f"{point} ({lower} to {upper})", shares),
            Cell(significant(found.mean_estimate, 2), (found.mean_estimate,)),
            number_cell(found.not_converged),
        ]
        rows.append(Row(cells))
        reruns.append(f"{label}: {found.false_findings} of {len(found.fits)} exclude zero.")
    columns = [
        text_column("Analysis", "model"),
        Column("Reruns", ("reruns",)),
        Column("False findings", ("false_findings",)),
        Column("Share (95% interval)", ("share", "share_lower", "share_upper")),
        Column("Mean estimate", ("mean_estimate",)),
        Column("Failed", ("not_converged",)),
    ]
    legend = "A rerun failed if it gave no estimate, did not converge, or failed a weighting check."
    arm = next(view.arm(each) for each in ARMS if each == placebo.arm)
    return [
        Paragraph(
            f"Only the {placebo.patients:,} patients on {arm} are used, under dummy assignments, "
            "so it does not matter whether the real treatment works. An interval that excludes "
            "zero is a false finding. The dummy arms differ by chance alone, so this cannot reveal "
            "errors that come from real changes within a cluster over time."
        ),
        Paragraph(placebo.message, "message"),
        Picture(
            name=name,
            title="Estimates where the true effect is zero",
            caption=f"{view.axis(view.main)}: estimates with 95% intervals.",
            alt=f"One interval for each placebo rerun. {' '.join(reruns)}",
            draw=partial(draw_placebo, analyses, view.main.short_name),
        ),
        Table(name, "False findings in the placebo reruns", columns, rows, legend),
    ]
