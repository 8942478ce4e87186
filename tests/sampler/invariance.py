"""An invariance test: an update must leave the joint law of the state and the data as it was.

Replicates are independent, so the mean change in any function of state and data has an exact
standard error, however slowly the update mixes.
"""

from functools import cache, cached_property, partial

import numpy as np
from sampler.joint import MODELS, PRIORS, draw_joint, empty_trial, predictors

from crxo_sace.config.fitting import Model
from crxo_sace.estimators.bayes.kernels.whitening import whitening_at
from crxo_sace.estimators.bayes.rescue.collapsed import collapsed_move
from crxo_sace.estimators.bayes.rescue.sweep import SPARSE, RescueSweep
from crxo_sace.estimators.bayes.rescue.w_moves import move_w
from crxo_sace.estimators.bayes.sampler import gibbs
from crxo_sace.estimators.bayes.sampler.approximation import approximate
from crxo_sace.estimators.bayes.sampler.fast_sweep import FastSweep
from crxo_sace.estimators.bayes.sampler.gibbs import Blocking
from crxo_sace.estimators.bayes.sampler.jumps import jump_clusters, swap_cells
from crxo_sace.estimators.bayes.sampler.layout import build_layout
from crxo_sace.estimators.bayes.sampler.plain_sweep import PlainSweep, update_always_outcome
from crxo_sace.estimators.bayes.sampler.state import evaluate_likelihood
from crxo_sace.estimators.bayes.sampler.summed_out import hamiltonian_move, point_at, variance_move
from crxo_sace.estimators.bayes.sampler.tuning import NEAR_NORMAL, ROUGH
from crxo_sace.estimators.bayes.sampler.variance_proposal import learn_variances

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
    found["spread of the log variances"] = ((np.log(state.variances) + 0.8) ** 2).sum()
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


def _outcomes(blocking, rng, layout, state, tuning):
    update_always_outcome(rng, layout, state, blocking)
    for block in layout.discordant_outcomes:
        gibbs.update_outcome(rng, layout, state, block, blocking)


def logits(blocking, rng, layout, state, tuning):
    for name in ("z", "w"):
        gibbs.update_logit(rng, layout, state, layout.blocks[name], blocking)


def _effect_variances(rng, layout, state, tuning):
    for block in layout.blocks.values():
        gibbs.update_effect_variances(rng, state, block)


def _membership(rng, layout, state, tuning):
    chance = evaluate_likelihood(layout, state).discordant_chance
    gibbs.update_membership(rng, layout, state, chance)


def _then_membership(move, *options):
    def update(rng, layout, state, tuning):
        move(rng, layout, state, *options)
        _membership(rng, layout, state, tuning)

    return update


def _summed_out(moves, rng, layout, state, tuning):
    for approximation, of_variances in tuning.values():
        point = point_at(layout, state, whitening_at(approximation, layout.prior, state.variances))
        moving = approximation.moving
        if moves == "hamiltonian":
            for _ in range(4):
                point, _ = hamiltonian_move(rng, layout, point, moving, 0.2, 5)
        elif of_variances.chances.any():
            for _ in range(20 if moving.all() else 3):
                point, _ = variance_move(rng, layout, point, approximation, of_variances)
        state.position, state.variances = point.state.position, point.state.variances
    gibbs.update_membership(rng, layout, state, point.likelihood.discordant_chance)


def _collapsed(rng, layout, state, tuning):
    for _ in range(3):
        collapsed_move(rng, layout, state, 60)


def _fast_sweep(kind, scan, rng, layout, state, tuning):
    sweep = kind(layout)
    # Every update of each scan is due in iteration 240.
    sweep.scan, sweep.proposals, sweep.iteration = scan, tuning[scan.holds_discordant], 238
    sweep.tied_error = TIED
    for _ in range(3):
        sweep(rng, state)


def _plain_sweep(rng, layout, state, tuning):
    for _ in range(2):
        PlainSweep(layout)(rng, state)


UPDATES = {
    "outcomes": partial(_outcomes, Blocking.NONE),
    "blocked_outcomes": partial(_outcomes, Blocking.LOCATIONS),
    "logits": partial(logits, Blocking.NONE),
    "blocked_logits": partial(logits, Blocking.LOCATIONS),
    "outcomes_with_variances": partial(_outcomes, Blocking.VARIANCES),
    "logits_with_variances": partial(logits, Blocking.VARIANCES),
    "effect_variances": _effect_variances,
    "membership": _membership,
    "cell_swaps": _then_membership(swap_cells),
    "cluster_jumps": _then_membership(jump_clusters),
    "hamiltonian": partial(_summed_out, "hamiltonian"),
    "variance_moves": partial(_summed_out, "variances"),
    "w_moves": _then_membership(move_w, 40),
    "collapsed_moves": _collapsed,
    "plain_sweep": _plain_sweep,
    "fast_sweep": partial(_fast_sweep, FastSweep, ROUGH),
    "near_normal_sweep": partial(_fast_sweep, RescueSweep, NEAR_NORMAL),
    "rough_sweep": partial(_fast_sweep, RescueSweep, ROUGH),
    "sparse_sweep": partial(_fast_sweep, RescueSweep, SPARSE),
}


def _tuned(rng, layout):
    """The proposals of a scan, by whether it holds the discordant strata's parameters."""
    pilot, states = draw_joint(rng, layout), []
    layout, sweep = pilot.layout, FastSweep(pilot.layout)
    for _ in range(80):
        sweep(rng, pilot.state)
        states.append(pilot.state.copy())
    moving = {held: ~(layout.discordant_places & held) for held in (False, True)}
    return {
        held: (approximate(layout, states, own), learn_variances(layout, states, own))
        for held, own in moving.items()
    }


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
            state = draw.state.copy()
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
