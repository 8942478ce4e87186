"""The page, table and power curve of a planned trial."""

import math
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from crxo_sace.audit.atomic import atomic_path
from crxo_sace.contrasts import CONTRASTS, Contrast, main_contrast
from crxo_sace.report.blocks import Block, Callout, Paragraph, Picture, Section
from crxo_sace.report.digits import MISSING, fixed, significant
from crxo_sace.report.figures import canvas
from crxo_sace.report.page import Cover, write_page
from crxo_sace.report.study_assumptions import assumptions
from crxo_sace.report.table import Cell, Column, Row, Table, number_cell, text_cell, text_column
from crxo_sace.study.characteristics import NO_EFFECT, Characteristics
from crxo_sace.study.fits import SACE, SURVIVOR_LMM, WEIGHTING, write_rows
from crxo_sace.study.plan import Plan
from crxo_sace.study.results import PlanRow

_METHODS = {SACE: "SACE model", SURVIVOR_LMM: "Survivor LMM", WEIGHTING: "Weighting"}
_SUBJECTS = {SACE: "The SACE model", WEIGHTING: "The weighting estimator"}
_LINES = {
    SACE: (canvas.BLUE, "o", "-"),
    WEIGHTING: (canvas.GREEN, "D", "-."),
    SURVIVOR_LMM: (canvas.ORANGE, "s", "--"),
}
_MEASURES = (
    ("Power, %", "power_percent", "power_mcse"),
    ("Bias", "bias", "bias_mcse"),
    ("RMSE", "rmse", "rmse_mcse"),
    ("Coverage, %", "coverage_percent", "coverage_mcse"),
    ("Interval width", "width", "width_mcse"),
)
_CAUSES_OF_BIAS = {
    SACE: "Such a trial may hold too little to tell protected patients from always-survivors, or "
    "its errors may not suit the model.",
    WEIGHTING: "It assumes that protected patients fare as like always-survivors do, which is "
    "false unless `outcome.protected_shift` is 0.",
}


def write_plan_results(plan: Plan, rows: Sequence[PlanRow], out: Path) -> None:
    """Write plan.csv, plan.html, and the page's table and figure."""
    keys = ("clusters", "patients", "method", "quantity")
    records = [
        {key: getattr(row, key) for key in keys} | asdict(row.result) | {"data": "simulated"}
        for row in rows
    ]
    measures = (field.name for field in fields(Characteristics))
    write_rows(out / "plan.csv", records, (*keys, *measures, "data"))

    cover = Cover(
        f"Planning a cluster-randomised {plan.design.replace('_', ' ')} trial",
        plan.title,
        f"{plan.replicates:,} simulated trials for each number of clusters",
        "Every figure follows from the assumptions on this page.",
    )
    sections = [
        Section("results", "Power, bias and coverage", _results(plan, rows)),
        Section("assumptions", "What was assumed", [assumptions(plan)]),
    ]
    with tempfile.TemporaryDirectory() as folder:
        for made in write_page(cover, sections, Path(folder)):
            # Under another name, so that it cannot replace an analysis's report.
            name = "plan.html" if made.suffix == ".html" else made.relative_to(folder)
            with atomic_path(out / name) as path:
                path.write_bytes(made.read_bytes())


def _results(plan: Plan, rows: Sequence[PlanRow]) -> list[Block]:
    contrasts = {each.key: each for each in CONTRASTS[plan.scale]}
    # The curves are of the planned contrast, unless some method does not give it.
    planned = [row for row in rows if row.quantity == plan.effect.quantity]
    shown = contrasts[plan.effect.quantity]
    if {row.method for row in planned} != {row.method for row in rows}:
        shown = main_contrast(plan.scale)
    main = [row for row in rows if row.quantity == shown.key]
    headline = " ".join(
        f"{subject}'s power is {_powers(own)}."
        for method, subject in _SUBJECTS.items()
        if (own := [row for row in main if row.method == method])
    )
    headline += f" The contrast is the {_plain(shown).lower()}."
    picture = Picture(
        "power",
        "Power against the number of clusters",
        "Bars reach two Monte Carlo errors each way. Where a method is biased, its "
        "power includes findings that the bias made, and lacks those that it hid.",
        f"A power curve for each method. {headline}",
        partial(draw_power, main),
    )
    others = [row for key in contrasts if key != shown.key for row in rows if row.quantity == key]
    table = _table(main + others, contrasts)
    return [Paragraph(headline, "lead"), *_cautions(plan, main), picture, table]


def _powers(rows: Sequence[PlanRow]) -> str:
    known = [row for row in rows if not math.isnan(row.result.power_percent)]
    return _by_clusters(known, "power_percent") or "unknown, since too few trials were fitted"


def _by_clusters(rows: Sequence[PlanRow], measure: str) -> str:
    unit = "%" if measure.endswith("percent") else ""
    return ", ".join(
        f"{significant(getattr(row.result, measure), 2)}{unit} with {row.clusters} clusters"
        for row in rows
    )


