"""Where each parameter of a model lies in one flat vector, and how it reaches the patients.

The *position* holds the random effects, slot by slot for all clusters, then the coefficients and
the log error variances. A slot is a regression's cluster effect, or its effect in one period.
Where a cluster lacks that period, the place is padding: a standard normal that nothing depends on.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.config.fitting import Model
from crxo_sace.config.priors import VariancePrior
from crxo_sace.estimators.bayes.kernels import likelihood
from crxo_sace.estimators.bayes.kernels.posterior import (
    PositionPrior,
    PredictorMap,
    predictor_rows,
    prior_numbers,
)
from crxo_sace.estimators.bayes.model.regressions import Level, Regression, list_regressions
from crxo_sace.estimators.bayes.records import STRATA
from crxo_sace.estimators.bayes.sampler.roster import Roster, build_roster
from crxo_sace.stats.design import Design

_ROW = {
    "z": likelihood.Z,
    "w": likelihood.W,
    "11": likelihood.ALWAYS,
    "10": likelihood.DISCORDANT,
    "01": likelihood.DISCORDANT,
}
_ERROR_ROW_OFFSET = likelihood.ALWAYS_ERROR - likelihood.ALWAYS


@dataclass(frozen=True)
class Effects:
    """One level of one regression's random effects."""

    name: str
    index: int  # of their variance in State.variances
    places: Ints
    prior: VariancePrior

    @cached_property
    def prior_numbers(self) -> Floats:
        return prior_numbers(self.prior)


@dataclass(frozen=True)
class Block:
    """One regression's parameters."""

    regression: Regression
    row: int  # of its predictor
    cells: Ints  # where it is observed
    variables: Ints  # for each term, the entry of (1, x) that it is a multiple of
    factors: Floats  # cell by term: that multiple
    cell_cluster: Ints
    coefficients: slice
    effects: dict[Level, Effects]
    log_error: int | None

    @property
    def error_row(self) -> int:
        return self.row + _ERROR_ROW_OFFSET

    @cached_property
    def effect_priors(self) -> Floats:
        """A row of `prior_numbers` for each level."""
        return np.array([effects.prior_numbers for effects in self.effects.values()])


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
    def variance_groups(self) -> tuple[tuple[Effects, ...], ...]:
        """The variances that move together: those of one discordant regression, or one alone."""
        groups: list[tuple[Effects, ...]] = []
        for block in self.blocks.values():
            levels = tuple(block.effects.values())
            together = block.regression.is_discordant and levels
            groups += [levels] if together else [(effects,) for effects in levels]
        return tuple(groups)

    @cached_property
    def error_priors(self) -> tuple[tuple[int, VariancePrior], ...]:
        """The place and the prior of each log error variance."""
        return tuple(
            (block.log_error, block.regression.error_prior)
            for block in self.blocks.values()
            if block.log_error is not None and block.regression.error_prior is not None
        )

    @cached_property
    def prior(self) -> PositionPrior:
        mean = np.zeros(self.size)
        for block in self.blocks.values():
            mean[block.coefficients.start] = block.regression.coefficient_prior.intercept_mean
        places, priors = zip(*self.error_priors, strict=True)
        return PositionPrior(mean, np.array(places), np.array([prior_numbers(p) for p in priors]))

    @cached_property
    def discordant_places(self) -> Bools:
        """The parameters of W and of the protected and harmed patients' outcomes."""
        marked = np.zeros(self.size, bool)
        for block in self.blocks.values():
            if block.regression.is_discordant:
                marked[block.coefficients] = True
                for effects in block.effects.values():
                    marked[effects.places] = True
                if block.log_error is not None:
                    marked[block.log_error] = True
        return marked

    @cached_property
    def discordant_effects(self) -> Ints:
        return np.flatnonzero(self.discordant_places[self.effect_places])

    @cached_property
    def _precision_parts(self) -> tuple[Floats, Ints, Ints]:
        fixed, owner = np.ones(self.size), np.full(self.size, -1)
        for block in self.blocks.values():
            fixed[block.coefficients] = 1 / block.regression.term_variances
        fixed[self.prior.error_places] = 0.0
        for effects in self.all_effects:
            owner[effects.places] = effects.index
        return fixed, np.flatnonzero(owner >= 0), owner[owner >= 0]

    def prior_precision(self, variances: Floats) -> Floats:
        """Of each place's normal prior. It is 0 for a log error variance, whose prior is apart."""
        fixed, places, owners = self._precision_parts
        precision = fixed.copy()
        precision[places] = (1 / variances)[owners]
        return precision

    @cached_property
    def predictor_map(self) -> PredictorMap:
        width = self.design.cells + 2 * max(len(self.design.x), 1)
        design, pairs = self.design, []
        for block in self.blocks.values():
            start, arm = block.row * width, design.cell_treated[block.cells]
            cell, term = np.nonzero(block.factors)
            variable = block.variables[term]
            slope = design.cells + arm[cell] * len(design.x) + variable - 1
            entry = np.where(variable == 0, block.cells[cell], slope)
            pairs.append(np.stack([start + entry, block.coefficients.start + term]))
            for level, effects in block.effects.items():
                places = (
                    effects.places[block.cell_cluster] if level == "cluster" else effects.places
                )
                pairs.append(np.stack([start + block.cells, places]))
            if block.log_error is not None:
                entry = block.error_row * width + np.array(block.regression.arms)
                pairs.append(np.stack([entry, np.full(entry.size, block.log_error)]))
        # All cells of an arm share its slopes, and those must be added once.
        entries, places = np.divmod(np.unique([self.size, 1] @ np.hstack(pairs)), self.size)
        return PredictorMap(entries, places, width)

    @cached_property
    def w_predictor_map(self) -> PredictorMap:
        entries, places, width = self.predictor_map
        of_w = entries // width == likelihood.W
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
        row = _ROW[regression.name]
        blocks[regression.name] = Block(
            regression, row, cells, variables, factors, cluster, coefficients, effects, log_error
        )
    return Layout(design, model, build_roster(design), blocks, slots, place)


def _terms(design: Design, cells: Ints, has_treatment: bool) -> tuple[Ints, Floats]:
    """The intercept and covariates, the later periods, and the first of these times treatment."""
    plain, periods = np.arange(1 + len(design.x)), np.arange(1, len(design.period_labels))
    variables = [plain, np.zeros_like(periods)]
    factors = [np.ones((cells.size, plain.size)), design.cell_period[cells, None] == periods]
    if has_treatment:
        variables.append(plain)
        factors.append(factors[0] * design.cell_treated[cells, None])
    return np.concatenate(variables), np.hstack(factors)
