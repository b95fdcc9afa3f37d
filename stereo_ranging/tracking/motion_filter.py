"""One track's Kalman filter on [x, y, vx, vy], with one more state: the range bias of the source in use.

A source repeats most of its error from frame to frame. With that error as a state, the covariance does not
shrink too far, and a change of source changes the bias and not the speed.
"""

from __future__ import annotations

from math import exp, hypot, inf, isfinite, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.ranging.frame_ranger import NO_SOURCE
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.innovations import InnovationMonitor

POSITION, VELOCITY, BIAS = slice(0, 2), slice(2, 4), 4
_IDENTITY = np.eye(5)


class Measurement(NamedTuple):
    """A measured position. With an infinite range noise it is a bearing only."""

    position_m: Floats
    source: int
    range_noise_m: float
    range_bias_m: float
    sideways_sigma_m: float


class ProcessModel:
    """One step in time, which all tracks share."""

    def __init__(self, ego: EgoMotion, acceleration_sigma_m_s2: float) -> None:
        self.duration_s = dt = ego.duration_s
        self.transition, self.shift = _IDENTITY.copy(), np.zeros(5)
        self.transition[:BIAS, :BIAS], self.shift[:BIAS] = ego.transition()
        self._integrals = np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])[:, None, :, None]
        self._sigma_m_s2 = acceleration_sigma_m_s2
        # Without odometry, our own braking and turning appear as the objects'.
        self._own_m_s2 = 0.0 if ego.is_measured else tuning.UNMEASURED_ACCELERATION_M_S2
        self._yaw_rad_s2 = (
            tuning.YAW_ACCELERATION_RAD_S2 if ego.is_measured else tuning.UNMEASURED_YAW_ACCELERATION_RAD_S2
        )

    def noise(self, ray: Ray, manoeuvres_m_s2: list[float]) -> Floats:
        """4x4, from white acceleration along the ray and across it."""
        along = self._sigma_m_s2**2 + manoeuvres_m_s2[0] ** 2 + self._own_m_s2**2
        across = self._sigma_m_s2**2 + manoeuvres_m_s2[1] ** 2 + (self._yaw_rad_s2 * ray.range_m) ** 2
        x, y, _ = ray
        mixed = (along - across) * x * y
        planar = np.array([[along * x * x + across * y * y, mixed], [mixed, along * y * y + across * x * x]])
        return (self._integrals * planar[:, None, :]).reshape(4, 4)


class Ray(NamedTuple):
    """The direction and distance from the camera to a position. Its methods give vectors in state space."""

    x: float
    y: float
    range_m: float

    @classmethod
    def to(cls, position_m: Floats, camera_m: Floats) -> Ray:
        x_m, y_m = (position_m - camera_m).tolist()
        range_m = max(hypot(x_m, y_m), 1e-6)
        return cls(x_m / range_m, y_m / range_m, range_m)

    def along(self, bias: float = 0.0) -> Floats:
        """With a `bias` of 1, this measures range. With -1, it is the move that no measurement can see."""
        return np.array([self.x, self.y, 0.0, 0.0, bias])

    def across(self) -> Floats:
        return np.array([-self.y, self.x, 0.0, 0.0, 0.0])

    def receding(self) -> Floats:
        return np.array([0.0, 0.0, self.x, self.y, 0.0])


