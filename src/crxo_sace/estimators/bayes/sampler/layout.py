"""Where each parameter of a model lies in one flat vector, and how it reaches the patients.

The *position* holds the random effects, slot by slot for all clusters, then the coefficients and
the log error variances. A slot is a regression's cluster effect, or its effect in one period.
Where a cluster lacks that period, the place is padding: a standard normal that nothing depends on.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.config.fitting import Model
from crxo_sace.config.priors import VariancePrior
from crxo_sace.estimators.bayes.kernels import patients
from crxo_sace.estimators.bayes.kernels.patients import PredictorMap, predictor_rows
from crxo_sace.estimators.bayes.kernels.prior import Prior, prior_numbers
from crxo_sace.estimators.bayes.kernels.regression import Terms
from crxo_sace.estimators.bayes.model.regressions import Level, Regression, list_regressions
from crxo_sace.estimators.bayes.records import STRATA
from crxo_sace.estimators.bayes.sampler.roster import Roster, build_roster
from crxo_sace.stats.design import Design

_ROW = {
    "z": patients.Z,
    "w": patients.W,
    "11": patients.ALWAYS,
    "10": patients.DISCORDANT,
    "01": patients.DISCORDANT,
}
_ERROR_ROW_OFFSET = patients.ALWAYS_ERROR - patients.ALWAYS


@dataclass(frozen=True)
class Effects:
    """One level of one regression's random effects."""

    name: str
    index: int  # of their variance in State.variances
    places: Ints
    prior: VariancePrior


@dataclass(frozen=True)
class Block:
    """One regression's parameters."""

    regression: Regression
    row: int  # of its predictor
    terms: Terms
    coefficients: slice
    effects: dict[Level, Effects]
    log_error: int | None


@dataclass(frozen=True)
class Layout:
    """A model laid over a design. Nothing in it changes while a chain runs."""

    design: Design
    model: Model
    roster: Roster
    blocks: dict[str, Block]
    slots: int
    size: int

    @cached_property
    def all_effects(self) -> tuple[Effects, ...]:
        return tuple(effects for b in self.blocks.values() for effects in b.effects.values())

    @property
    def strata(self) -> list[str]:
        """Those of STRATA that the model has."""
        return [name for name in STRATA if name == "00" or name in self.blocks]

    @property
    def effect_places(self) -> slice:
        return slice(self.slots * self.design.clusters)

    @cached_property
    def discordant_outcomes(self) -> tuple[Block, ...]:
        """The protected and the harmed patients' regressions, where the model has them."""
        return tuple(
            block
            for block in self.blocks.values()
            if block.regression.is_outcome and block.regression.is_discordant
        )

    @cached_property
    def error_priors(self) -> tuple[tuple[int, VariancePrior], ...]:
        """The place and the prior of each log error variance."""
        return tuple(
            (block.log_error, block.regression.error_prior)
            for block in self.blocks.values()
            if block.log_error is not None and block.regression.error_prior is not None
        )

    @cached_property
    def prior(self) -> Prior:
        mean, precision, index = np.zeros(self.size), np.ones(self.size), np.full(self.size, -1)
        for block in self.blocks.values():
            mean[block.coefficients.start] = block.terms.intercept_mean
            precision[block.coefficients] = 1 / block.terms.term_variances
        for effects in self.all_effects:
            index[effects.places] = effects.index
        places, priors = zip(*self.error_priors, strict=True)
        precision[list(places)] = 0.0
        return Prior(
            mean,
            precision,
            variance_index=index,
            effect_counts=np.bincount(index[index >= 0]),
            variance_priors=_numbers(effects.prior for effects in self.all_effects),
            error_places=np.array(places),
            error_priors=_numbers(priors),
        )

    @cached_property
    def discordant_places(self) -> Bools:
        """The parameters of W and of the protected and harmed patients' outcomes."""
        marked = np.zeros(self.size, bool)
        for block in (*self.discordant_outcomes, self.blocks["w"]):
            marked[block.terms.places] = True
            if block.log_error is not None:
                marked[block.log_error] = True
        return marked

    @cached_property
    def discordant_effects(self) -> Ints:
        return np.flatnonzero(self.discordant_places[self.effect_places])

    @cached_property
    def predictor_map(self) -> PredictorMap:
        width = self.design.cells + 2 * max(len(self.design.x), 1)
        design, pairs = self.design, []
        for block in self.blocks.values():
            cells, cell_cluster, variables, factors = block.terms[:4]
            start, arm = block.row * width, design.cell_treated[cells]
            cell, term = np.nonzero(factors)
            variable = variables[term]
            slope = design.cells + arm[cell] * len(design.x) + variable - 1
            entry = np.where(variable == 0, cells[cell], slope)
            pairs.append(np.stack([start + entry, block.coefficients.start + term]))
            for level, effects in block.effects.items():
                places = effects.places[cell_cluster] if level == "cluster" else effects.places
                pairs.append(np.stack([start + cells, places]))
            if block.log_error is not None:
                entry = start + _ERROR_ROW_OFFSET * width + np.array(block.regression.arms)
                pairs.append(np.stack([entry, np.full(entry.size, block.log_error)]))
        # All cells of an arm share its slopes, and those must be added once.
        entries, places = np.divmod(np.unique([self.size, 1] @ np.hstack(pairs)), self.size)
        return PredictorMap(entries.astype(np.uint64), places.astype(np.uint64), width)

    @cached_property
    def w_predictor_map(self) -> PredictorMap:
        entries, places, width = self.predictor_map
        of_w = entries // width == patients.W
        return PredictorMap(entries[of_w], places[of_w], width)

    def rows(self, position: Floats) -> Floats:
        """The predictors as the kernels take them."""
        return predictor_rows(self.predictor_map, position)


