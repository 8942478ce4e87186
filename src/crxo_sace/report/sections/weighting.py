"""The weighting estimator in detail, and its two assumptions varied."""

import math
from functools import partial

from crxo_sace.report.blocks import Block, Heading, Paragraph, Picture
from crxo_sace.report.digits import (
    ROUNDING_LEGEND,
    Rounded,
    fixed,
    p_value,
    percent,
    significant,
)
from crxo_sace.report.figures.sensitivity import draw_gap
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
from crxo_sace.report.view import ARMS, SHARES, STRATUM_NAMES, View, sentences
from crxo_sace.results.base import Interval
from crxo_sace.results.weighting import Gap, Tested, Weighting


def ignorability(view: View) -> str:
    return (
        f"patients who survive only with {view.active} (protected patients) have, on that arm, the "
        f"same {view.average} as always-survivors with the same covariates"
    )


def _gap_in_words(view: View, gap: Gap, sds: float) -> str:
    size = sds * gap.residual_sd
    decimals = 1 - math.floor(math.log10(abs(size))) if size else 2
    return view.change(size, min(decimals, 3) if view.scale != "identity" else decimals)


def _stratum(gap: Gap) -> str:
    """The gap is that of the arm with more survivors, and the arms' gaps pull opposite ways."""
    return "harmed" if gap.exposure < 0 else "protected"


def _whose_gap(view: View, gap: Gap) -> str:
    return (
        f"Survival is estimated to be lower with {view.active}, so the gap that matters is that of "
        f"patients who survive only with {view.control} (harmed patients)."
    ) * (_stratum(gap) == "harmed")


def _were(view: View, gap: Gap, sds: float) -> str:
    return (
        f"if {_stratum(gap)} patients' {view.average} were {_gap_in_words(view, gap, sds)} than "
        f"that of always-survivors with the same covariates (a gap of {significant(sds, 2)} "
        "residual standard deviations)"
    )


def _is_possible(view: View, gap: Gap, sds: float) -> bool:
    """Two probabilities cannot be more than 1 apart."""
    size = abs(sds * gap.residual_sd)
    return size <= 1 if view.scale == "binary" else math.isfinite(size)


def tipping_gap(view: View, gap: Gap) -> str:
    if gap.tipping is None or not _is_possible(view, gap, gap.tipping):
        return "The conclusion would stand however much those two groups differed."
    change = f"The conclusion would change {_were(view, gap, gap.tipping)}."
    return sentences(_whose_gap(view, gap), change)


def explaining_gap(view: View, gap: Gap, sds: float) -> str:
    if not _is_possible(view, gap, sds):
        return "The Bayesian model and weighting differ, by more than any gap could explain."
    return sentences(
        "The Bayesian model and weighting differ.",
        # Where weighting leads, its tipping gap has just said so.
        _whose_gap(view, gap) * (view.answer.estimator != "weighting" or gap.tipping is None),
        f"Their estimates would agree {_were(view, gap, sds)}.",
        "But only weighting counts clusters equally, which may be the cause."
        * (view.summary.settings.weighting.average == "cluster"),
    )


def weighting_table(view: View, weighting: Weighting) -> Table:
    def row(group: str, label: str, key: str, interval: Rounded, test: Cell | None = None) -> Row:
        cells = [text_cell(label), text_cell(key), *estimate_cells(interval)]
        return Row([*cells, test or Cell("", (None, None))], group)

    rows = []
    for contrast in view.contrasts_of("weighting"):
        test = _test_cell(weighting.contrasts[contrast.key])
        interval = view.estimate("weighting", contrast)
        rows.append(
            row("Doubly robust estimate", view.axis(contrast), contrast.key, interval, test)
        )
    average = "Probability of" if view.scale == "binary" else "Mean"
    for arm in ARMS:
        group = f"{average} {view.outcome_with_unit} among always-survivors"
        mean = Rounded.of(weighting.means[arm])
        rows.append(row(group, view.arm_heading(arm), f"means.{arm}", mean))
    for stratum, share in weighted_shares(weighting).items():
        rows.append(row(SHARES, STRATUM_NAMES[stratum], f"pi_{stratum}", share))
    if benefit := weighting.survival_benefit:
        label, test = "Difference in the chance of surviving", _test_cell(benefit)
        rows.append(row("Survival", label, "survival_benefit", Rounded.of(benefit), test))
    for key, plain in (
        ("survival_score", weighting.survival_score.contrasts),
        ("principal_score", weighting.principal_score.contrasts),
    ):
        group = f"{key.replace('_', ' ').capitalize()} weighting, without the outcome regression"
        rows += [
            row(group, view.axis(each), f"{key}.{each.key}", Rounded.of(plain[each.key]))
            for each in view.contrasts
            if each.key in plain
        ]
    columns = [
        text_column("Quantity", "label"),
        text_column("", "quantity"),
        *ESTIMATE_COLUMNS,
        Column("p", ("se", "p")),
    ]
    legend = (
        f"Intervals and two-sided p-values are from a jackknife of clusters, with t on "
        f"{weighting.df} degrees of freedom. {ROUNDING_LEGEND}"
    )
    legend = sentences(legend, *weighting.notes)
    return Table("weighting", "The weighting estimator", columns, rows, legend)


