"""Each track's estimate of its motion. The functions step many filters at once, for speed."""

from __future__ import annotations

from collections.abc import Sequence
from math import isfinite
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.imm import Mixture, outer, summary, updated
from stereo_ranging.tracking.motion_model import (
    ACCELERATIONS,
    BIAS,
    CRUISING,
    POSITION,
    STATE_COUNT,
    VELOCITY,
    MotionModel,
    in_state_space,
    rays_to,
)


class Measurement(NamedTuple):
    """A measured position. With an infinite range noise it is a bearing only."""

    position_m: Floats
    source: int
    range_noise_m: float
    range_bias_m: float
    sideways_sigma_m: float


class MotionFilter:
    def __init__(
        self, measurement: Measurement, velocity_m_s: Floats, camera_m: Floats, is_obstacle: bool
    ) -> None:
        along, across, _ = rays_to(measurement.position_m, camera_m)
        noise_m = (
            measurement.range_noise_m if isfinite(measurement.range_noise_m) else measurement.range_bias_m
        )
        sigmas = np.zeros(STATE_COUNT)
        sigmas[VELOCITY] = tuning.NEW_OBSTACLE_SIGMAS_M_S if is_obstacle else tuning.NEW_SIGMAS_M_S
        sigmas[ACCELERATIONS] = [each.sigma_m_s2 for each in tuning.MANOEUVRES]
        accelerations_m_s2 = [each.mean_m_s2 for each in tuning.MANOEUVRES]
        self.state = np.concatenate([measurement.position_m, velocity_m_s, accelerations_m_s2, [0.0]])
        self.covariance = (
            outer(in_state_space(along * noise_m, POSITION))
            + outer(in_state_space(across * measurement.sideways_sigma_m, POSITION))
            + outer(in_state_space(along, POSITION, -1) * measurement.range_bias_m)
            + np.diag(sigmas**2)
        )
        """`state` and `covariance` sum up all modes."""
        probabilities = np.array(tuning.NEW_MODE_PROBABILITIES)
        self.modes: tuple[Floats, ...] = (
            np.tile(self.state, (len(probabilities), 1)),
            np.tile(self.covariance, (len(probabilities), 1, 1)),
            probabilities,
        )
        """Its row of a `Mixture`."""
        self.source = measurement.source
        self.bias_sigma_m = measurement.range_bias_m
        self.range_count = 1
        """Since the speed was last unknown."""
        # How many ranges lay well beyond their prediction since one fitted; negative for short of it.
        self._misses = 0
        self._was_offered_worse = False

    @property
    def is_cruising(self) -> bool:
        return bool(self.modes[2].argmax() == CRUISING)

    def move(self, shift: Floats) -> None:
        for states in self.state, self.modes[0]:
            states += shift

    def rescale(self, camera_m: Floats, factor: float, factor_rate_per_s: float) -> None:
        """Moves the track along its ray, as if every past range had been that many times longer."""
        for states, covariances in (self.state, self.covariance), self.modes[:2]:
            from_camera_m = states[..., POSITION] - camera_m
            states *= factor
            states[..., POSITION] = camera_m + from_camera_m * factor
            states[..., VELOCITY] += from_camera_m * factor_rate_per_s
            covariances *= max(factor, 1) ** 2

    def admits(self, source: int) -> bool:
        """A worse source must last for two frames, as sources that take turns would hide the speed."""
        is_admitted = source <= self.source or self._was_offered_worse
        self._was_offered_worse = not is_admitted
        return is_admitted

    def note_range(self, measurement: Measurement, normalised_innovation: float) -> bool:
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


def predict(filters: Sequence[MotionFilter], model: MotionModel, camera_m: Floats) -> None:
    bias_sigmas_m = np.array([each.bias_sigma_m for each in filters])
    _store(filters, model.predicted(_gathered(filters), camera_m, bias_sigmas_m))


