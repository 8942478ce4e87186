"""Moves of W at its prior's scale, with the strata summed out.

When hardly anyone is protected, the data ask only that W be far below zero for nearly all
patients. Its posterior is then the prior within a cone, tens of units wide, which Pólya-Gamma
steps cross very slowly and no one normal approximation describes.

With all else held fixed, a patient's log likelihood is a constant plus

    log(1 + e^(w + odds)) - log(1 + e^(w - rest))

`rest` is log(1 + e^z), and `odds` the log ratio of the likelihood's two terms at w = 0.
"""

import math
from typing import NamedTuple

import numpy as np

from crxo_sace.arrays import Floats, Ints
from crxo_sace.estimators.bayes.kernels.compiling import inlined, kernel
from crxo_sace.estimators.bayes.kernels.exponential import relative_weight
from crxo_sace.estimators.bayes.kernels.likelihood import numerator_terms
from crxo_sace.estimators.bayes.kernels.patients import (
    CHUNK,
    Patients,
    PredictorMap,
    W,
    predict_chunk,
    predictor_rows,
)
from crxo_sace.estimators.bayes.kernels.prior import Prior, log_variance_density, prior_precision
from crxo_sace.estimators.bayes.kernels.regression import Terms
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.state import State, likelihood_data

# Staying put after a fixed number of tries keeps a slice reversible.
_MOST_TRIES = 10
_NEGLIGIBLE = -30.0  # a term this small is lost in the rounding of the log likelihood
# The cumulative chances of slicing each of these. What is left goes to scaling the effects.
_COEFFICIENTS, _ONE_COEFFICIENT, _EFFECTS = 0.5, 0.65, 0.75


class WData(NamedTuple):
    """All that the likelihood needs besides W's parameters."""

    patients: Patients
    predictor_map: PredictorMap  # W's part of it
    odds: Floats
    rest: Floats
    least: Floats  # the w below which a patient adds nothing
    most: Floats  # by chunk: the most that any w could give its patients


def w_data(layout: Layout, state: State) -> WData:
    terms = _fixed_terms(*likelihood_data(layout, state), state.position)
    return WData(layout.roster.patients, layout.w_predictor_map, *terms)


def move_w(rng: np.random.Generator, layout: Layout, state: State, times: int) -> None:
    """Moves of W's coefficients, effects and variances, picked at random, so that it reverses."""
    data, terms = w_data(layout, state), layout.blocks["w"].terms
    _random_scan(rng, data, terms, layout.prior, state.position, state.variances, times)


@inlined
def _positive(x: float) -> float:
    return x if x > 0 else 0.0


