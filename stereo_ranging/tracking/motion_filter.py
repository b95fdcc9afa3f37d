"""One track's estimate of its motion."""

from math import cos, isfinite, log, sin
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import compiled, hot_loop, inlined
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.imm import Mixture, add_outer, summarise, update
from stereo_ranging.tracking.motion_model import (
    ACCELERATIONS,
    BIAS,
    CRUISING,
    DIRECTIONS,
    HAS_ACCELERATION,
    POSITION,
    STATE_COUNT,
    VELOCITY,
    MotionModel,
    in_state_space,
    predict,
    ray_to,
)

Place = tuple[float, float]
_FIRST_ACCELERATION = ACCELERATIONS.start


class Measurement(NamedTuple):
    """A measured position. With an infinite range noise it is a bearing only."""

    x_m: float
    y_m: float
    source: int
    range_noise_m: float
    range_bias_m: float
    sideways_sigma_m: float


class MotionFilter:
    def __init__(
        self, measurement: Measurement, velocity_m_s: Floats, camera_m: Place, is_obstacle: bool
    ) -> None:
        x, y, _ = ray_to(measurement.x_m, measurement.y_m, camera_m)
        noise_m = (
            measurement.range_noise_m if isfinite(measurement.range_noise_m) else measurement.range_bias_m
        )
        sigmas = np.zeros(STATE_COUNT)
        sigmas[VELOCITY] = tuning.NEW_OBSTACLE_SIGMAS_M_S if is_obstacle else tuning.NEW_SIGMAS_M_S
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
        count = len(tuning.NEW_MODE_PROBABILITIES)
        self.modes = Mixture(
            np.array([self.state] * count),
            np.array([self.covariance] * count),
            np.array(tuning.NEW_MODE_PROBABILITIES),
        )
        self.source = measurement.source
        self.bias_sigma_m = measurement.range_bias_m
        self.range_count = 1
        """Since the speed was last unknown."""
        # How many ranges lay well beyond their prediction since one fitted; negative for short of it.
        self._misses = 0
        self._was_offered_worse = False

    @property
    def is_cruising(self) -> bool:
        return bool(self.modes.probabilities.argmax() == CRUISING)

    @property
    def acceleration_m_s2(self) -> float:
        return _forward_acceleration_m_s2(self.modes.means, self.modes.probabilities)

    def predict(self, model: MotionModel, camera_m: Place) -> None:
        predict(self.modes, model, camera_m, self.bias_sigma_m)
        summarise(self.modes, self.state, self.covariance)

    def update_position(self, measurement: Measurement, camera_m: Place) -> None:
        ray = ray_to(self.state.item(0), self.state.item(1), camera_m)
        has_lost_speed = False
        if self._admits(measurement.source) and isfinite(measurement.range_noise_m):
            has_lost_speed = self._note_range(measurement, self._update_range(measurement, ray, camera_m))
        _take_bearing(self.modes, ray, camera_m, measurement, has_lost_speed)
        summarise(self.modes, self.state, self.covariance)

    def update_speed(self, axis: Place, speed_m_s: float, variance_m2_s2: float) -> None:
        """The speed is along `axis`."""
        row = in_state_space(*axis, VELOCITY.start, 0.0)
        update(self.modes, row, speed_m_s, variance_m2_s2, 0 * row, tuning.JUMP_CHANCE)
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

    def _update_range(
        self, measurement: Measurement, ray: tuple[float, float, float], camera_m: Place
    ) -> float:
        """Returns the normalised innovation; zero where the range is of a new source or surface."""
        bias_m, is_new = measurement.range_bias_m, measurement.source != self.source
        # A range that is much more or much less sure than the last is of another surface.
        has_changed = not is_new and abs(log(bias_m / self.bias_sigma_m)) > log(tuning.NEW_BIAS_RATIO)
        added_m2 = has_changed * max(bias_m**2 - self.bias_sigma_m**2, 0.0)
        chance = tuning.JUMP_CHANCE if self.range_count > 1 else tuning.EARLY_JUMP_CHANCE
        chance = tuning.NEW_SOURCE_JUMP_CHANCE if is_new or has_changed else chance
        normalised = _take_range(self.modes, ray, camera_m, measurement, is_new, added_m2, chance)
        return normalised * (not (is_new or has_changed))

    def _admits(self, source: int) -> bool:
        """A worse source must last for two frames, as sources that take turns would hide the speed."""
        is_admitted = source <= self.source or self._was_offered_worse
        self._was_offered_worse = not is_admitted
        return is_admitted

    def _note_range(self, measurement: Measurement, normalised_innovation: float) -> bool:
        """Returns whether the speed must be learnt anew, as ranges keep missing their prediction."""
        self.source, self.bias_sigma_m = measurement.source, measurement.range_bias_m
        self.range_count += 1
        side = (normalised_innovation > tuning.MISS_SIGMAS) - (normalised_innovation < -tuning.MISS_SIGMAS)
        goes_on = normalised_innovation * self._misses > 0 and abs(normalised_innovation) > 1
        self._misses = side + self._misses * goes_on
        is_refuted = side != 0 and self.range_count == tuning.MIN_SPEED_RANGES
        if is_refuted or abs(self._misses) >= tuning.MAX_MISSES:
            self.range_count, self._misses = 0, 0
        return self.range_count == 0


@compiled
def _take_range(
    modes: Mixture,
    ray: tuple[float, float, float],
    camera_m: Place,
    measurement: Measurement,
    is_new_source: bool,
    added_bias_m2: float,
    jump_chance: float,
) -> float:
    x, y, _ = ray
    unobservable = in_state_space(x, y, 0, -1.0)
    for mode in range(len(modes.means)):
        covariance = modes.covariances[mode]
        if is_new_source:
            for i in range(STATE_COUNT):
                covariance[i, BIAS] = covariance[BIAS, i] = 0
            modes.means[mode, BIAS], covariance[BIAS, BIAS] = 0, measurement.range_bias_m**2
        add_outer(covariance, unobservable, added_bias_m2)
    measured_m = ray_to(measurement.x_m, measurement.y_m, camera_m)[2] + x * camera_m[0] + y * camera_m[1]
    row, step = in_state_space(x, y, 0, 1.0), in_state_space(x, y, 0, 0.0)
    return update(modes, row, measured_m, measurement.range_noise_m**2, step, jump_chance)


@compiled
def _take_bearing(
    modes: Mixture,
    ray: tuple[float, float, float],
    camera_m: Place,
    measurement: Measurement,
    has_lost_speed: bool,
) -> None:
    x, y, range_m = ray
    if has_lost_speed:
        for mode in range(len(modes.means)):
            add_outer(modes.covariances[mode], in_state_space(x, y, 2, 0.0), tuning.NEW_SIGMAS_M_S[0] ** 2)
    seen_x, seen_y, _ = ray_to(measurement.x_m, measurement.y_m, camera_m)
    aside_m = range_m * (x * seen_y - y * seen_x) + x * camera_m[1] - y * camera_m[0]
    row = in_state_space(-y, x, 0, 0.0)
    update(modes, row, aside_m, measurement.sideways_sigma_m**2, row, tuning.JUMP_CHANCE)


@hot_loop
def _forward_acceleration_m_s2(means: Floats, probabilities: Floats) -> float:
    """As in `summarise`, the likely mode counts for most."""
    total = total_m_s2 = 0.0
    for mode in range(len(means)):
        weight = probabilities[mode] ** tuning.LIKELY_MODE_EXPONENT
        total += weight
        for kind, acceleration_m_s2 in enumerate(means[mode, _FIRST_ACCELERATION:BIAS]):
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
