"""A short, slow NumPy twin of each compiled kernel."""

import numpy as np
from scipy import linalg, stats
from scipy.special import logsumexp


def describe(patients):
    """Each patient's cell, arm and survival."""
    in_chunk, in_run = (
        np.diff(b.astype(int)) for b in (patients.chunk_bounds, patients.run_bounds)
    )
    alive = np.arange(in_chunk.size) < patients.survivor_chunks
    arm = np.repeat(patients.chunk_arm, in_chunk)
    return np.repeat(patients.run_cell, in_run), arm, np.repeat(alive, in_chunk)


def predict(patients, row):
    cell, arm, _ = describe(patients)
    slopes = row[patients.cells :][: 2 * len(patients.x)].reshape(2, -1)
    return row[cell] + (slopes[arm] * patients.x.T).sum(axis=1)


def cell_moments(patients, weight, target):
    size = weight.size
    left = np.column_stack([np.ones(size), patients.x.T[:size]])
    right = np.column_stack([left, target[:size]])
    in_cell = describe(patients)[0][:size] == np.arange(patients.cells)[:, None]
    return np.einsum("cn,n,nj,nk->cjk", in_cell, weight, left, right)


def component_densities(residual, components):
    weights, means, variances = components
    return np.log(weights) + stats.norm.logpdf(residual[:, None], means, np.sqrt(variances))


def choose_components(residual, components, uniform):
    density = component_densities(residual, components)
    chances = np.exp(density - logsumexp(density, axis=1, keepdims=True))
    return (chances.cumsum(axis=1)[:, :-1] <= uniform[:, None]).sum(axis=1)


def by_patient(layout, state, position):
    """Each patient's log likelihood, less the kernel's constant, and chance of being discordant."""
    patients, harmed_share = layout.roster.patients, layout.model.harmed_share
    rows, (_, arm, alive) = predictor_rows(layout.predictor_map, position), describe(patients)
    z, w, always, other = (predict(patients, row) for row in rows[:4])
    f_always = stats.norm.logpdf(patients.y, always, np.exp(rows[4, arm] / 2))
    if state.mixture:
        parts = component_densities(patients.y - always, state.mixture.components)
        f_always = logsumexp(parts, axis=1)
    f_other = stats.norm.logpdf(patients.y, other, np.exp(rows[5, arm] / 2))
    with np.errstate(divide="ignore"):
        log_share = np.log(np.where(alive == arm, 1 - harmed_share, harmed_share))
    discordant = w + log_share + alive * f_other
    either = np.logaddexp(alive * (z + f_always), discordant)
    value = either - logsumexp([z, w, 0 * z], axis=0) + alive * np.log(2 * np.pi) / 2
    return value, np.exp(discordant - either)


def predictor_rows(predictor_map, position):
    return np.bincount(
        predictor_map.entries.astype(int), position[predictor_map.places], 6 * predictor_map.width
    ).reshape(6, -1)


def log_variance_density(prior, log_variance):
    variance = np.exp(log_variance)
    if not (prior.lower or 0) <= variance <= prior.upper:
        return -np.inf
    if prior.family == "half_cauchy":
        return stats.halfcauchy.logpdf(np.sqrt(variance), scale=prior.scale) + log_variance / 2
    return stats.invgamma.logpdf(variance, prior.shape, scale=prior.rate) + log_variance


def log_prior(layout, variances, position):
    total = sum(log_variance_density(prior, position[at]) for at, prior in layout.error_priors)
    padding = np.ones(layout.effect_places.stop, bool)
    for block in layout.blocks.values():
        centred = (position - layout.prior.mean)[block.coefficients]
        total += stats.norm.logpdf(centred, scale=block.regression.term_variances**0.5).sum()
    for effects in layout.all_effects:
        variance, padding[effects.places] = variances[effects.index], False
        total += log_variance_density(effects.prior, np.log(variance))
        total += stats.norm.logpdf(position[effects.places], scale=variance**0.5).sum()
    return total + stats.norm.logpdf(position[layout.effect_places][padding]).sum()


