"""One track's estimate of its motion."""

from math import exp, inf, isfinite

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import compiled, inlined
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.filter_updates import (
    FIRST_ACCELERATION,
    Measurement,
    Place,
    Ray,
    take_bearing,
    take_range,
)
from stereo_ranging.tracking.imm import add_outer, summarise
from stereo_ranging.tracking.motion_model import (
    BIAS,
    CRUISING,
    DIRECTIONS,
    HAS_ACCELERATION,
    STANDING,
    Bias,
    MotionModel,
    in_state_space,
    predict,
    ray_to,
)
from stereo_ranging.tracking.standing import GroundMotion, hold_still
from stereo_ranging.tracking.state import State, modes_of

_NEW_MEANS = np.array([0, 0, 0, 0, *(one.mean_m_s2 for one in tuning.MANOEUVRES), 0])
_NEW_SIGMAS = np.array([0, 0, *tuning.NEW_SIGMAS_M_S, *(one.sigma_m_s2 for one in tuning.MANOEUVRES), 0])


@compiled
def start_motion(
    one: State, seen: Measurement, ground: GroundMotion, camera_m: Place, may_stand: bool
) -> None:
    """It is first taken either to stand, or to drive along with us."""
    estimate, covariance, (x, y, _) = one.estimate[:], one.covariance[:], ray_to(seen.x_m, seen.y_m, camera_m)
    for i in range(len(estimate)):
        estimate[i] = _NEW_MEANS[i]
        for j in range(len(estimate)):
            covariance[i, j] = (i == j) * _NEW_SIGMAS[i] ** 2
    estimate[0], estimate[1] = seen.x_m, seen.y_m
    estimate[2], estimate[3] = ground.yaw_rate_rad_s * seen.y_m, -ground.yaw_rate_rad_s * seen.x_m
    noise_m = seen.range_noise_m if isfinite(seen.range_noise_m) else seen.range_bias_m
    add_outer(covariance, in_state_space(x, y, 0, 0.0), noise_m**2)
    add_outer(covariance, in_state_space(-y, x, 0, 0.0), seen.sideways_sigma_m**2)
    add_outer(covariance, in_state_space(x, y, 0, -1.0), seen.range_bias_m**2)
    modes = modes_of(one)
    refused = 0.0 if may_stand and ground.is_known else tuning.NEW_MODE_PROBABILITIES[STANDING]
    for mode, probability in enumerate(tuning.NEW_MODE_PROBABILITIES):
        modes.probabilities[mode] = (probability - refused * (mode == STANDING)) / (1 - refused)
        for i in range(len(estimate)):
            modes.means[mode, i] = estimate[i]
            for j in range(len(estimate)):
                modes.covariances[mode, i, j] = covariance[i, j]
    if ground.is_known:
        modes.covariances[CRUISING, 3, 3] = tuning.NEW_CRUISING_SIGMA_M_S**2
    one.source, one.bias_sigma_m, one.whole_sigma_m = seen.source, seen.range_bias_m, inf
    one.range_count, one.misses, one.was_offered_worse = 1, 0, False


@compiled
def predict_motion(one: State, model: MotionModel, camera_m: Place, may_stand: bool) -> None:
    one.whole_sigma_m *= exp(model.duration_s / tuning.PLACE_MEMORY_S)
    predict(modes_of(one), model, camera_m, _bias(one), may_stand and model.ground.is_known)
    summarise(modes_of(one), one.estimate[:], one.covariance[:])


@compiled
def update_motion(one: State, seen: Measurement, ground: GroundMotion, camera_m: Place) -> None:
    ray, modes = ray_to(one.estimate[0], one.estimate[1], camera_m), modes_of(one)
    # A worse source must last for two frames, as sources that take turns would hide the speed.
    one.was_offered_worse = seen.source > one.source and not one.was_offered_worse
    has_range = isfinite(seen.range_noise_m) and not one.was_offered_worse
    take_bearing(modes, ray, camera_m, seen, has_range and _update_range(one, seen, ray, camera_m))
    hold_still(modes.means[STANDING], modes.covariances[STANDING], ground, ray[2])
    summarise(modes, one.estimate[:], one.covariance[:])


@inlined
def move(one: State, x_m: float, y_m: float) -> None:
    one.estimate[0], one.estimate[1] = one.estimate[0] + x_m, one.estimate[1] + y_m
    for mean in one.mode_means[:]:
        mean[0], mean[1] = mean[0] + x_m, mean[1] + y_m


@inlined
def forward_acceleration_m_s2(one: State) -> float:
    """As in `summarise`, the likely mode counts for most."""
    total = total_m_s2 = 0.0
    for mode in range(len(HAS_ACCELERATION)):
        weight = one.mode_probabilities[mode] ** tuning.LIKELY_MODE_EXPONENT
        total += weight
        for kind, acceleration_m_s2 in enumerate(one.mode_means[mode, FIRST_ACCELERATION:BIAS]):
            total_m_s2 += weight * HAS_ACCELERATION[mode, kind] * DIRECTIONS[0, kind] * acceleration_m_s2
    return total_m_s2 / total


@inlined
def expected_position_m(estimate: Floats, camera_m: Place) -> Place:
    """Where the source in use should measure the track."""
    x, y, _ = ray_to(estimate[0], estimate[1], camera_m)
    return estimate[0] + x * estimate[BIAS], estimate[1] + y * estimate[BIAS]


@inlined
def _bias(one: State) -> Bias:
    return Bias(one.bias_sigma_m, min(one.whole_sigma_m, one.bias_sigma_m))


@compiled
def _update_range(one: State, seen: Measurement, ray: Ray, camera_m: Place) -> bool:
    """Returns whether the speed must be learnt anew, as ranges keep missing their prediction."""
    is_same_source = seen.source == one.source
    shared_m, one.source, one.bias_sigma_m = one.bias_sigma_m * is_same_source, seen.source, seen.range_bias_m
    if shared_m and not seen.is_partial:  # One range alone may be a mismatch.
        one.whole_sigma_m = max(seen.range_bias_m, shared_m)
    probability = tuning.JUMP_PROBABILITY if one.range_count > 1 else tuning.EARLY_JUMP_PROBABILITY
    sigmas = (
        take_range(modes_of(one), ray, camera_m, seen, shared_m, _bias(one), probability) * is_same_source
    )
    one.range_count += 1
    side = int(sigmas > tuning.MISS_SIGMAS) - int(sigmas < -tuning.MISS_SIGMAS)
    one.misses = side + one.misses * (sigmas * one.misses > 0 and abs(sigmas) > 1)
    is_refuted = side != 0 and one.range_count == tuning.MIN_SPEED_RANGES
    if is_refuted or abs(one.misses) >= tuning.MAX_MISSES:
        one.range_count, one.misses = 0, 0
    return one.range_count == 0
