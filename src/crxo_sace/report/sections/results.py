"""Every estimator in one table, then the details of each, and the correlations for CONSORT."""

from collections.abc import Iterable
from dataclasses import replace

from crxo_sace.report.blocks import Block, Callout, Heading, Paragraph, Section
from crxo_sace.report.digits import MISSING, ROUNDING_LEGEND, Rounded, counted, fixed, probability
from crxo_sace.report.sections.all_patients import all_patients_blocks
from crxo_sace.report.sections.margin import margin_blocks
from crxo_sace.report.sections.weighting import weighting_table
from crxo_sace.report.table import (
    ESTIMATE_COLUMNS,
    Cell,
    Column,
    Row,
    Table,
    estimate_cells,
    number_cell,
    text_cell,
    text_column,
)
from crxo_sace.report.view import (
    POPULATION_SHARES,
    SHARES,
    STRATUM_NAMES,
    View,
    sentences,
    share_key,
)
from crxo_sace.results.bayes import BayesResults
from crxo_sace.results.comparators import BootstrapCount, Bounds, Range, SurvivorLmm

KEY_VARIANCES = ("var_error_11", "var_cluster_11", "var_cluster_period_11")


def results_section(view: View) -> Section:
    summary = view.summary
    blocks: list[Block] = [
        Callout("warn", f"The estimator “{name}” was left out.", reason)
        for name, reason in summary.left_out.items()
    ]
    blocks.append(_results_table(view))
    if view.bayes and not summary.failed_checks("bayes"):
        blocks.append(Paragraph(_probability(view, view.bayes)))
    blocks += margin_blocks(view) + all_patients_blocks(view)
    if summary.weighting:
        blocks += [Heading("Weighting"), weighting_table(view, summary.weighting)]
    if summary.bounds:
        bounds = summary.bounds
        blocks += [Heading("Bounds"), Paragraph(bounds.message), _bounds_table(view, bounds)]
    return Section("results", "Results", blocks + _correlations(view))


def _probability(view: View, bayes: BayesResults) -> str:
    lower = bayes.sampling.probability_lower
    side, chance = ("lower", lower) if lower > 0.5 else ("higher", 1 - lower)
    return (
        f"Under the Bayesian model, the posterior probability that the always-survivors' "
        f"{view.average} is {side} with {view.active} is {probability(chance)}."
    )


def quantity_columns(view: View) -> list[Column]:
    truth = [Column("True value", ("truth",))] if view.summary.truth else []
    return [
        text_column("Quantity", "label"),
        text_column("", "quantity"),
        *ESTIMATE_COLUMNS,
        *truth,
    ]


def _truth_cells(view: View, quantity: str, decimals: int) -> list[Cell]:
    return [number_cell(view.truth(quantity), decimals)] if view.summary.truth else []


def posterior_rows(view: View, quantities: Iterable[str], prefix: str = "") -> list[Row]:
    """A row under `quantity_columns` for each of these quantities that the Bayesian model has."""
    posterior, rows = view.summary.posterior or {}, []
    for quantity in quantities:
        if quantity not in posterior:
            continue
        group, label = view.describe(quantity)
        interval, note = Rounded.of(posterior[quantity]), ""
        if group in (SHARES, POPULATION_SHARES):
            interval, note = interval.as_share(), shares_note(view, quantity)
        cells = [
            text_cell(label),
            text_cell(quantity),
            *estimate_cells(interval),
            *_truth_cells(view, quantity, interval.decimals),
        ]
        rows.append(Row(cells, prefix + group, view.summary.notes.get(quantity, note)))
    return rows


def shares_note(view: View, quantity: str) -> str:
    if quantity.endswith("_population") or view.model.standardise == "population":
        return "The shares describe the population that the trial's clusters represent."
    return (
        "The shares describe this trial's patients. Their intervals are short because they "
        "leave out the uncertainty of generalising to other patients and clusters."
    )


def _bootstrap_text(runs: BootstrapCount) -> str:
    failed = f", of which {runs.failed:,} failed and are left out" if runs.failed else ""
    return f"{counted(runs.replicates, 'cluster bootstrap sample')}{failed}"


