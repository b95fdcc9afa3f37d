"""The compiled filter against its plain definition."""

from copy import deepcopy

import numpy as np
import pytest
from scipy.stats import cauchy, norm

from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.imm import Mixture, mix, update


def random_mixture(random, modes=3, states=4):
    roots = random.normal(size=(modes, states, states))
    return Mixture(
        random.normal(size=(modes, states)),
        roots @ roots.swapaxes(1, 2),
        random.dirichlet(np.ones(modes)),
    )


def moments(weights, means, covariances):
    weights = np.divide(weights, sum(weights))
    mean = weights @ means
    parts = zip(weights, means, covariances, strict=True)
    return mean, sum(w * (p + np.outer(m - mean, m - mean)) for w, m, p in parts)


def kalman(mean, covariance, row, measured, variance):
    gain = covariance @ row / (row @ covariance @ row + variance)
    return mean + gain * (measured - row @ mean), covariance - np.outer(gain, row @ covariance)


@pytest.mark.parametrize("seed", range(5))
def test_mixing_keeps_the_moments_of_what_flows_into_each_mode(seed):
    random = np.random.default_rng(seed)
    before, switching = random_mixture(random), random.dirichlet(np.ones(3), 3)
    mix(after := deepcopy(before), switching)
    for mode in range(3):
        flows = before.probabilities * switching[:, mode]
        mean, covariance = moments(flows, before.means, before.covariances)
        assert after.means[mode] == pytest.approx(mean)
        assert after.covariances[mode] == pytest.approx(covariance)
        assert after.probabilities[mode] == pytest.approx(flows.sum())


@pytest.mark.parametrize("measured", [0.5, 4.0, 9.0, 60.0])
def test_an_update_is_the_weighted_sum_of_noise_a_step_and_an_outlier(measured):
    before, row, step = random_mixture(np.random.default_rng(1)), np.array([1.0, 0, 0, 1]), np.eye(4)[0]
    update(after := deepcopy(before), np.tile(row, (3, 1)), measured, 0.3, step, 0.1)
    sigmas, posterior = np.sqrt(before.covariances @ row @ row + 0.3), []
    for mode, (mean, covariance, probability) in enumerate(zip(*before, strict=True)):
        jump = 0.1 * cauchy.pdf(measured, row @ mean, tuning.JUMP_SIGMAS * sigmas.min())
        lasting = tuning.LASTING_JUMP_SHARE
        weights = 0.9 * norm.pdf(measured, row @ mean, sigmas[mode]), lasting * jump, (1 - lasting) * jump
        cases = (
            kalman(mean, covariance, row, measured, 0.3),
            kalman(mean, covariance + 1e8 * np.outer(step, step), row, measured, 0.3),
            (mean, covariance),
        )
        expected = moments(weights, *map(np.array, zip(*cases, strict=True)))
        assert after.means[mode] == pytest.approx(expected[0], abs=1e-4)
        assert after.covariances[mode] == pytest.approx(expected[1], abs=1e-3)
        posterior.append(probability * sum(weights))
    assert after.probabilities == pytest.approx(np.divide(posterior, sum(posterior)))
