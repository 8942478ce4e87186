"""A description of a trial that is complete enough to simulate it."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from crxo_sace.config.section import Positive, Section
from crxo_sace.contrasts import Scale

Correlation = Annotated[float, Field(ge=0, lt=1)]
DesignName = Literal["crossover", "parallel", "stepped_wedge"]
LOGISTIC_VARIANCE = math.pi**2 / 3
# True values sum over every pattern of the binary covariates.
MOST_BINARY_COVARIATES = 8


class Sizes(Section):
    """Patients in a cluster-period: give `smallest` and `largest`, or `mean`, or `table`."""

    smallest: int | None = Field(None, ge=1, description="Each size is uniform from here...")
    largest: int | None = Field(None, ge=1, description="...to here, inclusive.")
    mean: float | None = Field(None, ge=1, description="A cluster keeps one size, of this mean.")
    cv: float = Field(0.0, ge=0, le=3, description="With `mean`: the sizes' gamma spread.")
    table: tuple[tuple[Annotated[int, Field(ge=0)], ...], ...] | None = Field(
        None, description="Cluster by period; 0 is a missed period."
    )

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        given = {name for name, value in self if value is not None} - {"cv"}
        if given not in ({"smallest", "largest"}, {"mean"}, {"table"}):
            raise ValueError("give either `smallest` and `largest`, or `mean` (and `cv`)")
        if self.cv and self.mean is None:
            raise ValueError("`cv` goes with `mean`; remove it, or give `mean` instead of a range")
        if self.smallest and self.largest and self.smallest > self.largest:
            raise ValueError(f"smallest ({self.smallest}) is above largest ({self.largest})")
        return self


class Layout(Section):
    """A trial's clusters and periods. In a crossover, each cluster alternates between the arms."""

    clusters: int = Field(ge=2)
    periods: int = Field(2, ge=1)
    sizes: Sizes
    sequences: Literal["balanced", "coin"] = "balanced"
    design: DesignName = "crossover"

    @model_validator(mode="after")
    def _has_the_periods(self) -> Self:
        require_periods(self.design, self.periods)
        table = self.sizes.table
        if table is not None and [len(row) for row in table] != [self.periods] * self.clusters:
            raise ValueError("sizes.table needs a row for each cluster, a column for each period")
        return self

    @property
    def expected_patients(self) -> float:
        sizes = self.sizes
        if sizes.smallest and sizes.largest:
            return self.clusters * self.periods * (sizes.smallest + sizes.largest) / 2
        if sizes.mean:
            return self.clusters * self.periods * sizes.mean
        return sum(map(sum, sizes.table or ()))


def require_periods(design: DesignName, periods: int) -> None:
    fewest = {"parallel": 1, "crossover": 2, "stepped_wedge": 3}[design]
    if periods < fewest:
        raise ValueError(f"design {design} needs {fewest} periods or more; raise `periods`")


class SimulatedCovariate(Section):
    """A normal covariate or, given a `share`, a 0/1 one. Covariates are independent."""

    name: str
    mean: float = 0.0
    variance: Positive = 1.0
    share: float | None = Field(None, gt=0, lt=1)


class Predictor(Section):
    """A linear predictor. Slopes and periods that are left out are zero."""

    intercept: float
    slopes: tuple[float, ...] = Field((), description="One for each covariate.")
    periods: tuple[float, ...] = Field((), description="One for each period after the first.")


class Correlations(Section):
    """Between two patients of one cluster, in different periods (`bpc`) or the same (`wpc`)."""

    bpc: Correlation = 0.0
    wpc: Correlation = 0.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.bpc > self.wpc:
            raise ValueError(
                f"bpc ({self.bpc}) is above wpc ({self.wpc}); patients of different periods "
                "cannot be more alike than patients of one period"
            )
        return self

    def _variances_beside(self, error: float) -> tuple[float, float]:
        total = error / (1 - self.wpc)
        return self.bpc * total, (self.wpc - self.bpc) * total


class OutcomeNoise(Correlations):
    """What the covariates leave unexplained of one stratum's outcome."""

    error_variance: Positive = 1.0
    skewness: float = Field(0.0, ge=-4, le=4, description="Not 0: the error is a centred gamma.")

    @property
    def variances(self) -> tuple[float, float]:
        """The variances of the cluster and the cluster-period effects."""
        return self._variances_beside(self.error_variance)