def _cautions(plan: Plan, rows: Sequence[PlanRow]) -> Iterator[Callout]:
    def where(method: str, applies: Callable[[Characteristics], bool]) -> list[PlanRow]:
        return [row for row in rows if row.method == method and applies(row.result)]

    if plan.effect.value == NO_EFFECT[plan.effect.quantity]:
        text = "Power here is the share of false findings."
        yield Callout("warn", "There is no effect to find.", text)
    for method, name in _METHODS.items():
        if own := where(method, lambda result: result.failed_percent > 0):
            text = (
                f"They were {_by_clusters(own, 'failed_percent')}. The other figures leave them "
                f"out; plan_fits.csv gives each reason. The commonest: {own[0].failure}"
            )
            yield Callout("fail", f"{name}: some trials gave no estimate.", text)
    for method, subject in _SUBJECTS.items():
        if coverage := _by_clusters(where(method, _covers_too_little), "coverage_percent"):
            text = f"Coverage is {coverage}, so its power misleads there."
            yield Callout("fail", f"{subject}'s intervals miss the truth too often.", text)
    if coverage := _by_clusters(where(SURVIVOR_LMM, _covers_too_little), "coverage_percent"):
        text = f"Coverage is {coverage}, so its curve is no fair comparison there."
        yield Callout("warn", "The survivor LMM's intervals miss the SACE too often.", text)
    for method, subject in _SUBJECTS.items():
        if bias := _by_clusters(where(method, _is_biased), "bias"):
            text = f"The bias is {bias}. {_CAUSES_OF_BIAS[method]}"
            yield Callout("warn", f"{subject} is biased here.", text)
    if short := _by_clusters(where(SACE, _fell_short), "short_percent"):
        text = (
            f"They were {short}, and are included. Raise chain.most_draws to run them for longer."
        )
        yield Callout("warn", "Some chains stopped below their effective sample size.", text)
    if short := _by_clusters(where(SURVIVOR_LMM, _fell_short), "short_percent"):
        text = (
            f"The trials concerned were {short}, and are included. With few clusters, a sample may "
            "hold one sequence only."
        )
        yield Callout("warn", "The survivor LMM lost some bootstrap samples.", text)


def _covers_too_little(result: Characteristics) -> bool:
    return result.coverage_percent + 3 * result.coverage_mcse < 95


def _is_biased(result: Characteristics) -> bool:
    return abs(result.bias) > max(3 * result.bias_mcse, result.rmse / 3)


def _fell_short(result: Characteristics) -> bool:
    return result.short_percent > 0


def _table(rows: Sequence[PlanRow], contrasts: Mapping[str, Contrast]) -> Table:
    def line(row: PlanRow) -> Row:
        alike = [other.result for other in rows if other.quantity == row.quantity]
        truth = significant(round(row.result.truth, 6), 3)
        return Row(
            [
                number_cell(row.clusters),
                number_cell(row.patients),
                text_cell(_METHODS[row.method]),
                *(_with_error(row.result, alike, value, error) for _, value, error in _MEASURES),
            ],
            group=f"{_plain(contrasts[row.quantity])}: the true SACE is {truth}",
        )

    return Table(
        "operating_characteristics",
        "Operating characteristics",
        [
            Column("Clusters", ("clusters",)),
            Column("Patients", ("patients",)),
            text_column("Method", "method"),
            *(Column(heading, (value, error)) for heading, value, error in _MEASURES),
        ],
        [line(row) for row in rows],
        legend="Monte Carlo errors are in brackets. Every method is judged against the SACE. "
        "Power is the share of 95% intervals that lie wholly on one side of no effect.",
    )


def _plain(contrast: Contrast) -> str:
    return contrast.name.removesuffix(f" ({contrast.short_name})")


def _with_error(
    result: Characteristics, alike: Sequence[Characteristics], name: str, error_name: str
) -> Cell:
    """A value and its error, to the first digit of the smallest error in its column."""
    value, error = getattr(result, name), getattr(result, error_name)
    if math.isnan(value):
        return Cell(MISSING, (None, None))
    errors = [getattr(each, error_name) for each in alike]
    smallest = min((each for each in errors if each > 0), default=1)
    decimals = max(-math.floor(math.log10(smallest)), 0)
    return Cell(f"{fixed(value, decimals)} ({fixed(error, decimals)})", (value, error))


def draw_power(rows: Sequence[PlanRow], width: float) -> Figure:
    figure = canvas.new_figure(width, 3.2)
    axes = canvas.place(figure, 0.6, 0.35, width - 0.75, 2.35)
    for level in (80, 90):
        axes.axhline(level, color=canvas.RULE, linewidth=0.7)
    for method, (colour, marker, dashes) in _LINES.items():
        own = [row for row in rows if row.method == method]
        if not own:
            continue
        power = [row.result.power_percent for row in own]
        reach = [2 * row.result.power_mcse for row in own]
        axes.errorbar(
            [row.clusters for row in own],
            power,
            yerr=[
                [min(error, value) for value, error in zip(power, reach, strict=True)],
                [min(error, 100 - value) for value, error in zip(power, reach, strict=True)],
            ],
            color=colour,
            marker=marker,
            markersize=4,
            linestyle=dashes,
            capsize=2,
            label=_METHODS[method],
        )
    axes.set(xlabel="Clusters", ylabel="Power, %", ylim=(-2, 102))
    clusters = sorted({row.clusters for row in rows})
    axes.set_xticks(clusters[:: math.ceil(len(clusters) / 10)])
    figure.legend(
        loc="upper center", ncols=3, columnspacing=1, handletextpad=0.4, borderaxespad=0.3
    )
    return figure
