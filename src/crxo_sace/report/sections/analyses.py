"""The answers of a plan's further analyses, beside the main one's."""

from collections import defaultdict
from functools import partial

from crxo_sace.contrasts import main_contrast
from crxo_sace.report.blocks import Paragraph, Picture, Section
from crxo_sace.report.digits import Rounded
from crxo_sace.report.figures.forest import Line, describe, draw_panels
from crxo_sace.report.table import (
    ESTIMATE_COLUMNS,
    Cell,
    Column,
    Row,
    Table,
    estimate_cells,
    text_cell,
    text_column,
)
from crxo_sace.report.view import View
from crxo_sace.results.summary import Overview

_MAIN = "Main analysis"
_ESTIMATORS = {"bayes": "Bayesian model", "weighting": "Weighting", None: "No estimate holds"}


def analyses_section(view: View) -> Section:
    if not view.summary.analyses:
        return Section("analyses", "", [])
    analyses = {_MAIN: view.summary.overview, **view.summary.analyses}
    introduction = Paragraph(
        "Each further analysis of the plan has a whole report of its own, with its checks, at "
        "analyses/NAME/report.html. Its answer is chosen by the same rule as the main one. "
        "No interval is adjusted for the number of analyses."
    )
    blocks = (introduction, _table(view, analyses), _picture(analyses))
    return Section("analyses", "All analyses", blocks)


def _table(view: View, analyses: dict[str, Overview]) -> Table:
    columns = [
        text_column("Analysis", "analysis"),
        text_column("Outcome", "outcome"),
        Column("Patients", ("patients",)),
        text_column("Estimator", "estimator"),
        *ESTIMATE_COLUMNS,
    ]
    rows = [
        Row(
            [
                text_cell(name),
                text_cell(each.outcome),
                view.count_cell(each.patients),
                Cell(_ESTIMATORS[each.answer.estimator], (each.answer.estimator,)),
                *estimate_cells(_effect(each)),
            ],
            group=axis,
            note=_caution(each),
        )
        for axis, group in _by_contrast(analyses).items()
        for name, each in group.items()
    ]
    return Table("analyses", "The survivor average causal effect in each analysis", columns, rows)


def _picture(analyses: dict[str, Overview]) -> Picture:
    panels = {
        axis: [
            Line(name, [each.outcome, _standing(each)], _effect(each), name == _MAIN)
            for name, each in group.items()
        ]
        for axis, group in _by_contrast(analyses).items()
    }
    return Picture(
        "analyses",
        "The answer of each analysis",
        "Each kind of contrast has its own axis. Lines are 95% intervals.",
        " ".join(describe(lines, axis) for axis, lines in panels.items()),
        partial(draw_panels, panels, None),
    )


def _by_contrast(analyses: dict[str, Overview]) -> dict[str, dict[str, Overview]]:
    groups: dict[str, dict[str, Overview]] = defaultdict(dict)
    for name, each in analyses.items():
        unit = f" ({each.unit})" if each.unit and each.scale == "identity" else ""
        active, control = each.arms
        groups[f"{main_contrast(each.scale).name}{unit}, {active} less {control}"][name] = each
    return groups


def _effect(analysis: Overview) -> Rounded:
    return Rounded.of(analysis.answer.interval, analysis.mcse)


def _standing(analysis: Overview) -> str:
    answer = analysis.answer
    if answer.estimator is None:
        return _ESTIMATORS[None]
    if answer.basis == "harm_range":
        return "The harm analysis's range"
    return "" if answer.is_primary else "Not its primary estimator"


def _caution(analysis: Overview) -> str:
    if not analysis.answer.is_primary:
        return analysis.answer.reason
    return "A check gave a warning: see the analysis's report." * (analysis.verdict == "warn")
