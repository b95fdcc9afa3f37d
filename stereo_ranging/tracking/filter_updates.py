"""How a range, a bearing and a velocity each enter a track's modes."""

from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import compiled
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.imm import Mixture, add_outer, update
from stereo_ranging.tracking.motion_model import (
    ACCELERATIONS,
    BIAS,
    DIRECTIONS,
    HAS_ACCELERATION,
    STATE_COUNT,
    Bias,
    adopted_share,
    in_state_space,
    ray_to,
)

Place = tuple[float, float]
Ray = tuple[float, float, float]
FIRST_ACCELERATION = ACCELERATIONS.start


class Measurement(NamedTuple):
    """A measured position. With an infinite range noise it is a bearing only."""

    x_m: float
    y_m: float
    source: int
    range_noise_m: float
    range_bias_m: float
    sideways_sigma_m: float
    is_partial: bool
    """The object is hidden or cut, or stereo failed. So earlier ranges may well be better."""


class Rate(NamedTuple):
    """The mean velocity of the last step along a direction, which need not be a unit vector."""

    x: float
    y: float
    speed_m_s: float
    sigma_m_s: float
    duration_s: float


@compiled
def take_range(
    modes: Mixture,
    ray: Ray,
    camera_m: Place,
    measurement: Measurement,
    shared_m: float,
    bias: Bias,
    jump_probability: float,
) -> float:
    """`shared_m` is the bias sigma of the last range; zero if that was of another source.

    A surer range keeps less of the old bias, and a poorer one adds its own. Returns the innovation in sigmas.
    """
    (x, y, _), kept = ray, min(bias.sigma_m / shared_m, 1.0) if shared_m else 0.0
    for mode in range(len(modes.means)):
        covariance = modes.covariances[mode]
        for i in range(STATE_COUNT):
            covariance[i, BIAS] *= kept
            covariance[BIAS, i] *= kept
        modes.means[mode, BIAS] *= kept
        covariance[BIAS, BIAS] += bias.sigma_m**2 - (kept * shared_m) ** 2
    measured_m = ray_to(measurement.x_m, measurement.y_m, camera_m)[2] + x * camera_m[0] + y * camera_m[1]
    adopted = adopted_share(bias)
    row, step = in_state_space(x, y, 0, 1.0), in_state_space(adopted * x, adopted * y, 0, 1 - adopted)
    return update(
        modes, _for_each_mode(row), measured_m, measurement.range_noise_m**2, step, jump_probability
    )


@compiled
def take_bearing(
    modes: Mixture, ray: Ray, camera_m: Place, measurement: Measurement, has_lost_speed: bool
) -> None:
    x, y, range_m = ray
    if has_lost_speed:
        for mode in range(len(modes.means)):
            add_outer(modes.covariances[mode], in_state_space(x, y, 2, 0.0), tuning.NEW_SIGMAS_M_S[0] ** 2)
    seen_x, seen_y, _ = ray_to(measurement.x_m, measurement.y_m, camera_m)
    aside_m = range_m * (x * seen_y - y * seen_x) + x * camera_m[1] - y * camera_m[0]
    row = in_state_space(-y, x, 0, 0.0)
    update(modes, _for_each_mode(row), aside_m, measurement.sideways_sigma_m**2, row, tuning.JUMP_PROBABILITY)


@compiled
def take_rate(modes: Mixture, rate: Rate) -> None:
    """It is the velocity of half a step ago, which differs by each mode's own acceleration."""
    rows = _for_each_mode(in_state_space(rate.x, rate.y, 2, 0.0))
    for mode in range(len(rows)):
        for kind in range(len(tuning.MANOEUVRES)):
            along = rate.x * DIRECTIONS[0, kind] + rate.y * DIRECTIONS[1, kind]
            rows[mode, FIRST_ACCELERATION + kind] = (
                -rate.duration_s / 2 * along * HAS_ACCELERATION[mode, kind]
            )
    update(modes, rows, rate.speed_m_s, rate.sigma_m_s**2, np.zeros(STATE_COUNT), tuning.JUMP_PROBABILITY)


@compiled
def _for_each_mode(row: Floats) -> Floats:
    rows = np.empty((len(HAS_ACCELERATION), STATE_COUNT))
    for mode in range(len(rows)):
        for i in range(STATE_COUNT):
            rows[mode, i] = row[i]
    return rows
