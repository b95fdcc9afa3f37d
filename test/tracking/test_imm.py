"""The batched filter against its plain definition."""

import numpy as np
import pytest
from scipy.stats import cauchy, norm

from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.imm import Mixture, mixed, updated


def random_mixture(random, modes=3, states=4):
    roots = random.normal(size=(1, modes, states, states))
    return Mixture(
        random.normal(size=(1, modes, states)),
        roots @ roots.swapaxes(2, 3),
        random.dirichlet(np.ones(modes), 1),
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
    after = mixed(before, switching)
    for mode in range(3):
        flows = before.probabilities[0] * switching[:, mode]
        mean, covariance = moments(flows, before.means[0], before.covariances[0])
        assert after.means[0, mode] == pytest.approx(mean)
        assert after.covariances[0, mode] == pytest.approx(covariance)
        assert after.probabilities[0, mode] == pytest.approx(flows.sum())


@pytest.mark.parametrize("measured", [0.5, 4.0, 9.0, 60.0])
def test_an_update_is_the_weighted_sum_of_noise_a_step_and_an_outlier(measured):
    before, row, step = random_mixture(np.random.default_rng(1)), np.array([1.0, 0, 0, 1]), np.eye(4)[0]
    after, _ = updated(before, row[None], np.array([measured]), np.array([0.3]), step[None], np.array([0.1]))
    sigmas, posterior = np.sqrt(before.covariances[0] @ row @ row + 0.3), []
    for mode, (mean, covariance, probability) in enumerate(zip(*(each[0] for each in before), strict=True)):
        jump = 0.1 * cauchy.pdf(measured, row @ mean, tuning.JUMP_SIGMAS * sigmas.min())
        lasting = tuning.LASTING_JUMP_SHARE
        weights = 0.9 * norm.pdf(measured, row @ mean, sigmas[mode]), lasting * jump, (1 - lasting) * jump
        cases = (
            kalman(mean, covariance, row, measured, 0.3),
            kalman(mean, covariance + 1e8 * np.outer(step, step), row, measured, 0.3),
            (mean, covariance),
        )
        expected = moments(weights, *map(np.array, zip(*cases, strict=True)))
        assert after.means[0, mode] == pytest.approx(expected[0], abs=1e-4)
        assert after.covariances[0, mode] == pytest.approx(expected[1], abs=1e-3)
        posterior.append(probability * sum(weights))
    assert after.probabilities[0] == pytest.approx(np.divide(posterior, sum(posterior)))


def test_an_infinite_variance_changes_nothing():
    before, rows = random_mixture(np.random.default_rng(2)), np.eye(4)[:1]
    after, _ = updated(before, rows, np.array([50.0]), np.array([np.inf]), rows, np.array([0.1]))
    for new, old in zip(after, before, strict=True):
        assert new == pytest.approx(old)
