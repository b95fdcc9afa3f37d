"""The Kalman filter on [x, y, vx, vy], with one more state: the range bias of the source in use.

A source repeats most of its error from frame to frame. Holding that error as a state keeps the covariance
honest, and lets a change of source land in the bias, where it cannot be taken for speed.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import exp
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.ranging.columns import joined, side_by_side, summed
from stereo_ranging.ranging.frame_ranger import NO_SOURCE
from stereo_ranging.ranging.rows import Rows
from stereo_ranging.tracking.ego_motion import QUARTER_TURN, EgoMotion
from stereo_ranging.tracking.surprises import JUMP_SIGMAS, Surprises

POSITION, VELOCITY, BIAS = slice(0, 2), slice(2, 4), 4
STATE_COUNT = 5
_IDENTITY = np.eye(STATE_COUNT)
_SIDEWAYS = QUARTER_TURN.T @ _IDENTITY[POSITION]

NEWBORN_SPEED_SIGMA_M_S = 25.0
NEWBORN_SIDEWAYS_SIGMA_M_S = 6.0
SLUGGISH_SIDEWAYS_SIGMA_M_S = 1.0
BIAS_MEMORY_S = 0.5
"""How soon the position settles on a new source."""
REOPENED_SIGMAS = 2.0
"""A state that a measurement is to overwrite gets a sigma of this many times its error."""

UNMEASURED_ACCELERATION_M_S2 = 0.6
YAW_ACCELERATION_RAD_S2 = 0.004
UNMEASURED_YAW_ACCELERATION_RAD_S2 = 0.04


class Fixes(NamedTuple):
    """Measured positions. An infinite range noise makes one a bearing only."""

    positions_m: Floats
    sources: Integers
    range_noise_m: Floats
    range_bias_m: Floats
    sideways_sigma_m: Floats


@dataclass(eq=False)
class MotionFilter(Rows):
    states: Floats
    covariances: Floats
    sources: Integers
    bias_sigma_m: Floats
    surprises: Surprises

    @classmethod
    def unstarted(cls, count: int) -> MotionFilter:
        states, covariances = np.zeros((count, STATE_COUNT)), np.zeros((count, STATE_COUNT, STATE_COUNT))
        return cls(states, covariances, np.full(count, NO_SOURCE), np.zeros(count), Surprises.none(count))

    @classmethod
    def started(cls, fixes: Fixes, velocities_m_s: Floats, camera_m: Floats, sluggish: Mask) -> MotionFilter:
        count = len(fixes.sources)
        rays, _ = rays_and_ranges(fixes.positions_m, camera_m)
        covariances = (
            _outer(_in_position(rays) * fixes.range_noise_m[:, None])
            + _outer(_sideways_rows(rays) * fixes.sideways_sigma_m[:, None])
            + _outer(_unseen_directions(rays) * fixes.range_bias_m[:, None])
        )
        covariances[:, 2, 2] = NEWBORN_SPEED_SIGMA_M_S**2
        sideways_m_s = np.where(sluggish, SLUGGISH_SIDEWAYS_SIGMA_M_S, NEWBORN_SIDEWAYS_SIGMA_M_S)
        covariances[:, 3, 3] = sideways_m_s**2
        states = joined(fixes.positions_m, velocities_m_s, np.zeros((count, 1)))
        return cls(states, covariances, fixes.sources, fixes.range_bias_m, Surprises.none(count))

    def predict(
        self, ego: EgoMotion, camera_m: Floats, acceleration_sigma_m_s2: float, sluggish: Mask
    ) -> None:
        """A `sluggish` track makes no sideways manoeuvre."""
        transition = _IDENTITY.copy()
        transition[:BIAS, :BIAS], shift = ego.transition()
        self.states = self.states @ transition.T + (*shift.tolist(), 0.0)
        moved = transition @ self.covariances @ transition.T
        self.covariances = (moved + moved.swapaxes(1, 2)) / 2
        rays, ranges_m = rays_and_ranges(self.states[:, POSITION], camera_m)
        self.surprises.advance(ego.duration_s)
        self.surprises.manoeuvres_m_s2[sluggish, 1] = 0
        self._add_accelerations(ego, rays, ranges_m, acceleration_sigma_m_s2)
        self._fade_bias(rays, ego.duration_s)

    def correct_position(self, fixes: Fixes, camera_m: Floats) -> Mask:
        """The measurement model without speed. Returns where the range stepped rather than moved."""
        rays, ranges_m = rays_and_ranges(self.states[:, POSITION], camera_m)
        measured_rays, measured_ranges_m = rays_and_ranges(fixes.positions_m, camera_m)
        sideways, predicted_m = _sideways_rows(rays), self.states[:, POSITION].copy()
        stepped, range_surprises = self._correct_range(fixes, rays, measured_ranges_m - ranges_m)
        moved_m = self.states[:, POSITION] - predicted_m
        sideways_m = summed(sideways[:, POSITION] * (ranges_m[:, None] * measured_rays - moved_m))
        sideways_surprises = self._correct(sideways, sideways_m, fixes.sideways_sigma_m**2)
        self.surprises.add(side_by_side(range_surprises, sideways_surprises))
        return stepped

    def correct_speed(self, axis: Floats, speeds_m_s: Floats, variances_m2_s2: Floats) -> None:
        """What the model with speed adds. An infinite variance leaves a track as it is.

        So does a manoeuvre, as a speed measured over the past second is then out of date.
        """
        rows = np.zeros(self.states.shape)
        rows[:, VELOCITY] = axis
        innovations_m_s = speeds_m_s - self.states[:, VELOCITY] @ axis
        plausible = innovations_m_s**2 < JUMP_SIGMAS**2 * (self._variance(rows) + variances_m2_s2)
        used = plausible & self.surprises.is_steady
        self._correct(rows, innovations_m_s, np.where(used, variances_m2_s2, np.inf))

    def stretch(self, factors: Floats, factor_rates_per_s: Floats, camera_m: Floats) -> None:
        """Moves each track along its ray, as though every past range had been measured that much longer."""
        from_camera_m = self.states[:, POSITION] - camera_m
        self.states *= factors[:, None]
        self.states[:, POSITION] = camera_m + from_camera_m * factors[:, None]
        self.states[:, VELOCITY] += from_camera_m * factor_rates_per_s[:, None]
        self.covariances *= np.maximum(factors, 1)[:, None, None] ** 2

    def rays(self, camera_m: Floats) -> Floats:
        return rays_and_ranges(self.states[:, POSITION], camera_m)[0]

    def as_measured(self, rays: Floats) -> Floats:
        """Where the source in use should find each track."""
        return self.states[:, POSITION] + rays * self.states[:, BIAS, None]

    def measured_sigmas_m(self, rays: Floats) -> tuple[Floats, Floats]:
        """Of `as_measured`, along the ray and across it."""
        return np.sqrt(self._variance(_range_rows(rays))), np.sqrt(self._variance(_sideways_rows(rays)))

    def _correct_range(self, fixes: Fixes, rays: Floats, gaps_m: Floats) -> tuple[Mask, Floats]:
        rows, noise_m2 = _range_rows(rays), fixes.range_noise_m**2
        new_source = fixes.sources != self.sources
        biases_m2 = new_source * (fixes.range_bias_m**2 + self.bias_sigma_m**2)
        innovations_m = gaps_m - self.states[:, BIAS]
        surprises = innovations_m / np.sqrt(self._variance(rows) + noise_m2 + biases_m2)
        jumped, speed_errors_m_s = self.surprises.judge_range(surprises, innovations_m)
        used = ~self.surprises.doubted & np.isfinite(noise_m2)
        stepped = used & (jumped | new_source)
        if any(stepped):
            # The step is the new source's error, unless that source is clearly the better one.
            moves = stepped & ((fixes.range_bias_m < self.bias_sigma_m / 2) | (speed_errors_m_s != 0))
            self._renew_bias(stepped, np.maximum(fixes.range_bias_m, abs(gaps_m) * ~moves))
            self.covariances += _outer(_in_position(rays) * (REOPENED_SIGMAS * gaps_m * moves)[:, None])
            speed_sigmas_m_s = REOPENED_SIGMAS * speed_errors_m_s
            self.covariances[:, VELOCITY, VELOCITY] += _outer(rays * speed_sigmas_m_s[:, None])
        self._correct(rows, gaps_m - self.states[:, BIAS], np.where(used, noise_m2, np.inf))
        self.sources = np.where(used, fixes.sources, self.sources)
        self.bias_sigma_m = np.where(used, fixes.range_bias_m, self.bias_sigma_m)
        # A small jump may be the start of hard braking, so only a large one is kept out of the drift.
        return stepped, surprises * ~(new_source | (abs(surprises) > 2 * JUMP_SIGMAS))

    def _add_accelerations(self, ego: EgoMotion, rays: Floats, ranges_m: Floats, sigma_m_s2: float) -> None:
        densities = sigma_m_s2**2 + self.surprises.manoeuvres_m_s2**2
        yaw_rad_s2 = YAW_ACCELERATION_RAD_S2 if ego.is_measured else UNMEASURED_YAW_ACCELERATION_RAD_S2
        if not ego.is_measured:
            densities[:, 0] += UNMEASURED_ACCELERATION_M_S2**2
        densities[:, 1] += (yaw_rad_s2 * ranges_m) ** 2
        axes = side_by_side(rays, rays @ QUARTER_TURN.T)
        planar = (axes * densities[:, None]) @ axes.transpose(0, 2, 1)
        dt = ego.duration_s
        integrals = np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        self.covariances[:, :BIAS, :BIAS] += np.einsum("ij,nkl->nikjl", integrals, planar).reshape(-1, 4, 4)

    def _fade_bias(self, rays: Floats, duration_s: float) -> None:
        """Trades bias for position, which changes no predicted measurement and so no speed."""
        kept = exp(-duration_s / BIAS_MEMORY_S)
        unseen = _unseen_directions(rays)
        traded = (1 - kept) * unseen
        trade = _IDENTITY + traded[:, :, None] * _IDENTITY[BIAS]
        self.states += traded * self.states[:, BIAS, None]
        self.covariances = trade @ self.covariances @ trade.transpose(0, 2, 1)
        self.covariances += (1 - kept**2) * _outer(unseen * self.bias_sigma_m[:, None])

    def _renew_bias(self, rows: Mask, sigma_m: Floats) -> None:
        self.states[rows, BIAS] = 0
        self.covariances[rows, BIAS, :] = self.covariances[rows, :, BIAS] = 0
        self.covariances[rows, BIAS, BIAS] = sigma_m[rows] ** 2

    def _variance(self, rows: Floats) -> Floats:
        return (rows[:, None] @ self.covariances @ rows[:, :, None])[:, 0, 0]

    def _correct(self, rows: Floats, innovations: Floats, noise_variances: Floats) -> Floats:
        """One scalar measurement for each track. Returns the normalised innovations."""
        shared = (self.covariances @ rows[:, :, None])[:, :, 0]
        sigmas = np.sqrt((rows[:, None] @ shared[:, :, None])[:, 0, 0] + noise_variances)
        gains, surprises = shared / sigmas[:, None], innovations / sigmas
        self.states += gains * surprises[:, None]
        self.covariances -= _outer(gains)
        return surprises


def rays_and_ranges(positions_m: Floats, camera_m: Floats) -> tuple[Floats, Floats]:
    from_camera_m = positions_m - camera_m
    ranges_m = np.maximum(np.hypot(from_camera_m[:, 0], from_camera_m[:, 1]), 1e-6)
    return from_camera_m / ranges_m[:, None], ranges_m


def _in_position(directions: Floats) -> Floats:
    vectors = np.zeros((len(directions), STATE_COUNT))
    vectors[:, POSITION] = directions
    return vectors


def _sideways_rows(rays: Floats) -> Floats:
    return rays @ _SIDEWAYS


def _range_rows(rays: Floats) -> Floats:
    vectors = _in_position(rays)
    vectors[:, BIAS] = 1
    return vectors


def _unseen_directions(rays: Floats) -> Floats:
    """Further away with that much less bias: no measurement can tell."""
    vectors = _in_position(rays)
    vectors[:, BIAS] = -1
    return vectors


def _outer(vectors: Floats) -> Floats:
    return vectors[:, :, None] * vectors[:, None, :]
