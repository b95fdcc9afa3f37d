"""Our own motion between two frames, from odometry."""

from __future__ import annotations

from cmath import rect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import exp, isnan, nan

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.offsets import VisualOdometry
from stereo_ranging.core.sensors import NS_PER_S, Odometry
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.health.verdict import Verdict
from stereo_ranging.kernels.jit import compiled, inlined
from stereo_ranging.parameters.tracking import TrackingParameters
from stereo_ranging.tracking import tuning

_INTEGRATION_STEPS = 8
_STILL = Odometry(0, 0.0, 0.0, 0.0)
_Twist = tuple[float, float, float]
"""Forward and leftward speed, and yaw rate."""
_FORWARD, _LEFT, _YAW_RATE = range(3)


@dataclass(frozen=True, eq=False)
class EgoMotion:
    """Without odometry the filter works in our own moving frame, so the travel, turn and twists are zero.

    The images' estimate comes too late to predict with: its errors would pass into every relative speed.
    """

    duration_s: float
    is_measured: bool
    travel_m: complex = 0j
    """Forward, plus `1j` times left, in the vehicle frame as it was at the start."""
    turn_rad: float = 0.0
    start: Odometry = _STILL
    end: Odometry = _STILL
    own: Odometry | None = None
    """Our motion at the end: by odometry, or else by the images."""
    acceleration_m_s2: float = 0.0
    is_new_drive: bool = False
    """Time has jumped by more than a small correction of the clock explains."""

    @classmethod
    def between(
        cls,
        start_ns: int,
        end_ns: int,
        odometry: TimeBuffer[Odometry],
        timeout_s: float,
        visual: VisualOdometry | None = None,
    ) -> EgoMotion:
        duration_s, timeout_ns = (end_ns - start_ns) / NS_PER_S, round(timeout_s * NS_PER_S)
        if odometry.nearest(end_ns, timeout_s) is None:
            is_fresh = (
                visual and 0 <= end_ns - visual.twist.stamp_ns <= tuning.VISUAL_ODOMETRY_TIMEOUT_S * NS_PER_S
            )
            own = visual.at(end_ns) if visual and is_fresh else None
            return cls(duration_s, False, own=own)
        samples = [
            ((one.stamp_ns - start_ns) / NS_PER_S, one.forward_m_s, one.left_m_s, one.yaw_rate_rad_s)
            for one in odometry.spanning(start_ns, end_ns)
            if start_ns - timeout_ns <= one.stamp_ns <= end_ns + timeout_ns
        ]
        travel_m, turn_rad, first, last = _integrated(np.array(samples, float), duration_s)
        end = Odometry(end_ns, *last)
        return cls(duration_s, True, travel_m, turn_rad, Odometry(start_ns, *first), end, end)

    def transition(self) -> tuple[Floats, Floats]:
        """Matrix and shift that advance [x, y, vx, vy] at a constant velocity over the ground."""
        turn, duration_s = rect(1, -self.turn_rad), self.duration_s
        spin, start_m_s = 1j * self.start.yaw_rate_rad_s, _velocity_m_s(self.start)
        place = (
            turn * (1 + duration_s * spin),
            turn * duration_s,
            turn * (duration_s * start_m_s - self.travel_m),
        )
        return _affine(place, (turn * spin, turn, turn * start_m_s - _velocity_m_s(self.end)), self.end)

    def standing_transition(self) -> tuple[Floats, Floats]:
        """As `transition`, for what stands still. It needs `own`."""
        own, turn_rad, travel_m = self.own, self.turn_rad, self.travel_m
        assert own
        if not self.is_measured:
            turn_rad = own.yaw_rate_rad_s * self.duration_s
            travel_m = _velocity_m_s(own) * self.duration_s * rect(1, turn_rad / 2)
        turn = rect(1, -turn_rad)
        return _affine((turn, 0j, -turn * travel_m), (0j, 0j, -_velocity_m_s(own)), own)


