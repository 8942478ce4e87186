"""What the CONSORT extension asks of an analysis: the design, the flow, baseline and mortality."""

from collections.abc import Mapping
from functools import partial

from crxo_sace.report.blocks import Block, Heading, Paragraph, Picture, Section
from crxo_sace.report.digits import MISSING, counted, fixed, is_known, percent, spread_decimals
from crxo_sace.report.figures.trial import draw_design, draw_flow
from crxo_sace.report.sections.missing import missing_table
from crxo_sace.report.table import Cell, Column, Row, Table, number_cell, text_cell, text_column
from crxo_sace.report.view import ARMS, View, sentences
from crxo_sace.results.trial import ArmSequence, Group, LevelRow, NumberRow

_FEW_SEQUENCES = 4
_FEW_ROWS = 24


def trial_section(view: View) -> Section:
    arms = view.summary.baseline.arms
    groups = {str(arm): (view.arm_heading(arm), arms[arm]) for arm in ARMS}
    groups["all"] = "All", arms["all"]
    blocks: list[Block] = [
        Paragraph(_size(view)),
        _design_picture(view),
        Heading("Flow of clusters and patients"),
        _flow_picture(view),
        _exclusions_table(view),
        _sequences_table(view),
        *missing_table(view),
        Heading("Baseline, mortality and observed outcomes"),
        baseline_table(view, "baseline_by_arm", "Baseline by arm", groups),
        _outcomes_table(view),
    ]
    return Section("trial", "The trial", blocks)


def _size(view: View) -> str:
    cohort, size = view.summary.cohort, view.summary.design.cluster_period_size
    unit = "cluster-period" if view.has_periods else "cluster"
    empty = cohort.clusters * len(view.periods) - cohort.cluster_periods
    return sentences(
        f"The analysis has {view.size}. A {unit} holds {fixed(size.mean, 1)} patients on average "
        f"(coefficient of variation {fixed(size.cv, 2)}).",
        "Counts of patients are rounded to fives." * view.summary.settings.confidential,
        f"No patient is analysed in {counted(empty, unit)}." * bool(empty),
    )


def _with_share(view: View, patients: float | None, share: float) -> str:
    return view.count(patients) + f" ({percent(share)})" * is_known(share)


def _order(view: View, sequence: ArmSequence) -> str:
    return ", then ".join(view.arm(arm) if arm else "no patients" for arm in sequence.arms)


def _sequence(view: View, number: int) -> str:
    return f"{'Sequence' if view.has_periods else 'Arm'} {number}"


def _design_picture(view: View) -> Picture:
    sequences = " ".join(
        f"{_sequence(view, number)}, {counted(each.clusters, 'cluster')}: {_order(view, each)}."
        for number, each in enumerate(view.summary.design.sequences[:_FEW_SEQUENCES], 1)
    )
    if len(view.summary.design.sequences) > _FEW_SEQUENCES:
        sequences += " The table by sequence and period has the other sequences."
    return Picture(
        name="design",
        title="The design",
        caption="Each thin row is a cluster, under its dummy arms."
        if view.summary.blind
        else (
            "Each thin row is a cluster, and each bar's length is its number of analysed patients"
            f"{' in that period. A white gap is a period with none' * view.has_periods}."
        ),
        alt=f"Diagram of clusters{' by period' * view.has_periods}. {sequences}",
        draw=partial(draw_design, view),
    )


def _flow_picture(view: View) -> Picture:
    cohort = view.summary.cohort
    return Picture(
        name="flow",
        title="From the data file to the analysed patients",
        caption=(
            "A row is counted under the first reason that excludes it. Clusters and patients that "
            "never reached the file are not known here; add them for a manuscript."
        ),
        alt=(
            f"Flow diagram. Of {view.count(cohort.rows_read)} rows read, "
            f"{view.count(sum(cohort.excluded.values()))} were excluded and "
            f"{cohort.patients:,} were analysed. The next two tables give every count."
        ),
        draw=partial(draw_flow, view),
    )


def _exclusions_table(view: View) -> Table:
    cohort, by_arm = view.summary.cohort, view.summary.design.excluded_by_arm
    headings: dict[str, str] = {arm: view.arm_heading(arm) for arm in ARMS}
    if by_arm["unknown"]:
        headings["unknown"] = "Arm unknown"
    analysed = {arm: cohort.arms[arm].patients if arm in ARMS else 0 for arm in headings}

    def row(label: str, counts: list[int], total: int) -> Row:
        return Row([text_cell(label), *map(view.count_cell, (*counts, total))])

    read = [analysed[arm] + sum(by_arm[arm].values()) for arm in headings]
    rows = [row("Rows read", read, cohort.rows_read)]
    for reason, total in cohort.excluded.items():
        counts = [by_arm[arm].get(reason, 0) for arm in headings]
        rows.append(row(f"Excluded: {view.label(reason)}", counts, total))
    rows.append(row("Patients analysed", list(analysed.values()), cohort.patients))
    columns = [
        text_column("Stage", "stage"),
        *(Column(heading, (arm,)) for arm, heading in headings.items()),
        Column("All", ("all",)),
    ]
    return Table("exclusions", "Exclusions by reason and arm", columns, rows)


