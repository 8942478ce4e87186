"""The Bayesian model's posterior summaries and checks."""

import math
from collections.abc import Collection, Mapping
from typing import Literal

from crxo_sace.config.fitting import Model
from crxo_sace.contrasts import CONTRAST_KEYS
from crxo_sace.results.base import Check, Estimates, Interval, Number, Result, Status, omitted
from crxo_sace.results.trial import Group


class Marginal(Result):
    """One quantity's posterior, with its 95% highest posterior density limits."""

    mean: Number
    sd: Number
    lower: Number
    upper: Number
    mcse: Number = math.nan
    rhat: Number = math.nan
    ess_bulk: Number = math.nan
    ess_tail: Number = math.nan

    @property
    def constant(self) -> bool:
        return self.sd == 0

    @property
    def interval(self) -> Interval:
        return Interval(estimate=self.mean, lower=self.lower, upper=self.upper)


class ModeSearch(Result):
    """A point of burn-in at which a chain weighed separate modes of the posterior, and took one."""

    chain: int = 1
    iteration: int
    reason: Literal["label_switching", "tied_outcomes"]
    scores: dict[str, Number]
    """By mode, up to a constant: its mean log likelihood under `label_switching`, and its rough log
    posterior mass under `tied_outcomes`. `own` is the mode that the chain was in."""
    chosen: Literal["own", "switched", "ties", "empty"]
    """Where the chain went on: its own mode, that with the strata's labels switched, that with the
    protected stratum on the commonest outcome, or that with the stratum empty."""


class Sampling(Result):
    chains: int
    draws: int
    """Kept in all chains."""
    iterations: tuple[int, ...] = ()
    """Those that each chain ran, burn-in included. Absent from the first release's files."""
    reached_target_ess: bool | None = None
    """Whether the smallest effective sample size is at least `mcmc.target_ess`, if that is set."""
    probability_lower: float
    """That the main contrast is below zero."""
    starting_variances: dict[str, float]
    """On the sampler's scale, where an identity-scale outcome has variance 1. The shared model
    has none."""
    statistics: tuple[dict[str, Number], ...]
    """Each chain's acceptance rates and step sizes."""
    mode_searches: tuple[ModeSearch, ...] = ()
    """Empty if no chain weighed separate modes."""


class Rescaled(Result):
    """The ratio of means times the control survivors' mean: an illustration."""

    mean: Number
    sd: Number
    lower: Number
    upper: Number


class ConvergenceLimits(Result):
    rhat_warn: float = 1.01
    rhat_fail: float = 1.05
    ess_warn: int = 400
    ess_fail: int = 100


class Worst(Result):
    quantity: str
    value: Number


class ConvergenceCheck(Check):
    rhat: Worst | None
    ess: Worst | None
    flagged: tuple[str, ...]
    constant: tuple[str, ...]
    limits: ConvergenceLimits = ConvergenceLimits()


def supplementary(names: Collection[str]) -> list[str]:
    """Those that add fresh noise to other quantities' draws, and so say nothing of convergence."""
    smeared = ["rom_residual", "diff"] if "rom_residual" in names else []
    return smeared + [name for name in names if name.endswith("_population")]


class SurvivalCheck(Check):
    observed: Interval
    """Survival on the active arm minus survival under control."""
    model: Interval
    """pi_10 minus pi_01."""


class ShapeStatistic(Result):
    """`expected` and the limits are the mean and central 95% of the predictive replicates."""

    observed: Number
    expected: Number
    lower: Number
    upper: Number
    z: Number
    status: Status


class Histogram(Result):
    """Shares of survivors by standardised residual. The outer bins hold all beyond them too."""

    edges: tuple[float, ...]
    observed: tuple[Number, ...]
    expected: tuple[Number, ...]
    lower: tuple[Number, ...]
    upper: tuple[Number, ...]


class ArmShape(Result):
    survivors: int
    statistics: dict[str, ShapeStatistic]
    histogram: Histogram


class ShapeCheck(Check):
    replicates: int
    arms: dict[str, ArmShape | None]
    """An arm with too few survivors to judge is null."""


class FitChecks(Result):
    convergence: ConvergenceCheck
    survival: SurvivalCheck | None = omitted()
    outcome_shape: ShapeCheck | None = omitted()
    censoring: Check | None = omitted()
    identification: Check | None = omitted()
    """Present only when it fails: `rom` then comes from the prior, and its numbers are null."""

    @property
    def by_name(self) -> dict[str, Check]:
        return {name: check for name, check in self if check is not None}

    @property
    def converged(self) -> bool:
        return self.convergence.status != "fail"


class BayesResults(Result):
    """The primary fit. summary.json has these at its top level, and `strata` under `baseline`."""

    posterior: dict[str, Marginal]
    sampling: Sampling
    notes: dict[str, str]
    checks: FitChecks
    strata: dict[str, Group]


def posterior_estimates(posterior: Mapping[str, Marginal], model: Model) -> Estimates[Interval]:
    """A fit's contrasts, as they stand beside those of the other estimators."""
    strata = "monotonicity" if model.harmed_share == 0 else f"harmed share {model.harmed_share:g}"
    outcomes = f"{model.errors} errors"
    if model.protected == "shared":
        outcomes = "principal ignorability" + f", with a gap of SD {model.gap_sd:g}" * bool(
            model.gap_sd
        )
    return Estimates[Interval](
        label="Bayesian model",
        assumption=f"{strata}; {outcomes}",
        **{key: each.interval for key, each in posterior.items() if key in CONTRAST_KEYS},
    )
