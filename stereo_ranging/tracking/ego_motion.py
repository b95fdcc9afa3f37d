"""Our own motion between two frames, from odometry."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stereo_ranging.arrays import Floats
from stereo_ranging.sensors import NS_PER_S, Odometry
from stereo_ranging.time_buffer import TimeBuffer

INTEGRATION_STEPS = 8
QUARTER_TURN = np.array([[0.0, -1.0], [1.0, 0.0]])


@dataclass(frozen=True, eq=False)
class EgoMotion:
    """Without odometry everything is zero, so the filter works in our own moving frame."""

    duration_s: float
    is_measured: bool
    travel_m: Floats
    """In the vehicle frame as it was at the start."""
    turn_rad: float
    start_twist: Floats
    """Forward and leftward speed, and yaw rate."""
    end_twist: Floats

    @classmethod
    def between(
        cls, start_ns: int, end_ns: int, odometry: TimeBuffer[Odometry], timeout_s: float
    ) -> EgoMotion:
        duration_s, timeout_ns = (end_ns - start_ns) / NS_PER_S, round(timeout_s * NS_PER_S)
        if odometry.nearest(end_ns, timeout_s) is None:
            return cls(duration_s, False, np.zeros(2), 0.0, np.zeros(3), np.zeros(3))
        samples = odometry.between(start_ns - timeout_ns, end_ns + timeout_ns)
        sample_times_s = [(sample.stamp_ns - start_ns) / NS_PER_S for sample in samples]
        readings = np.array([(each.forward_m_s, each.left_m_s, each.yaw_rate_rad_s) for each in samples])
        times_s = np.linspace(0, duration_s, INTEGRATION_STEPS + 1)
        twists = np.column_stack([np.interp(times_s, sample_times_s, column) for column in readings.T])

        forward_m, left_m, turns_rad = ((twists[1:] + twists[:-1]) / 2 * duration_s / INTEGRATION_STEPS).T
        headings_rad = np.cumsum(turns_rad) - turns_rad / 2
        travel_m = ((forward_m + 1j * left_m) * np.exp(1j * headings_rad)).sum()
        return cls(
            duration_s, True, np.array([travel_m.real, travel_m.imag]), turns_rad.sum(), *twists[[0, -1]]
        )

    def transition(self) -> tuple[Floats, Floats]:
        """Matrix and shift that advance [x, y, vx, vy] at a constant velocity over the ground."""
        cos, sin = np.cos(self.turn_rad), np.sin(self.turn_rad)
        turn = np.zeros((4, 4))
        turn[:2, :2] = turn[2:, 2:] = [[cos, sin], [-sin, cos]]
        coast = np.eye(4) + self.duration_s * np.eye(4, k=2)
        shift = turn @ (coast[:, 2:] @ self.start_twist[:2] - (*self.travel_m, 0, 0))
        shift[2:] -= self.end_twist[:2]
        to_apparent = _spun(-self.end_twist[2])
        return to_apparent @ turn @ coast @ _spun(self.start_twist[2]), to_apparent @ shift

    def relative_from_apparent(self) -> Floats:
        """The filter's velocity is the rate of change of position, in which our turning sweeps far objects
        sideways. This matrix takes the sweep out, leaving their velocity over the ground less ours.
        """
        return _spun(self.end_twist[2])


def _spun(yaw_rate_rad_s: float) -> Floats:
    matrix = np.eye(4)
    matrix[2:, :2] = yaw_rate_rad_s * QUARTER_TURN
    return matrix