def update_positions(
    filters: Sequence[MotionFilter], measurements: Sequence[Measurement], camera_m: Floats
) -> None:
    if not filters:
        return
    positions_m, sources, noises_m, biases_m, sideways_m = map(np.array, zip(*measurements, strict=True))
    noises_m[[not each.admits(source) for each, source in zip(filters, sources.tolist(), strict=True)]] = (
        np.inf
    )
    predicted_m = states_of(filters)[:, POSITION]
    along, across, ranges_m = rays_to(predicted_m, camera_m)
    bearings, _, measured_m = rays_to(positions_m, camera_m)

    mixture, is_used = _gathered(filters), np.isfinite(noises_m)
    is_new = is_used & (sources != [each.source for each in filters])
    mixture.means[is_new, :, BIAS] = mixture.covariances[is_new, :, BIAS] = 0
    mixture.covariances[is_new, :, :, BIAS] = 0
    mixture.covariances[is_new, :, BIAS, BIAS] = biases_m[is_new, None] ** 2

    # A range that is much more or much less sure than the last is of another surface.
    old_biases_m = np.array([each.bias_sigma_m for each in filters])
    has_changed = is_used & ~is_new & (abs(np.log(biases_m / old_biases_m)) > np.log(tuning.NEW_BIAS_RATIO))
    added_m2 = has_changed * np.maximum(biases_m**2 - old_biases_m**2, 0)
    mixture.covariances[:] += outer(in_state_space(along, POSITION, -1) * np.sqrt(added_m2)[:, None])[:, None]
    is_new |= has_changed

    jump_chances = np.where(
        [each.range_count > 1 for each in filters], tuning.JUMP_CHANCE, tuning.EARLY_JUMP_CHANCE
    )
    jump_chances[is_new] = tuning.NEW_SOURCE_JUMP_CHANCE
    rows, steps = in_state_space(along, POSITION, 1), in_state_space(along, POSITION)
    mixture, normalised = updated(
        mixture, rows, measured_m + along @ camera_m, noises_m**2, steps, jump_chances
    )
    for index in np.flatnonzero(is_used).tolist():
        if filters[index].note_range(measurements[index], normalised.item(index) * (not is_new[index])):
            mixture.covariances[index] += outer(
                in_state_space(along[index] * tuning.NEW_SIGMAS_M_S[0], VELOCITY)
            )

    rows = in_state_space(across, POSITION)
    aside_m = ranges_m * (across * bearings).sum(axis=1) + across @ camera_m
    jump_chances = np.full(len(rows), tuning.JUMP_CHANCE)
    _store(filters, updated(mixture, rows, aside_m, sideways_m**2, rows, jump_chances)[0])


def update_speeds(
    filters: Sequence[MotionFilter], axis: Floats, speeds: Sequence[tuple[float, float]]
) -> None:
    """Each of `speeds` is along `axis`, with its variance."""
    if filters:
        speeds_m_s, variances_m2_s2 = np.transpose(speeds)
        rows = in_state_space(np.tile(axis, (len(filters), 1)), VELOCITY)
        jump_chances = np.full(len(rows), tuning.JUMP_CHANCE)
        mixture, _ = updated(_gathered(filters), rows, speeds_m_s, variances_m2_s2, 0 * rows, jump_chances)
        _store(filters, mixture)


def states_of(filters: Sequence[MotionFilter]) -> Floats:
    return np.array([each.state for each in filters]).reshape(-1, STATE_COUNT)


def expected_positions_m(states: Floats, camera_m: Floats) -> Floats:
    """Where the source in use should measure each track."""
    along, _, _ = rays_to(states[:, POSITION], camera_m)
    return states[:, POSITION] + along * states[:, BIAS, None]


def expected_sigmas_m(filters: Sequence[MotionFilter], camera_m: Floats) -> Floats:
    """(2, N): of those positions, along each ray and across it."""
    covariances = np.array([each.covariance for each in filters]).reshape(-1, STATE_COUNT, STATE_COUNT)
    along, across, _ = rays_to(states_of(filters)[:, POSITION], camera_m)
    rows = np.array([in_state_space(along, POSITION, 1), in_state_space(across, POSITION)])
    return np.sqrt(((covariances @ rows[..., None])[..., 0] * rows).sum(axis=2))


def _gathered(filters: Sequence[MotionFilter]) -> Mixture:
    return Mixture(*map(np.array, zip(*(each.modes for each in filters), strict=True)))


def _store(filters: Sequence[MotionFilter], mixture: Mixture) -> None:
    states, covariances = summary(mixture)
    for each, state, covariance, *modes in zip(filters, states, covariances, *mixture, strict=True):
        each.state, each.covariance, each.modes = state, covariance, tuple(modes)
