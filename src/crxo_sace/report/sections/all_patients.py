"""Mortality, and days alive and free: the effects among all patients."""

from crxo_sace.contrasts import RISK_DIFFERENCE, RISK_RATIO
from crxo_sace.report.blocks import Block, Heading, Paragraph
from crxo_sace.report.digits import Rounded, p_value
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
from crxo_sace.report.view import ARMS, View, capitalised, sentences
from crxo_sace.results.base import Interval
from crxo_sace.results.weighting import Tested


def all_patients_blocks(view: View) -> list[Block]:
    if not (found := view.summary.all_patients):
        return []
    rows, reasons = [], dict(found.left_out)
    if found.mortality:
        for contrast in (RISK_DIFFERENCE, RISK_RATIO):
            if tested := found.mortality.contrasts.get(contrast.key):
                rows.append(_row(contrast.name, tested, capitalised(view.death)))
    else:
        reasons.setdefault("mortality", "It is withheld, as it would give away a small count.")
    if (free := found.days_alive_and_free) and free.diff:
        group = f"Days alive and free, to day {free.horizon_days}"
        rows += [_row(f"Mean with {view.arm(arm)}", free.means[arm], group) for arm in ARMS]
        rows.append(_row("Difference in means", free.diff, group))
    blocks: list[Block] = [Heading("Among all analysed patients")]
    if rows:
        columns = [text_column("Quantity", "label"), *ESTIMATE_COLUMNS, Column("p", ("p",))]
        blocks.append(
            Table("all_patients", "Effects among all patients", columns, rows, _legend(view))
        )
    return blocks + [
        Paragraph(f"There is no estimate for {name.replace('_', ' ')}. {reason}", "message")
        for name, reason in reasons.items()
    ]


def all_patients_methods(view: View) -> str:
    found = view.summary.all_patients
    if not (found and found.mortality):
        return ""
    return sentences(
        "The effect on mortality was estimated by augmented inverse probability weighting, "
        f"adjusted for {view.adjustment}, with a jackknife of clusters on {found.df} degrees of "
        "freedom.",
        f"So was that on days alive and free (the composite strategy). {_definition(view)}"
        * bool(found.days_alive_and_free),
    )


def _definition(view: View) -> str:
    horizon = view.columns.survival.horizon_days
    return (
        f"A death by day {horizon} counts as no free days, and a survivor has {horizon} days less "
        f"their {view.outcome}, or none if that is longer."
    )


def _legend(view: View) -> str:
    summary = view.summary
    dropped = any(reason.startswith("survivor with") for reason in summary.cohort.excluded)
    one_arm = summary.all_patients.patients_left_out if summary.all_patients else 0
    return sentences(
        f"Contrasts are {view.active} against {view.control}. They assume neither monotonicity "
        "nor principal ignorability.",
        _definition(view) * bool(summary.all_patients and summary.all_patients.days_alive_and_free),
        f"Periods with one arm are left out, with {view.counted(one_arm)}." * bool(one_arm),
        "Some survivors were excluded for their outcome, and no death was, which can bias these."
        * dropped,
        "The setting “missing: keep” keeps those with none." * (dropped and not summary.missing),
    )


def _row(label: str, found: Interval, group: str) -> Row:
    p = Cell(p_value(found.p), (found.p,)) if isinstance(found, Tested) else Cell("", (None,))
    return Row([text_cell(label), *estimate_cells(Rounded.of(found)), p], group)
