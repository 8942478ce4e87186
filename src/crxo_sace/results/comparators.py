"""What stands beside the estimates of the SACE: the survivors' mixed model, and the bounds."""

from crxo_sace.results.base import Estimates, Interval, Number, Result


class BootstrapCount(Result):
    """How many cluster bootstrap samples were drawn, and how many of them gave no estimate."""

    replicates: int
    failed: int


class Variances(Result):
    error: Number
    cluster: Number
    cluster_period: Number


class SurvivorLmm(Estimates[Interval]):
    """statsmodels' REML estimates among the observed survivors, with percentile intervals."""

    label: str = "Observed survivors"
    assumption: str = "treatment changes nobody's survival"
    at_optimum: dict[str, Number]
    """The contrasts at the likelihood's exact maximum, where the variances are taken too."""
    variances: Variances
    bpc: Number
    wpc: Number
    survivors: int
    bootstrap: BootstrapCount


class Range(Result):
    """Bounds, and a bootstrap interval that aims to hold both of them."""

    lower: Number
    upper: Number
    interval_lower: Number
    interval_upper: Number


class Bounds(Estimates[Range]):
    """Large-sample bounds on the main contrast."""

    label: str = "Bounds"
    assumption: str = "monotonicity"
    trimmed_share: Number
    """Of the active arm's survivors."""
    survival_lower_on_active: bool
    mirror: Range | None
    """The bounds if control is the protective arm, where its survival is the higher."""
    left_out: int
    """Patients of periods that have one arm only."""
    bootstrap: BootstrapCount
    message: str
