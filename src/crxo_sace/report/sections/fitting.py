"""What Bayesian reporting guidelines ask for: the model, priors, sampler and diagnostics."""

from collections.abc import Mapping
from functools import partial

from crxo_sace.arrays import Floats
from crxo_sace.report.blocks import Block, Definitions, Heading, Picture, Section
from crxo_sace.report.digits import ROUNDING_LEGEND, fixed, is_known, significant
from crxo_sace.report.figures.chains import Trace, draw_chains, trace_stride
from crxo_sace.report.sections import model
from crxo_sace.report.sections.priors import priors_table
from crxo_sace.report.sections.results import KEY_VARIANCES, posterior_rows, quantity_columns
from crxo_sace.report.table import Cell, Column, Row, Table, text_cell, text_column
from crxo_sace.report.view import OTHER_QUANTITIES, POPULATION_SHARES, SHARES, View
from crxo_sace.results.bayes import BayesResults


def fitting_section(view: View, bayes: BayesResults, draws: Mapping[str, Floats]) -> Section:
    coefficients = [each for each in bayes.posterior if each.startswith("coef_")]
    parameters = [each for each in bayes.posterior if each not in coefficients]
    effects = view.describe(view.main.key)[0]
    rank = [effects, POPULATION_SHARES, SHARES, *view.regressions.values(), OTHER_QUANTITIES]
    parameters.sort(key=lambda quantity: rank.index(view.describe(quantity)[0]))
    blocks: list[Block] = [
        Definitions(_description(view, bayes)),
        priors_table(view),
        Heading("Diagnostics"),
        _chains_picture(view, bayes, draws),
        _diagnostics_table(view, bayes, "parameters", "Parameters and diagnostics", parameters),
        _diagnostics_table(view, bayes, "coefficients", "Coefficients", coefficients, folded=True),
        *_chains_table(bayes),
    ]
    return Section("fitting", "The Bayesian model, its priors and its sampling", blocks)


def _description(view: View, bayes: BayesResults) -> list[tuple[str, str]]:
    variant = view.model.variant
    sampler = "A Gibbs sampler with Pólya-Gamma augmentation."
    if model.uses_gradients(view):
        sampler += (
            " Its blocked updates are joined by Hamiltonian and Metropolis moves with the strata "
            "summed out. Tuning ends with the burn-in."
        )
    elif view.model.protected == "shared":
        sampler += " Logistic regressions also take Metropolis-Hastings steps, tuned in burn-in."
    start = ", around the variances of a linear and a logistic mixed model"
    effects = f"As in Model {variant}: {model.VARIANTS[variant]}."
    if not view.has_periods:
        effects += " With one period, there are no cluster-period effects."
    return [
        ("Random effects", effects),
        ("Regressions", model.regressions(view)),
        ("Averaging", model.averaging(view)),
        ("Sampler", sampler),
        (
            "Chains",
            f"{model.chains(view, bayes.sampling)} The seed was {view.summary.settings.mcmc.seed}.",
        ),
        (
            "Starting values",
            f"Dispersed at random for each chain{start * bool(bayes.sampling.starting_variances)}.",
        ),
    ]


def _chains_picture(view: View, bayes: BayesResults, draws: Mapping[str, Floats]) -> Picture:
    check = bayes.checks.convergence
    worst = [each.quantity for each in (check.rhat, check.ess) if each]
    contrasts = [each.key for each in view.contrasts[:2]]
    traced = [*contrasts, "pi_11", "pi_10", *KEY_VARIANCES]
    traces = []
    for quantity in dict.fromkeys(traced + worst):
        figures = bayes.posterior.get(quantity)
        if not (figures and is_known(figures.mean) and quantity in draws):
            continue
        group, label = view.describe(quantity)
        title = label if quantity in contrasts else f"{group}: {label}"
        detail = f"R-hat {fixed(figures.rhat, 3)}, bulk ESS {fixed(figures.ess_bulk)}"
        traces.append(Trace(title, f"{detail}; {quantity}", draws[quantity]))
    stride = trace_stride(draws[view.main.key].shape[1])
    thinning = f" Traces show one draw in {stride}; ranks use them all." if stride > 1 else ""
    return Picture(
        name="chains",
        title="Trace and rank plots",
        caption=(
            "The main quantities, and those with the worst R-hat and effective sample size (ESS). "
            "Chains that agree overlap on the left, and on the right, where each has its own "
            f"strip, their ranks are level with the thin line.{thinning}"
        ),
        alt=" ".join(["Trace and rank plots by chain.", *(f"{each.detail}." for each in traces)]),
        draw=partial(draw_chains, traces),
    )


def _diagnostics_table(
    view: View,
    bayes: BayesResults,
    name: str,
    title: str,
    quantities: list[str],
    folded: bool = False,
) -> Table:
    limits = bayes.checks.convergence.limits
    rows = []
    for quantity, row in zip(quantities, posterior_rows(view, quantities), strict=True):
        figures = bayes.posterior[quantity]
        rhat, sizes = figures.rhat, (figures.ess_bulk, figures.ess_tail)
        cells = [
            *row.cells,
            Cell("", (figures.sd, figures.mcse)),
            Cell(fixed(rhat, 3), (rhat,), rhat > limits.rhat_warn),
            *(Cell(fixed(ess), (ess,), ess < limits.ess_warn) for ess in sizes),
        ]
        rows.append(Row(cells, row.group, row.note))
    columns = [
        *quantity_columns(view),
        Column("", ("sd", "mcse")),
        Column("R-hat", ("rhat",)),
        Column("Bulk ESS", ("ess_bulk",)),
        Column("Tail ESS", ("ess_tail",)),
    ]
    legend = (
        "Posterior means, highest posterior density intervals, rank-normalised split R-hat and "
        f"effective sample sizes (ESS). Marked values are past the check's limits. "
        f"{ROUNDING_LEGEND}"
    )
    return Table(name, title, columns, rows, legend, folded)


def _chains_table(bayes: BayesResults) -> list[Table]:
    chains = bayes.sampling.statistics
    names = dict.fromkeys(name for chain in chains for name in chain)
    rows = [
        Row(
            [text_cell(name)]
            + [Cell(significant(chain.get(name), 2), (chain.get(name),)) for chain in chains]
        )
        for name in names
    ]
    columns = [text_column("Statistic", "statistic")] + [
        Column(f"Chain {number}", (f"chain_{number}",)) for number in range(1, len(chains) + 1)
    ]
    return (
        [Table("sampler", "The sampler's statistics", columns, rows, folded=True)] if rows else []
    )