class StrataNoise(Correlations):
    """The random effects of Z and of W. `bpc` equal to `wpc` is the paper's single ICC."""

    variance_of: Literal["logit", "odds"] = Field(
        "logit",
        description="`odds` takes the variance that a correlation implies to be that of the "
        "exponential of the effect, as the paper's generator does.",
    )

    @property
    def variances(self) -> tuple[float, float]:
        """The variances of the cluster and the cluster-period effects, on the logit scale."""
        cluster, cluster_period = self._variances_beside(LOGISTIC_VARIANCE)
        if self.variance_of == "logit":
            return cluster, cluster_period
        return _variance_of_log(cluster), _variance_of_log(cluster_period)


def _variance_of_log(variance: float) -> float:
    return math.log((1 + math.sqrt(1 + 4 * variance)) / 2)


class Scenario(Layout):
    """The paper's model with every parameter fixed.

    On the log scale the three outcome predictors describe the log of the outcome.
    """

    covariates: tuple[SimulatedCovariate, ...] = ()
    scale: Scale = "log"
    z: Predictor = Field(description="Log odds of always-survivor against never-survivor.")
    w: Predictor = Field(description="Log odds of protected against never-survivor.")
    always_active: Predictor
    always_control: Predictor
    protected: Predictor
    strata_noise: StrataNoise = StrataNoise()
    always_noise: OutcomeNoise = OutcomeNoise()
    protected_noise: OutcomeNoise = OutcomeNoise()

    @model_validator(mode="after")
    def _lengths_agree(self) -> Self:
        for name in ("z", "w", "always_active", "always_control", "protected"):
            predictor = getattr(self, name)
            if len(predictor.slopes) not in (0, len(self.covariates)):
                raise ValueError(f"{name}.slopes needs one value for each covariate")
            if len(predictor.periods) not in (0, self.periods - 1):
                raise ValueError(f"{name}.periods needs one value for each period after the first")
        if sum(each.share is not None for each in self.covariates) > MOST_BINARY_COVARIATES:
            raise ValueError(f"at most {MOST_BINARY_COVARIATES} covariates may have a `share`")
        return self

    def slopes(self, predictor: Predictor) -> tuple[float, ...]:
        return predictor.slopes or (0.0,) * len(self.covariates)

    def intercepts(self, predictor: Predictor) -> tuple[float, ...]:
        """The predictor's intercept in each period."""
        shifts = (0.0, *(predictor.periods or (0.0,) * (self.periods - 1)))
        return tuple(predictor.intercept + shift for shift in shifts)

    def changed(self, **changes: Any) -> "Scenario":
        """A validated copy. A dictionary changes only the keys of a section that it names."""
        fields = self.model_dump()
        for name, value in changes.items():
            merges = isinstance(value, dict) and name in fields and name != "sizes"
            fields[name] = fields[name] | value if merges else value
        return Scenario.model_validate(fields)


def paper_scenario(number: int = 2, **changes: Any) -> Scenario:
    """Scenario 1, 2 or 3 of the paper's Table 2, with `changes` as in `Scenario.changed`.

    A change of `periods` or `covariates` repeats the paper's period effects, and keeps the slopes
    of as many covariates as are left.
    """
    bpc, wpc = {1: (0.01, 0.02), 2: (0.03, 0.035), 3: (0.05, 0.1)}[number]
    periods = changes.pop("periods", 2)
    covariates = changes.pop(
        "covariates",
        (
            SimulatedCovariate(name="x1", mean=0.75, variance=0.94),
            SimulatedCovariate(name="x2", mean=0.25, variance=1.32),
            SimulatedCovariate(name="x3", mean=-0.75, variance=1.66),
        ),
    )

    def predictor(intercept: float, *slopes: float, period: float) -> Predictor:
        padded = (slopes + (0.0,) * len(covariates))[: len(covariates)]
        return Predictor(intercept=intercept, slopes=padded, periods=(period,) * (periods - 1))

    return Scenario(
        clusters=18,
        periods=periods,
        sizes=Sizes(smallest=50, largest=150),
        sequences="coin",
        covariates=covariates,
        z=predictor(0.1, 0.2, -0.4, 0.1, period=0.05),
        w=predictor(-0.1, -0.4, -0.3, -0.1, period=0.025),
        always_active=predictor(0.25, 0.15, -0.5, 0.7, period=0.05),
        always_control=predictor(0.9, 0.3, -0.15, 0.1, period=0.05),
        protected=predictor(0.2, 0.25, -0.3, 0.15, period=0.075),
        strata_noise=StrataNoise(bpc=wpc, wpc=wpc, variance_of="odds"),
        always_noise=OutcomeNoise(error_variance=1.0, bpc=bpc, wpc=wpc),
        protected_noise=OutcomeNoise(error_variance=1.25, bpc=bpc, wpc=wpc),
    ).changed(**changes)
