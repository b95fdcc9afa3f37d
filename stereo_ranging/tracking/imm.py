"""Interacting multiple models (IMM): a Kalman filter for each way of moving, weighed by how well it predicts.

Each step changes one track's mixture in place. Shapes name modes M and states S.
"""

from math import exp, inf, pi, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import compiled, hot_loop, inlined
from stereo_ranging.tracking import tuning


class Mixture(NamedTuple):
    means: Floats
    """(M, S)"""
    covariances: Floats
    """(M, S, S)"""
    probabilities: Floats
    """(M)"""


@inlined
def add_outer(matrix: Floats, vector: Floats, weight: float) -> None:
    for i in range(len(vector)):
        for j in range(len(vector)):
            matrix[i, j] += weight * (vector[i] * vector[j])


@inlined
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@hot_loop
def _merge(mixture: Mixture, mean_weights: Floats, weights: Floats, mean: Floats, covariance: Floats) -> None:
    """The modes' mean under `mean_weights`, and their squared error about it under `weights`."""
    means = mixture.means
    for i in range(len(mean)):
        mean[i] = means[0, i]
        for mode in range(1, len(weights)):
            mean[i] += mean_weights[mode] * (means[mode, i] - means[0, i])
    for i in range(len(mean)):
        for j in range(i + 1):
            total = 0.0
            for mode in range(len(weights)):
                apart = (means[mode, i] - mean[i]) * (means[mode, j] - mean[j])
                total += weights[mode] * (mixture.covariances[mode, i, j] + apart)
            covariance[i, j] = covariance[j, i] = total


@compiled
def summarise(mixture: Mixture, state: Floats, covariance: Floats) -> None:
    """One estimate, and its mean squared error over all modes.

    The mean over all modes would twitch with every unlikely manoeuvre, so the likely mode counts for more.
    """
    weights = mixture.probabilities.copy()
    for mode in range(len(weights)):
        weights[mode] **= tuning.LIKELY_MODE_EXPONENT
    _normalise(weights)
    _merge(mixture, weights, mixture.probabilities, state, covariance)


@compiled
def mix(mixture: Mixture, switching: Floats) -> None:
    """The start of a step. `switching[i, j]` is the chance that mode i gives way to mode j."""
    before = Mixture(mixture.means.copy(), mixture.covariances.copy(), mixture.probabilities.copy())
    flows = np.empty(len(switching))
    for mode in range(len(flows)):
        for source in range(len(flows)):
            flows[source] = switching[source, mode] * before.probabilities[source]
        mixture.probabilities[mode] = _normalise(flows)
        _merge(before, flows, flows, mixture.means[mode], mixture.covariances[mode])


@compiled
def update(
    mixture: Mixture, rows: Floats, measured: float, variance: float, step: Floats, jump_probability: float
) -> float:
    """Takes the scalar measurement `rows[mode] @ state`, and returns the normalised innovation.

    The measurement may also have jumped. It is then either an outlier, or the state has moved along `step`.
    The result spans both until the next measurement decides, so a jump never passes into the other states.
    """
    means, covariances, probabilities = mixture
    crosses, spreads, shift = np.empty(means.shape), np.empty(len(means)), np.empty(len(step))
    least_spread, normalised = inf, 0.0
    for mode in range(len(means)):
        row = rows[mode]
        for i in range(len(row)):
            crosses[mode, i] = dot(covariances[mode, i], row)
        spreads[mode] = dot(crosses[mode], row) + variance
        least_spread = min(least_spread, spreads[mode])
    # A jump's size follows Cauchy's distribution, as it has no usual scale.
    scale = tuning.JUMP_SIGMAS * sqrt(least_spread)
    for mode in range(len(means)):
        innovation, spread, cross = measured - dot(means[mode], rows[mode]), spreads[mode], crosses[mode]
        by_jump = jump_probability * scale / (pi * (scale**2 + innovation**2))
        likelihood = by_jump + (1 - jump_probability) * exp(-(innovation**2) / (2 * spread)) / sqrt(
            2 * pi * spread
        )
        stepped, usual = tuning.LASTING_JUMP_SHARE * by_jump / likelihood, 1 - by_jump / likelihood
        for i in range(len(row)):
            shift[i] = innovation * (usual / spread * cross[i] + stepped * step[i])
            means[mode, i] += shift[i]
        for i in range(len(row)):
            for j in range(len(row)):
                covariances[mode, i, j] += (
                    usual * (innovation**2 / spread - 1) / spread * (cross[i] * cross[j])
                    + stepped * (spread + innovation**2) * (step[i] * step[j])
                    - stepped * (step[i] * cross[j] + cross[i] * step[j])
                    - shift[i] * shift[j]
                )
        normalised += probabilities[mode] * innovation / sqrt(spread)
        probabilities[mode] *= likelihood
    _normalise(probabilities)
    return normalised


@inlined
def _normalise(weights: Floats) -> float:
    total = 0.0
    for index in range(len(weights)):
        total += weights[index]
    total = max(total, 1e-300)
    for index in range(len(weights)):
        weights[index] /= total
    return total
