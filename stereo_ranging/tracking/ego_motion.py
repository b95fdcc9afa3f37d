"""Our own motion between two frames, from odometry."""

from __future__ import annotations

from cmath import rect
from dataclasses import dataclass, replace
from math import cos, exp, isnan, nan, sin

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.offsets import VisualOdometry
from stereo_ranging.core.sensors import NS_PER_S, Odometry
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.health.verdict import Verdict
from stereo_ranging.parameters.tracking import TrackingParameters
from stereo_ranging.tracking import tuning

_INTEGRATION_STEPS = 8
_STEP_ENDS = np.linspace(0, 1, _INTEGRATION_STEPS + 1)
_IDENTITY, _VELOCITY_TO_POSITION = np.eye(4), np.eye(4, k=2)


@dataclass(frozen=True, eq=False)
class EgoMotion:
    """Without odometry the filter works in our own moving frame, so the travel, turn and twists are zero.

    The images' estimate comes too late to predict with: its errors would pass into every relative speed.
    """

    duration_s: float
    is_measured: bool
    travel_m: Floats
    """In the vehicle frame as it was at the start."""
    turn_rad: float
    start_twist: Floats
    """Forward and leftward speed, and yaw rate."""
    end_twist: Floats
    own: Odometry | None = None
    """Our motion at the end: by odometry, or else by the images."""
    acceleration_m_s2: float = 0.0
    is_new_drive: bool = False
    """Time has jumped by more than a slip of the clock explains."""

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
            return cls(duration_s, False, np.zeros(2), 0.0, np.zeros(3), np.zeros(3), own)
        samples = odometry.between(start_ns - timeout_ns, end_ns + timeout_ns)
        sample_times_s = [(sample.stamp_ns - start_ns) / NS_PER_S for sample in samples]
        readings = np.array([(each.forward_m_s, each.left_m_s, each.yaw_rate_rad_s) for each in samples])
        times_s = duration_s * _STEP_ENDS
        twists = np.array([np.interp(times_s, sample_times_s, column) for column in readings.T]).T

        travel_m, heading_rad = 0j, 0.0
        steps = (twists[1:] + twists[:-1]) * (duration_s / _INTEGRATION_STEPS / 2)
        for forward_m, left_m, turn_rad in steps.tolist():
            travel_m += complex(forward_m, left_m) * rect(1, heading_rad + turn_rad / 2)
            heading_rad += turn_rad
        return cls(
            duration_s,
            True,
            np.array([travel_m.real, travel_m.imag]),
            heading_rad,
            twists[0],
            twists[-1],
            Odometry(end_ns, *twists[-1].tolist()),
        )

    def transition(self) -> tuple[Floats, Floats]:
        """Matrix and shift that advance [x, y, vx, vy] at a constant velocity over the ground."""
        along, aside = cos(self.turn_rad), sin(self.turn_rad)
        turn = np.zeros((4, 4))
        turn[:2, :2] = turn[2:, 2:] = [[along, aside], [-aside, along]]
        coast = _IDENTITY + self.duration_s * _VELOCITY_TO_POSITION
        start_m_s = self.start_twist[:2]
        shift = turn @ np.concatenate([self.duration_s * start_m_s - self.travel_m, start_m_s])
        shift[2:] -= self.end_twist[:2]
        to_apparent = _spun(-self.end_twist[2])
        return to_apparent @ turn @ coast @ _spun(self.start_twist[2]), to_apparent @ shift

    def standing_transition(self) -> tuple[Floats, Floats]:
        """As `transition`, for what stands still. It needs `own`."""
        own = self.own
        assert own
        own_m_s, turn_rad, travel_m = (
            complex(own.forward_m_s, own.left_m_s),
            self.turn_rad,
            complex(*self.travel_m),
        )
        if not self.is_measured:
            turn_rad = own.yaw_rate_rad_s * self.duration_s
            travel_m = own_m_s * self.duration_s * rect(1, turn_rad / 2)
        turn, sweep = rect(1, -turn_rad), -1j * own.yaw_rate_rad_s
        place_m, spin = -turn * travel_m, sweep * turn
        velocity_m_s, matrix = sweep * place_m - own_m_s, np.zeros((4, 4))
        matrix[:, :2] = [
            [turn.real, -turn.imag],
            [turn.imag, turn.real],
            [spin.real, -spin.imag],
            [spin.imag, spin.real],
        ]
        return matrix, np.array([place_m.real, place_m.imag, velocity_m_s.real, velocity_m_s.imag])

    def relative_from_apparent(self) -> Floats:
        """The filter's velocity is the rate of change of position, in which our turning sweeps far objects
        sideways. This matrix takes the sweep out, leaving their velocity over the ground less ours.
        """
        return _spun(self.own.yaw_rate_rad_s if self.own else 0.0)


class EgoMotionEstimator:
    """Our motion from each frame to the next. A step has no duration where time has jumped."""

    def __init__(self) -> None:
        self._stamp_ns, self._speed_m_s, self._acceleration_m_s2 = 0, nan, 0.0

    def update(self, stamp_ns: int, verdict: Verdict, parameters: TrackingParameters) -> EgoMotion:
        gap_s = (stamp_ns - self._stamp_ns) / NS_PER_S
        max_gap_s = max(parameters.max_coast_s, tuning.MAX_FRAME_GAP_S)
        start_ns = self._stamp_ns if 0 < gap_s <= max_gap_s else stamp_ns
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


def _spun(yaw_rate_rad_s: float) -> Floats:
    matrix = _IDENTITY.copy()
    matrix[2, 1], matrix[3, 0] = -yaw_rate_rad_s, yaw_rate_rad_s
    return matrix
