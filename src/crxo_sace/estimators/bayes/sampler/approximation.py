"""A normal approximation to the summed-out likelihood, learnt in burn-in and then frozen.

It only shapes proposals: a poor one slows a chain and cannot bias it.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from crxo_sace.arrays import Bools, Floats
from crxo_sace.estimators.bayes.kernels import arrow
from crxo_sace.estimators.bayes.kernels.likelihood import ROWS
from crxo_sace.estimators.bayes.kernels.posterior import log_likelihood
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.predictive import replicate_trial
from crxo_sace.estimators.bayes.sampler.roster import build_roster
from crxo_sace.estimators.bayes.sampler.state import State, evaluate_likelihood, likelihood_data

# Stands in for the curvature of a log error variance's prior when its stratum is empty.
_LOG_ERROR_PRECISION = 1.0


@dataclass(frozen=True)
class Approximation:
    """The log likelihood as -θ'Hθ/2 + b'θ."""

    information: arrow.Arrow  # H
    shift: Floats  # b, with the prior means' share
    covered: Bools  # the places that it describes; H and b are zero elsewhere


class Whitening(NamedTuple):
    """Coordinates u = L'θ - c, in which the approximate conditional posterior is N(0, I)."""

    prior_precision: Floats
    factor: arrow.Arrow  # L, where LL' = H + prior precision
    centre: Floats  # c
    log_determinant: float

    def whiten(self, position: Floats) -> Floats:
        return arrow.multiply_transposed(self.factor, position) - self.centre

    def position(self, whitened: Floats) -> Floats:
        return arrow.solve_transposed(self.factor, whitened + self.centre)


def whitening_at(layout: Layout, approximation: Approximation, variances: Floats) -> Whitening:
    precision = layout.prior_precision(variances)
    blocks, cross, border, log_determinant = arrow.cholesky(approximation.information, precision)
    factor = arrow.Arrow(blocks, cross, border)
    return Whitening(precision, factor, arrow.solve(factor, approximation.shift), log_determinant)


@dataclass
class Window:
    """The states seen in one stretch of burn-in."""

    layout: Layout
    informations: list[arrow.Arrow] = field(default_factory=list)
    positions: list[Floats] = field(default_factory=list)
    gradients: list[Floats] = field(default_factory=list)

    def add(self, rng: np.random.Generator, state: State) -> None:
        likelihood = evaluate_likelihood(self.layout, state.position, state.mixture)
        self.informations.append(
            score_products(self.layout, _simulated_scores(rng, self.layout, state))
        )
        self.positions.append(state.position.copy())
        self.gradients.append(likelihood.gradient)

    def approximation(self, covered: Bools) -> Approximation:
        """H is the mean information, and b makes the mean gradient right at the mean position."""
        layout, position = self.layout, np.mean(self.positions, axis=0)
        blocks, cross, border = (np.mean(part, 0) for part in zip(*self.informations, strict=True))
        size = cross.shape[1]
        in_blocks = covered[:size].reshape(blocks.shape[1:])
        blocks *= in_blocks & in_blocks[:, None]
        cross *= np.outer(covered[size:], covered[:size])
        border *= np.outer(covered[size:], covered[size:])
        for place, _ in layout.error_priors:
            border[place - size, place - size] += _LOG_ERROR_PRECISION

        effects, shared = position[:size], position[size:]
        within = np.einsum("ijc,jc->ic", blocks, effects.reshape(blocks.shape[1:])).ravel()
        product = np.concatenate([within + shared @ cross, cross @ effects + border @ shared])
        prior_share = layout.prior.mean * layout.prior_precision(np.ones(len(layout.all_effects)))
        shift = np.mean(self.gradients, axis=0) * covered + product + prior_share
        return Approximation(arrow.Arrow(blocks, cross, border), shift, covered)


def _simulated_scores(rng: np.random.Generator, layout: Layout, state: State) -> Floats:
    """The scores of a trial drawn at these parameters, by patient of the design and by row.

    A small cluster's own scores would misjudge its information in the same way at every state.
    """
    design = layout.design
    survived, y = np.empty_like(design.survived), np.empty_like(design.y)
    survived[layout.roster.design_row], y[layout.roster.design_row] = replicate_trial(
        rng, layout, state
    )
    roster = build_roster(replace(design, survived=survived, y=y))
    scores, by_patient = np.zeros((ROWS, design.patients)), np.empty((design.patients, ROWS))
    log_likelihood(
        roster.patients, *likelihood_data(layout, state.mixture)[1:], state.position, scores
    )
    by_patient[roster.design_row] = scores.T
    return by_patient


def score_products(layout: Layout, by_patient: Floats) -> arrow.Arrow:
    """The sum over patients of the outer product of their scores, which estimates information."""
    design, slots = layout.design, layout.slots
    clusters, periods, terms = design.clusters, len(design.period_labels), len(design.outcome_terms)

    # Each slot, then each shared parameter, is one row's score times one column of the design.
    described: list[list[tuple[int, int, tuple[bool, ...]]]] = [[], []]
    for block in layout.blocks.values():
        arms = block.regression.arms
        for level in block.effects:
            columns = [0] if level == "cluster" else range(terms, terms + periods)
            described[0] += [(block.row, column, arms) for column in columns]
        described[1] += [(block.row, column, arms) for column in range(block.variables.size)]
        if block.log_error is not None:
            described[1].append((block.error_row, 0, arms))
    rows, columns_used, arms_used = zip(*described[0], *described[1], strict=True)
    in_arm = np.array([[arm in arms for arm in (False, True)] for arms in arms_used])

    shared = len(described[1])
    blocks, cross = np.empty((slots, slots, clusters)), np.empty((shared, slots, clusters))
    border = np.zeros((shared, shared))
    bounds = np.searchsorted(design.cell_cluster[design.cell], np.arange(clusters + 1))
    row_index, column_index = np.array(rows), np.array(columns_used)
    for cluster in range(clusters):
        members = slice(bounds[cluster], bounds[cluster + 1])
        in_period = design.cell_period[design.cell[members], None] == np.arange(periods)
        basis = np.hstack([design.outcome_matrix[members], in_period]).T
        score = basis[column_index] * by_patient[members].T[row_index]
        score *= np.where(design.treated[members], in_arm[:, 1:], in_arm[:, :1])
        product = score @ score.T
        blocks[..., cluster], cross[..., cluster] = product[:slots, :slots], product[slots:, :slots]
        border += product[slots:, slots:]
    return arrow.Arrow(blocks, cross.reshape(shared, -1), border)