def build_layout(design: Design, model: Model) -> Layout:
    regressions = list_regressions(design, model)
    clusters, periods = design.clusters, len(design.period_labels)
    slots_of = {"cluster": 1, "cluster_period": periods}
    slots = sum(slots_of[level] for one in regressions for level in one.effect_priors)

    blocks: dict[str, Block] = {}
    slot, place, index = 0, slots * clusters, 0
    for regression in regressions:
        cells = np.flatnonzero(np.isin(design.cell_treated, regression.arms))
        cluster = design.cell_cluster[cells]
        effects: dict[Level, Effects] = {}
        for level, prior in regression.effect_priors.items():
            within = np.arange(clusters)
            if level == "cluster_period":
                within = design.cell_period[cells] * clusters + cluster
            name = f"var_{level}_{regression.name}"
            effects[level] = Effects(name, index, slot * clusters + within, prior)
            slot, index = slot + slots_of[level], index + 1

        variables, factors = _terms(design, cells, regression.has_treatment)
        coefficients = slice(place, place + variables.size)
        log_error = None if regression.error_prior is None else coefficients.stop
        place = coefficients.stop + (log_error is not None)
        own = [np.arange(coefficients.start, coefficients.stop)]
        terms = Terms(
            *(cells, cluster, variables, factors),
            places=np.concatenate(own + [each.places for each in effects.values()]),
            clusters=clusters if effects else 0,
            first_variance=index - len(effects),
            intercept_mean=float(regression.coefficient_prior.intercept_mean),
            term_variances=regression.term_variances,
            effect_priors=_numbers(regression.effect_priors.values()),
        )
        row = _ROW[regression.name]
        blocks[regression.name] = Block(regression, row, terms, coefficients, effects, log_error)
    return Layout(design, model, build_roster(design, model.harmed_share), blocks, slots, place)


def _numbers(priors: Iterable[VariancePrior]) -> Floats:
    return np.array([prior_numbers(prior) for prior in priors], ndmin=2).reshape(-1, 6)


def _terms(design: Design, cells: Ints, has_treatment: bool) -> tuple[Ints, Floats]:
    """The intercept and covariates, the later periods, and the first of these times treatment."""
    plain, periods = np.arange(1 + len(design.x)), np.arange(1, len(design.period_labels))
    variables = [plain, np.zeros_like(periods)]
    factors = [np.ones((cells.size, plain.size)), design.cell_period[cells, None] == periods]
    if has_treatment:
        variables.append(plain)
        factors.append(factors[0] * design.cell_treated[cells, None])
    return np.concatenate(variables), np.hstack(factors)