class MotionFilter:
    def __init__(
        self, measurement: Measurement, velocity_m_s: Floats, camera_m: Floats, is_obstacle: bool
    ) -> None:
        ray = Ray.to(measurement.position_m, camera_m)
        noise_m = (
            measurement.range_noise_m if isfinite(measurement.range_noise_m) else measurement.range_bias_m
        )
        sideways_m_s = tuning.OBSTACLE_SIDEWAYS_SIGMA_M_S if is_obstacle else tuning.NEW_SIDEWAYS_SIGMA_M_S
        self.state = np.concatenate([measurement.position_m, velocity_m_s, [0.0]])
        self.covariance = (
            _outer(ray.along() * noise_m)
            + _outer(ray.across() * measurement.sideways_sigma_m)
            + _outer(ray.along(bias=-1) * measurement.range_bias_m)
            + np.diag([0, 0, tuning.NEW_SPEED_SIGMA_M_S**2, sideways_m_s**2, 0])
        )
        self.source = measurement.source
        self.bias_sigma_m = measurement.range_bias_m
        self.innovations = InnovationMonitor()
        self.camera_m = camera_m

    @property
    def ray(self) -> Ray:
        return Ray.to(self.state[POSITION], self.camera_m)

    @property
    def has_range(self) -> bool:
        return self.source != NO_SOURCE

    def predict(self, model: ProcessModel, camera_m: Floats, is_obstacle: bool) -> None:
        self.camera_m = camera_m
        self.state = model.transition @ self.state + model.shift
        moved = model.transition @ self.covariance @ model.transition.T
        self.covariance = (moved + moved.T) / 2
        self.innovations.advance(model.duration_s)
        if is_obstacle:
            self.innovations.manoeuvres_m_s2[1] = 0.0
        ray = self.ray
        self.covariance[:BIAS, :BIAS] += model.noise(ray, self.innovations.manoeuvres_m_s2)
        self._fade_bias(ray, model.duration_s)

    def update_position(self, measurement: Measurement) -> bool:
        """Returns whether the range stepped rather than moved."""
        ray, measured = self.ray, Ray.to(measurement.position_m, self.camera_m)
        across = ray.across()
        predicted_m = across @ self.state
        stepped, range_sigmas = self._update_range(measurement, ray, measured.range_m - ray.range_m)
        sideways_m = ray.range_m * (ray.x * measured.y - ray.y * measured.x) - (
            across @ self.state - predicted_m
        )
        self.innovations.add(range_sigmas, self._update(across, sideways_m, measurement.sideways_sigma_m**2))
        return stepped

    def update_speed(self, axis: Floats, speed_m_s: float, variance_m2_s2: float) -> None:
        """The speed is that of the past second, so it is not used during a manoeuvre."""
        row = np.concatenate([[0, 0], axis, [0]])
        innovation_m_s = speed_m_s - row @ self.state
        is_plausible = innovation_m_s**2 < tuning.JUMP_SIGMAS**2 * (self._variance(row) + variance_m2_s2)
        if is_plausible and self.innovations.is_steady:
            self._update(row, innovation_m_s, variance_m2_s2)

    def rescale(self, factor: float, factor_rate_per_s: float) -> None:
        """Moves the track along its ray, as if every past range had been that many times longer."""
        from_camera_m = self.state[POSITION] - self.camera_m
        self.state *= factor
        self.state[POSITION] = self.camera_m + from_camera_m * factor
        self.state[VELOCITY] += from_camera_m * factor_rate_per_s
        self.covariance *= max(factor, 1) ** 2

    def expected_position_m(self) -> tuple[float, float]:
        """Where the source in use should measure the track."""
        ray, (x_m, y_m, _, _, bias_m) = self.ray, self.state.tolist()
        return x_m + ray.x * bias_m, y_m + ray.y * bias_m

    def expected_sigmas_m(self) -> tuple[float, float]:
        """Of that position, along the ray and across it."""
        ray = self.ray
        return sqrt(self._variance(ray.along(bias=1))), sqrt(self._variance(ray.across()))

    def _update_range(self, measurement: Measurement, ray: Ray, gap_m: float) -> tuple[bool, float]:
        """Whether the range stepped, and the normalised innovation that counts toward a manoeuvre."""
        row, noise_m2 = ray.along(bias=1), measurement.range_noise_m**2
        is_new_source = measurement.source != self.source
        biases_m2 = measurement.range_bias_m**2 + self.bias_sigma_m**2 if is_new_source else 0.0
        innovation_m = gap_m - self.state.item(BIAS)
        normalised = innovation_m / sqrt(self._variance(row) + noise_m2 + biases_m2)
        jumped, speed_error_m_s = self.innovations.gate_range(normalised, innovation_m)
        is_used = noise_m2 < inf and not self.innovations.is_outlier
        stepped = is_used and (jumped or is_new_source)
        if stepped:
            self._admit_step(measurement, ray, gap_m, speed_error_m_s)
        if is_used:
            self._update(row, gap_m - self.state.item(BIAS), noise_m2)
            self.source, self.bias_sigma_m = measurement.source, measurement.range_bias_m
        # A small jump may be the start of hard braking, so only a large one is left out.
        return stepped, 0.0 if is_new_source or abs(normalised) > 2 * tuning.JUMP_SIGMAS else normalised

    def _admit_step(self, measurement: Measurement, ray: Ray, gap_m: float, speed_error_m_s: float) -> None:
        """The step goes into the bias, unless the new source is clearly better or the speed was wrong."""
        moves = measurement.range_bias_m < self.bias_sigma_m / 2 or speed_error_m_s != 0
        self.state[BIAS] = self.covariance[BIAS, :] = self.covariance[:, BIAS] = 0
        self.covariance[BIAS, BIAS] = max(measurement.range_bias_m, 0 if moves else abs(gap_m)) ** 2
        if moves:
            self.covariance += _outer(ray.along() * (tuning.RESET_SIGMAS * gap_m))
            self.covariance += _outer(ray.receding() * (tuning.RESET_SIGMAS * speed_error_m_s))

    def _fade_bias(self, ray: Ray, duration_s: float) -> None:
        """Moves bias into position, which changes no predicted measurement and so no speed."""
        kept, unobservable = exp(-duration_s / tuning.BIAS_MEMORY_S), ray.along(bias=-1)
        fade = _IDENTITY.copy()
        fade[:, BIAS] += (1 - kept) * unobservable
        self.state = fade @ self.state
        self.covariance = fade @ self.covariance @ fade.T
        self.covariance += _outer(unobservable * (self.bias_sigma_m * sqrt(1 - kept**2)))

    def _variance(self, row: Floats) -> float:
        return float(row @ self.covariance @ row)

    def _update(self, row: Floats, innovation: float, noise_variance: float) -> float:
        """The Kalman update for one scalar measurement. Returns the normalised innovation."""
        cross_covariance = self.covariance @ row
        sigma = sqrt(row @ cross_covariance + noise_variance)
        scaled_gain, normalised = cross_covariance / sigma, float(innovation) / sigma
        self.state += scaled_gain * normalised
        self.covariance -= _outer(scaled_gain)
        return normalised


def _outer(vector: Floats) -> Floats:
    return vector[:, None] * vector
