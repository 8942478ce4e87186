"""The estimators. Each module or folder here is one, under the name that `estimators` gives it."""

from typing import TYPE_CHECKING, Any, Protocol

from crxo_sace.registry import Registry

if TYPE_CHECKING:
    from crxo_sace.config.schema import Config
    from crxo_sace.data.cohort import Cohort
    from crxo_sace.results.base import Result


class Estimator(Protocol):
    """What an estimator's module defines. It sees a cohort and its own settings, and no files."""

    Settings: type[Any]
    """A dataclass or a pydantic model. The workflow reruns the estimator when its values change."""

    Results: "type[Result]"
    """Usually `Estimates[Interval]`, which the report shows without being told of it."""

    def settings(self, config: "Config") -> Any:
        """All of the configuration that the estimate depends on."""

    def obstacles(self, cohort: "Cohort", settings: Any) -> list[str]:
        """Each reason why it cannot serve this trial, with its remedy. Quick: `check` calls it."""

    def estimate(self, cohort: "Cohort", settings: Any) -> "Result":
        """Its results, for a cohort without obstacles. May raise EstimatorError."""


ESTIMATORS = Registry[Estimator](__name__, __file__)
