"""One track's estimate of its motion."""

from collections.abc import Iterable
from math import cos, exp, inf, isfinite, sin

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.filter_updates import (
    FIRST_ACCELERATION,
    Measurement,
    Place,
    Rate,
    Ray,
    take_bearing,
    take_range,
    take_rate,
)
from stereo_ranging.tracking.imm import Mixture, summarise
from stereo_ranging.tracking.motion_model import (
    ACCELERATIONS,
    BIAS,
    CRUISING,
    DIRECTIONS,
    HAS_ACCELERATION,
    POSITION,
    STANDING,
    STATE_COUNT,
    VELOCITY,
    Bias,
    MotionModel,
    in_state_space,
    predict,
    ray_to,
)
from stereo_ranging.tracking.standing import GroundMotion, hold_still, standing_velocity_m_s


class MotionFilter:
    def __init__(
        self, measurement: Measurement, ground: GroundMotion, camera_m: Place, may_stand: bool
    ) -> None:
        """It is first taken either to stand, or to drive along with us."""
        turning = ground._replace(forward_m_s=0.0, left_m_s=0.0)
        velocity_m_s = standing_velocity_m_s(turning, measurement.x_m, measurement.y_m)
        x, y, _ = ray_to(measurement.x_m, measurement.y_m, camera_m)
        noise_m = (
            measurement.range_noise_m if isfinite(measurement.range_noise_m) else measurement.range_bias_m
        )
        sigmas = np.zeros(STATE_COUNT)
        sigmas[VELOCITY] = tuning.NEW_SIGMAS_M_S
        sigmas[ACCELERATIONS] = [each.sigma_m_s2 for each in tuning.MANOEUVRES]
        accelerations_m_s2 = [each.mean_m_s2 for each in tuning.MANOEUVRES]
        self.state = np.array([measurement.x_m, measurement.y_m, *velocity_m_s, *accelerations_m_s2, 0.0])
        errors = np.array(
            [
                in_state_space(x, y, 0, 0.0) * noise_m,
                in_state_space(-y, x, 0, 0.0) * measurement.sideways_sigma_m,
                in_state_space(x, y, 0, -1.0) * measurement.range_bias_m,
            ]
        )
        self.covariance = errors.T @ errors + np.diag(sigmas**2)
        """`state` and `covariance` sum up all modes."""
        chances = np.array(tuning.NEW_MODE_PROBABILITIES)
        chances[STANDING] *= may_stand and ground.is_known
        count = len(chances)
        self.modes = Mixture(
            np.array([self.state] * count), np.array([self.covariance] * count), chances / chances.sum()
        )
        if ground.is_known:
            self.modes.covariances[CRUISING, 3, 3] = tuning.NEW_CRUISING_SIGMA_M_S**2
        self.source = measurement.source
        self.bias_sigma_m = measurement.range_bias_m
        self._whole_sigma_m = inf
        self.range_count = 1
        """Since the speed was last unknown."""
        # How many ranges lay well beyond their prediction since one fitted; negative for short of it.
        self._misses = 0
        self._was_offered_worse = False

    @property
    def standing_probability(self) -> float:
        return float(self.modes.probabilities.item(STANDING))

    @property
    def _bias(self) -> Bias:
        return Bias(self.bias_sigma_m, min(self._whole_sigma_m, self.bias_sigma_m))

    @property
    def acceleration_m_s2(self) -> float:
        return _forward_acceleration_m_s2(self.modes.means, self.modes.probabilities)

    def predict(self, model: MotionModel, camera_m: Place, may_stand: bool) -> None:
        self._whole_sigma_m *= exp(model.duration_s / tuning.PLACE_MEMORY_S)
        predict(self.modes, model, camera_m, self._bias, may_stand and model.ground.is_known)
        summarise(self.modes, self.state, self.covariance)

    def update(
        self, measurement: Measurement, rates: Iterable[Rate], ground: GroundMotion, camera_m: Place
    ) -> None:
        ray = ray_to(self.state.item(0), self.state.item(1), camera_m)
        for rate in rates:
            take_rate(self.modes, rate)
        # A worse source must last for two frames, as sources that take turns would hide the speed.
        self._was_offered_worse = measurement.source > self.source and not self._was_offered_worse
        has_range = isfinite(measurement.range_noise_m) and not self._was_offered_worse
        has_lost_speed = has_range and self._update_range(measurement, ray, camera_m)
        take_bearing(self.modes, ray, camera_m, measurement, has_lost_speed)
        hold_still(self.modes.means[STANDING], self.modes.covariances[STANDING], ground, ray[2])
        summarise(self.modes, self.state, self.covariance)

    def move(self, x_m: float, y_m: float) -> None:
        _move(self.modes.means, self.state, x_m, y_m)

    def turn_velocity(self, turn_rad: float) -> None:
        turn = np.array([[cos(turn_rad), sin(turn_rad)], [-sin(turn_rad), cos(turn_rad)]])
        for states in self.state, self.modes.means:
            states[..., VELOCITY] = states[..., VELOCITY] @ turn

    def rescale(self, camera_m: Place, factor: float, factor_rate_per_s: float) -> None:
        """Moves the track along its ray, as if every past range had been that many times longer."""
        for states, covariances in (self.state, self.covariance), self.modes[:2]:
            from_camera_m = states[..., POSITION] - camera_m
            states *= factor
            states[..., POSITION] = from_camera_m * factor + camera_m
            states[..., VELOCITY] += from_camera_m * factor_rate_per_s
            covariances *= max(factor, 1) ** 2

    def _update_range(self, measurement: Measurement, ray: Ray, camera_m: Place) -> bool:
        """Returns whether the speed must be learnt anew, as ranges keep missing their prediction."""
        bias_m, is_same_source = measurement.range_bias_m, measurement.source == self.source
        shared_m, self.source, self.bias_sigma_m = (
            self.bias_sigma_m * is_same_source,
            measurement.source,
            bias_m,
        )
        if shared_m and not measurement.is_partial:  # One range alone may be a mismatch.
            self._whole_sigma_m = max(bias_m, shared_m)
        chance = tuning.JUMP_CHANCE if self.range_count > 1 else tuning.EARLY_JUMP_CHANCE
        sigmas = (
            take_range(self.modes, ray, camera_m, measurement, shared_m, self._bias, chance) * is_same_source
        )
        self.range_count += 1
        side = (sigmas > tuning.MISS_SIGMAS) - (sigmas < -tuning.MISS_SIGMAS)
        self._misses = side + self._misses * (sigmas * self._misses > 0 and abs(sigmas) > 1)
        is_refuted = side != 0 and self.range_count == tuning.MIN_SPEED_RANGES
        if is_refuted or abs(self._misses) >= tuning.MAX_MISSES:
            self.range_count, self._misses = 0, 0
        return self.range_count == 0


@hot_loop
def _forward_acceleration_m_s2(means: Floats, probabilities: Floats) -> float:
    """As in `summarise`, the likely mode counts for most."""
    total = total_m_s2 = 0.0
    for mode in range(len(means)):
        weight = probabilities[mode] ** tuning.LIKELY_MODE_EXPONENT
        total += weight
        for kind, acceleration_m_s2 in enumerate(means[mode, FIRST_ACCELERATION:BIAS]):
            total_m_s2 += weight * HAS_ACCELERATION[mode, kind] * DIRECTIONS[0, kind] * acceleration_m_s2
    return total_m_s2 / total


@hot_loop
def _move(means: Floats, state: Floats, x_m: float, y_m: float) -> None:
    state[0], state[1] = state[0] + x_m, state[1] + y_m
    for mode in range(len(means)):
        means[mode, 0], means[mode, 1] = means[mode, 0] + x_m, means[mode, 1] + y_m


@inlined
def expected_position_m(state: Floats, camera_m: Place) -> Place:
    """Where the source in use should measure the track."""
    x, y, _ = ray_to(state[0], state[1], camera_m)
    return state[0] + x * state[BIAS], state[1] + y * state[BIAS]
