"""The effect in each level of each subgroup: one table, and a forest plot for each subgroup."""

from crxo_sace.report.blocks import Block, Paragraph, Picture, Section
from crxo_sace.report.digits import MISSING, Rounded, is_known, p_value
from crxo_sace.report.figures.forest import Line, forest_picture
from crxo_sace.report.table import Cell, Column, Row, Table, text_cell, text_column
from crxo_sace.report.view import View, listed, sentences
from crxo_sace.results.subgroups import Subgroup

_NAMES = {"bayes": "Bayesian model", "weighting": "Weighting"}


def subgroups_section(view: View) -> Section:
    subgroups, blocks = view.summary.subgroups, list[Block]()
    if subgroups:
        text = (
            "Each level's patients are analysed as a trial of their own. Judge a difference "
            "between levels by the interaction test, not by which intervals exclude zero. The "
            "p-values are not adjusted for the number of subgroups."
        )
        blocks += [Paragraph(text), _table(view)]
    for number, (name, subgroup) in enumerate(subgroups.items(), 1):
        blocks += _picture(view, number, view.label(name), subgroup)
    return Section("subgroups", "Subgroups", blocks)


def subgroup_methods(view: View) -> str:
    if not view.summary.subgroups:
        return ""
    names = map(view.label, view.summary.subgroups)
    tested = any(is_known(each.interaction_p) for each in view.summary.subgroups.values())
    return sentences(
        f"We repeated the analysis in each level of {listed(names)}.",
        "Interaction was tested on the weighting estimates by a Wald statistic, whose covariance "
        "came from leaving each cluster out of every level at once, with a small-sample F "
        "distribution." * tested,
    )


def _estimator(view: View, name: str) -> str:
    failed = view.summary.failed_checks(name)
    return _NAMES[name] + " (fails a check in the whole trial)" * bool(failed)


def _table(view: View) -> Table:
    names = [each for each in view.summary.settings.estimators if each in _NAMES]
    failing, rows = list(filter(view.summary.failed_checks, names)), []
    for column, subgroup in view.summary.subgroups.items():
        name = view.label(column)
        for level, found in subgroup.levels.items():
            patients, reasons = subgroup.patients[level], subgroup.left_out.get(level, {})
            cells = [text_cell(level), view.count_cell(patients)]
            for each in names:
                interval = Rounded.of(found[each])
                values = (interval.point, interval.lower, interval.upper)
                cells.append(Cell(MISSING if each in reasons else str(interval), values))
            why = [f"{_NAMES[each]}: {reason}" for each, reason in reasons.items()]
            if len(reasons) == len(names) and len(set(reasons.values())) == 1:
                why = [reasons[names[0]]]
            why += [f"{_estimator(view, each)}." for each in failing if each not in reasons]
            note = sentences(*why, subgroup.notes.get(level, ""))
            rows.append(Row([*cells, Cell("", (None,))], name, note))
        blank = [Cell("", (None, None, None))] * len(names)
        if lacking := subgroup.patients_left_out:
            cells = [text_cell("Level missing"), view.count_cell(lacking)]
            rows.append(Row([*cells, *blank, Cell("", (None,))], name))
        p = subgroup.interaction_p
        cells = [text_cell("Interaction"), Cell("", (None,)), *blank, Cell(p_value(p), (p,))]
        rows.append(Row(cells, name, subgroup.interaction.message))
    columns = [
        text_column("Level", "level"),
        Column("Patients", ("patients",)),
        *(
            Column(_NAMES[each], (f"{each}_estimate", f"{each}_lower", f"{each}_upper"))
            for each in names
        ),
        Column("p", ("interaction_p",)),
    ]
    legend = (
        f"{view.axis(view.main)}, {view.active} against {view.control}, with its 95% interval. "
        "The interaction test is of weighting's estimates."
    )
    return Table("subgroups", "The effect in subgroups", columns, rows, legend)


def _picture(view: View, number: int, name: str, subgroup: Subgroup) -> list[Picture]:
    lines = [
        Line(
            level,
            [f"{_estimator(view, each)}; {view.counted(subgroup.patients[level])}"],
            Rounded.of(interval),
            leads=each == view.answer.estimator,
        )
        for level, found in subgroup.levels.items()
        for each, interval in found.items()
        if is_known(interval.estimate)
    ]
    if not lines:
        return []
    p = subgroup.interaction_p
    caption = sentences(
        "Estimates with 95% intervals.",
        f"The interaction test's p-value is {p_value(p)}." * is_known(p),
        subgroup.interaction.message,
        "The table says why some estimates are absent." * bool(subgroup.left_out),
    )
    title, axis = f"The effect by {name}", view.axis(view.main)
    return [forest_picture(f"subgroup_{number}", title, caption, lines, axis, None)]
