"""Each estimator's checks, with their statuses, their sentences and their pictures."""

from functools import partial

from crxo_sace.report.blocks import Block, Callout, Heading, Paragraph, Picture, Section
from crxo_sace.report.digits import Rounded, fixed
from crxo_sace.report.figures.checks import draw_convergence, draw_outcome_shape
from crxo_sace.report.figures.forest import Line, forest_picture
from crxo_sace.report.table import Cell, Column, Row, Table, interval_cell, text_cell, text_column
from crxo_sace.report.view import ARMS, View, as_title
from crxo_sace.results.base import Check
from crxo_sace.results.bayes import (
    ConvergenceCheck,
    ShapeCheck,
    ShapeStatistic,
    SurvivalCheck,
    supplementary,
)

_STATISTICS = {
    "skew": "Skew",
    "tails": "Weight of the tails",
    "heaping": "Heaping",
    "spread": "Spread, over that of the other arm",
}


def _anchor(estimator: str, check: str) -> str:
    return f"check-{check}" if estimator == "bayes" else f"check-{estimator}-{check}"


def check_headings(view: View) -> dict[str, list[Heading]]:
    """By the label of each estimator that has checks, a link to each."""
    return {
        estimates.label: [
            Heading(as_title(name), check.status, _anchor(estimator, name))
            for name, check in checks.items()
        ]
        for estimator, estimates in view.summary.estimates.items()
        if (checks := view.summary.checks_of(estimator))
    }


def checks_section(view: View) -> Section:
    blocks: list[Block] = [
        Callout("warn", "Care is needed.", warning) for warning in view.summary.warnings
    ]
    for estimator, estimates in view.summary.estimates.items():
        for name, check in view.summary.checks_of(estimator).items():
            title = f"{estimates.label}: {name.replace('_', ' ')}"
            blocks += [
                Heading(title, check.status, _anchor(estimator, name)),
                Paragraph(check.message, "message"),
                *_evidence(view, check),
            ]
    return Section("checks", "Checks", blocks)


def _evidence(view: View, check: Check) -> list[Block]:
    match check:
        case ConvergenceCheck():
            return [_convergence(view, check)]
        case SurvivalCheck():
            return [_survival(view, check)]
        case ShapeCheck():
            return outcome_shape_evidence(view, check, view.model.errors, "check_outcome_shape")
    return []


def _convergence(view: View, check: ConvergenceCheck) -> Picture:
    posterior = view.summary.posterior or {}
    judged = {key: posterior[key] for key in posterior if key not in supplementary(posterior)}
    return Picture(
        name="check_convergence",
        title="Agreement between the chains",
        caption=(
            f"One mark for each quantity that is judged. In the shaded corner R-hat is at most "
            f"{check.limits.rhat_warn} and the effective sample size is at least "
            f"{check.limits.ess_warn:,}. Any that was flagged is a cross."
        ),
        alt=(
            "Scatter plot of R-hat against effective sample size. "
            f"Quantities flagged: {len(check.flagged)}."
        ),
        draw=partial(draw_convergence, judged, check, view.main),
    )


def _survival(view: View, check: SurvivalCheck) -> Picture:
    adjusted = ["period"] * view.has_periods + ["covariates"] * bool(view.columns.covariates)
    observed = f"Adjusted for {' and '.join(adjusted)}" * bool(adjusted)
    lines = [
        Line("Observed", [observed], Rounded.of(check.observed).as_percent()),
        Line("Implied by the model", [], Rounded.of(check.model).as_percent(), leads=True),
    ]
    caption = (
        f"Survival with {view.active} minus survival with {view.control}, with 95% intervals; the "
        "observed one allows for clustering. In the model this is the share of protected patients"
        f"{', less that of harmed patients' if view.model.harmed_share else ''}."
    )
    title, axis = (
        "The survival benefit, observed and implied",
        "Survival benefit (percentage points)",
    )
    return forest_picture("check_survival", title, caption, lines, axis, None)


def outcome_shape_evidence(view: View, check: ShapeCheck, errors: str, name: str) -> list[Block]:
    """The picture and the table of one fit's posterior predictive check."""
    arms = {view.arm_heading(arm): check.arms[arm] for arm in ARMS}
    rows = [
        _statistic_row(arm, statistic, figures)
        for arm, judged in arms.items()
        if judged
        for statistic, figures in judged.statistics.items()
    ]
    outside = [f"{row.cells[0].text} with {row.group}" for row in rows if row.cells[1].flagged]
    picture = Picture(
        name=name,
        title=f"Survivors' outcomes against the model with {errors} errors",
        caption=(
            f"The band holds 95% of {check.replicates:,} data sets simulated from the fitted "
            "model. The observed line should stay mostly inside it. The outermost bins also hold "
            "everything beyond them."
        ),
        alt=(
            "For each arm, the histogram of the survivors' standardised residuals over the band "
            f"that the model predicts. Flagged: {'; '.join(outside) or 'nothing'}."
        ),
        draw=partial(draw_outcome_shape, arms),
    )
    columns = [
        text_column("Statistic", "statistic"),
        Column("Observed", ("observed",)),
        Column("Model (95% range)", ("expected", "lower", "upper")),
        Column("Status", ("status",)),
    ]
    title = f"Shape of the survivors' outcomes, with {errors} errors"
    return [picture, Table(name, title, columns, rows, folded=True)] if rows else [picture]


def _statistic_row(arm: str, statistic: str, figures: ShapeStatistic) -> Row:
    decimals = 3 if statistic in ("heaping", "spread") else 2
    cells = [
        text_cell(_STATISTICS.get(statistic, statistic)),
        Cell(fixed(figures.observed, decimals), (figures.observed,), figures.status != "pass"),
        interval_cell(Rounded(figures.expected, figures.lower, figures.upper, decimals)),
        text_cell(figures.status),
    ]
    return Row(cells, group=arm)
