"""Interacting multiple models (IMM): a Kalman filter for each way of moving, weighed by how well it predicts.

All of it works on many tracks at once. Shapes name tracks N, modes M and states S.
"""

from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.tracking import tuning


class Mixture(NamedTuple):
    means: Floats
    """(N, M, S)"""
    covariances: Floats
    """(N, M, S, S)"""
    probabilities: Floats
    """(N, M)"""


def outer(vectors: Floats) -> Floats:
    return vectors[..., :, None] * vectors[..., None, :]


def merged(mixture: Mixture, weights: Floats) -> tuple[Floats, Floats]:
    """For (N, K, M) weights, the mean and covariance of each of the K weighted sums of the modes."""
    count, modes, states = mixture.means.shape
    first = mixture.means[:, :1]
    departures = mixture.means - first
    moments = (mixture.covariances + outer(departures)).reshape(count, modes, states**2)
    shifts = weights @ departures
    return first + shifts, (weights @ moments).reshape(*shifts.shape, states) - outer(shifts)


def summary(mixture: Mixture) -> tuple[Floats, Floats]:
    """One estimate, and its mean squared error over all modes.

    The mean over all modes would twitch with every unlikely manoeuvre, so the likely mode counts for more.
    """
    means, covariances = merged(mixture, mixture.probabilities[:, None])
    weights = mixture.probabilities**tuning.LIKELY_MODE_EXPONENT
    states = (weights[:, None] @ mixture.means)[:, 0] / weights.sum(axis=1, keepdims=True)
    return states, covariances[:, 0] + outer(states - means[:, 0])


def mixed(mixture: Mixture, switching: Floats) -> Mixture:
    """The start of a step. `switching[i, j]` is the chance that mode i gives way to mode j."""
    flows = switching.T * mixture.probabilities[:, None, :]
    probabilities = np.maximum(flows.sum(axis=2), 1e-300)
    return Mixture(*merged(mixture, flows / probabilities[..., None]), probabilities)


def updated(
    mixture: Mixture, rows: Floats, measured: Floats, variances: Floats, steps: Floats, jump_chances: Floats
) -> tuple[Mixture, Floats]:
    """Takes one scalar measurement `rows @ state` for each track; none where its variance is infinite.

    A measurement may also have jumped. It is then either an outlier, or the state has stepped along `steps`.
    The result spans both until the next measurement decides, so a jump never passes into the other states.
    Also returns the normalised innovations.
    """
    means, covariances, probabilities = mixture
    is_used = np.isfinite(variances)[:, None]
    rows, steps = rows[:, None], steps[:, None]
    innovations = np.where(is_used, measured[:, None] - (means * rows).sum(axis=2), 0.0)
    cross = (covariances @ rows[..., None])[..., 0]
    spreads = (cross * rows).sum(axis=2) + np.where(is_used, variances[:, None], 1.0)

    # A jump's size follows Cauchy's distribution, as it has no usual scale.
    scales = tuning.JUMP_SIGMAS * np.sqrt(spreads.min(axis=1, keepdims=True))
    by_jump = jump_chances[:, None] * scales / (np.pi * (scales**2 + innovations**2))
    by_noise = np.exp(-(innovations**2) / (2 * spreads)) / np.sqrt(2 * np.pi * spreads)
    likelihoods = by_jump + (1 - jump_chances[:, None]) * by_noise
    stepped = is_used * tuning.LASTING_JUMP_SHARE * by_jump / likelihoods
    usual = is_used * (1 - by_jump / likelihoods)

    shifts = innovations[..., None] * ((usual / spreads)[..., None] * cross + stepped[..., None] * steps)
    coupling = (stepped[..., None] * steps)[..., None] * cross[..., None, :]
    covariances = (
        covariances
        + (usual * (innovations**2 / spreads - 1) / spreads)[..., None, None] * outer(cross)
        + (stepped * (spreads + innovations**2))[..., None, None] * outer(steps)
        - (coupling + coupling.swapaxes(2, 3) + outer(shifts))
    )
    posterior = probabilities * np.where(is_used, likelihoods, 1.0)
    normalised = (probabilities * innovations / np.sqrt(spreads)).sum(axis=1)
    return Mixture(means + shifts, covariances, posterior / posterior.sum(axis=1, keepdims=True)), normalised