def dense_lower(arrow):
    """The lower triangle that an arrow stands for. Its kernels' twins are then scipy.linalg's."""
    slots, _, clusters = arrow.blocks.shape
    blocks = np.einsum("ijc,cd->icjd", arrow.blocks, np.eye(clusters))
    matrix = linalg.block_diag(blocks.reshape(slots * clusters, -1), arrow.border)
    matrix[slots * clusters :, : slots * clusters] = arrow.cross
    return np.tril(matrix)


def trajectory(gradient, factor, mode, position, momentum, step, steps):
    """`factor` is dense. Returns the position and the momentum."""
    phase = factor.T @ (position - mode) + 1j * momentum
    for _ in range(steps):
        phase *= np.exp(-0.5j * step)
        position = mode + linalg.solve(factor.T, phase.real)
        phase += 1j * step * (linalg.solve(factor, gradient(position)) + phase.real)
        phase *= np.exp(-0.5j * step)
    return mode + linalg.solve(factor.T, phase.real), phase.imag


def products(matrix, units, weight, target):
    """`units` holds each patient's indicators."""
    weighted, by_unit = matrix.T * weight, units.T * weight
    return weighted @ matrix, weighted @ target, by_unit @ matrix, by_unit.sum(1), by_unit @ target


def draw_locations(noise, matrices, prior, current, weight, target, blocked):
    """`matrices` and `current` have an item for the coefficients and one for each level."""
    matrix, (mean, variance) = np.hstack(matrices), prior
    precision = matrix.T * weight @ matrix + np.diag(1 / variance)
    shift, values = matrix.T @ (weight * target) + mean / variance, np.concatenate(current)
    ends = np.cumsum([len(part) for part in current])
    for start, end in zip([0, *ends], ends, strict=False):
        free = np.zeros(values.size, bool)
        free[start : None if blocked else end] = True
        covariance, own = linalg.inv(precision[free][:, free]), slice(end - start)
        centre = covariance @ (shift[free] - precision[free][:, ~free] @ values[~free])
        factor = linalg.cholesky(linalg.inv(covariance[own, own]))
        values[start:end] = centre[own] + linalg.solve(factor, noise[start:end])
    return values


def log_marginal(weight, residual, cell_cluster, variances):
    between, within = [*variances, 0][:2]
    effects = between * (cell_cluster[:, None] == cell_cluster) + within * np.eye(weight.size)
    density = stats.multivariate_normal.logpdf
    mean, noise = residual / weight, np.diag(1 / weight)
    return density(mean, cov=effects + noise) - density(mean, cov=noise)


def slice_variances(uniforms, log_density, variances):
    """`log_density` is that of the log variances."""
    now = np.log(variances)
    for level, (height, place, *tries) in enumerate(uniforms):
        least, low = log_density(now) + np.log(height), now[level] - 12 * place
        bracket = [low, low + 12]
        for uniform in tries:
            proposed = now.copy()
            proposed[level] = bracket[0] + uniform * (bracket[1] - bracket[0])
            if log_density(proposed) > least:
                now = proposed
                break
            bracket[int(proposed[level] > now[level])] = proposed[level]
    return np.exp(now)


def elliptical_slice(rng, log_likelihood, position, places, mean, variance):
    fresh = np.sqrt(variance) * rng.standard_normal(places.size)
    level, angle = log_likelihood(position) + np.log(rng.random()), rng.uniform(0, 2 * np.pi)
    bracket, proposed = [angle - 2 * np.pi, angle], position.copy()
    for _ in range(10):
        turned = ((position - mean)[places] - 1j * fresh) * np.exp(1j * angle)
        proposed[places] = mean[places] + turned.real
        if log_likelihood(proposed) > level:
            return proposed
        bracket[int(angle >= 0)] = angle
        angle = rng.uniform(*bracket)
    return position
