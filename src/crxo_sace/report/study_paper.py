"""The simulation study's table, and the figure that sets it beside the published one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import Formatter

from crxo_sace.audit.atomic import atomic_path
from crxo_sace.contrasts import CONTRASTS
from crxo_sace.report.figures import canvas
from crxo_sace.study.characteristics import NO_EFFECT, Characteristics
from crxo_sace.study.comparison import FIGURES, KEYS, Comparison, Key, Published, compare
from crxo_sace.study.fits import write_rows
from crxo_sace.study.results import PaperRow

_RESULTS = (*FIGURES, "replicates", "bias_mcse", "rmse_mcse", "coverage_mcse", "short_percent")
_PANELS = (
    *(
        (contrast.key, measure, f"{contrast.short_name} {words}")
        for contrast in CONTRASTS["log"]
        for measure, words in (("bias", "bias"), ("coverage", "coverage, %"))
    ),
    ("pi_00", "bias", "Never: bias"),
    ("pi_10", "bias", "Protected: bias"),
    ("pi_11", "bias", "Always: bias"),
)
_LABELS, _PANEL, _GAP, _ROW, _TOP = 2.1, 1.25, 0.32, 0.19, 0.75


def write_paper_results(
    rows: Sequence[PaperRow], published: Mapping[Key, Published], out: Path
) -> None:
    """Write simulation_results.csv, and simulation_comparison as CSV and PNG."""
    results = [_record(row, row.result, _RESULTS, decimals=5) for row in rows]
    write_rows(out / "simulation_results.csv", results, (*KEYS, *_RESULTS))

    compared = tuple(field.name for field in fields(Comparison))
    # A row that was not published stays, empty, so that nobody takes it for one that agreed.
    comparisons = [
        _record(row, compare(row, published[row.key]), compared, decimals=4)
        if row.key in published
        else _record(row, row.result, (), decimals=4)
        for row in rows
    ]
    write_rows(out / "simulation_comparison.csv", comparisons, (*KEYS, *compared))

    with canvas.house_style(), atomic_path(out / "simulation_comparison.png") as partial:
        figure = draw_comparison(rows, published)
        figure.savefig(partial, dpi=130, metadata={"Software": None})


def _record(
    row: PaperRow, values: Characteristics | Comparison, names: Sequence[str], decimals: int
) -> dict[str, object]:
    numbers = asdict(values)
    keys: dict[str, object] = dict(zip(KEYS, row.key, strict=True))
    return keys | {name: round(numbers[name], decimals) for name in names}


def draw_comparison(rows: Sequence[PaperRow], published: Mapping[Key, Published]) -> Figure:
    """A line for each cell and a panel for each measure, with bars of two Monte Carlo errors."""
    effects = [row for row in rows if row.quantity in NO_EFFECT]
    labels = {row.cell: row for row in effects}
    lines = {cell: line for line, cell in enumerate(labels)}
    panels = [panel for panel in _PANELS if any(row.quantity == panel[0] for row in rows)]
    figure = canvas.new_figure(
        _LABELS + len(panels) * (_PANEL + _GAP), _TOP + len(lines) * _ROW + 0.3
    )
    for index, (quantity, measure, title) in enumerate(panels):
        left = _LABELS + index * (_PANEL + _GAP)
        axes = canvas.place(figure, left, _TOP, _PANEL, len(lines) * _ROW)
        _lay_out(axes, list(labels.values()), labelled=index == 0)
        axes.set_title(title, pad=17)
        axes.axvline(0 if measure == "bias" else 95, color=canvas.GREY, linewidth=0.7)
        for row in (row for row in rows if row.quantity == quantity):
            _plot(axes, row.result, measure, lines[row.cell] - 0.2, canvas.BLUE, "o")
            if row.key in published:
                _plot(axes, published[row.key], measure, lines[row.cell] + 0.2, canvas.ORANGE, "s")

    handles = [Line2D([], [], color=canvas.BLUE, marker="o", label="crxo-sace")]
    if published:
        handles.append(Line2D([], [], color=canvas.ORANGE, marker="s", label="Published"))
    handles.append(Line2D([], [], linestyle="", label="Bars: two Monte Carlo errors each way"))
    figure.legend(handles=handles, loc="upper center", ncols=3, borderaxespad=0.1)
    canvas.add_mark(figure, "Simulated data")
    return figure


def _lay_out(axes: Axes, cells: Sequence[PaperRow], *, labelled: bool) -> None:
    shaded = False
    for line, row in enumerate(cells):
        before = cells[max(line - 1, 0)]
        shaded ^= (row.table, row.scenario) != (before.table, before.scenario)
        if shaded:
            axes.axhspan(line - 0.5, line + 0.5, color=canvas.WASH, linewidth=0)
        if row.table != before.table:
            axes.axhline(line - 0.5, color=canvas.GREY, linewidth=0.7)
    names = [f"Table {row.table}, scenario {row.scenario}, model {row.model}" for row in cells]
    axes.set_yticks(range(len(cells)), names if labelled else [""] * len(cells))
    axes.set_ylim(len(cells) - 0.5, -0.5)
    axes.tick_params(left=False, labeltop=True, top=True)
    axes.locator_params(axis="x", nbins=3)
    # Without trailing zeros, neighbouring labels keep apart.
    axes.xaxis.set_major_formatter(lambda x, _: Formatter.fix_minus(f"{round(x, 9) + 0:g}"))
    axes.spines[["left"]].set_visible(False)


def _plot(
    axes: Axes,
    result: Characteristics | Published,
    measure: str,
    height: float,
    colour: str,
    marker: str,
) -> None:
    if measure == "bias":
        value, error, ceiling = result.bias, result.bias_mcse, math.inf
    else:
        value, error, ceiling = result.coverage_percent, result.coverage_mcse, 100
    ends = [value - 2 * error, min(value + 2 * error, ceiling)]
    axes.plot(ends, [height, height], color=colour, linewidth=1)
    axes.plot(value, height, color=colour, marker=marker, markersize=3)