class EgoMotionEstimator:
    """Our motion from each frame to the next. A step has no duration where time has jumped."""

    def __init__(self) -> None:
        self._stamp_ns, self._speed_m_s, self._acceleration_m_s2 = 0, nan, 0.0

    def update(self, stamp_ns: int, verdict: Verdict, parameters: TrackingParameters) -> EgoMotion:
        gap_s = (stamp_ns - self._stamp_ns) / NS_PER_S
        max_gap_s = max(parameters.max_coast_s, tuning.MAX_FRAME_GAP_S)
        start_ns = self._stamp_ns if 0 < gap_s <= max_gap_s and not verdict.is_step_wrong else stamp_ns
        ego = EgoMotion.between(
            start_ns, stamp_ns, verdict.odometry, parameters.odometry_timeout_s, verdict.visual
        )
        stands = (
            ego.own is not None and abs(ego.own.forward_m_s) + abs(self._speed_m_s) < tuning.MIN_MOVING_M_S
        )
        if ego.own is None:
            self._acceleration_m_s2 = 0.0
        elif ego.duration_s and not isnan(self._speed_m_s):
            gain = 1 - exp(-ego.duration_s / tuning.OWN_ACCELERATION_MEMORY_S)
            change_m_s2 = (ego.own.forward_m_s - self._speed_m_s) / ego.duration_s
            self._acceleration_m_s2 += gain * (change_m_s2 - self._acceleration_m_s2)
        self._stamp_ns, self._speed_m_s = stamp_ns, ego.own.forward_m_s if ego.own else nan
        return replace(
            ego,
            acceleration_m_s2=self._acceleration_m_s2,
            is_new_drive=gap_s < -max_gap_s or (gap_s > max_gap_s and not stands),
        )


def _velocity_m_s(own: Odometry) -> complex:
    return complex(own.forward_m_s, own.left_m_s)


def _affine(place: Sequence[complex], velocity: Sequence[complex], own: Odometry) -> tuple[Floats, Floats]:
    """Each is given by its factors on the old place, on the old velocity, and on one.

    The filter's velocity is the rate of change of position, so our turning adds a sweep to it.
    """
    swept = [one - 1j * own.yaw_rate_rad_s * other for one, other in zip(velocity, place, strict=True)]
    rows = []
    for by_place, by_velocity, shift in place, swept:
        rows += [by_place.real, -by_place.imag, by_velocity.real, -by_velocity.imag, shift.real]
        rows += [by_place.imag, by_place.real, by_velocity.imag, by_velocity.real, shift.imag]
    affine = np.array(rows).reshape(4, 5)
    matrix, shifts = affine[:, :-1], affine[:, -1]
    return matrix, shifts


@compiled
def _integrated(samples: Floats, duration_s: float) -> tuple[complex, float, _Twist, _Twist]:
    """Our travel and our turn, and the twists at both ends. A sample is a time and a twist."""
    travel_m, turn_rad, step_s = 0j, 0.0, duration_s / _INTEGRATION_STEPS
    first = last = _twist_at(samples, 0.0)
    for step in range(_INTEGRATION_STEPS):
        before, last = last, _twist_at(samples, (step + 1) * step_s)
        step_rad = (before[_YAW_RATE] + last[_YAW_RATE]) / 2 * step_s
        velocity_m_s = complex(before[_FORWARD] + last[_FORWARD], before[_LEFT] + last[_LEFT]) / 2
        travel_m += velocity_m_s * step_s * rect(1.0, turn_rad + step_rad / 2)
        turn_rad += step_rad
    return travel_m, turn_rad, first, last


@inlined
def _twist_at(samples: Floats, time_s: float) -> _Twist:
    after = 0
    while after < len(samples) - 1 and samples[after, 0] <= time_s:
        after += 1
    old, new = samples[max(after - 1, 0)], samples[after]
    share = min(max((time_s - old[0]) / (new[0] - old[0]), 0.0), 1.0) if new[0] > old[0] else 1.0
    return (
        old[1] + share * (new[1] - old[1]),
        old[2] + share * (new[2] - old[2]),
        old[3] + share * (new[3] - old[3]),
    )