@kernel
def _fixed_terms(
    patients: Patients, predictor_map: PredictorMap, components: Floats, position: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    rows, work = predictor_rows(predictor_map, position), np.empty((6 + components.shape[1], CHUNK))
    odds, rest = np.empty(len(patients.y)), np.empty(len(patients.y))
    most = np.zeros(len(patients.chunk_arm))
    for chunk in range(len(most)):
        z, mass, concordant, discordant = numerator_terms(patients, chunk, rows, components, work)
        first = patients.chunk_bounds[chunk]
        for i in range(patients.chunk_bounds[chunk + 1] - first):
            odds[first + i] = discordant[i] - concordant[i]
            odds[first + i] -= 0.0 if mass[i] == 1 else math.log(mass[i])
            rest[first + i] = _positive(z[i]) + math.log(1 + relative_weight(-abs(z[i])))
            most[chunk] += _positive(odds[first + i] + rest[first + i])
    return odds, rest, _NEGLIGIBLE - np.maximum(odds, -rest), most


@kernel
def w_likelihood(data: WData, position: Floats, needed: float) -> float:
    """The log likelihood up to a constant, or any value below `needed` if it is below that.

    Every chunk lowers the sum, so a hopeless proposal is given up after a few of them. The deaths
    come first, as they lower it most.
    """
    patients, row = data.patients, predictor_rows(data.predictor_map, position)[W]
    value, w, top, bottom = 0.0, np.empty(CHUNK), np.empty(CHUNK), np.empty(CHUNK)
    for chunk in range(len(patients.chunk_arm) - 1, -1, -1):
        first, end = patients.chunk_bounds[chunk], patients.chunk_bounds[chunk + 1]
        odds, rest, least = data.odds[first:end], data.rest[first:end], data.least[first:end]
        predict_chunk(patients, chunk, row, w)
        # Far below zero most patients add nothing, so gather the others first.
        some, count = False, np.uint64(0)
        for i in range(len(odds)):
            some |= w[i] > least[i]
        for i in range(len(odds) if some else 0):
            top[count], bottom[count] = w[i] + odds[i], w[i] - rest[i]
            count += np.uint64(w[i] > least[i])
        shifts, product = -data.most[chunk], 1.0
        for i in range(count):
            shifts += _positive(top[i]) - _positive(bottom[i])
            product *= (1 + relative_weight(-abs(top[i]))) / (1 + relative_weight(-abs(bottom[i])))
        value += shifts + math.log(product)
        if value < needed:
            break
    return value


@kernel
def elliptical_slice(
    rng: np.random.Generator,
    data: WData,
    position: Floats,
    value: float,
    places: Ints,
    mean: Floats,
    precision: Floats,
) -> float:
    """Murray, Adams and MacKay's (2010), in place. Takes and returns `w_likelihood`."""
    current, fresh = position[places], np.empty(len(places))
    for i, place in enumerate(places):
        fresh[i] = rng.standard_normal() / math.sqrt(precision[place])
    level, angle = value + math.log(rng.random()), 2 * math.pi * rng.random()
    low, high = angle - 2 * math.pi, angle
    for _ in range(_MOST_TRIES):
        cosine, sine = math.cos(angle), math.sin(angle)
        for i, place in enumerate(places):
            position[place] = mean[place] + (current[i] - mean[place]) * cosine + fresh[i] * sine
        proposed = w_likelihood(data, position, level)
        if proposed > level:
            return proposed
        low, high = (angle, high) if angle < 0 else (low, angle)
        angle = low + (high - low) * rng.random()
    for i, place in enumerate(places):
        position[place] = current[i]
    return value


@kernel
def _random_scan(
    rng: np.random.Generator,
    data: WData,
    terms: Terms,
    prior: Prior,
    position: Floats,
    variances: Floats,
    times: int,
) -> None:
    size, levels = len(terms.variables), len(terms.effect_priors)
    value, precision = w_likelihood(data, position, -math.inf), prior_precision(prior, variances)
    for _ in range(times):
        kind, which = rng.random() * (1.0 if levels else _ONE_COEFFICIENT), rng.random()
        if kind < _EFFECTS:
            places = terms.places[:size] if kind < _ONE_COEFFICIENT else terms.places[size:]
            if _COEFFICIENTS < kind < _ONE_COEFFICIENT:
                # It is as free as its prior if its period or category has no member.
                places = places[int(which * size) :][:1]
            value = elliptical_slice(rng, data, position, value, places, prior.mean, precision)
            continue
        # Scale a level's effects with their variance. The Jacobian cancels their prior's change.
        index = terms.first_variance + int(which * levels)
        change = rng.standard_normal() * math.exp(3.5 * rng.random() - 1.2)
        proposal, old = position.copy(), math.log(variances[index])
        for place in terms.places:
            proposal[place] *= math.exp(change / 2) if prior.variance_index[place] == index else 1.0
        needed = value + math.log(rng.random())
        needed += log_variance_density(prior.variance_priors[index], old)[0]
        needed -= log_variance_density(prior.variance_priors[index], old + change)[0]
        proposed = w_likelihood(data, proposal, needed)
        if proposed > needed:
            for place in terms.places:
                position[place] = proposal[place]
            variances[index] *= math.exp(change)
            value, precision = proposed, prior_precision(prior, variances)
