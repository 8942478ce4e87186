"""What a sensitivity analysis can find. The report draws a finding by its type."""

from pydantic import Field

from crxo_sace.config.fitting import Model, Variant
from crxo_sace.results.base import Conclusion, Number, Result, Status, omitted
from crxo_sace.results.bayes import FitChecks, Marginal, ModeSearch


class Finding(Result):
    """The least that a sensitivity analysis says."""

    subject: str = ""
    """What was varied, as in "The result depends on the priors"."""
    message: str


class FitSummary(Result):
    """One fit of the Bayesian model."""

    name: str
    label: str
    primary: bool
    variant: Variant
    harmed_share: float
    model: Model
    conclusion: Conclusion
    posterior: dict[str, Marginal]
    checks: FitChecks
    mode_searches: tuple[ModeSearch, ...] = ()
    """Those of the primary fit are under `sampling`."""


class OtherFit(FitSummary, Finding):
    """One other fit, against the primary one."""

    disagrees: bool


class Alternatives(Finding):
    """Fits side by side, the primary one among them."""

    fits: tuple[FitSummary, ...]
    disagrees: bool


class TippingPoint(Result):
    harmed_share: Number
    between: tuple[float, float]
    from_: Conclusion = Field(validation_alias="from", serialization_alias="from")
    to: Conclusion


class HarmedShares(Finding):
    """Fits in rising order of harmed share."""

    fits: tuple[FitSummary, ...]
    tipping_point: TippingPoint | None


class DummyEstimate(Result):
    """The main contrast of one dummy trial. Its numbers are null if the trial gave none."""

    replicate: int
    mean: Number
    lower: Number
    upper: Number
    false_finding: bool
    convergence: Status


class FalseFindings(Result):
    """How often one analysis found an effect in the dummy trials, with an exact 95% interval."""

    false_findings: int
    share: float
    share_lower: float
    share_upper: float
    mean_estimate: Number
    not_converged: int
    """For weighting, the dummy trials in which it gave no estimate or failed a check."""
    fits: tuple[DummyEstimate, ...]
    status: Status | None = omitted()


class Placebo(Finding):
    """Dummy crossovers within one arm, where the true effect is zero."""

    arm: str
    patients: int
    replicates: int
    status: Status
    """That of the primary analysis."""
    models: dict[str, FalseFindings]
    """The Bayesian fits, by error model."""
    weighting: FalseFindings | None = omitted()


AnyFinding = OtherFit | Alternatives | HarmedShares | Placebo | Finding