def _sequences_table(view: View) -> Table:
    rows = []
    for number, sequence in enumerate(view.summary.design.sequences, 1):
        group = f"{_sequence(view, number)}: {counted(sequence.clusters, 'cluster')}"
        if lost := sequence.lost_clusters:
            group += f" analysed, and {lost:,} with no patient analysed"
        cells = zip(view.periods, sequence.arms, sequence.periods, strict=True)
        for period, arm, counts in cells:
            numbers = (
                *(counts.eligible, sum(counts.excluded.values())),
                *(counts.patients, counts.deaths),
            )
            arm_cell = Cell(view.arm_heading(arm) if arm else MISSING, (arm,))
            sizes = [number_cell(counts.clusters), *map(view.count_cell, numbers)]
            rows.append(Row([text_cell(period), arm_cell, *sizes], group))
    columns = [text_column("Period", "period"), text_column("Arm", "arm")] + [
        Column(heading, (heading.lower(),))
        for heading in ("Clusters", "Eligible", "Excluded", "Analysed", "Deaths")
    ]
    legend = (
        "Ineligible rows, and rows without a cluster or a period, belong to no line of this table. "
        "Deaths are among analysed patients, and are withheld where those are very few."
    )
    title = f"Clusters and patients by {'sequence and period' if view.has_periods else 'arm'}"
    return Table("flow", title, columns, rows, legend, folded=len(rows) > _FEW_ROWS)


def _outcomes_table(view: View) -> Table:
    decimals = spread_decimals(*(view.summary.outcome[arm].sd for arm in ARMS))
    binary, rows = view.scale == "binary", []
    for arm in ARMS:
        mortality, outcome = view.summary.mortality[arm], view.summary.outcome[arm]
        deaths, risk = mortality.deaths, mortality.risk
        mean, sd = outcome.mean, outcome.sd
        observed = f"{fixed(mean, decimals)} ({fixed(sd, decimals)})" if is_known(mean) else MISSING
        cells = [
            Cell(view.arm_heading(arm), (arm,)),
            view.count_cell(mortality.patients),
            Cell(_with_share(view, deaths, risk), (deaths, risk)),
            view.count_cell(outcome.survivors),
            Cell(percent(mean) if binary else observed, (mean, sd)),
        ]
        rows.append(Row(cells))
    columns = [
        text_column("Arm", "arm"),
        Column("Patients", ("patients",)),
        Column("Deaths", ("deaths", "risk")),
        Column("Survivors", ("survivors",)),
        Column(
            "With the event" if binary else "Outcome, mean (SD)", ("outcome_mean", "outcome_sd")
        ),
    ]
    legend = f"The outcome is the survivors' {view.outcome_with_unit}"
    legend += (
        ", where it is known."
        if view.summary.missing
        else ". Mortality is that of the complete cases: it is too high if survivors were excluded "
        "for a missing outcome."
    )
    if censored := sum(view.summary.outcome[arm].censored for arm in ARMS):
        legend += f" An arm with censored outcomes ({view.count(censored)} in all) has no mean."
    return Table("mortality", "Mortality and observed outcome by arm", columns, rows, legend)


def baseline_table(
    view: View, name: str, title: str, groups: Mapping[str, tuple[str, Group]], legend: str = ""
) -> Table:
    """`groups` maps a CSV prefix to a column's heading and its group of the summary."""
    members = [group for _, group in groups.values()]
    columns = [text_column("Characteristic", "characteristic", "level")]
    for prefix, (heading, _) in groups.items():
        fields = (f"{prefix}_{field}" for field in ("mean", "sd", "count", "share"))
        columns.append(Column(heading, tuple(fields)))
    sizes = [Cell(view.count(each.patients), (None, None, each.patients, None)) for each in members]
    rows = [Row([Cell("Patients", ("patients", None)), *sizes])]
    for entries in zip(*(group.rows for group in members), strict=True):
        covariate, level = view.label(entries[0].covariate), entries[0].level
        label = f"{covariate}, mean (SD)" if level is None else f"{covariate}: {level}, n (%)"
        decimals = spread_decimals(*(each.sd for each in entries if isinstance(each, NumberRow)))
        cells = [_baseline_cell(view, entry, decimals) for entry in entries]
        rows.append(Row([Cell(label, (covariate, level)), *cells]))
    withheld = any(cell.text == MISSING for row in rows for cell in row.cells)
    legend = sentences(
        legend,
        "The analysis has no covariates." * (len(rows) == 1),
        "A dash stands for a figure that is withheld, as its group is small." * withheld,
    )
    return Table(name, title, columns, rows, legend)


def _baseline_cell(view: View, entry: NumberRow | LevelRow, decimals: int) -> Cell:
    if isinstance(entry, NumberRow):
        text = f"{fixed(entry.mean, decimals)} ({fixed(entry.sd, decimals)})"
        return Cell(text if is_known(entry.mean) else MISSING, (entry.mean, entry.sd, None, None))
    return Cell(_with_share(view, entry.count, entry.share), (None, None, entry.count, entry.share))
