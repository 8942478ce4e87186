"""Where each estimator's interval, and the posterior, lie against the margin."""

from crxo_sace.report.blocks import Block, Heading, Paragraph
from crxo_sace.report.digits import probability
from crxo_sace.report.table import (
    ESTIMATE_COLUMNS,
    Cell,
    Row,
    Table,
    estimate_cells,
    text_cell,
    text_column,
)
from crxo_sace.report.view import View

_SIDES = {"below": "Wholly below {}", "above": "Wholly above {}", "includes": "Includes {}"}


def margin_blocks(view: View) -> list[Block]:
    summary, rows, paragraphs = view.summary, [], []
    for contrast in view.contrasts:
        if not (margin := summary.margin.get(contrast.key)):
            continue
        value = f"{margin.value:g}".replace("-", "−")
        for name, side in margin.intervals.items():
            if side:
                label = "; ".join([summary.estimates[name].label, *view.standing(name)])
                position = Cell(_SIDES[side].format(value), (margin.value, side))
                cells = [text_cell(label), *estimate_cells(view.estimate(name, contrast)), position]
                rows.append(Row(cells, view.axis(contrast)))
        if margin.probability_below is not None:
            failed = ", which fails a check" * bool(summary.failed_checks("bayes"))
            paragraphs.append(
                Paragraph(
                    f"{view.axis(contrast)}: under the Bayesian model{failed}, the posterior "
                    f"probability of a value below {value} is "
                    f"{probability(margin.probability_below)}, and that of a value above it is "
                    f"{probability(1 - margin.probability_below)}."
                )
            )
    if not summary.settings.margin:
        return []
    if not rows:
        return [Heading("The margin"), Paragraph("No estimator has an interval for its contrast.")]
    columns = [
        text_column("Estimator", "estimator"),
        *ESTIMATE_COLUMNS,
        text_column("The interval", "margin", "position"),
    ]
    legend = (
        f"Contrasts are {view.active} against {view.control}. An interval that is wholly on one "
        "side has passed the margin in that direction, at a one-sided 2.5%. It is judged before "
        "rounding."
    )
    table = Table("margin", "The intervals against the margin", columns, rows, legend)
    return [Heading("The margin"), *paragraphs, table]