def _estimator_rows(view: View, name: str) -> list[Row]:
    estimates, standing = view.summary.estimates[name], "; ".join(view.standing(name))
    group = f"{estimates.label}{f' ({standing})' * bool(standing)}. Assumes {estimates.assumption}"
    rows = []
    for contrast in view.contrasts_of(name):
        found, interval = estimates.contrasts[contrast.key], view.estimate(name, contrast)
        point, limits = estimate_cells(interval)
        note = view.summary.notes.get(contrast.key, "") if name == "bayes" else ""
        if isinstance(found, Range):
            point = Cell(view.bounds(found)[0].bounds_text, (None,))
        elif isinstance(estimates, SurvivorLmm) and contrast.key in estimates.at_optimum:
            optimum = fixed(estimates.at_optimum[contrast.key], interval.decimals)
            if optimum != interval.point_text:
                note = f"The fit stopped just short of the REML maximum, where this is {optimum}."
        cells = [
            Cell(view.axis(contrast), (contrast.name,)),
            # As in summary.json, the Bayesian model's quantities stand under no estimator's name.
            text_cell(contrast.key if name == "bayes" else f"{name}.{contrast.key}"),
            point,
            limits,
            *_truth_cells(view, contrast.key, interval.decimals),
        ]
        rows.append(Row(cells, group, note))
    if name == "bayes":
        rows += [replace(row, group=group) for row in posterior_rows(view, ["rom_residual"])]
    return rows


def _parameter_rows(view: View) -> list[Row]:
    """The Bayesian model's shares and main variances. The CSV file keeps both kinds of share."""
    shown = [share_key(view.summary.posterior or {}, stratum) for stratum in STRATUM_NAMES]
    others = [key for stratum in STRATUM_NAMES if (key := f"pi_{stratum}") not in shown]
    prefix = "Bayesian model. "
    hidden = [replace(row, csv_only=True) for row in posterior_rows(view, others, prefix)]
    return hidden + posterior_rows(view, [*shown, *KEY_VARIANCES], prefix)


def _results_table(view: View) -> Table:
    summary, lmm = view.summary, view.summary.survivor_lmm
    rows = [row for name in summary.estimates for row in _estimator_rows(view, name)]
    rows += _parameter_rows(view)
    legend = [f"Contrasts are {view.active} against {view.control}."]
    if view.bayes:
        legend.append(
            "The Bayesian model's rows are posterior means with highest posterior density "
            f"intervals{', and its variances are on the log scale' * view.main.of_logs}."
        )
    if lmm:
        legend.append(
            "The observed survivors are compared by a linear mixed model, with percentile "
            f"intervals from {_bootstrap_text(lmm.bootstrap)}. If treatment affects survival, the "
            "two arms' survivors are different kinds of patient, and that is not a causal effect."
        )
    text = sentences(*legend, ROUNDING_LEGEND)
    return Table("results", "Main results", quantity_columns(view), rows, text)


def _bounds_table(view: View, bounds: Bounds) -> Table:
    rows = []
    for assumption, limits in (
        ("If no patient is harmed", bounds.contrasts[view.main.key]),
        ("Mirror: if none is protected", bounds.mirror),
    ):
        if limits:
            inner, outer = view.bounds(limits)
            cells = [Cell(inner.bounds_text, (inner.lower, inner.upper)), estimate_cells(outer)[1]]
            rows.append(Row([text_cell(assumption), *cells]))
    columns = [
        text_column("Assumption", "assumption"),
        Column("Bounds", ("lower", "upper")),
        Column("95% interval", ("interval_lower", "interval_upper")),
    ]
    legend = f"{view.axis(view.main)}. The interval is from {_bootstrap_text(bounds.bootstrap)}."
    return Table("bounds", "Large-sample bounds on the effect", columns, rows, legend)


def _correlations(view: View) -> list[Block]:
    posterior, lmm = view.summary.posterior or {}, view.summary.survivor_lmm
    kinds = ("wpc", "bpc") if view.has_periods else ("wpc",)
    quantities = [f"{kind}_{owner}" for owner in ("11", "10", "01") for kind in kinds]
    logistic = [each for each in posterior if each.startswith("icc_")]
    rows = posterior_rows(view, quantities + logistic)
    for kind, value in zip(kinds, (lmm.wpc, lmm.bpc) if lmm else (), strict=False):
        cells = [
            text_cell(view.describe(f"{kind}_11")[1]),
            text_cell(f"survivor_lmm.{kind}"),
            number_cell(value, 3),
            Cell(MISSING, (None, None)),
            *_truth_cells(view, f"survivor_lmm.{kind}", 3),
        ]
        rows.append(Row(cells, "Outcome of the observed survivors (comparator)"))
    if not rows:
        return []
    text = sentences(
        "Patients of one cluster tend to fare alike.",
        "The within-period correlation is that of two such patients in the same period, and the "
        "between-period correlation that of two in different periods. Both are adjusted for the "
        "fixed effects, and a future trial's sample size needs both."
        if view.has_periods
        else "With one period, the within-period correlation is the intracluster correlation.",
        "The Bayesian model has no cluster-period effect in the outcome, so it takes them as equal."
        * (view.has_periods and "bpc_11" in posterior and "var_cluster_period_11" not in posterior),
    )
    legend = "Intracluster correlations are within a period, on the logit scale."
    table = Table(
        "correlations",
        "Correlations",
        quantity_columns(view),
        rows,
        legend * bool(logistic),
    )
    return [Heading("Correlations within clusters"), Paragraph(text), table]
