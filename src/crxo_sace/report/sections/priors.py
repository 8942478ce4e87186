"""The priors that were in force, in words."""

from crxo_sace.config.priors import CoefficientPrior, VariancePrior
from crxo_sace.report.digits import significant
from crxo_sace.report.sections.model import gap_prior
from crxo_sace.report.table import Row, Table, text_cell, text_column
from crxo_sace.report.view import View, listed


def coefficient_prior(prior: CoefficientPrior) -> str:
    text = f"normal with mean 0 and variance {prior.variance:g}"
    if shared := prior.covariates_variance:
        text += (
            f" for the intercept and treatment, {shared:g} for each period, and {shared:g} divided "
            "equally among the covariates"
        )
    if prior.intercept_mean:
        text += f" (the intercept's mean was {prior.intercept_mean:g})"
    return text


def variance_prior(prior: VariancePrior) -> str:
    if prior.family == "half_cauchy":
        family = f"half-Cauchy on the standard deviation with scale {prior.scale:g}"
    else:
        family = f"inverse gamma with shape {prior.shape:g} and rate {prior.rate:g}"
    if prior.lower:
        return f"{family}, truncated to variances from {prior.lower:g} to {prior.upper:g}"
    return f"{family}, truncated at a variance of {prior.upper:g}"


def standardisation(view: View) -> str:
    """The variables to which the priors apply."""
    if view.scale == "binary":
        return "standardised covariates" if view.columns.covariates else "the logit scale"
    outcome = "the centred log outcome" if view.main.of_logs else "the standardised outcome"
    return f"standardised covariates and {outcome}" if view.columns.covariates else outcome


def special_priors(view: View) -> list[tuple[str, str]]:
    """Priors set for one regression or variance, where this model has it."""
    priors, posterior = view.model.priors, view.summary.posterior or {}
    entries = [
        (f"Coefficients: {view.regressions[regression]}", coefficient_prior(prior))
        for regression, prior in priors.coefficients_of.items()
        if any(quantity.startswith(f"coef_{regression}[") for quantity in posterior)
    ]
    return entries + [
        (": ".join(reversed(view.describe(variance))), variance_prior(prior))
        for variance, prior in priors.variance_of.items()
        if variance in posterior
    ]


def error_floor(view: View) -> str:
    """The lower limit that the model sets itself, on error variances that were given none."""
    floors = {errors: each for errors, each in view.summary.error_floors.items() if each}
    lifted = [name for name, own in view.model.priors.variance_of.items() if own.lower is not None]
    strata = [
        name
        for variance, name in (("var_error_10", "protected"), ("var_error_01", "harmed"))
        if variance in (view.summary.posterior or {}) and variance not in lifted
    ]
    if not (strata and floors):
        return ""
    text = (
        f"The error variance of {listed(strata)} patients was also bounded below by the outcome's "
        "rounding, if any"
    )
    if "mixture" in floors:
        text += ", and under mixture errors by half of the survivors' residual variance"
    values = listed(
        [
            f"{significant(max(each.values()), 2)} with {errors} errors"
            for errors, each in floors.items()
        ]
    )
    purpose = "so that their stratum could not settle on tied values"
    unit = "" if view.main.of_logs else ", in the outcome's own squared unit,"
    return f"{text}, {purpose}; the limit{unit} was {values}."


def priors_table(view: View) -> Table:
    priors, special = view.model.priors, special_priors(view)
    others = ", unless listed below" if special else ""
    entries = [
        (f"Each coefficient{others}", coefficient_prior(priors.coefficients)),
        (f"Each variance{others}", variance_prior(priors.variances)),
        *special,
    ]
    if view.model.protected == "shared" and view.model.gap_sd:
        entries.append(("The gap", gap_prior(view)))
    legend = (
        f"Priors are from the preset “{priors.preset}”, with any changes that were configured. "
        f"They are independent, and apply to {standardisation(view)}; estimates are reported in "
        "the data's own units."
    )
    if "mixture" in view.summary.error_floors:
        legend += " The mixture's priors are in units of the survivors' standard deviation."
        mixture = priors.mixture
        entries += [
            (
                f"Mixture: the {mixture.components} weights",
                f"symmetric Dirichlet with concentration {mixture.concentration:g}",
            ),
            ("Mixture: each mean", f"normal with mean 0 and variance {mixture.mean_variance:g}"),
            (
                "Mixture: each variance",
                f"inverse gamma with shape {mixture.shape:g} and rate {mixture.rate:g}",
            ),
        ]
    rows = [Row([text_cell(name), text_cell(prior)]) for name, prior in entries]
    columns = [text_column("Parameter", "parameter"), text_column("Prior", "prior")]
    return Table("priors", "Priors", columns, rows, f"{legend} {error_floor(view)}".strip())
