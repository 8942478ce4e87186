"""An invariance test: an update must leave the joint law of the state and the data as it was.

Replicates are independent, so the mean change in any function of state and data has an exact
standard error, however slowly the update mixes.
"""

from functools import cache, cached_property, partial

import numpy as np
from sampler.joint import MODELS, PRIORS, draw_joint, empty_trial, predictors

from crxo_sace.config.fitting import Model
from crxo_sace.estimators.bayes.rescue import scans
from crxo_sace.estimators.bayes.rescue.collapsed import collapsed_move
from crxo_sace.estimators.bayes.rescue.prior_moves import (
    move_w,
    ray_move,
    scale_effects,
)
from crxo_sace.estimators.bayes.rescue.sweep import RescueSweep
from crxo_sace.estimators.bayes.sampler import gibbs
from crxo_sace.estimators.bayes.sampler.approximation import whitening_at
from crxo_sace.estimators.bayes.sampler.cell_swap import swap_cells
from crxo_sace.estimators.bayes.sampler.cluster_jump import jump_clusters, move_one_coefficient
from crxo_sace.estimators.bayes.sampler.conditional_likelihood import (
    ConditionalLikelihood,
    WLikelihood,
)
from crxo_sace.estimators.bayes.sampler.fast_sweep import FastSweep
from crxo_sace.estimators.bayes.sampler.layout import build_layout
from crxo_sace.estimators.bayes.sampler.plain_sweep import (
    PlainSweep,
    update_logits,
    update_outcomes,
)
from crxo_sace.estimators.bayes.sampler.regression import Blocking
from crxo_sace.estimators.bayes.sampler.scans import TUNED
from crxo_sace.estimators.bayes.sampler.split import update_split
from crxo_sace.estimators.bayes.sampler.state import evaluate_likelihood
from crxo_sace.estimators.bayes.sampler.summed_out import Point, hamiltonian_move, variance_move

# There are some 3,000 comparisons, and with one threshold chance would fail one run in thirty.
# So a suspect is tried again on four times as many new draws, which doubles a real error's z.
SUSPECT_Z, LARGEST_Z = 3.5, 4.5
# These outcomes have no ties. Most error variances are under this, so that a sweep
# makes the moves that are meant for ties.
TIED = 0.7


def features(layout, state):
    """Parameters, their squares, and how well they fit the strata and the outcomes."""
    design, position, found = layout.design, state.position, {}
    discordant = np.empty(design.patients, bool)
    discordant[layout.roster.design_row] = state.discordant
    mean = predictors(layout, position)
    total = 1 + np.exp(mean["z"]) + np.exp(mean["w"])
    members = {
        "11": design.survived & ~discordant,
        "10": design.survived & discordant & design.treated,
        "01": design.survived & discordant & ~design.treated,
        "z": design.survived & ~discordant,
        "w": discordant,
    }
    for name, block in layout.blocks.items():
        coefficients, member = position[block.coefficients], members[name]
        found |= {f"coef_{name}[{k}]": value for k, value in enumerate(coefficients)}
        found[f"coef_{name}[0]^2"] = coefficients[0] ** 2
        found[f"|coef_{name}|^2"] = coefficients @ coefficients
        for effects in block.effects.values():
            values, variance = position[effects.places], state.variances[effects.index]
            found[f"log {effects.name}"] = np.log(variance)
            found[f"effects^2 / {effects.name}"] = values @ values / variance
            found[f"effects of {effects.name} x intercept"] = values.mean() * coefficients[0]
        if block.regression.is_outcome:
            residual = (design.y - mean[name])[member]
            if block.log_error is None:
                error = state.mixture.variance
            else:
                error = np.exp(position[block.log_error])
            found[f"log var_error_{name}"] = np.log(error)
            found[f"residuals^2 / var_error_{name}"] = residual @ residual / error - residual.size
        else:
            residual = member - np.exp(mean[name]) / total
            found[f"score of {name}"] = residual @ mean[name]
            found[f"(sum of residuals of {name})^2"] = residual.sum() ** 2
    found["strata log likelihood"] = (
        mean["z"] @ members["z"] + mean["w"] @ members["w"] - np.log(total).sum()
    )
    found["z x w"] = mean["z"] @ mean["w"]
    found["discordant survivors"] = (discordant & design.survived).sum()
    found["discordant deaths"] = (discordant & ~design.survived).sum()
    if state.mixture:
        weights, means, variances = state.mixture.components
        found["mixture weights^2"] = weights @ weights
        found["mixture means^2"] = state.mixture.means @ state.mixture.means
        found["mixture skew"] = weights @ means**3
        found["mixture log variances"] = np.log(variances).sum()
    return found


def _membership(rng, layout, state, tuning):
    likelihood = evaluate_likelihood(layout, state.position, state.mixture)
    gibbs.update_membership(rng, layout, state, likelihood.discordant_chance)


def _summed_out(moves, rng, layout, state, tuning):
    for proposals in (tuning.whole, tuning.concordant):
        approximation = proposals.approximation
        likelihood = evaluate_likelihood(layout, state.position, state.mixture)
        whitening = whitening_at(layout, approximation, state.variances)
        point = Point(
            state.position, state.variances, state.mixture, likelihood, approximation, whitening
        )
        if moves == "hamiltonian":
            point, _ = hamiltonian_move(rng, layout, point, 0.55, 3)
        else:
            for group in layout.variance_groups:
                point, _ = variance_move(rng, layout, point, group, 0.8)
        state.position, state.variances = point.position, point.variances
    gibbs.update_membership(rng, layout, state, point.likelihood.discordant_chance)


