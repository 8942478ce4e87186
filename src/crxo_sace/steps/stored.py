"""The pipeline's stages as files. A stage that gave nothing leaves a file with the reason."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from crxo_sace.data.archive import read_archive, write_archive
from crxo_sace.data.cohort import Cohort
from crxo_sace.errors import ChainError, EstimatorError
from crxo_sace.estimators import ESTIMATORS
from crxo_sace.estimators.bayes.chains import Chains
from crxo_sace.estimators.bayes.fits import Fit
from crxo_sace.estimators.bayes.records import Chain, StartingVariances
from crxo_sace.pipeline.stages import Stages
from crxo_sace.results.base import Result
from crxo_sace.results.bayes import ModeSearch

REASON = "left_out_because"


def estimates_file(estimator: str) -> Path:
    """Where an estimator's results are kept, among the patient-level files."""
    own_rule = {"weighting": "weighting", "survivor_lmm": "comparator", "bounds": "bounds"}
    return Path(f"{own_rule.get(estimator, f'estimator_{estimator}')}.npz")


def store(stage: Callable[[], Chain | Result], path: Path) -> str | None:
    """Run a stage and write what it gives. Returns the reason if it gave nothing."""
    try:
        found = stage()
    except (EstimatorError, ChainError) as error:
        write_archive(path, {}, {REASON: str(error)})
        return str(error)
    if isinstance(found, Chain):
        draws = np.stack(list(found.draws.values()))
        arrays = {"draws": draws, "membership": found.membership, "replicated": found.replicated}
        searches = [each.model_dump(mode="json") for each in found.mode_searches]
        described = {"quantities": [*found.draws], "statistics": found.statistics}
        write_archive(path, arrays, described | {"mode_searches": searches})
    else:
        write_archive(path, {}, found.model_dump(mode="json"))
    return None


def _load(path: Path) -> tuple[dict[str, np.ndarray], Any]:
    arrays, description = read_archive(path)
    if REASON in description:
        raise EstimatorError(description[REASON])
    return arrays, description


class StoredChains(Chains):
    """Starts from the stored variances, if any, and runs only the chains that `files` lacks."""

    def __init__(self, cohort: Cohort, start: Sequence[Path], files: Mapping[str, Path]) -> None:
        super().__init__(cohort)
        self._start, self._files = start, files

    @cached_property
    def start(self) -> StartingVariances:
        (path,) = self._start
        found = json.loads(path.read_bytes())
        if REASON in found:
            raise EstimatorError(found[REASON])
        return StartingVariances(**found)

    def one(self, fit: Fit, number: int, progress: Callable[[int], None] | None = None) -> Chain:
        if (path := self._files.get(f"{fit.name}_{number}")) is None:
            return super().one(fit, number, progress)
        arrays, description = _load(path)
        draws = dict(zip(description["quantities"], arrays["draws"], strict=True))
        searches = tuple(map(ModeSearch.model_validate, description["mode_searches"]))
        return Chain(
            draws, arrays["membership"], arrays["replicated"], description["statistics"], searches
        )


class StoredStages(Stages):
    """Reads the results of the estimators that `files` has, by name."""

    def __init__(self, cohort: Cohort, chains: Chains | None, files: Mapping[str, Path]) -> None:
        super().__init__(cohort, chains)
        self._files = files

    def estimate(self, name: str, settings: Any) -> Result:
        if name not in self._files:
            return super().estimate(name, settings)
        return ESTIMATORS[name].Results.model_validate(_load(self._files[name])[1])
