"""What `missing: keep` kept, and how."""

from crxo_sace.report.blocks import Block
from crxo_sace.report.table import Column, Row, Table, text_cell, text_column
from crxo_sace.report.view import ARMS, View, sentences


def lacking_outcomes(view: View) -> bool:
    return any(arm.outcome for arm in (view.summary.missing or {}).values())


def missing_methods(view: View) -> str:
    missing, estimates = view.summary.missing or {}, view.summary.estimates
    ways = {
        "weighting": "Weighting divided each known outcome's weight by its chance of being known, "
        "from a logistic regression on the same terms as survival.",
        "bayes": "The Bayesian model predicted the missing outcomes from its regression.",
        "survivor_lmm": "The survivors' mixed model was fitted to the known outcomes.",
    }
    outcomes = sentences(
        "Survivors who lacked the outcome were kept, assuming that it was missing at random given "
        f"the covariates{', period' * view.has_periods} and arm.",
        *(way for name, way in ways.items() if name in estimates),
    )
    covariates = (
        "A missing covariate was set to its median or its commonest level, and an indicator of "
        "that was added where at least five of each arm's survivors identified its effect."
    )
    return sentences(
        outcomes * lacking_outcomes(view),
        covariates * any(arm.covariates for arm in missing.values()),
    )


def missing_table(view: View) -> list[Block]:
    if not (missing := view.summary.missing):
        return []
    counts = [(f"{view.outcome}, among survivors", [missing[arm].outcome for arm in ARMS])]
    for name in missing["active"].covariates:
        counts.append((view.label(name), [missing[arm].covariates[name] for arm in ARMS]))
    rows = [Row([text_cell(name), *map(view.count_cell, by_arm)]) for name, by_arm in counts]
    columns = [text_column("Missing", "missing")]
    columns += [Column(view.arm_heading(arm), (arm,)) for arm in ARMS]
    legend = (
        "These patients are analysed. The observed outcome and the baseline figures are those of "
        "the known values, and a category's share is of all patients."
    )
    return [Table("missing", "Missing values among the analysed patients", columns, rows, legend)]
