"""How an object may move in one step: it cruises, changes its speed, brakes hard, or swerves.

The state is x, y, vx, vy, the acceleration of each of those three manoeuvres, and the range bias of the
source in use. A source repeats most of its error from frame to frame. With that error as a state, the
covariance does not shrink too far, and a change of source changes the bias and not the speed.
"""

from math import exp, sqrt

import numpy as np
from scipy.linalg import expm

from stereo_ranging.core.arrays import Floats
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.imm import Mixture, mixed, outer

POSITION, VELOCITY, ACCELERATIONS, BIAS = slice(0, 2), slice(2, 4), slice(4, 7), 7
KINEMATICS, STATE_COUNT = slice(0, 4), 8
CRUISING = 0

_HAS_ACCELERATION = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 0, 1]], float)
"""For each mode, which of the three accelerations act. Swerving may change the speed too."""
_DIRECTIONS = np.array([[1.0, 1.0, 0.0], [0.0, 0.0, 1.0]])
_IDENTITY = np.eye(STATE_COUNT)


def in_state_space(directions: Floats, part: slice, bias: float = 0.0) -> Floats:
    """Along the ray, a `bias` of 1 measures range, and one of -1 is the move that no measurement can see."""
    vectors = np.zeros((*directions.shape[:-1], STATE_COUNT))
    vectors[..., part], vectors[..., BIAS] = directions, bias
    return vectors


def rays_to(positions_m: Floats, camera_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Unit vectors along each ray from the camera and across it, and its length."""
    offsets_m = positions_m - camera_m
    ranges_m = np.maximum(np.hypot(offsets_m[..., 0], offsets_m[..., 1]), 1e-6)
    along = offsets_m / ranges_m[..., None]
    return along, along[..., ::-1] * (-1, 1), ranges_m


class MotionModel:
    def __init__(self, ego: EgoMotion, acceleration_sigma_m_s2: float) -> None:
        self.duration_s = dt = ego.duration_s
        modes = len(_HAS_ACCELERATION)
        self._transitions, self._shifts = np.tile(_IDENTITY, (modes, 1, 1)), np.zeros((modes, STATE_COUNT))
        self._transitions[:, KINEMATICS, KINEMATICS], self._shifts[:, KINEMATICS] = ego.transition()
        pushes = _HAS_ACCELERATION[:, None] * _DIRECTIONS
        self._transitions[:, POSITION, ACCELERATIONS] = dt**2 / 2 * pushes
        self._transitions[:, VELOCITY, ACCELERATIONS] = dt * pushes
        self._transitions[:, ACCELERATIONS, ACCELERATIONS] *= _HAS_ACCELERATION[:, None]

        # Without odometry, our own braking and turning appear as the objects'.
        own_m_s2 = 0.0 if ego.is_measured else tuning.UNMEASURED_ACCELERATION_M_S2
        self._yaw_rad_s2 = (
            tuning.YAW_ACCELERATION_RAD_S2 if ego.is_measured else tuning.UNMEASURED_YAW_ACCELERATION_RAD_S2
        )
        self._integrals = np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        self._noises = np.zeros_like(self._transitions)
        self._noises[:, KINEMATICS, KINEMATICS] = self._by_white_acceleration(
            np.diag([acceleration_sigma_m_s2**2 + own_m_s2**2, acceleration_sigma_m_s2**2])
        )
        # Where an acceleration does not act, its state holds what a new manoeuvre would start with.
        means_m_s2, sigmas_m_s2, jerks_m_s3, intervals_s, durations_s = np.transpose(tuning.MANOEUVRES)
        self._shifts[:, ACCELERATIONS] = (1 - _HAS_ACCELERATION) * means_m_s2
        variances = np.where(_HAS_ACCELERATION, jerks_m_s3**2 * dt, sigmas_m_s2**2)
        self._noises[:, ACCELERATIONS, ACCELERATIONS] = variances[:, None] * np.eye(modes - 1)

        rates_per_s = np.tile(np.append(0, 1 / intervals_s), (modes, 1))
        rates_per_s[1:, CRUISING] = 1 / durations_s
        self._switching = expm(dt * (rates_per_s - np.diag(rates_per_s.sum(axis=1))))

    def predicted(self, mixture: Mixture, camera_m: Floats, bias_sigmas_m: Floats) -> Mixture:
        means, covariances, probabilities = mixed(mixture, self._switching)
        along, across, ranges_m = rays_to(means[:, CRUISING, POSITION], camera_m)

        # Bias fades into position, which changes no predicted measurement and so no speed.
        kept, unobservable = exp(-self.duration_s / tuning.BIAS_MEMORY_S), in_state_space(along, POSITION, -1)
        fades = _IDENTITY + (1 - kept) * unobservable[:, :, None] * _IDENTITY[BIAS]
        noises = outer(unobservable * (bias_sigmas_m * sqrt(1 - kept**2))[:, None])
        sweeps = outer(across * (self._yaw_rad_s2 * ranges_m)[:, None])
        noises[:, KINEMATICS, KINEMATICS] += self._by_white_acceleration(sweeps)

        transitions = self._transitions @ fades[:, None]
        moved = transitions @ covariances @ transitions.swapaxes(2, 3)
        return Mixture(
            (transitions @ means[..., None])[..., 0] + self._shifts,
            (moved + moved.swapaxes(2, 3)) / 2 + self._noises + noises[:, None],
            probabilities,
        )

    def _by_white_acceleration(self, densities: Floats) -> Floats:
        """The (N, 4, 4) noise that (N, 2, 2) spectral densities add in this step."""
        return (self._integrals[:, None, :, None] * densities[..., None, :, None, :]).reshape(-1, 4, 4)