def _prior_scale(move, times, rng, layout, state, tuning):
    likelihood = WLikelihood(ConditionalLikelihood(layout, state), state.position)
    for _ in range(times):
        move(rng, likelihood, state)
    gibbs.update_membership(rng, layout, state, likelihood.discordant_chance(state.position))


def _collapsed(rng, layout, state, tuning):
    for _ in range(5):
        collapsed_move(rng, layout, state)


def _cell_swaps(rng, layout, state, tuning):
    swap_cells(rng, layout, state)
    _membership(rng, layout, state, tuning)


def _cluster_jumps(rng, layout, state, tuning):
    jump_clusters(rng, ConditionalLikelihood(layout, state), state)
    _membership(rng, layout, state, tuning)


def _splits(rng, layout, state, tuning):
    for block in layout.blocks.values():
        if len(block.effects) == 2:
            update_split(rng, state, block)


def _fast_sweep(times, rng, layout, state, tuning):
    sweep = (FastSweep if times is TUNED else RescueSweep)(layout)
    # Every update of each scan is due in iteration 120.
    sweep.tuning, sweep.iteration, tuning.scan = tuning, 118, times
    tuning.tied_error = TIED
    for _ in range(3):
        sweep(rng, state)


def _plain_sweep(rng, layout, state, tuning):
    for _ in range(2):
        PlainSweep(layout)(rng, state)


def _gibbs(update, **options):
    return lambda rng, layout, state, tuning: update(rng, layout, state, **options)


UPDATES = {
    "outcomes": _gibbs(update_outcomes, blocking=Blocking.NONE),
    "blocked_outcomes": _gibbs(update_outcomes, blocking=Blocking.LOCATIONS),
    "logits": _gibbs(update_logits, blocking=Blocking.NONE),
    "blocked_logits": _gibbs(update_logits, blocking=Blocking.LOCATIONS),
    "outcomes_with_variances": _gibbs(update_outcomes, blocking=Blocking.VARIANCES),
    "logits_with_variances": _gibbs(update_logits, blocking=Blocking.VARIANCES),
    "effect_variances": _gibbs(gibbs.update_effect_variances),
    "splits": _splits,
    "membership": _membership,
    "cell_swaps": _cell_swaps,
    "cluster_jumps": _cluster_jumps,
    "hamiltonian": partial(_summed_out, "hamiltonian"),
    "variance_moves": partial(_summed_out, "variances"),
    "w_moves": partial(_prior_scale, move_w, 1),
    "one_coefficient": partial(_prior_scale, move_one_coefficient, 4),
    "ray_moves": partial(_prior_scale, ray_move, 10),
    "scaled_effects": partial(_prior_scale, scale_effects, 5),
    "collapsed_moves": _collapsed,
    "plain_sweep": _plain_sweep,
    "fast_sweep": partial(_fast_sweep, TUNED),
    "near_normal_sweep": partial(_fast_sweep, scans.NEAR_NORMAL),
    "small_steps_sweep": partial(_fast_sweep, scans.SMALL_STEPS),
    "sparse_sweep": partial(_fast_sweep, scans.SPARSE),
    "tied_sweep": partial(_fast_sweep, scans.TIED),
}


def _tuned(rng, layout):
    pilot = draw_joint(rng, layout)
    sweep = RescueSweep(pilot.layout)
    for done in range(1, 61):
        sweep(rng, pilot.state)
        sweep.adapt(rng, pilot.state, done, 60)
    return sweep.tuning


class Experiment:
    """Joint draws for one model, and proposals tuned on a further one."""

    def __init__(self, model, replicates, seed=1, tuning=None, **trial):
        rng, layout = np.random.default_rng(seed), build_layout(empty_trial(**trial), model)
        self.tuning, self.seed = tuning or _tuned(rng, layout), seed
        self._again = partial(Experiment, model, 4 * replicates, seed + 1, self.tuning, **trial)
        self.draws = [draw_joint(rng, layout) for _ in range(replicates)]
        before = [features(draw.layout, draw.state) for draw in self.draws]
        self.names, self.before = list(before[0]), np.array([[*row.values()] for row in before])

    def z_scores(self, update):
        """Of the mean change in each function that the update changes at all."""
        rng, after = np.random.default_rng([self.seed, 1]), []
        for draw in self.draws:
            state = draw.copy_state()
            update(rng, draw.layout, state, self.tuning)
            after.append([*features(draw.layout, state).values()])
        change = np.array(after) - self.before
        error = change.std(axis=0, ddof=1) / np.sqrt(len(change))
        pairs = zip(self.names, change.mean(axis=0), error, strict=True)
        return {name: mean / error for name, mean, error in pairs if not error < 1e-12}

    def violations(self, update):
        """The functions whose mean the update shifts, with their z in the larger experiment."""
        scores = self.z_scores(update)
        assert len(scores) >= 2, "the update changed nothing"
        if all(abs(z) < SUSPECT_Z for z in scores.values()):
            return {}
        return {
            name: z for name, z in self._larger.z_scores(update).items() if not abs(z) < LARGEST_Z
        }

    @cached_property
    def _larger(self):
        return self._again()


@cache
def experiment(model):
    return Experiment(MODELS[model], replicates=250)


@cache
def loose_experiment():
    """Six patients and a wide prior, so that Z moves far in one update and W must keep up."""
    priors = {**PRIORS, "coefficients": {"intercept_mean": 1.0, "variance": 16.0}}
    return Experiment(Model(variant=4, priors=priors), 6000, clusters=2, periods=2, size=2)