def _test_cell(tested: Tested) -> Cell:
    return Cell(p_value(tested.p), (tested.se, tested.p))


def weighted_shares(weighting: Weighting) -> dict[str, Rounded]:
    shares = {"11": weighting.pi_11, "10": weighting.pi_10, "00": weighting.pi_00}
    return {stratum: Rounded.of(share).as_share() for stratum, share in shares.items()}


def _limits(lower: float, upper: float) -> Rounded:
    return Rounded.of(Interval(estimate=math.nan, lower=lower, upper=upper))


def gap_blocks(view: View, gap: Gap) -> list[Block]:
    ends = (_gap_in_words(view, gap, step.gap) for step in (gap.grid[0], gap.grid[-1]))
    whole = _limits(gap.lower, gap.upper)
    finding = (
        f"{tipping_gap(view, gap)} Over all gaps from {' to '.join(ends)}, the 95% interval for "
        f"the effect is {view.changes(whole)} ({view.main.short_name} {whole.limits_text})."
    )
    axis = view.axis(view.main)
    rows = [
        Row(
            [
                Cell(fixed(step.gap, 2), (step.gap,)),
                Cell(
                    _gap_in_words(view, gap, step.gap) if step.gap else "the same",
                    (step.in_outcome,),
                ),
                *estimate_cells(Rounded.of(step)),
            ]
        )
        for step in gap.grid
    ]
    columns = [
        text_column("Gap (SDs)", "gap"),
        text_column(f"{_stratum(gap).capitalize()} patients' {view.average}", "in_outcome"),
        *ESTIMATE_COLUMNS,
    ]
    title = "The weighting estimate by the gap"
    return [
        Heading(f"Weighting: if {_stratum(gap)} patients differ", anchor="sensitivity-gap"),
        Paragraph(
            f"Weighting assumes that {ignorability(view)} (principal ignorability). No data can "
            f"test this. The gap is the difference between the two groups. {finding}"
        ),
        Picture(
            name="weighting_gap",
            title=title,
            caption=(
                f"{axis}, with its 95% confidence band. A gap of one residual standard deviation "
                f"(SD) means {_gap_in_words(view, gap, 1)}."
            ),
            alt=f"The estimate and its confidence band against the gap. {finding}",
            draw=partial(draw_gap, gap, view.main.short_name, view.truth(view.main.key)),
        ),
        Table("weighting_gap", title, columns, rows, f"{axis}.", folded=True),
    ]


def harm_blocks(view: View, weighting: Weighting) -> list[Block]:
    rows = [
        Row(
            [
                Cell(_association(step.odds_ratio), (step.odds_ratio,)),
                Cell(percent(step.pi_01), (step.pi_01,)),
                *estimate_cells(Rounded.of(step)),
                estimate_cells(_limits(step.gap_lower, step.gap_upper))[1],
            ]
        )
        for step in weighting.harm
    ]
    columns = [
        text_column("Odds ratio", "odds_ratio"),
        Column("Patients harmed", ("pi_01",)),
        *ESTIMATE_COLUMNS,
        Column("Over all gaps", ("gap_lower", "gap_upper")),
    ]
    title = "The weighting estimate if some patients are harmed"
    legend = (
        f"{view.axis(view.main)}. The last interval also allows the stated range of gaps, in each "
        "arm."
    )
    return [
        Heading("Weighting: if some patients are harmed", anchor="sensitivity-harm"),
        Paragraph(
            f"Monotonicity says that {view.monotonicity}. Here that is relaxed by the odds ratio "
            "between a patient's survival on one arm and on the other, given the covariates. The "
            "smaller it is, the more patients are harmed."
        ),
        Table("weighting_harm", title, columns, rows, legend),
    ]


def _association(odds_ratio: float) -> str:
    if not math.isfinite(odds_ratio):
        return "Infinite (monotonicity)"
    return f"{odds_ratio:,g}" + " (independent)" * (odds_ratio == 1)
