"""Draws on the standardised scale, turned into the reported quantities in the user's units."""

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.model.correlations import latent_correlation, outcome_correlations
from crxo_sace.estimators.bayes.model.regressions import Regression
from crxo_sace.stats.design import Design


def variance_quantities(
    design: Design, regression: Regression, variances: dict[str, Floats]
) -> dict[str, Floats]:
    """A regression's variances, given by `error` and level, and the correlations they imply."""
    name = regression.name
    unit = 1.0 if regression.is_logit else design.y_spread**2
    found = {f"var_{part}_{name}": draws * unit for part, draws in variances.items()}
    cluster_period = variances.get("cluster_period", 0.0)
    if not regression.is_logit:
        found[f"bpc_{name}"], found[f"wpc_{name}"] = outcome_correlations(
            variances["error"], variances["cluster"], cluster_period
        )
        if len(design.period_labels) == 1:
            del found[f"bpc_{name}"]
    elif variances:
        found[f"icc_{name}"] = latent_correlation(variances["cluster"], cluster_period)
    return found


def coefficient_quantities(
    design: Design, regression: Regression, standardised: Floats
) -> dict[str, Floats]:
    """A regression's coefficients (draw by term), for covariates that are not centred or scaled."""
    coefficients = standardised.copy()
    terms, intercepts = design.baseline_terms, [0]
    if regression.has_treatment:
        terms, intercepts = design.outcome_terms, [0, len(terms)]
    for intercept in intercepts:
        slopes = coefficients[:, intercept + 1 : intercept + 1 + len(design.x)]
        slopes /= design.x_spread
        coefficients[:, intercept] -= slopes @ design.x_centre
    if not regression.is_logit:
        coefficients *= design.y_spread
        coefficients[:, 0] += design.y_centre

    found: dict[str, Floats] = {}
    for term, draws in zip(terms, coefficients.T, strict=True):
        # A covariate may itself be called `intercept` or `treatment`; neither may hide the other.
        while (key := f"coef_{regression.name}[{term}]") in found:
            term += "'"
        found[key] = draws.copy()
    return found
