"""Our own motion, in the vehicle frame."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stereo_ranging.errors import InputError
from stereo_ranging.geometry import Transform
from stereo_ranging.sensors import Odometry


def odometry_from_twist(
    stamp_ns: int, linear_m_s: Sequence[float], angular_rad_s: Sequence[float], vehicle_from_sensor: Transform
) -> Odometry:
    """In a turn, a sensor away from the vehicle frame's origin moves otherwise than that origin."""
    if not np.isfinite([*linear_m_s, *angular_rad_s]).all():
        raise InputError("the odometry's twist is not finite")
    turning = vehicle_from_sensor.rotation @ angular_rad_s
    velocity = vehicle_from_sensor.rotation @ linear_m_s - np.cross(
        turning, vehicle_from_sensor.translation_m
    )
    return Odometry(stamp_ns, float(velocity[0]), float(velocity[1]), float(turning[2]))
