"""How an object may move in one step: it cruises, changes its speed, brakes hard, swerves, or stands.

The state is x, y, vx, vy, the acceleration of each of those three manoeuvres, and the range bias of the
source in use. A source repeats most of its error from frame to frame. With that error as a state, the
covariance does not shrink too far, and a change of source changes the bias and not the speed.
"""

from functools import lru_cache
from math import exp, hypot
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import compiled, inlined
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.imm import Mixture, add_outer, dot, mix
from stereo_ranging.tracking.standing import GroundMotion, slowness, standing_sigmas_m_s

POSITION, VELOCITY, ACCELERATIONS, BIAS = slice(0, 2), slice(2, 4), slice(4, 7), 7
KINEMATICS, STATE_COUNT = slice(0, 4), 8
CRUISING, BRAKING, STANDING = 0, 2, 4

HAS_ACCELERATION = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 0, 1], [0, 0, 0]], float)
"""For each mode, which of the three accelerations act. Swerving may change the speed too."""
DIRECTIONS = np.array([[1.0, 1.0, 0.0], [0.0, 0.0, 1.0]])
_IDENTITY = np.eye(STATE_COUNT)


class Bias(NamedTuple):
    """Sigmas of the range bias: of the source in use, and as it was when the object was seen whole."""

    sigma_m: float
    best_sigma_m: float


class MotionModel(NamedTuple):
    """One step, for each mode."""

    duration_s: float
    yaw_acceleration_rad_s2: float
    transitions: Floats
    shifts: Floats
    noises: Floats
    switching: Floats
    ground: GroundMotion = GroundMotion()

    @classmethod
    def of(cls, ego: EgoMotion, ground: GroundMotion, acceleration_sigma_m_s2: float) -> "MotionModel":
        # Stamps jitter, and a tenth of a millisecond changes no noise and no chance.
        model = _without_our_motion(
            max(round(ego.duration_s, 4), 1e-4), ego.is_measured, acceleration_sigma_m_s2
        )
        transitions, shifts = model.transitions.copy(), model.shifts.copy()
        transitions[:, KINEMATICS, KINEMATICS], shifts[:, KINEMATICS] = ego.transition()
        if ground.is_known:
            transitions[STANDING, KINEMATICS, KINEMATICS], shifts[STANDING, KINEMATICS] = (
                ego.standing_transition()
            )
        return model._replace(transitions=transitions, shifts=shifts, ground=ground)


@lru_cache(maxsize=256)
def _without_our_motion(dt: float, is_measured: bool, sigma_m_s2: float) -> MotionModel:
    modes = len(HAS_ACCELERATION)
    transitions, shifts = np.tile(_IDENTITY, (modes, 1, 1)), np.zeros((modes, STATE_COUNT))
    pushes = HAS_ACCELERATION[:, None] * DIRECTIONS
    transitions[:, POSITION, ACCELERATIONS] = dt**2 / 2 * pushes
    transitions[:, VELOCITY, ACCELERATIONS] = dt * pushes
    transitions[:, ACCELERATIONS, ACCELERATIONS] *= HAS_ACCELERATION[:, None]

    # Without odometry, our own braking and turning appear as the objects'.
    own_m_s2 = 0.0 if is_measured else tuning.UNMEASURED_ACCELERATION_M_S2
    yaw_rad_s2 = tuning.YAW_ACCELERATION_RAD_S2 if is_measured else tuning.UNMEASURED_YAW_ACCELERATION_RAD_S2
    noises = np.zeros_like(transitions)
    integrals = np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
    noises[:, KINEMATICS, KINEMATICS] = np.kron(
        integrals, np.diag([sigma_m_s2**2 + own_m_s2**2, sigma_m_s2**2])
    )
    noises[STANDING] = 0

    # Where an acceleration does not act, its state holds what a new manoeuvre would start with.
    means_m_s2, sigmas_m_s2, jerks_m_s3, intervals_s, durations_s = np.transpose(tuning.MANOEUVRES)
    shifts[:, ACCELERATIONS] = (1 - HAS_ACCELERATION) * means_m_s2
    variances = np.where(HAS_ACCELERATION, jerks_m_s3**2 * dt, sigmas_m_s2**2)
    noises[:, ACCELERATIONS, ACCELERATIONS] = variances[:, None] * np.eye(len(tuning.MANOEUVRES))

    rates_per_s = np.tile(np.r_[0, 1 / intervals_s, 1 / tuning.STOPPING_S], (modes, 1))
    rates_per_s[1:STANDING, CRUISING] = 1 / durations_s
    rates_per_s[STANDING, 1:STANDING], rates_per_s[STANDING, BRAKING] = 1 / tuning.STARTING_S, 0
    exponents, axes = np.linalg.eig(rates_per_s - np.diag(rates_per_s.sum(axis=1)))
    switching = (axes * np.exp(dt * exponents) @ np.linalg.inv(axes)).real.clip(0)
    return MotionModel(dt, yaw_rad_s2, transitions, shifts, noises, switching)


