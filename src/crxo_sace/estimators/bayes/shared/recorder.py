"""What a chain of the shared model reports of each kept iteration."""

from collections import defaultdict

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.config.fitting import Model
from crxo_sace.estimators.bayes.model.quantities import coefficient_quantities, variance_quantities
from crxo_sace.estimators.bayes.model.regressions import list_regressions
from crxo_sace.estimators.bayes.records import STRATA, Chain
from crxo_sace.estimators.bayes.sampler.estimands import bootstrap_weights
from crxo_sace.estimators.bayes.shared import estimands
from crxo_sace.estimators.bayes.shared.linear import LinearRegression
from crxo_sace.estimators.bayes.shared.logistic import LogisticRegression
from crxo_sace.estimators.bayes.shared.mixed import Parameters


class Recorder:
    """It has its own random stream, so that what is recorded never changes the chain."""

    def __init__(
        self, rng: np.random.Generator, patients: estimands.Patients, model: Model
    ) -> None:
        self._rng, self._patients, self._model = rng, patients, model
        self._estimands: dict[str, list[float]] = defaultdict(list)
        self._coefficients: dict[str, list[Floats]] = defaultdict(list)
        self._variances: dict[str, list[Floats]] = defaultdict(list)
        self._errors: list[Floats] = []
        self._extrapolated: list[float] = []
        self._survival_total, self._survival_draws = np.zeros((2, patients.rows.size)), 0

    def set_survival(self, parameters: Parameters) -> None:
        """The survival regression's draw, which serves every `add` until it is set again."""
        patients = self._patients
        chances = patients.chances(parameters)
        equal, population = (
            np.ones(patients.rows.size),
            bootstrap_weights(self._rng, patients.cluster),
        )
        target = population if self._model.standardise == "population" else equal
        self._survival = parameters
        self._always = estimands.always_survivors(patients, chances, target)
        self._shares = estimands.strata_shares(chances, target) | {
            f"{name}_population": share
            for name, share in estimands.strata_shares(chances, population).items()
        }
        self._survival_total += chances
        self._survival_draws += 1

    def add(self, outcome: LinearRegression | LogisticRegression) -> None:
        gap = self._model.gap_sd * self._rng.standard_normal()
        if isinstance(outcome, LinearRegression):
            contrasts, extrapolated = estimands.continuous_contrasts(
                self._rng, self._patients, self._always, outcome, gap
            )
            self._extrapolated.append(extrapolated)
            self._errors.append(outcome.errors.copy())
        else:
            contrasts = estimands.binary_contrasts(
                self._patients, self._always, outcome.parameters, gap
            )
        for name, value in (contrasts | self._shares).items():
            self._estimands[name].append(value)
        for name, parameters in (("11", outcome.parameters), ("s", self._survival)):
            self._coefficients[name].append(parameters.coefficients)
            self._variances[name].append(parameters.variances)

    def chain(self, statistics: dict[str, float]) -> Chain:
        design = self._patients.design
        draws = {name: np.array(values, float) for name, values in self._estimands.items()}
        coefficients: dict[str, Floats] = {}
        for regression in list_regressions(design, self._model):
            by_level = np.array(self._variances[regression.name]).T
            parts = dict[str, Floats](zip(regression.effect_priors, by_level, strict=True))
            if regression.error_prior:
                errors = np.array(self._errors).T
                control, active = errors * design.y_spread**2
                draws |= {"var_error_control": control, "var_error_active": active}
                parts = {"error": errors.mean(axis=0)} | parts
            draws |= variance_quantities(design, regression, parts)
            own = np.array(self._coefficients[regression.name])
            coefficients |= coefficient_quantities(design, regression, own)

        membership = np.zeros((design.patients, len(STRATA)))
        survival = self._survival_total / self._survival_draws
        for name, chance in self._patients.membership(survival).items():
            membership[:, STRATA.index(name)] = chance
        if design.censored.any():
            statistics = statistics | {"extrapolated_share": float(np.mean(self._extrapolated))}
        replicated = np.empty((0, int(design.survived.sum())))
        return Chain(draws | coefficients, membership, replicated, statistics)
