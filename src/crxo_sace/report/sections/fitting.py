"""What Bayesian reporting guidelines ask for: the model, priors, sampler and diagnostics."""

from collections.abc import Mapping
from functools import partial

from crxo_sace.arrays import Floats
from crxo_sace.report.blocks import Block, Definitions, Heading, Picture, Section
from crxo_sace.report.digits import ROUNDING_LEGEND, counted, fixed, significant
from crxo_sace.report.figures.chains import Trace, draw_chains, trace_stride
from crxo_sace.report.sections.priors import priors_table
from crxo_sace.report.sections.results import KEY_PARAMETERS, posterior_rows, quantity_columns
from crxo_sace.report.sections.sensitivity import VARIANTS
from crxo_sace.report.table import Cell, Column, Row, Table, text_cell, text_column
from crxo_sace.report.view import REGRESSION_NAMES, View, listed
from crxo_sace.results.bayes import BayesResults


def fitting_section(view: View, bayes: BayesResults, draws: Mapping[str, Floats]) -> Section:
    coefficients = [each for each in bayes.posterior if each.startswith("coef_")]
    parameters = [each for each in bayes.posterior if each not in coefficients]
    groups = [view.describe(each)[0] for each in (view.main.key, *KEY_PARAMETERS)]
    rank = list(dict.fromkeys([*groups, *REGRESSION_NAMES.values(), "Other quantities"]))
    parameters.sort(key=lambda quantity: rank.index(view.describe(quantity)[0]))
    blocks: list[Block] = [
        Definitions(_model(view) + _sampler(view, bayes)),
        priors_table(view),
        Heading("Diagnostics"),
        _chains_picture(view, bayes, draws),
        _diagnostics_table(view, bayes, "parameters", "Parameters and diagnostics", parameters),
        _diagnostics_table(view, bayes, "coefficients", "Coefficients", coefficients, folded=True),
        *_chains_table(bayes),
    ]
    return Section("fitting", "The Bayesian model, its priors and its sampling", blocks)


def random_effects(view: View, owner: str) -> str:
    """The random effects of a regression, read from the quantities that were really sampled."""
    levels = {"var_cluster": "cluster", "var_cluster_period": "cluster-period"}
    posterior = view.summary.posterior or {}
    present = [name for key, name in levels.items() if f"{key}_{owner}" in posterior]
    return f"random effects for {listed(present)}" if present else "no random effects"


def treatment_terms(view: View) -> str:
    interactions = " and its interaction with each covariate" * bool(view.columns.covariates)
    return f"treatment{interactions}"


def _sampler_name(view: View) -> str:
    if view.summary.settings.mcmc.sweep == "plain":
        return "The published Gibbs sampler, with Pólya-Gamma augmentation."
    return (
        "A Gibbs sampler with Pólya-Gamma augmentation and blocked updates, joined by Hamiltonian "
        "and Metropolis moves with the strata summed out. Tuning ends with the burn-in."
    )


def _model(view: View) -> list[tuple[str, str]]:
    model = view.model
    errors = "normal errors"
    if model.errors == "mixture":
        components = model.priors.mixture.components
        errors = f"errors from a mixture of {components} normals among always-survivors"
    outcome = "Log " + view.outcome if view.main.of_logs else f"The {view.outcome}"
    return [
        ("Variant", f"Model {model.variant}: {VARIANTS[model.variant]}."),
        (
            "Outcome model",
            f"{outcome}, in each stratum that has one, is linear in {view.adjustment}, with "
            f"{random_effects(view, '11')} and {errors}. The always-survivors' regression also "
            f"has {treatment_terms(view)}.",
        ),
        (
            "Strata model",
            f"Multinomial logistic in {view.adjustment}, with "
            f"{random_effects(view, 'z')}. Never-survivors are the reference.",
        ),
    ]


def _sampler(view: View, bayes: BayesResults) -> list[tuple[str, str]]:
    mcmc = view.summary.settings.mcmc
    thinning = f"thinned to one in {mcmc.thin:,}" if mcmc.thin > 1 else "no thinning"
    return [
        ("Sampler", _sampler_name(view)),
        (
            "Chains",
            f"{counted(mcmc.chains, 'chain')} of {counted(mcmc.iterations, 'iteration')}, "
            f"the first {mcmc.burn_in:,} dropped as burn-in; {thinning}; "
            f"{counted(bayes.sampling.draws, 'draw')} kept; seed {mcmc.seed}.",
        ),
        (
            "Starting values",
            "Dispersed at random for each chain, around the variances of a linear and a logistic "
            "mixed model.",
        ),
    ]


def _chains_picture(view: View, bayes: BayesResults, draws: Mapping[str, Floats]) -> Picture:
    check = bayes.checks.convergence
    worst = [each.quantity for each in (check.rhat, check.ess) if each]
    contrasts = [each.key for each in view.contrasts]
    traced = [*contrasts, *(each for each in KEY_PARAMETERS if each not in ("pi_01", "pi_00"))]
    traces = []
    for quantity in dict.fromkeys([*(each for each in traced if each in draws), *worst]):
        figures = bayes.posterior[quantity]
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