@inlined
def ray_to(x_m: float, y_m: float, camera_m: tuple[float, float]) -> tuple[float, float, float]:
    """The unit vector from the camera, and the distance."""
    range_m = max(hypot(x_m - camera_m[0], y_m - camera_m[1]), 1e-6)
    return (x_m - camera_m[0]) / range_m, (y_m - camera_m[1]) / range_m, range_m


@compiled
def in_state_space(x: float, y: float, first: int, bias: float) -> Floats:
    """Along the ray, a `bias` of 1 measures range, and one of -1 is the move that no measurement can see."""
    vector = np.zeros(STATE_COUNT)
    vector[first], vector[first + 1], vector[BIAS] = x, y, bias
    return vector


@inlined
def adopted_share(bias: Bias) -> float:
    """How much of a lasting change in range is the object's. A poor range hardly moves a well-known place."""
    return min(bias.best_sigma_m / bias.sigma_m, 1.0) ** 2


@compiled
def _switching(mixture: Mixture, model: MotionModel, range_m: float, may_stand: bool) -> Floats:
    """Only what is already slow can come to stand."""
    switching = model.switching.copy()
    for mode in range(len(switching)):
        allowed = (
            1.0
            if mode == STANDING
            else slowness(mixture.means[mode], mixture.covariances[mode], model.ground, range_m)
        )
        refused = switching[mode, STANDING] * (1 - allowed * may_stand)
        switching[mode, STANDING] += 1e-12 - refused  # A mode that nothing flows into would have no state.
        switching[mode, CRUISING if mode == STANDING else mode] += refused
    return switching


@compiled
def predict(
    mixture: Mixture, model: MotionModel, camera_m: tuple[float, float], bias: Bias, may_stand: bool
) -> None:
    x, y, range_m = ray_to(mixture.means[CRUISING, 0], mixture.means[CRUISING, 1], camera_m)
    mix(mixture, _switching(mixture, model, range_m, may_stand))
    # The adopted bias fades into position, which changes no predicted measurement and so no speed.
    dt, adopted, unobservable = model.duration_s, adopted_share(bias), in_state_space(x, y, 0, -1.0)
    kept = exp(-dt / tuning.BIAS_MEMORY_S)
    # White yaw acceleration, as two independent parts: the mean over the step, and its change.
    sweep, swing = in_state_space(-y * dt / 2, x * dt / 2, 0, 0.0), in_state_space(-y, x, 0, 0.0)
    sweep[2], sweep[3] = -y, x
    density = (model.yaw_acceleration_rad_s2 * range_m) ** 2
    half = np.empty((STATE_COUNT, STATE_COUNT))
    for mode in range(len(mixture.means)):
        transition = model.transitions[mode].copy()
        before = mixture.means[mode].copy()
        covariance = mixture.covariances[mode]
        for i in range(STATE_COUNT):
            fading = adopted * dot(transition[i], unobservable) - (1 - adopted) * transition[i, BIAS]
            transition[i, BIAS] += (1 - kept) * fading
            mixture.means[mode, i] = dot(transition[i], before) + model.shifts[mode, i]
            for j in range(STATE_COUNT):
                half[i, j] = dot(transition[i], covariance[j])
        for i in range(STATE_COUNT):
            for j in range(i + 1):
                covariance[i, j] = covariance[j, i] = dot(half[i], transition[j]) + model.noises[mode, i, j]
        renewed_m2 = bias.sigma_m**2 * (1 - kept**2)
        add_outer(covariance, unobservable, adopted * renewed_m2)
        covariance[BIAS, BIAS] += (1 - adopted) * renewed_m2
        if mode == STANDING:
            forward_m_s, across_m_s = standing_sigmas_m_s(model.ground, range_m, bias.best_sigma_m)
            _add_own_error(covariance, 1.0, 0.0, forward_m_s, dt)
            _add_own_error(covariance, -y, x, across_m_s, dt)
        else:
            add_outer(covariance, sweep, density * dt)
            add_outer(covariance, swing, density * dt**3 / 12)


@compiled
def _add_own_error(covariance: Floats, x: float, y: float, sigma_m_s: float, duration_s: float) -> None:
    """An error in our own motion lasts for several steps, and moves the place for as long."""
    add_outer(covariance, in_state_space(x, y, 2, 0.0), sigma_m_s**2)
    add_outer(covariance, in_state_space(x, y, 0, 0.0), sigma_m_s**2 * duration_s * tuning.OWN_ERROR_S)
